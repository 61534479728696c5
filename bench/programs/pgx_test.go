package programs

import (
	"context"
	"slices"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/sqlwatch/pgxwatch"
)

func TestPgx(t *testing.T) {
	programs := []program[pgxShop]{{
		name: "a query for each row of another", run: pgxShop.itemsWhileReading,
		result: openItems, statements: 1 + openPurchases,
		findings: []finding{{count: openPurchases, loop: "each row", caller: "prices"}},
	}, {
		name: "a query in the callback of ForEachRow", run: pgxShop.itemsInCallback,
		result: openItems, statements: 1 + openPurchases,
		findings: []finding{{count: openPurchases, loop: "ForEachRow", caller: "prices"}},
	}, {
		name: "a small CopyFrom for each parent", run: pgxShop.payByInstalments,
		result: 2 * openPurchases, payments: 2 * openPurchases, statements: openPurchases,
		findings: []finding{{count: openPurchases, loop: "instalments of each", caller: "copy"}},
	}, {
		name: "a loop up a chain of parents", run: pgxShop.breadcrumbs,
		result: deepestCategory, statements: deepestCategory,
		findings: []finding{{count: deepestCategory, loop: "parent", caller: "parent"}},
	}, {
		name: "a batch", run: pgxShop.itemsInBatch,
		result: openItems, statements: openPurchases,
	}, {
		name: "CopyFrom twice with different rows", run: pgxShop.payPair,
		result: 4, payments: 4, statements: 2,
	}, {
		name: "arrays in chunks", run: pgxShop.shipAll,
		result: allPurchases, shipped: allPurchases, statements: chunks,
	}, {
		name: "a method from two lines in nested transactions", run: pgxShop.shipPair,
		result: 2, shipped: 2, statements: 2,
	}}
	library[pgxShop]{"pgx_test.go", []dbtest.Engine{dbtest.Postgres}, openPgx, programs}.test(t)
}

func openPgx(t *testing.T, env *dbtest.Env) pgxShop {
	config, err := pgxpool.ParseConfig(env.Address)
	dbtest.Must(t, err)
	pgxwatch.Install(config.ConnConfig)
	pool, err := pgxpool.NewWithConfig(t.Context(), config)
	dbtest.Must(t, err)
	t.Cleanup(pool.Close)
	return pgxShop{pgxStore{pool}}
}

const selectPrices = "SELECT price FROM items WHERE purchase_id = $1"

type pgxStore struct{ pool *pgxpool.Pool }

func (s pgxStore) openIDs(ctx context.Context) (pgx.Rows, error) {
	return s.pool.Query(ctx, "SELECT id FROM purchases WHERE status = 'open'")
}

func (s pgxStore) prices(ctx context.Context, purchaseID int64) ([]int64, error) {
	rows, err := s.pool.Query(ctx, selectPrices, purchaseID) // line: prices
	if err != nil {
		return nil, err
	}
	return pgx.CollectRows(rows, pgx.RowTo[int64])
}

func (s pgxStore) addPayments(ctx context.Context, payments []Payment) (int, error) {
	var rows [][]any
	for _, p := range payments {
		rows = append(rows, []any{p.ID, p.PurchaseID, p.Amount})
	}
	columns := []string{"id", "purchase_id", "amount"}
	added, err := s.pool.CopyFrom(ctx, pgx.Identifier{"payments"}, columns, pgx.CopyFromRows(rows)) // line: copy
	return int(added), err
}

func (s pgxStore) shipAll(ctx context.Context, ids []int64) (int, error) {
	tag, err := s.pool.Exec(ctx, "UPDATE purchases SET status = 'shipped' WHERE id = ANY($1)", ids)
	return int(tag.RowsAffected()), err
}

func shipUnderSavepoint(ctx context.Context, outer pgx.Tx, id int64) error {
	return pgx.BeginFunc(ctx, outer, func(tx pgx.Tx) error {
		_, err := tx.Exec(ctx, "UPDATE purchases SET status = 'shipped' WHERE id = $1", id)
		return err
	})
}

type pgxShop struct{ store pgxStore }

func (s pgxShop) itemsWhileReading(ctx context.Context) (int, error) {
	rows, err := s.store.openIDs(ctx)
	if err != nil {
		return 0, err
	}
	defer rows.Close()
	count := 0
	for rows.Next() {
		var id int64
		if err := rows.Scan(&id); err != nil {
			return 0, err
		}
		prices, err := s.store.prices(ctx, id) // line: each row
		if err != nil {
			return 0, err
		}
		count += len(prices)
	}
	return count, rows.Err()
}

func (s pgxShop) itemsInCallback(ctx context.Context) (int, error) {
	rows, err := s.store.openIDs(ctx)
	if err != nil {
		return 0, err
	}
	count := 0
	var id int64
	_, err = pgx.ForEachRow(rows, []any{&id}, func() error { // line: ForEachRow
		prices, err := s.store.prices(ctx, id)
		count += len(prices)
		return err
	})
	return count, err
}

func (s pgxShop) payByInstalments(ctx context.Context) (int, error) {
	total := 0
	for _, id := range firstIDs(openPurchases) {
		added, err := s.store.addPayments(ctx, instalments(id)) // line: instalments of each
		if err != nil {
			return 0, err
		}
		total += added
	}
	return total, nil
}

func (s pgxShop) breadcrumbs(ctx context.Context) (int, error) {
	var path []int64
	category := int64(deepestCategory)
	for category != 0 {
		path = append(path, category)
		row := s.store.pool.QueryRow(ctx, "SELECT parent_id FROM categories WHERE id = $1", category) // line: parent
		if err := row.Scan(&category); err != nil {
			return 0, err
		}
	}
	return len(path), nil
}

func (s pgxShop) itemsInBatch(ctx context.Context) (int, error) {
	count := 0
	batch := &pgx.Batch{}
	for _, id := range firstIDs(openPurchases) {
		batch.Queue(selectPrices, id).Query(func(rows pgx.Rows) error {
			prices, err := pgx.CollectRows(rows, pgx.RowTo[int64])
			count += len(prices)
			return err
		})
	}
	err := s.store.pool.SendBatch(ctx, batch).Close()
	return count, err
}

func (s pgxShop) payPair(ctx context.Context) (int, error) {
	first, err := s.store.addPayments(ctx, instalments(1))
	if err != nil {
		return 0, err
	}
	second, err := s.store.addPayments(ctx, instalments(2))
	return first + second, err
}

func (s pgxShop) shipAll(ctx context.Context) (int, error) {
	total := 0
	for ids := range slices.Chunk(firstIDs(allPurchases), chunkSize) {
		shipped, err := s.store.shipAll(ctx, ids)
		if err != nil {
			return 0, err
		}
		total += shipped
	}
	return total, nil
}

func (s pgxShop) shipPair(ctx context.Context) (int, error) {
	err := pgx.BeginFunc(ctx, s.store.pool, func(tx pgx.Tx) error {
		if err := shipUnderSavepoint(ctx, tx, 1); err != nil {
			return err
		}
		return shipUnderSavepoint(ctx, tx, 2)
	})
	return 2, err
}
