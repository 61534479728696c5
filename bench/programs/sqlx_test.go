package programs

import (
	"context"
	"database/sql/driver"
	"errors"
	"iter"
	"slices"
	"sync"
	"testing"

	"github.com/jmoiron/sqlx"

	"github.com/granary-go/granary/internal/testing/dbtest"
)

func TestSqlx(t *testing.T) {
	programs := []program[sqlxShop]{{
		name: "a loop above a method of an interface", run: sqlxShop.itemsOneByOne,
		result: openItems, statements: openPurchases,
		findings: []finding{{count: openPurchases, loop: "items of each", caller: "items"}},
	}, {
		name: "goroutines of a WaitGroup", run: sqlxShop.itemsInParallel,
		result: openItems, statements: openPurchases,
		findings: []finding{{count: openPurchases, loop: "fan out", caller: "count items"}},
	}, {
		name: "a loop above a method that retries", run: sqlxShop.shipEach,
		result: openPurchases, shipped: openPurchases, statements: openPurchases,
		findings: []finding{{count: openPurchases, loop: "ship each", caller: "attempt"}},
	}, {
		name: "a range over a function", run: sqlxShop.itemsWhileStreaming,
		result: openItems, statements: 1 + openPurchases,
		findings: []finding{{count: openPurchases, loop: "body of the range", caller: "items"}},
	}, {
		name: "IN lists in chunks", run: sqlxShop.itemsInChunks,
		result: allItems, statements: chunks,
	}, {
		name: "named inserts in chunks", run: sqlxShop.importPayments,
		result: allPurchases, payments: allPurchases, statements: chunks,
	}, {
		name: "a method that retries from two lines", run: sqlxShop.shipPair,
		result: 2, shipped: 2, statements: 2,
	}, {
		name: "one IN list after a range over a function", run: sqlxShop.itemsAfterStreaming,
		result: openItems, statements: 2,
	}}
	library[sqlxShop]{"sqlx_test.go", dbtest.Engines, openSqlx, programs}.test(t)
}

func openSqlx(t *testing.T, env *dbtest.Env) sqlxShop {
	store := sqlxStore{sqlx.NewDb(watchedPool(t, env), env.Engine.Driver())}
	return sqlxShop{store: store, lister: store}
}

type sqlxStore struct{ db *sqlx.DB }

func (s sqlxStore) items(ctx context.Context, purchaseID int64) ([]Item, error) {
	var items []Item
	query := s.db.Rebind("SELECT id, purchase_id, price FROM items WHERE purchase_id = ?")
	err := s.db.SelectContext(ctx, &items, query, purchaseID) // line: items
	return items, err
}

func (s sqlxStore) itemsOfAll(ctx context.Context, purchaseIDs []int64) ([]Item, error) {
	query, args, err := sqlx.In("SELECT id, purchase_id, price FROM items WHERE purchase_id IN (?)", purchaseIDs)
	if err != nil {
		return nil, err
	}
	var items []Item
	err = s.db.SelectContext(ctx, &items, s.db.Rebind(query), args...)
	return items, err
}

func (s sqlxStore) countItems(ctx context.Context, purchaseID int64) (int, error) {
	var count int
	query := s.db.Rebind("SELECT count(*) FROM items WHERE purchase_id = ?")
	err := s.db.GetContext(ctx, &count, query, purchaseID) // line: count items
	return count, err
}

func (s sqlxStore) ship(ctx context.Context, id int64) error {
	query := s.db.Rebind("UPDATE purchases SET status = 'shipped' WHERE id = ?")
	var err error
	for range 3 {
		_, err = s.db.ExecContext(ctx, query, id) // line: attempt
		if !errors.Is(err, driver.ErrBadConn) {
			break
		}
	}
	return err
}

func (s sqlxStore) open(ctx context.Context) iter.Seq2[Purchase, error] {
	return func(yield func(Purchase, error) bool) {
		var open []Purchase
		err := s.db.SelectContext(ctx, &open, "SELECT id, customer_id, status, total FROM purchases WHERE status = 'open'")
		if err != nil {
			yield(Purchase{}, err)
			return
		}
		for _, p := range open {
			if !yield(p, nil) {
				return
			}
		}
	}
}

func (s sqlxStore) addPayments(ctx context.Context, payments []Payment) error {
	const insert = "INSERT INTO payments (id, purchase_id, amount) VALUES (:id, :purchase_id, :amount)"
	for chunk := range slices.Chunk(payments, chunkSize) {
		if _, err := s.db.NamedExecContext(ctx, insert, chunk); err != nil {
			return err
		}
	}
	return nil
}

type itemLister interface {
	items(ctx context.Context, purchaseID int64) ([]Item, error)
}

type sqlxShop struct {
	store  sqlxStore
	lister itemLister
}

func (s sqlxShop) itemsOneByOne(ctx context.Context) (int, error) {
	count := 0
	for _, id := range firstIDs(openPurchases) {
		items, err := s.lister.items(ctx, id) // line: items of each
		if err != nil {
			return 0, err
		}
		count += len(items)
	}
	return count, nil
}

func (s sqlxShop) itemsInParallel(ctx context.Context) (int, error) {
	counts := make([]int, openPurchases)
	errs := make([]error, openPurchases)
	var group sync.WaitGroup
	for i, id := range firstIDs(openPurchases) {
		group.Go(func() { counts[i], errs[i] = s.store.countItems(ctx, id) }) // line: fan out
	}
	group.Wait()
	return sum(counts), errors.Join(errs...)
}

func (s sqlxShop) shipEach(ctx context.Context) (int, error) {
	ids := firstIDs(openPurchases)
	for _, id := range ids {
		if err := s.store.ship(ctx, id); err != nil { // line: ship each
			return 0, err
		}
	}
	return len(ids), nil
}

func (s sqlxShop) itemsWhileStreaming(ctx context.Context) (int, error) {
	count := 0
	for p, err := range s.store.open(ctx) {
		if err != nil {
			return 0, err
		}
		items, err := s.store.items(ctx, p.ID) // line: body of the range
		if err != nil {
			return 0, err
		}
		count += len(items)
	}
	return count, nil
}

func (s sqlxShop) itemsInChunks(ctx context.Context) (int, error) {
	count := 0
	for ids := range slices.Chunk(firstIDs(allPurchases), chunkSize) {
		items, err := s.store.itemsOfAll(ctx, ids)
		if err != nil {
			return 0, err
		}
		count += len(items)
	}
	return count, nil
}

func (s sqlxShop) importPayments(ctx context.Context) (int, error) {
	payments := paymentsFor(allPurchases)
	return len(payments), s.store.addPayments(ctx, payments)
}

func (s sqlxShop) shipPair(ctx context.Context) (int, error) {
	if err := s.store.ship(ctx, 1); err != nil {
		return 0, err
	}
	return 2, s.store.ship(ctx, 2)
}

func (s sqlxShop) itemsAfterStreaming(ctx context.Context) (int, error) {
	var ids []int64
	for p, err := range s.store.open(ctx) {
		if err != nil {
			return 0, err
		}
		ids = append(ids, p.ID)
	}
	items, err := s.store.itemsOfAll(ctx, ids)
	return len(items), err
}
