package programs

import (
	"context"
	"testing"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/lazy"
	"github.com/granary-go/granary/mapping"
)

func TestGranary(t *testing.T) {
	programs := []program[granaryShop]{{
		name: "a loop above a Get", run: granaryShop.totalOneByOne,
		result: openPurchases * totalEach, statements: openPurchases,
		findings: []finding{{count: openPurchases, loop: "total of each", caller: "get for a total"}},
	}, {
		name: "lazy loads of aggregates that were fetched apart", run: granaryShop.itemsOneByOne,
		result: openItems, statements: 2 * openPurchases,
		findings: []finding{
			{count: openPurchases, loop: "get each", caller: "get each"},
			{count: openPurchases, loop: "lazy items", caller: "lazy items"},
		},
	}, {
		name: "an Add for each row", run: granaryShop.payEach,
		result: openPurchases, payments: openPurchases, statements: openPurchases,
		findings: []finding{{count: openPurchases, loop: "pay each", caller: "add"}},
	}, {
		name: "a Get in a range over Iter", run: granaryShop.remind,
		result: openPurchases, statements: 3 + openPurchases,
		findings: []finding{{count: openPurchases, loop: "body of the range", caller: "customer"}},
	}, {
		name: "lazy loads after GetAll", run: granaryShop.itemsAtOnce,
		result: openItems, statements: 2,
	}, {
		name: "SaveAll and a Get from two lines in a unit", run: granaryShop.importPayments,
		result: 2 * totalEach, payments: allPurchases, statements: 3,
	}, {
		name: "lazy loads in a range over Iter", run: granaryShop.itemsWhileStreaming,
		result: openItems, statements: 6,
	}, {
		name: "SaveAll in InBatches", run: granaryShop.shipAll,
		result: allPurchases, shipped: allPurchases, statements: 2 * chunks,
	}}
	library[granaryShop]{"granary_test.go", dbtest.Engines, openGranary, programs}.test(t)
}

type purchaseAggregate struct {
	ID         int64
	CustomerID int64
	Status     string
	Total      int64
	Items      lazy.Value[[]purchaseLine]
}

type purchaseLine struct {
	ID    int64
	Price int64
}

func openGranary(_ *testing.T, env *dbtest.Env) granaryShop {
	items := mapping.Children("Items", "items", mapping.Parent("purchase_id"))
	return granaryShop{
		db:        env.DB,
		customers: dbtest.Repository(env, mapping.Of[Customer, int64]("customers")),
		payments:  dbtest.Repository(env, mapping.Of[Payment, int64]("payments")),
		purchases: dbtest.Repository(env, mapping.Of[purchaseAggregate, int64]("purchases", items)),
	}
}

type granaryShop struct {
	db        *granary.DB
	customers *granary.Repository[Customer, int64]
	payments  *granary.Repository[Payment, int64]
	purchases *granary.Repository[purchaseAggregate, int64]
}

// open reads two purchases at a time.
func (s granaryShop) open() granary.Query[purchaseAggregate] {
	isOpen := granary.Raw[purchaseAggregate]("status = 'open'")
	return s.purchases.Query().Where(isOpen).With(granary.BatchSize(2))
}

func (s granaryShop) total(ctx context.Context, id int64) (int, error) {
	p, err := s.purchases.Get(ctx, id) // line: get for a total
	if err != nil {
		return 0, err
	}
	return int(p.Total), nil
}

func (s granaryShop) addressee(ctx context.Context, p *purchaseAggregate) (*Customer, error) {
	return s.customers.Get(ctx, p.CustomerID) // line: customer
}

func (s granaryShop) pay(ctx context.Context, p Payment) error {
	return s.payments.Add(ctx, &p) // line: add
}

func countLazyItems(ctx context.Context, purchases []*purchaseAggregate) (int, error) {
	count := 0
	for _, p := range purchases {
		items, err := p.Items.Get(ctx) // line: lazy items
		if err != nil {
			return 0, err
		}
		count += len(items)
	}
	return count, nil
}

func (s granaryShop) totalOneByOne(ctx context.Context) (int, error) {
	revenue := 0
	for _, id := range firstIDs(openPurchases) {
		total, err := s.total(ctx, id) // line: total of each
		if err != nil {
			return 0, err
		}
		revenue += total
	}
	return revenue, nil
}

func (s granaryShop) itemsOneByOne(ctx context.Context) (int, error) {
	var open []*purchaseAggregate
	for _, id := range firstIDs(openPurchases) {
		p, err := s.purchases.Get(ctx, id) // line: get each
		if err != nil {
			return 0, err
		}
		open = append(open, p)
	}
	return countLazyItems(ctx, open)
}

func (s granaryShop) payEach(ctx context.Context) (int, error) {
	payments := paymentsFor(openPurchases)
	for _, p := range payments {
		if err := s.pay(ctx, p); err != nil { // line: pay each
			return 0, err
		}
	}
	return len(payments), nil
}

func (s granaryShop) remind(ctx context.Context) (int, error) {
	reminded := map[string]bool{}
	for p, err := range s.open().Iter(ctx) {
		if err != nil {
			return 0, err
		}
		c, err := s.addressee(ctx, p) // line: body of the range
		if err != nil {
			return 0, err
		}
		reminded[c.Name] = true
	}
	return len(reminded), nil
}

func (s granaryShop) itemsAtOnce(ctx context.Context) (int, error) {
	open, err := s.purchases.GetAll(ctx, firstIDs(openPurchases))
	if err != nil {
		return 0, err
	}
	return countLazyItems(ctx, open)
}

// importPayments returns the totals of the first and the last purchase, as a check sum.
func (s granaryShop) importPayments(ctx context.Context) (int, error) {
	var payments []*Payment
	for _, p := range paymentsFor(allPurchases) {
		payments = append(payments, &p)
	}
	checkSum := 0
	err := s.db.Transact(ctx, func(ctx context.Context) error {
		first, err := s.total(ctx, 1)
		if err != nil {
			return err
		}
		last, err := s.total(ctx, allPurchases)
		if err != nil {
			return err
		}
		checkSum = first + last
		return s.payments.SaveAll(ctx, payments)
	})
	return checkSum, err
}

func (s granaryShop) itemsWhileStreaming(ctx context.Context) (int, error) {
	count := 0
	for p, err := range s.open().Iter(ctx) {
		if err != nil {
			return 0, err
		}
		items, err := p.Items.Get(ctx)
		if err != nil {
			return 0, err
		}
		count += len(items)
	}
	return count, nil
}

func (s granaryShop) shipAll(ctx context.Context) (int, error) {
	ship := func(ctx context.Context, batch []*purchaseAggregate) error {
		for _, p := range batch {
			p.Status = "shipped"
		}
		return s.purchases.SaveAll(ctx, batch)
	}
	done := 0
	for progress, err := range s.purchases.Query().Limit(chunkSize).InBatches(ctx, "", ship) {
		if err != nil {
			return 0, err
		}
		done = progress.Done
	}
	return done, nil
}
