package programs

import (
	"context"
	"database/sql"
	"errors"
	"testing"

	"github.com/jmoiron/sqlx"

	"github.com/granary-go/granary/bench/internal/shopdb"
	"github.com/granary-go/granary/internal/testing/dbtest"
)

func TestSqlc(t *testing.T) {
	programs := []program[sqlcShop]{{
		name: "a loop above a generated method", run: sqlcShop.itemsOneByOne,
		result: openItems, statements: openPurchases,
		findings: []finding{{count: openPurchases, loop: "count each", caller: "count each"}},
	}, {
		name: "a loop of calls to a procedure", run: sqlcShop.shipByProcedure, engines: servers,
		result: openPurchases, shipped: openPurchases, statements: openPurchases,
		findings: []finding{{count: openPurchases, loop: "call for each", caller: "call for each"}},
	}, {
		name: "a transaction for each of only two rows", run: sqlcShop.shipEach,
		result: 2, shipped: 2, statements: 2,
		findings: []finding{{count: 2, loop: "ship each", caller: "set status"}},
	}, {
		name: "a go statement in a loop", run: sqlcShop.itemsInParallel,
		result: openItems, statements: openPurchases,
		findings: []finding{{count: openPurchases, loop: "fan out", caller: "count and send"}},
	}, {
		name: "a slice as a parameter", run: sqlcShop.itemsAtOnce,
		result: openItems, statements: 1,
	}, {
		name: "a transaction from each of two lines", run: sqlcShop.shipPair,
		result: 2, shipped: 2, statements: 2,
	}, {
		name: "a generated method from three lines", run: sqlcShop.compareThree,
		result: 3 * itemsEach, statements: 3,
	}, {
		name: "pages by key with one query for each page", run: sqlcShop.itemsByPage,
		result: allItems, statements: 2*chunks + 1,
	}}
	library[sqlcShop]{"sqlc_test.go", dbtest.Engines, openSqlc, programs}.test(t)
}

func openSqlc(t *testing.T, env *dbtest.Env) sqlcShop {
	const update = "UPDATE purchases SET status = 'shipped' WHERE id = wanted"
	switch env.Engine {
	case dbtest.Postgres:
		env.Exec("CREATE PROCEDURE ship(wanted bigint) LANGUAGE sql AS $$ " + update + " $$")
	case dbtest.MySQL:
		env.Exec("CREATE PROCEDURE ship(wanted bigint) " + update)
	}
	pool := watchedPool(t, env)
	rebind := sqlx.NewDb(pool, env.Engine.Driver()).Rebind
	return sqlcShop{pool, shopdb.New(pool, rebind)}
}

type sqlcShop struct {
	pool    *sql.DB
	queries *shopdb.Queries
}

func (s sqlcShop) transact(ctx context.Context, work func(*shopdb.Queries) error) error {
	tx, err := s.pool.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	if err := work(s.queries.WithTx(tx)); err != nil {
		return errors.Join(err, tx.Rollback())
	}
	return tx.Commit()
}

func (s sqlcShop) ship(ctx context.Context, id int64) error {
	return s.transact(ctx, func(tx *shopdb.Queries) error {
		return tx.SetStatus(ctx, shopdb.SetStatusParams{ // line: set status
			Status: "shipped",
			ID:     id,
		})
	})
}

func (s sqlcShop) itemsOneByOne(ctx context.Context) (int, error) {
	total := 0
	for _, id := range firstIDs(openPurchases) {
		count, err := s.queries.CountItems(ctx, id) // line: count each
		if err != nil {
			return 0, err
		}
		total += count
	}
	return total, nil
}

func (s sqlcShop) shipByProcedure(ctx context.Context) (int, error) {
	ids := firstIDs(openPurchases)
	for _, id := range ids {
		if err := s.queries.CallShip(ctx, id); err != nil { // line: call for each
			return 0, err
		}
	}
	return len(ids), nil
}

func (s sqlcShop) shipEach(ctx context.Context) (int, error) {
	ids := firstIDs(2)
	for _, id := range ids {
		if err := s.ship(ctx, id); err != nil { // line: ship each
			return 0, err
		}
	}
	return len(ids), nil
}

type counted struct {
	count int
	err   error
}

func (s sqlcShop) itemsInParallel(ctx context.Context) (int, error) {
	ids := firstIDs(openPurchases)
	results := make(chan counted)
	for _, id := range ids {
		go s.countAndSend(ctx, id, results) // line: fan out
	}
	total := 0
	var err error
	for range ids {
		result := <-results
		total += result.count
		err = errors.Join(err, result.err)
	}
	return total, err
}

func (s sqlcShop) countAndSend(ctx context.Context, id int64, results chan<- counted) {
	count, err := s.queries.CountItems(ctx, id) // line: count and send
	results <- counted{count, err}
}

func (s sqlcShop) itemsAtOnce(ctx context.Context) (int, error) {
	return s.queries.CountItemsOfAll(ctx, firstIDs(openPurchases))
}

func (s sqlcShop) shipPair(ctx context.Context) (int, error) {
	if err := s.ship(ctx, 1); err != nil {
		return 0, err
	}
	return 2, s.ship(ctx, 2)
}

func (s sqlcShop) compareThree(ctx context.Context) (int, error) {
	previous, err := s.queries.CountItems(ctx, 1)
	if err != nil {
		return 0, err
	}
	current, err := s.queries.CountItems(ctx, 2)
	if err != nil {
		return 0, err
	}
	next, err := s.queries.CountItems(ctx, 3)
	return previous + current + next, err
}

func (s sqlcShop) itemsByPage(ctx context.Context) (int, error) {
	total := 0
	page := shopdb.ListPurchaseIDsParams{Limit: chunkSize}
	for {
		ids, err := s.queries.ListPurchaseIDs(ctx, page)
		if err != nil {
			return 0, err
		}
		if len(ids) == 0 {
			return total, nil
		}
		count, err := s.queries.CountItemsOfAll(ctx, ids)
		if err != nil {
			return 0, err
		}
		total += count
		page.After = ids[len(ids)-1]
	}
}
