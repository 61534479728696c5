package conformance

import (
	"context"
	"testing"

	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/mapping"
)

// trips counts, at the socket, the round trips of op once its statements are warm.
func trips(t *testing.T, proxy *dbtest.Proxy, op func() error) int {
	t.Helper()
	fewest := 1 << 30
	for range 4 { // a pool pings a connection that has been idle for a second
		proxy.Trips()
		must(t, op())
		fewest = min(fewest, proxy.Trips())
	}
	return fewest
}

func TestRoundTripsOnPostgres(t *testing.T) {
	t.Parallel()
	env, ctx := dbtest.New(t, dbtest.Postgres), t.Context()
	proxy := env.Proxy()
	for _, mode := range []string{"cache_statement", "exec"} {
		db := env.OpenAt(dbtest.With(proxy.Address, "default_query_exec_mode", mode))
		repo := dbtest.RepositoryOn(t, db, invoiceMapping)
		env.Exec("DELETE FROM invoice")
		var all []*invoice
		var ids []int64
		for id := range int64(1000) {
			all, ids = append(all, newInvoice(id)), append(ids, id)
		}
		must(t, repo.SaveAll(ctx, all))
		next := int64(1000)

		equal(t, map[string]int{
			"Get":    trips(t, proxy, func() error { _, err := repo.Get(ctx, 5); return err }),
			"GetAll": trips(t, proxy, func() error { _, err := repo.GetAll(ctx, ids); return err }),
			"Add":    trips(t, proxy, func() error { next++; return repo.Add(ctx, newInvoice(next)) }),
			"Update": trips(t, proxy, func() error { return repo.Update(ctx, 5, rebalance) }),
			"Transact": trips(t, proxy, func() error {
				return db.Transact(ctx, func(ctx context.Context) error {
					inv := get(t, ctx, repo, 6)
					must(t, rebalance(ctx, inv))
					return repo.Save(ctx, inv)
				})
			}),
			"SaveAll": trips(t, proxy, func() error {
				for _, inv := range all[10:] {
					must(t, rebalance(ctx, inv))
				}
				return repo.SaveAll(ctx, all[10:])
			}),
		}, map[string]int{"Get": 1, "GetAll": 1, "Add": 1, "Update": 2, "Transact": 3, "SaveAll": 2})
	}
}

func TestAGetIsOneRoundTripOnMySQL(t *testing.T) {
	t.Parallel()
	env := dbtest.New(t, dbtest.MySQL)
	invoices(t, env, 1)
	proxy := env.Proxy()
	repo := dbtest.RepositoryOn(t, env.OpenAt(proxy.Address), invoiceMapping)
	equal(t, trips(t, proxy, func() error { _, err := repo.Get(t.Context(), 1); return err }), 1)
}

func TestWithGeneratedKeysRoundTripsGrowOnlyWithDepth(t *testing.T) {
	dbtest.On(t, servers, func(t *testing.T, env *env) {
		proxy := env.Proxy()
		repo := dbtest.RepositoryOn(t, env.OpenAt(proxy.Address), mapping.Of[shelf, int]("shelf", mapping.Generated(),
			mapping.Children("Books", "book", mapping.Generated(), mapping.Children("Notes", "note", mapping.Generated()))))
		add := func(books int) int {
			return trips(t, proxy, func() error {
				s := &shelf{}
				for range books {
					s.Books = append(s.Books, book{Notes: make([]note, 2)})
				}
				return repo.Add(t.Context(), s)
			})
		}
		want := map[dbtest.Engine]int{dbtest.Postgres: 3, dbtest.MySQL: 5}[env.Engine]
		if env.OnMySQL8() { // it has no RETURNING, and is asked for the step between keys
			want += 2
		}
		equal(t, []int{add(2), add(200)}, []int{want, want})
	})
}

func TestARedisHitIsOneRoundTrip(t *testing.T) {
	t.Parallel()
	env, prefix := dbtest.New(t, dbtest.SQLite), dbtest.RedisPrefix(t)
	proxy := dbtest.NewProxy(t, dbtest.Server(t, "GRANARY_REDIS"))
	invoices(t, env, 1, 2)
	repo := dbtest.RepositoryOn(t, cached{env, t, dbtest.StoreAt(t, "redis", proxy.Address, prefix)}.instance(), cachedInvoices)
	equal(t, trips(t, proxy, func() error { return failure(repo.GetAll(t.Context(), []int64{1, 2})) }), 1)
	equal(t, reads(t, t.Context(), quantity(repo, 1)), "1 hit")
}
