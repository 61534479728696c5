package conformance

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/cache"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/sqlwatch"
)

// These tests are about a store that is new, stalls, or loses keys.

func onLosingStore(t *testing.T, test func(*testing.T, cached, *dbtest.Losing)) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		store := &dbtest.Losing{Store: cache.Memory()}
		test(t, cached{env, t, func() cache.Store { return store }}, store)
	})
}

func TestAWriterWithALeaseOutlivesTheRegistry(t *testing.T) {
	onLosingStore(t, func(t *testing.T, c cached, store *dbtest.Losing) {
		c.Exec("CREATE TABLE t (n int)", "INSERT INTO t VALUES (0)")
		reader, writer := c.instance(), c.instance()
		read := granary.Select[int](reader, "SELECT n FROM t").Cached().One
		exec(t, t.Context(), writer, "UPDATE t SET n = 1") // its lease does not list t
		must(t, store.Lose(t.Context(), "registry"))
		reads(t, t.Context(), read)
		reads(t, t.Context(), read)
		exec(t, t.Context(), writer, "UPDATE t SET n = 2")
		comesToHit(t, read, "2")
	})
}

func TestAMarkThatIsLostDuringACommitLetsNothingStaleIn(t *testing.T) {
	for name, lost := range map[string]string{"guard": ":k:", "everything": ""} {
		t.Run(name, func(t *testing.T) {
			onLosingStore(t, func(t *testing.T, c cached, store *dbtest.Losing) {
				invoices(t, c.env, 1)
				reader := dbtest.RepositoryOn(t, c.instance(), cachedInvoices)
				twice(t, quantity(reader, 1), "1")

				var once sync.Once
				db := c.instanceOn(&hooked{store, func() {
					once.Do(func() {
						must(t, store.Lose(t.Context(), lost))
						equal(t, reads(t, t.Context(), quantity(reader, 1)), "1 miss")
					})
				}})
				writer := dbtest.RepositoryOn(t, db, cachedInvoices)
				var beforeRelease string
				watched := sqlwatch.Watch(t.Context(), after(func(s sqlwatch.Statement) {
					if s.SQL == "COMMIT" { // here the writer might die
						beforeRelease = reads(t, t.Context(), quantity(reader, 1))
					}
				}))
				must(t, db.Transact(watched, func(ctx context.Context) error { return setQuantity(ctx, writer, 1, 2) }))
				equal(t, beforeRelease, "2 miss")
				comesToHit(t, quantity(reader, 1), "2")
			})
		})
	}
}

func TestOpenInAHurryLeavesANewStoreToItsReaders(t *testing.T) {
	onLosingStore(t, func(t *testing.T, c cached, store *dbtest.Losing) {
		invoices(t, c.env, 1)
		ctx, cancel := context.WithTimeout(t.Context(), 4*time.Second)
		defer cancel()
		db, err := granary.Open(ctx, c.Engine.Backend(c.Address), granary.WithCache(store))
		must(t, err)
		defer func() { must(t, db.Close()) }()
		comesToHit(t, quantity(dbtest.RepositoryOn(t, db, cachedInvoices), 1), "1")
	})
}

func TestAStoreThatStallsDuringTheFirstWrite(t *testing.T) {
	t.Parallel()
	for _, kind := range []string{"redis", "memcached"} {
		t.Run(kind, func(t *testing.T) {
			dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
				server, address := dbtest.OwnStore(t, kind)
				c := cached{env, t, dbtest.StoreAt(t, kind, address, "test:")}
				plain := invoices(t, env, 1)
				reader := dbtest.RepositoryOn(t, c.instance(), cachedInvoices)
				comesToHit(t, quantity(reader, 1), "1")
				writer := c.instance(cache.Config{Timeout: 300 * time.Millisecond})
				const write = "UPDATE line SET quantity = 2"

				wait := server.Stall(1300 * time.Millisecond)
				_, err := writer.Exec(t.Context(), write)
				wait()
				if err != nil { // else the machine is so busy that the stall was over
					fails(t, err, cache.ErrUnavailable)
					equal(t, get(t, t.Context(), plain, 1).lines[0].quantity, 1)
				}
				dbtest.Eventually(t, func() error {
					_, err := writer.Exec(t.Context(), write)
					if !errors.Is(err, cache.ErrUnavailable) {
						must(t, err)
					}
					return err
				})
				comesToHit(t, quantity(reader, 1), "2")
			})
		})
	}
}

func TestARegistryThatIsFullLeavesFurtherTablesUncached(t *testing.T) {
	t.Parallel()
	c := cached{dbtest.New(t, dbtest.SQLite), t, dbtest.Store(t, "memcached")} // whose values have a limit
	db := c.instance()
	for i := range 12 {
		table := fmt.Sprint("t", i, strings.Repeat("x", 100_000)) // which stands for many
		c.Exec("CREATE TABLE " + table + " (n int)")
		count := granary.Select[int](db, "SELECT count(*) FROM "+table).Cached().One
		reads(t, t.Context(), count)
		exec(t, t.Context(), db, "INSERT INTO "+table+" VALUES (1)")
		equal(t, reads(t, t.Context(), count), "1 miss")
		if i > 4 {
			equal(t, reads(t, t.Context(), count), "1 miss")
		}
	}
	c.Exec("CREATE TABLE plain (n int)")
	exec(t, t.Context(), c.instance(), "INSERT INTO plain VALUES (1)")
}

func TestAHitInRedisIsOneRoundTrip(t *testing.T) {
	t.Parallel()
	proxy := dbtest.NewProxy(t, dbtest.Server(t, "GRANARY_REDIS"))
	c := cached{dbtest.New(t, dbtest.SQLite), t, dbtest.StoreAt(t, "redis", proxy.Address, dbtest.RedisPrefix(t))}
	invoices(t, c.env, 1)
	repo := dbtest.RepositoryOn(t, c.instance(), cachedInvoices)
	for _, read := range []func(context.Context) (int, error){quantity(repo, 1), repo.Query().Cached().Count} {
		twice(t, read, "1") // Open has sat out the new store's quarantine
		proxy.Trips()
		equal(t, reads(t, t.Context(), read), "1 hit")
		equal(t, proxy.Trips(), 1)
	}
}
