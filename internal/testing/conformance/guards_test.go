package conformance

import (
	"bytes"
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
	"github.com/granary-go/granary/sqlwatch"
)

// The tests in this file stop an instance between two steps of the guard protocol.

// A tapped store calls tap before each call, with the first key's kind: "e" for
// entries, "g" for guards, "r" for the registry, "l" for the ledger. An error fails the call.
type tapped struct {
	dbtest.Unused
	tap   atomic.Pointer[func(ctx context.Context, call string) error]
	spoil func(entry string) string
}

func (s *tapped) on(tap func(ctx context.Context, call string) error) { s.tap.Store(&tap) }

func (s *tapped) before(ctx context.Context, verb, key string) error {
	kind := key[:1]
	if strings.HasSuffix(key, "registry") {
		kind = "r"
	}
	if strings.Contains(key, ":ledger:") {
		kind = "l"
	}
	if tap := s.tap.Load(); tap != nil && *tap != nil {
		return (*tap)(ctx, verb+" "+kind)
	}
	return nil
}

func (s *tapped) Get(ctx context.Context, keys []string) ([]string, error) {
	if err := s.before(ctx, "get", keys[0]); err != nil {
		return nil, err
	}
	values, err := s.Store.Get(ctx, keys)
	last := len(keys) - 1
	hasEntry := err == nil && strings.HasPrefix(keys[last], "e:") && values[last] != ""
	if hasEntry && s.spoil != nil {
		values[last] = s.spoil(values[last])
	}
	return values, err
}

func (s *tapped) Update(ctx context.Context, keys []string, ttl time.Duration, change func(int, string) string) error {
	if err := s.before(ctx, "update", keys[0]); err != nil {
		return err
	}
	return s.Store.Update(ctx, keys, ttl, change)
}

// A pair is two instances that cache invoice 1. The first has a tapped store.
type pair struct {
	tap         *tapped
	db          *granary.DB
	first, peer *granary.Repository[invoice, int64]
}

func newPair(t *testing.T, c cached, config ...cache.Config) (p pair) {
	invoices(t, c.env, 1)
	p.tap = &tapped{Unused: dbtest.Unused{Store: c.store()}}
	p.db = c.instanceOn(p.tap, config...)
	p.first, p.peer = dbtest.RepositoryOn(t, p.db, cachedInvoices), dbtest.RepositoryOn(t, c.instance(config...), cachedInvoices)
	twice(t, quantity(p.peer, 1), "1")
	return p
}

// after is an observer that calls itself after each statement.
type after func(sqlwatch.Statement)

func (a after) Observe(_ context.Context, s sqlwatch.Statement) { a(s) }

func TestASlowReaderNeverFillsAfterAWriter(t *testing.T) {
	eachStore(t, func(t *testing.T, c cached) {
		p := newPair(t, c)
		must(t, p.peer.Invalidate(t.Context(), 1))
		slow := sqlwatch.Watch(t.Context(), after(func(s sqlwatch.Statement) {
			if s.Kind == sqlwatch.Select { // it has read the old state
				must(t, setQuantity(t.Context(), p.peer.With(granary.Uncached()), 1, 2))
			}
		}))
		equal(t, reads(t, slow, quantity(p.first, 1)), "1 miss")
		twice(t, quantity(p.peer, 1), "2")
	})
}

func TestAReleaseThatFailsLeavesNothingStale(t *testing.T) {
	eachStore(t, func(t *testing.T, c cached) {
		p := newPair(t, c, cache.Config{WriteDeadline: 2 * time.Second})
		p.tap.on(func(_ context.Context, call string) error {
			if call == "update g" && c.Rows("SELECT version FROM invoice")[0] == "2" { // it has committed
				return errGiveUp
			}
			return nil
		})
		must(t, setQuantity(t.Context(), p.first, 1, 2))
		comesToHit(t, quantity(p.peer, 1), "2") // the mark has a deadline
	})
}

// between runs fn when the first instance has marked its guards and not yet committed.
func (p pair) between(fn func()) {
	marked := false
	p.tap.Store = &hooked{p.tap.Store, func() {
		if !marked {
			marked = true
			fn()
		}
	}}
}

// A hooked store calls its hook after each update of an aggregate's guard.
type hooked struct {
	cache.Store
	hook func()
}

func (s *hooked) Update(ctx context.Context, keys []string, ttl time.Duration, change func(int, string) string) error {
	err := s.Store.Update(ctx, keys, ttl, change)
	if strings.Contains(keys[0], ":k:") {
		s.hook()
	}
	return err
}

func TestAMarkKeepsReadersFromFilling(t *testing.T) {
	eachStore(t, func(t *testing.T, c cached) {
		p := newPair(t, c)
		p.between(func() {
			rows(t, []string{reads(t, t.Context(), quantity(p.peer, 1)), reads(t, t.Context(), quantity(p.peer, 1))}, "1 miss", "1 miss")
			must(t, p.peer.Invalidate(t.Context(), 1)) // which must not remove another's mark
			rows(t, []string{reads(t, t.Context(), quantity(p.peer, 1)), reads(t, t.Context(), quantity(p.peer, 1))}, "1 miss", "1 miss")
		})
		must(t, setQuantity(t.Context(), p.first, 1, 2))
		twice(t, quantity(p.peer, 1), "2")
	})
}

// The first release knows no ledger, so its readers go by the marks alone.
func TestMarksOutlastAnInvalidation(t *testing.T) {
	eachStore(t, func(t *testing.T, c cached) {
		p := newPair(t, c)
		p.tap.Store = &withoutNotes{p.tap.Store}
		p.between(func() {
			must(t, p.peer.Invalidate(t.Context(), 1))
			rows(t, []string{reads(t, t.Context(), quantity(p.peer, 1)), reads(t, t.Context(), quantity(p.peer, 1))}, "1 miss", "1 miss")
		})
		must(t, setQuantity(t.Context(), p.first, 1, 2))
	})
}

// withoutNotes leaves the ledger as it is.
type withoutNotes struct{ cache.Store }

func (s withoutNotes) Update(ctx context.Context, keys []string, ttl time.Duration, change func(int, string) string) error {
	if strings.Contains(keys[0], ":ledger:") {
		return nil
	}
	return s.Store.Update(ctx, keys, ttl, change)
}

func TestALostMarkIsMadeGoodByTheRelease(t *testing.T) {
	eachStore(t, func(t *testing.T, c cached) {
		p := newPair(t, c, cache.Config{WriteDeadline: time.Nanosecond})
		p.between(func() { twice(t, quantity(p.peer, 1), "1") })
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		must(t, p.db.Transact(sqlwatch.Watch(ctx, after(func(s sqlwatch.Statement) {
			if s.SQL == "COMMIT" { // the release must not depend on the context
				cancel()
			}
		})), func(ctx context.Context) error { return setQuantity(ctx, p.first, 1, 2) }))
		twice(t, quantity(p.peer, 1), "2")
	})
}

func TestNothingIsFilledThatAPendingWriteDoesNotKnowOf(t *testing.T) {
	eachStore(t, func(t *testing.T, c cached) {
		c.Exec("CREATE TABLE t (n int)", "INSERT INTO t VALUES (1)")
		db := c.instance()
		read := granary.Select[int](db, "SELECT n FROM t").Cached().One
		var beforeRelease []string
		watched := sqlwatch.Watch(t.Context(), after(func(s sqlwatch.Statement) {
			if s.SQL == "COMMIT" {
				beforeRelease = []string{reads(t, t.Context(), read), reads(t, t.Context(), read)}
			}
		}))
		must(t, db.Transact(watched, func(ctx context.Context) error { return failure(db.Exec(ctx, "UPDATE t SET n = 2")) }))
		rows(t, beforeRelease, "2 miss", "2 miss")
		twice(t, read, "2")
	})
}

func TestAnUnknownOutcomeBlocksFilling(t *testing.T) {
	dbtest.On(t, servers, func(t *testing.T, env *env) {
		c, proxy := cached{env, t, dbtest.Store(t, "memory")}, env.Proxy()
		p, db := newPair(t, c), env.OpenAt(proxy.Address, granary.WithCache(c.store()))
		repo := dbtest.RepositoryOn(t, db, cachedInvoices)
		proxy.Break(func(_ int, request []byte) dbtest.Fault {
			return map[bool]dbtest.Fault{true: dbtest.DropAnswer}[bytes.Contains(request, []byte("COMMIT\x00")) || bytes.HasSuffix(request, []byte("COMMIT"))]
		})
		fails(t, db.Transact(t.Context(), func(ctx context.Context) error { return setQuantity(ctx, repo, 1, 2) }), granary.ErrOutcomeUnknown)
		rows(t, []string{reads(t, t.Context(), quantity(p.peer, 1)), reads(t, t.Context(), quantity(p.peer, 1))}, "2 miss", "2 miss")
	})
}

func TestAWriteToTablesThatNothingCachesLeavesTheStoreAlone(t *testing.T) {
	eachStore(t, func(t *testing.T, c cached) {
		p := newPair(t, c)
		tallies := dbtest.RepositoryOn(t, p.db, tallyMapping)
		must(t, tallies.Add(t.Context(), &tally{ID: 1}))
		p.tap.on(func(_ context.Context, call string) error {
			if call != "update r" { // which comes once in a while, not for a write
				t.Errorf("the store got the call %q", call)
			}
			return nil
		})
		edit(t, tallies, 1, func(a *tally) { a.Count++ })
		exec(t, t.Context(), p.db, "DELETE FROM tally")
	})
}

func TestWithoutItsStoreADBReadsAndDoesNotWrite(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		c, ctx := cached{env, t, dbtest.Store(t, "memory")}, t.Context()
		p := newPair(t, c, cache.Config{Timeout: 20 * time.Millisecond})
		env.Exec("CREATE TABLE uncached (n int)")
		p.tap.on(func(ctx context.Context, _ string) error {
			<-ctx.Done()
			return ctx.Err()
		})
		equal(t, reads(t, ctx, quantity(p.first, 1)), "1 miss")
		fails(t, setQuantity(ctx, p.first, 1, 2), cache.ErrUnavailable)
		fails(t, failure(p.db.Exec(ctx, "UPDATE line SET quantity = 2")), cache.ErrUnavailable)
		rows(t, env.Rows("SELECT quantity FROM line WHERE id = 1"), "1")

		// Once its lease is over, it cannot know that nobody caches a table.
		dbtest.Eventually(t, func() error {
			_, err := p.db.Exec(ctx, "DELETE FROM uncached")
			if err == nil {
				return errors.New("it still writes")
			}
			fails(t, err, cache.ErrUnavailable)
			return nil
		})

		lenient := c.instanceOn(p.tap, cache.Config{Timeout: 20 * time.Millisecond, StaleWrites: true})
		must(t, setQuantity(ctx, dbtest.RepositoryOn(t, lenient, cachedInvoices), 1, 2))
	})
}

func TestAReaderWaitsUntilEveryWriterKnowsItsTables(t *testing.T) {
	eachStore(t, func(t *testing.T, c cached) {
		c.Exec("CREATE TABLE t (n int)", "INSERT INTO t VALUES (0)")
		reader, writer := c.instance(), c.instance()
		read, hits := granary.Select[int](reader, "SELECT n FROM t").Cached().One, 0
		exec(t, t.Context(), writer, "UPDATE t SET n = 0") // it takes a lease that does not list t
		for n := 1; hits < 3; n++ {
			if reads(t, t.Context(), read); strings.HasSuffix(reads(t, t.Context(), read), "hit") {
				hits++
			} else {
				time.Sleep(50 * time.Millisecond) // the lease is a time
			}
			exec(t, t.Context(), writer, "UPDATE t SET n = ?", n)
			equal(t, reads(t, t.Context(), read), fmt.Sprint(n, " miss"))
		}
	})
}

func TestConcurrentMissesMakeOneRead(t *testing.T) {
	eachStore(t, func(t *testing.T, c cached) {
		const readers = 8
		p := newPair(t, c)
		equal(t, reads(t, t.Context(), quantity(p.first, 2)), "0 miss")
		must(t, p.peer.Invalidate(t.Context(), 1))
		var missed sync.WaitGroup
		missed.Add(readers)
		ctx, rec := sqlwatch.Record(sqlwatch.Watch(t.Context(), missCounter{&missed}))
		p.tap.on(func(_ context.Context, call string) error {
			if call == "update e" { // the leader does not land before all have missed
				missed.Wait()
				time.Sleep(200 * time.Millisecond) // nothing says that they have then joined it
			}
			return nil
		})
		found := make([]*invoice, readers)
		must(t, together(readers, func(i int) (err error) {
			found[i], err = p.first.Get(ctx, 1)
			return err
		}))
		equal(t, rec.Count(sqlwatch.Select), 1)
		equal(t, &found[0].lines[0] == &found[1].lines[0], false)
	})
}

type missCounter struct{ *sync.WaitGroup }

func (missCounter) Observe(context.Context, sqlwatch.Statement) {}

func (m missCounter) ObserveCache(_ context.Context, e sqlwatch.CacheEvent) { m.Add(-int(e.Misses)) }

func TestABadOrHugeEntryIsAMiss(t *testing.T) {
	eachStore(t, func(t *testing.T, c cached) {
		p := newPair(t, c)
		for _, spoil := range []func(string) string{
			func(e string) string { return e[:len(e)/2] },
			func(e string) string { return strings.Replace(e, "rye", "rue", 1) },
			func(e string) string { return "\x7f" + e[1:] },
			func(string) string { return "x" },
		} {
			p.tap.spoil = spoil
			equal(t, reads(t, t.Context(), quantity(p.first, 1)), "1 miss")
		}
		huge := strings.Repeat("x", 2<<20) // more than Memcached takes
		edit(t, p.peer, 1, func(inv *invoice) { inv.lines[0].product = huge })
		equal(t, get(t, t.Context(), p.peer, 1).lines[0].product == huge, true)
	})
}
