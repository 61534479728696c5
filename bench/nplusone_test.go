package bench

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/jmoiron/sqlx"

	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/sqlwatch"
	"github.com/granary-go/granary/sqlwatch/pgxwatch"
	"github.com/granary-go/granary/sqlwatch/watchtest"
)

// A library lists three orders with their 60 items, with a loop and without one.
// The line that sends the loop's query is marked with the library's name.
type library struct {
	name          string
	loop, batched func(context.Context) (items int)
}

func value[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func librariesOn(t *testing.T, db *database) []library {
	pool := value(sqlwatch.Open(db.Engine.Driver(), db.address))
	t.Cleanup(func() { dbtest.Must(t, pool.Close()) })
	g, e, b, x := openGORM(t, db.Engine, pool), openEnt(db.Engine, pool), openBun(db.Engine, pool), sqlx.NewDb(pool, db.Engine.Driver())
	ids := []int64{1, 2, 3}
	count := func(all []*Order) (n int) {
		for _, o := range all {
			n += len(o.Items)
		}
		return n
	}
	return []library{
		{"GORM", func(ctx context.Context) int {
			var all []*Order
			dbtest.Must(t, g.WithContext(ctx).Find(&all).Error)
			for _, o := range all {
				dbtest.Must(t, g.WithContext(ctx).Model(o).Association("Items").Find(&o.Items)) // N+1 GORM
			}
			return count(all)
		}, func(ctx context.Context) int {
			var all []*Order
			dbtest.Must(t, g.WithContext(ctx).Preload("Items").Find(&all).Error)
			return count(all)
		}},
		{"ent", func(ctx context.Context) (n int) {
			for _, p := range e.Purchase.Query().AllX(ctx) {
				n += len(p.QueryItems().AllX(ctx)) // N+1 ent
			}
			return n
		}, func(ctx context.Context) (n int) {
			for _, p := range e.Purchase.Query().WithItems().AllX(ctx) {
				n += len(p.Edges.Items)
			}
			return n
		}},
		{"bun", func(ctx context.Context) int {
			var all []*Order
			dbtest.Must(t, b.NewSelect().Model(&all).Scan(ctx))
			for _, o := range all {
				dbtest.Must(t, b.NewSelect().Model(&o.Items).Where("purchase_id = ?", o.ID).Scan(ctx)) // N+1 bun
			}
			return count(all)
		}, func(ctx context.Context) int {
			var all []*Order
			dbtest.Must(t, b.NewSelect().Model(&all).Relation("Items").Scan(ctx))
			return count(all)
		}},
		{"sqlx", func(ctx context.Context) (n int) {
			for _, id := range ids {
				var names []string
				dbtest.Must(t, x.SelectContext(ctx, &names, x.Rebind("SELECT name FROM items WHERE purchase_id = ?"), id)) // N+1 sqlx
				n += len(names)
			}
			return n
		}, func(ctx context.Context) int {
			var names []string
			query, args, err := sqlx.In("SELECT name FROM items WHERE purchase_id IN (?)", ids)
			dbtest.Must(t, errors.Join(err, x.SelectContext(ctx, &names, x.Rebind(query), args...)))
			return len(names)
		}},
		{"database/sql", func(ctx context.Context) (n int) {
			for _, id := range ids {
				var own int
				dbtest.Must(t, pool.QueryRowContext(ctx, x.Rebind("SELECT count(*) FROM items WHERE purchase_id = ?"), id).Scan(&own)) // N+1 database/sql
				n += own
			}
			return n
		}, func(ctx context.Context) (n int) {
			dbtest.Must(t, pool.QueryRowContext(ctx, "SELECT count(*) FROM items WHERE purchase_id IN (1, 2, 3)").Scan(&n))
			return n
		}},
	}
}

func nativePgx(t *testing.T, db *database) library {
	config := value(pgxpool.ParseConfig(db.address))
	pgxwatch.Install(config.ConnConfig)
	pool := value(pgxpool.NewWithConfig(context.Background(), config))
	t.Cleanup(pool.Close)
	const query = "SELECT name FROM items WHERE purchase_id = $1"
	return library{"pgx", func(ctx context.Context) (n int) {
		for id := range 3 {
			rows := value(pool.Query(ctx, query, id+1)) // N+1 pgx
			n += len(value(pgx.CollectRows(rows, pgx.RowTo[string])))
		}
		return n
	}, func(ctx context.Context) (n int) {
		batch := &pgx.Batch{}
		for id := range 3 {
			batch.Queue(query, id+1).Query(func(rows pgx.Rows) error {
				n += len(value(pgx.CollectRows(rows, pgx.RowTo[string])))
				return nil
			})
		}
		dbtest.Must(t, pool.SendBatch(ctx, batch).Close())
		return n
	}}
}

func TestTheSameNPlusOneIsCaughtUnderEveryLibrary(t *testing.T) {
	for _, engine := range dbtest.Engines {
		t.Run(string(engine), func(t *testing.T) {
			db := newDatabase(t, engine)
			db.seed(t, 1, 3)
			libraries := librariesOn(t, db)
			if engine == dbtest.Postgres {
				libraries = append(libraries, nativePgx(t, db))
			}
			for _, l := range libraries {
				ctx, rec := sqlwatch.Record(t.Context())
				items, found := l.loop(ctx), rec.Repeats()
				if want := dbtest.Line(t, "nplusone_test.go", "// N+1 "+l.name); items != 60 || len(found) != 1 || found[0].Count != 3 || found[0].Caller != want {
					t.Errorf("%s: got %d items and the findings %v, want 3 statements at %s", l.name, items, found, want)
				}
				ctx, rec = sqlwatch.Record(t.Context())
				if items := l.batched(ctx); items != 60 || rec.Count(sqlwatch.Select) == 0 {
					t.Errorf("%s: got %d items in %d selects", l.name, items, rec.Count(sqlwatch.Select))
				}
				watchtest.Check(t, rec, watchtest.NoRepeats(), watchtest.NoDuplicates())
			}
		})
	}
}

// BenchmarkWatching times a select by primary key with and without the wrapper.
func BenchmarkWatching(b *testing.B) {
	db := newDatabase(b, dbtest.Postgres)
	db.seed(b, 1, ordersEach)
	db.analyze()
	// One server process answers all the runners, so that they differ in nothing else.
	native := db.pgx(b)
	open := func(c driver.Connector) *sql.DB {
		pool := sql.OpenDB(c)
		pool.SetMaxIdleConns(0)
		b.Cleanup(func() { dbtest.Must(b, pool.Close()) })
		return pool
	}
	plain, wrapped := open(stdlib.GetPoolConnector(native)), open(sqlwatch.WrapConnector(stdlib.GetPoolConnector(native)))
	get := func(ctx context.Context, pool *sql.DB) func() error {
		return func() error {
			return pool.QueryRowContext(ctx, "SELECT status FROM purchases WHERE id = $1", 7).Scan(new(string))
		}
	}
	race(b, "postgres: a select by primary key", []runner{
		{"unwrapped", always(get(b.Context(), plain))},
		{"unwrapped again", always(get(b.Context(), plain))},
		{"not recording", always(get(b.Context(), wrapped))},
		{"recording", func() func() error {
			ctx, _ := sqlwatch.Record(b.Context())
			return get(ctx, wrapped)
		}},
	})
}
