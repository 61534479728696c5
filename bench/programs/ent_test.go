package programs

import (
	"context"
	"errors"
	"slices"
	"testing"

	"entgo.io/ent/dialect"
	entsql "entgo.io/ent/dialect/sql"

	"github.com/granary-go/granary/bench/internal/ent"
	"github.com/granary-go/granary/bench/internal/ent/item"
	"github.com/granary-go/granary/bench/internal/ent/purchase"
	"github.com/granary-go/granary/internal/testing/dbtest"
)

func TestEnt(t *testing.T) {
	programs := []program[entShop]{{
		name: "an edge for each parent", run: entShop.itemsByEdge,
		result: openItems, statements: 1 + openPurchases,
		findings: []finding{{count: openPurchases, loop: "edge", caller: "edge"}},
	}, {
		name: "a generic helper that maps with a callback", run: entShop.itemsByMapping,
		result: openItems, statements: openPurchases,
		findings: []finding{{count: openPurchases, loop: "convert each", caller: "count items"}},
	}, {
		name: "inserts one by one in a transaction", run: entShop.payEach,
		result: openPurchases, payments: openPurchases, statements: openPurchases,
		findings: []finding{{count: openPurchases, loop: "pay each", caller: "add payment"}},
	}, {
		name: "a small CreateBulk for each parent", run: entShop.payByInstalments,
		result: openPurchases, payments: 2 * openPurchases, statements: 1 + openPurchases,
		findings: []finding{{count: openPurchases, loop: "instalments of each", caller: "add payments"}},
	}, {
		name: "an eager load", run: entShop.itemsEagerly,
		result: openItems, statements: 2,
	}, {
		name: "CreateBulk in chunks", run: entShop.importPayments,
		result: allPurchases, payments: allPurchases, statements: chunks,
	}, {
		name: "a method from two lines in a transaction", run: entShop.splitBill,
		result: 2, payments: 2, statements: 2,
	}, {
		name: "pages by offset", run: entShop.export,
		result: allPurchases, statements: chunks + 1,
	}}
	library[entShop]{"ent_test.go", dbtest.Engines, openEnt, programs}.test(t)
}

func openEnt(t *testing.T, env *dbtest.Env) entShop {
	name := env.Pick(dialect.SQLite, dialect.Postgres, dialect.MySQL)
	driver := entsql.OpenDB(name, watchedPool(t, env))
	return entShop{entStore{ent.NewClient(ent.Driver(driver))}}
}

type entStore struct{ client *ent.Client }

func (s entStore) open() *ent.PurchaseQuery {
	return s.client.Purchase.Query().Where(purchase.Status("open"))
}

func (s entStore) page(ctx context.Context, offset int) ([]*ent.Purchase, error) {
	return s.client.Purchase.Query().Order(purchase.ByID()).Offset(offset).Limit(chunkSize).All(ctx)
}

func (s entStore) countItems(ctx context.Context, purchaseID int64) (int, error) {
	return s.client.Item.Query().Where(item.PurchaseID(purchaseID)).Count(ctx) // line: count items
}

func (s entStore) newPayment(p Payment) *ent.PaymentCreate {
	return s.client.Payment.Create().
		SetID(p.ID).
		SetPurchaseID(p.PurchaseID).
		SetAmount(p.Amount).
		SetMethod("card").
		SetPaidAt(payday)
}

func (s entStore) addPayment(ctx context.Context, p Payment) error {
	return s.newPayment(p).Exec(ctx) // line: add payment
}

func (s entStore) addPayments(ctx context.Context, payments []Payment) error {
	var builders []*ent.PaymentCreate
	for _, p := range payments {
		builders = append(builders, s.newPayment(p))
	}
	return s.client.Payment.CreateBulk(builders...).Exec(ctx) // line: add payments
}

func (s entStore) transact(ctx context.Context, work func(entStore) error) error {
	tx, err := s.client.Tx(ctx)
	if err != nil {
		return err
	}
	if err := work(entStore{tx.Client()}); err != nil {
		return errors.Join(err, tx.Rollback())
	}
	return tx.Commit()
}

func mapAll[From, To any](values []From, convert func(From) (To, error)) ([]To, error) {
	var results []To
	for _, v := range values {
		result, err := convert(v) // line: convert each
		if err != nil {
			return nil, err
		}
		results = append(results, result)
	}
	return results, nil
}

type entShop struct{ store entStore }

func (s entShop) itemsByEdge(ctx context.Context) (int, error) {
	open, err := s.store.open().All(ctx)
	if err != nil {
		return 0, err
	}
	count := 0
	for _, p := range open {
		items, err := p.QueryItems().
			Order(item.ByID()).
			All(ctx) // line: edge
		if err != nil {
			return 0, err
		}
		count += len(items)
	}
	return count, nil
}

func (s entShop) itemsByMapping(ctx context.Context) (int, error) {
	counts, err := mapAll(firstIDs(openPurchases), func(id int64) (int, error) {
		return s.store.countItems(ctx, id)
	})
	return sum(counts), err
}

func (s entShop) payEach(ctx context.Context) (int, error) {
	payments := paymentsFor(openPurchases)
	err := s.store.transact(ctx, func(tx entStore) error {
		for _, p := range payments {
			if err := tx.addPayment(ctx, p); err != nil { // line: pay each
				return err
			}
		}
		return nil
	})
	return len(payments), err
}

func (s entShop) payByInstalments(ctx context.Context) (int, error) {
	ids, err := s.store.open().IDs(ctx)
	if err != nil {
		return 0, err
	}
	for _, id := range ids {
		err := s.store.addPayments(ctx, instalments(id)) // line: instalments of each
		if err != nil {
			return 0, err
		}
	}
	return len(ids), nil
}

func (s entShop) itemsEagerly(ctx context.Context) (int, error) {
	open, err := s.store.open().WithItems().All(ctx)
	if err != nil {
		return 0, err
	}
	count := 0
	for _, p := range open {
		count += len(p.Edges.Items)
	}
	return count, nil
}

func (s entShop) importPayments(ctx context.Context) (int, error) {
	payments := paymentsFor(allPurchases)
	for chunk := range slices.Chunk(payments, chunkSize) {
		if err := s.store.addPayments(ctx, chunk); err != nil {
			return 0, err
		}
	}
	return len(payments), nil
}

func (s entShop) splitBill(ctx context.Context) (int, error) {
	halves := instalments(1)
	err := s.store.transact(ctx, func(tx entStore) error {
		if err := tx.addPayment(ctx, halves[0]); err != nil {
			return err
		}
		return tx.addPayment(ctx, halves[1])
	})
	return len(halves), err
}

func (s entShop) export(ctx context.Context) (int, error) {
	exported := 0
	for {
		page, err := s.store.page(ctx, exported)
		if err != nil {
			return 0, err
		}
		if len(page) == 0 {
			return exported, nil
		}
		exported += len(page)
	}
}
