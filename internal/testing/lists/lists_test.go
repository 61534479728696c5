package lists

import (
	"context"
	"database/sql"
	"path/filepath"
	"slices"
	"testing"
	"time"

	modernc "modernc.org/sqlite"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/sqlite"
)

var must = dbtest.Must

// meter returns the query for how many rows a server has examined for a unit so far.
func meter(env *dbtest.Env) string {
	if env.Engine == dbtest.Postgres {
		return "SELECT sum(pg_stat_get_xact_tuples_returned(oid)) FROM pg_class WHERE relnamespace = current_schema()::regnamespace"
	}
	return "SELECT sum(variable_value) FROM " + env.SessionStatus() +
		" WHERE variable_name LIKE 'HANDLER!_READ%' ESCAPE '!' OR variable_name = 'HANDLER_ICP_ATTEMPTS'"
}

// metered returns a DB on env, with a function that runs work and says how much that has examined.
func metered(t *testing.T, env *dbtest.Env) (*granary.DB, func(work func(context.Context)) int) {
	if env.Engine == dbtest.SQLite {
		return meteredFile(t, env)
	}
	return env.DB, func(work func(context.Context)) (examined int) {
		must(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			read := granary.Select[int](env.DB, meter(env))
			before, err := read.One(ctx)
			must(t, err)
			work(ctx)
			after, err := read.One(ctx)
			examined = after - before
			return err
		}))
		return examined
	}
}

// meteredFile gives env a file whose pages are so small that a scan shows in their number.
func meteredFile(t *testing.T, env *dbtest.Env) (*granary.DB, func(work func(context.Context)) int) {
	pool, err := sql.Open("sqlite", filepath.Join(t.TempDir(), "blog.db")+"?_pragma=page_size(512)&_pragma=synchronous(off)")
	must(t, err)
	t.Cleanup(func() { must(t, pool.Close()) })
	pool.SetMaxOpenConns(1)
	env.Outside = pool
	db, err := granary.Open(t.Context(), sqlite.Pool(pool))
	must(t, err)
	pages := func() (sum int) {
		conn, err := pool.Conn(t.Context())
		must(t, err)
		defer func() { must(t, conn.Close()) }()
		for _, counter := range []modernc.DBStatusOp{modernc.DBStatusCacheHit, modernc.DBStatusCacheMiss} {
			must(t, conn.Raw(func(raw any) error {
				n, _, err := raw.(modernc.DBStatus).Status(counter, false)
				sum += n
				return err
			}))
		}
		return sum
	}
	return db, func(work func(context.Context)) int {
		before := pages()
		work(t.Context())
		return pages() - before
	}
}

func TestAPageDoesNotReadTheTable(t *testing.T) {
	blog := Blog{Posts: 60_000, Every: time.Hour}
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *dbtest.Env) {
		db, examine := metered(t, env)
		env.Exec(blog.Fill(env)...)
		_, err := granary.NewRepository(db, Authors)
		must(t, err)
		for _, declared := range []bool{true, false} {
			posts, err := granary.NewRepository(db, Posts(declared))
			must(t, err)
			for _, list := range blog.Lists(env) {
				if !declared && (env.Engine != dbtest.SQLite || !list.ByTime) {
					continue
				}
				read := list.Reader(t, posts)
				var want, got []int64
				byHand := examine(func(ctx context.Context) {
					want, err = granary.Select[int64](db, list.ByHand).All(ctx)
					must(t, err)
					_, err = posts.GetAll(ctx, want)
					must(t, err)
				})
				most := 3*byHand + 1000 // which allows for the rows of temporary tables
				if !list.Joins {        // else the engine's planner decides, as it does for SQL by hand
					most = min(most, blog.Posts/25)
				}
				idsOf(t, t.Context(), read) // which learns of the indexes
				for range 7 {               // PostgreSQL then settles on a plan
					own := examine(func(ctx context.Context) { got = idsOf(t, ctx, read) })
					if list.back {
						slices.Reverse(got)
					}
					if !slices.Equal(got, want) || len(got) != PageSize {
						t.Fatalf("%s: got %v, want %v", list.Name, got, want)
					}
					if own > most {
						t.Errorf("%s (declared: %v) examines %d, and SQL by hand %d", list.Name, declared, own, byHand)
						break
					}
				}
			}
		}
	})
}

func idsOf(t *testing.T, ctx context.Context, read func(context.Context) ([]*Post, error)) (ids []int64) {
	posts, err := read(ctx)
	must(t, err)
	for _, p := range posts {
		ids = append(ids, p.ID)
	}
	return ids
}
