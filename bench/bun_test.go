package bench

import (
	"cmp"
	"context"
	"database/sql"
	"testing"

	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect/mysqldialect"
	"github.com/uptrace/bun/dialect/pgdialect"
	"github.com/uptrace/bun/dialect/sqlitedialect"

	"github.com/granary-go/granary/internal/testing/dbtest"
)

// withBun writes its arguments into the SQL, so pgx is told not to prepare it.
type withBun struct{ db *bun.DB }

func newBun(tb testing.TB, db *database) entrant {
	address := db.address
	if db.Engine == dbtest.Postgres {
		address = dbtest.With(address, "default_query_exec_mode", "simple_protocol")
	}
	return withBun{openBun(db.Engine, db.sql(tb, address))}
}

func openBun(engine dbtest.Engine, pool *sql.DB) *bun.DB {
	switch engine {
	case dbtest.Postgres:
		return bun.NewDB(pool, pgdialect.New())
	case dbtest.MySQL:
		return bun.NewDB(pool, mysqldialect.New())
	default:
		return bun.NewDB(pool, sqlitedialect.New())
	}
}

func (e withBun) whole(model any) *bun.SelectQuery {
	return e.db.NewSelect().Model(model).Relation("Address").Relation("Items").Relation("Payments")
}

func (e withBun) get(ctx context.Context, id int64) (func() []*Order, error) {
	o := &Order{ID: id}
	return orders(o), e.whole(o).WherePK().Scan(ctx)
}

func (e withBun) page(ctx context.Context, from int64) (func() []*Order, error) {
	var all []*Order
	err := e.whole(&all).Where("?TableAlias.id >= ?", from).OrderExpr("?TableAlias.id").Limit(pageSize).Scan(ctx)
	return orders(all...), err
}

func (e withBun) change(ctx context.Context, id int64) error {
	o := &Order{ID: id}
	if err := e.whole(o).WherePK().Scan(ctx); err != nil {
		return err
	}
	sortChildren(o)
	item := o.change()
	return e.db.RunInTx(ctx, nil, func(ctx context.Context, tx bun.Tx) error {
		o.Version++
		result, err := tx.NewUpdate().Model(o).Column("total", "version").WherePK().Where("version = ?", o.Version-1).Exec(ctx)
		if err != nil {
			return err
		}
		if n, err := result.RowsAffected(); n == 0 {
			return cmp.Or(err, errConflict)
		}
		_, err = tx.NewUpdate().Model(item).Column("quantity").WherePK().Exec(ctx)
		return err
	})
}

func (e withBun) insert(ctx context.Context, o *Order) error {
	return e.db.RunInTx(ctx, nil, func(ctx context.Context, tx bun.Tx) error {
		for _, model := range []any{o, &o.Items, &o.Payments, o.Address} {
			if _, err := tx.NewInsert().Model(model).Exec(ctx); err != nil {
				return err
			}
		}
		return nil
	})
}
