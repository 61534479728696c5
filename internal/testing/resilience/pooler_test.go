package resilience

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/cache"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/mapping"
	"github.com/granary-go/granary/postgres"
)

const execMode = "&default_query_exec_mode=exec"

func TestPgBouncerAndAColumnThatChangesItsType(t *testing.T) {
	t.Parallel()
	server := dbtest.NewMachine(t, dbtest.Postgres)
	bouncer := dbtest.Bouncer(t, server.URL) + "&pool_max_conns=6"
	pooled := newBank(t, open(t, postgres.URL(bouncer+execMode)))
	forgetful := newBank(t, open(t, postgres.URL(bouncer)))
	direct := newBank(t, open(t, postgres.URL(server.URL)))
	for _, columnType := range []string{"integer", "numeric", "bigint"} {
		busy(t, pooled, forgetful, direct)
		server.Exec("ALTER TABLE entry ALTER amount TYPE " + columnType)
	}
	busy(t, pooled, forgetful, direct)
}

type counter struct{ ID, Version, N int64 }

// counters is a table with one row, behind a cache.
type counters struct {
	*granary.Repository[counter, int64]
	db     *granary.DB
	server *dbtest.Machine
	table  string
}

func newCounters(t *testing.T, server *dbtest.Machine, table, url string, opts ...granary.Option) counters {
	server.Exec("CREATE TABLE " + table + " (id bigint PRIMARY KEY, version bigint NOT NULL, n bigint NOT NULL)")
	server.Exec("INSERT INTO " + table + " VALUES (1, 1, 0)")
	db := open(t, postgres.URL(url), opts...)
	repo, err := granary.NewRepository(db, mapping.Of[counter, int64](table, mapping.Cached(), mapping.Version("Version")))
	must(t, err)
	return counters{repo, db, server, table}
}

// stored waits for any writer that holds the row.
func (c counters) stored(t *testing.T) (n int64) {
	must(t, c.server.SQL.QueryRowContext(t.Context(), "SELECT n FROM "+c.table+" FOR UPDATE").Scan(&n))
	return n
}

// expect checks that every read is right or fails, until one is a hit.
func (c counters) expect(t *testing.T, want int64) {
	t.Helper()
	hits := func() int64 { return c.db.CacheStats()["default"].Hits }
	before := hits()
	dbtest.Eventually(t, func() error {
		got, err := c.Get(t.Context(), 1)
		if err == nil && got.N != want {
			t.Fatalf("read %d, and the table has %d", got.N, want)
		}
		if hits() == before {
			return errors.Join(errors.New("there is no hit"), err)
		}
		return nil
	})
}

func (c counters) save(ctx context.Context) error {
	return c.Update(ctx, 1, func(_ context.Context, row *counter) error {
		row.N++
		return nil
	})
}

// increments are the ways in which a commit travels: with its save, alone, and unspoken.
func (c counters) increments() map[string]func(context.Context) error {
	return map[string]func(context.Context) error{
		"a save": c.save,
		"a unit": func(ctx context.Context) error { return c.db.Transact(ctx, c.save) },
		"raw SQL": func(ctx context.Context) error {
			_, err := c.db.Exec(ctx, "UPDATE "+c.table+" SET n = n + 1")
			return err
		},
	}
}

func withCache(writeDeadline time.Duration) []granary.Option {
	return []granary.Option{granary.WithCache(cache.Memory()), granary.WithCacheConfig(cache.Config{WriteDeadline: writeDeadline})}
}

func TestALinkOfPgBouncerIsCutAtEachRoundTrip(t *testing.T) {
	t.Parallel()
	server := dbtest.NewMachine(t, dbtest.Postgres)
	for i, mode := range []string{execMode, ""} {
		for _, side := range []string{"client", "server"} {
			t.Run(fmt.Sprint(side, strings.TrimPrefix(mode, "&default_query_exec_mode")), func(t *testing.T) {
				t.Parallel()
				links := map[string]*dbtest.Proxy{"server": dbtest.NewProxy(t, server.URL)}
				links["client"] = dbtest.NewProxy(t, dbtest.Bouncer(t, links["server"].Address))
				c := newCounters(t, server, fmt.Sprint(side, i), links["client"].Address+mode, withCache(500*time.Millisecond)...)
				for name, increment := range c.increments() {
					cutAtEachRoundTrip(t, c, links[side], dbtest.DropRequest, increment)
					if cutAtEachRoundTrip(t, c, links[side], dbtest.DropAnswer, increment) == 0 {
						t.Errorf("%s never had its answer lost after its commit", name)
					}
				}
			})
		}
	}
}

// cutAtEachRoundTrip checks that each error tells the truth. It returns how many came after a commit.
func cutAtEachRoundTrip(t *testing.T, c counters, link *dbtest.Proxy, fault dbtest.Fault, increment func(context.Context) error) (committed int) {
	for at := 1; ; at++ {
		dbtest.Eventually(t, func() error { return increment(t.Context()) })
		before := c.stored(t)
		c.expect(t, before)

		var reached atomic.Bool
		link.Break(func(trip int, _ []byte) dbtest.Fault {
			if trip != at {
				return dbtest.Pass
			}
			reached.Store(true)
			return fault
		})
		err := increment(t.Context())
		link.Break(nil)

		after := c.stored(t)
		made := after > before
		if after > before+1 || made != (err == nil) && !errors.Is(err, granary.ErrOutcomeUnknown) {
			t.Fatalf("with fault %d at round trip %d, the count went from %d to %d, and the error is %v", fault, at, before, after, err)
		}
		c.expect(t, after)
		if made && err != nil {
			committed++
		}
		if !reached.Load() {
			return committed
		}
	}
}

func TestPgBouncerGivesUpOnACommit(t *testing.T) {
	t.Parallel()
	server := dbtest.NewMachine(t, dbtest.Postgres)
	server.Exec("CREATE FUNCTION dawdle() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN PERFORM pg_sleep(2); RETURN NULL; END$$")
	bouncer := dbtest.Bouncer(t, server.URL, "query_timeout = 1", "default_pool_size = 6") + execMode
	for name := range (counters{}).increments() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			config := cache.Config{WriteDeadline: 6 * time.Second, Reach: map[string][]string{"slow": {}}}
			c := newCounters(t, server, dbtest.Unique(), bouncer, granary.WithCache(cache.Memory()), granary.WithCacheConfig(config))
			server.Exec("CREATE CONSTRAINT TRIGGER slow AFTER UPDATE ON " + c.table + " INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION dawdle()")
			c.expect(t, 0)
			if err := c.increments()[name](t.Context()); !errors.Is(err, granary.ErrOutcomeUnknown) {
				t.Fatalf("got the error %v", err)
			}
			_, _ = c.Get(t.Context(), 1) // which must not fill the cache with what is about to be replaced
			c.expect(t, c.stored(t))
			c.expect(t, 1)
		})
	}
}

func TestClientsOfAPoolerDoNotRunEachOthersStatements(t *testing.T) {
	t.Parallel()
	server := dbtest.NewMachine(t, dbtest.Postgres)
	for _, connections := range []int{1, 2} {
		bouncer := dbtest.Bouncer(t, server.URL, fmt.Sprint("default_pool_size = ", connections))
		clients := []counters{newCounters(t, server, dbtest.Unique(), bouncer), newCounters(t, server, dbtest.Unique(), bouncer)}
		for round := range 5 {
			for i, c := range clients {
				for range i + 1 {
					for name, increment := range c.increments() {
						if err := increment(t.Context()); err != nil {
							t.Fatalf("%s: %v", name, err)
						}
					}
				}
				want := int64((round + 1) * (i + 1) * len(c.increments()))
				got, err := c.Get(t.Context(), 1)
				must(t, err)
				if got.N != want || c.stored(t) != want {
					t.Fatalf("client %d reads %d, its table has %d, and it has counted to %d", i, got.N, c.stored(t), want)
				}
			}
		}
	}
}

func TestAnotherClientOfAPoolerPreparesAStatementAnew(t *testing.T) {
	t.Parallel()
	server := dbtest.NewMachine(t, dbtest.Postgres)
	bouncer := dbtest.Bouncer(t, server.URL, "default_pool_size = 1") + "&pool_max_conns=1"
	first := newCounters(t, server, "counter", bouncer)
	server.Exec("UPDATE counter SET n = 5")
	second, err := granary.NewRepository(open(t, postgres.URL(bouncer)), mapping.Of[counter, int64]("counter", mapping.Version("Version")))
	must(t, err)
	for _, columnType := range []string{"bigint", "numeric", "double precision"} {
		server.Exec("ALTER TABLE counter ALTER n TYPE " + columnType)
		for _, repo := range []*granary.Repository[counter, int64]{second, first.Repository} {
			got, err := repo.Get(t.Context(), 1)
			must(t, err)
			if got.N != 5 {
				t.Errorf("read %d from %s", got.N, columnType)
			}
		}
	}
}

func TestAParameterThatChangesItsType(t *testing.T) {
	t.Parallel()
	server := dbtest.NewMachine(t, dbtest.Postgres)
	for _, url := range []string{server.URL, dbtest.Bouncer(t, server.URL, "default_pool_size = 1")} {
		server.Exec("DROP TABLE IF EXISTS job; CREATE TABLE job AS SELECT 0::bigint AS pause")
		db := open(t, postgres.URL(url+"&pool_max_conns=1"))
		set := func() error {
			return db.Transact(t.Context(), func(ctx context.Context) error {
				_, first := db.Exec(ctx, "SELECT 1")
				_, second := db.Exec(ctx, "UPDATE job SET pause = ?", time.Second)
				return errors.Join(first, second)
			})
		}
		_, err := db.Exec(t.Context(), "UPDATE job SET pause = ?", time.Second)
		must(t, errors.Join(err, set()))
		server.Exec("ALTER TABLE job ALTER pause TYPE interval USING NULL")
		if set() != nil { // the statement that was prepared before may fail once
			must(t, set())
		}
		must(t, server.SQL.QueryRowContext(t.Context(), "SELECT 1 FROM job WHERE pause = '1 second'").Scan(new(int)))
	}
}

func TestClientsOfAPoolerEachHaveTheirOwnTenant(t *testing.T) {
	t.Parallel()
	bouncer := dbtest.Bouncer(t, dbtest.NewMachine(t, dbtest.Postgres).URL) + "&pool_max_conns=6"
	for _, mode := range []string{"", execMode} {
		db := open(t, postgres.URL(bouncer+mode), granary.WithTenantSetting("app.tenant"))
		var clients sync.WaitGroup
		for _, tenant := range []string{"", "a", "b", "c", "d", "e"} {
			ask := func(ctx context.Context) error {
				got, err := granary.Select[string](db, "SELECT coalesce(current_setting(?, true), '')", "app.tenant").One(ctx)
				if err == nil && got != tenant {
					return fmt.Errorf("the tenant %q has the setting %q", tenant, got)
				}
				return err
			}
			clients.Go(func() {
				ctx := granary.ForTenant(t.Context(), tenant)
				for range 50 {
					if err := errors.Join(ask(ctx), db.Transact(ctx, ask)); err != nil {
						t.Error(err)
						return
					}
				}
			})
		}
		clients.Wait()
	}
}
