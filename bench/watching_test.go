package bench

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"testing"

	"github.com/jackc/pgx/v5/stdlib"

	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/sqlwatch"
)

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
