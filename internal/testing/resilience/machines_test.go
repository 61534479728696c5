package resilience

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/cache"
	"github.com/granary-go/granary/cache/cachetest"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/sqlwatch"
)

// version reads that of account 0 in a unit.
func (b bank) version(ctx context.Context, opts ...granary.TxOption) (version int64, err error) {
	return version, b.Transact(ctx, func(ctx context.Context) error {
		a, err := b.accounts.Get(ctx, 0)
		if err == nil {
			version = a.Version
		}
		return err
	}, opts...)
}

func (b bank) expect(t *testing.T, want int64, opts ...granary.TxOption) {
	t.Helper()
	if got, err := b.version(t.Context(), opts...); got != want || err != nil {
		t.Fatalf("got version %d and the error %v, want version %d", got, err, want)
	}
}

// advance raises the version of account 0, and returns the position after that.
func (b bank) advance(t *testing.T) string {
	t.Helper()
	_, err := b.transfer(t.Context(), 0)
	must(t, err)
	position, err := b.Position(t.Context())
	must(t, err)
	return position
}

func TestAReplicaThatLagsAndDies(t *testing.T) {
	t.Parallel()
	for _, engine := range servers {
		t.Run(string(engine), func(t *testing.T) {
			t.Parallel()
			primary := dbtest.NewMachine(t, engine)
			standby := primary.Standby()
			b := newBank(t, open(t, engine.Backend(primary.URL), granary.WithCache(cache.Memory()), granary.WithReplicas(engine.Backend(standby.URL))))
			replayed := b.advance(t)
			dbtest.Eventually(t, func() error {
				return standby.SQL.QueryRowContext(t.Context(), "SELECT 1 FROM account WHERE id = 0 AND version = 2").Scan(new(int))
			})
			if engine == dbtest.MySQL {
				standby.Exec("STOP REPLICA SQL_THREAD")
			} else {
				dbtest.Eventually(t, func() error {
					return standby.SQL.QueryRowContext(t.Context(), "SELECT 1 WHERE pg_last_wal_replay_lsn() >= $1", replayed).Scan(new(int))
				})
				standby.Exec("SELECT pg_wal_replay_pause()")
				dbtest.Eventually(t, func() error {
					return standby.SQL.QueryRowContext(t.Context(), "SELECT 1 WHERE pg_get_wal_replay_pause_state() = 'paused'").Scan(new(int))
				})
			}
			latest := b.advance(t)

			b.expect(t, 2, granary.OnReplica(""))
			b.expect(t, 3) // the replica has not filled the cache
			b.expect(t, 3, granary.ReadOnly())
			b.expect(t, 3, granary.OnReplica(latest))
			b.expect(t, 3, granary.OnReplica("forged"))
			b.expect(t, 2, granary.OnReplica(replayed))
			err := b.Transact(t.Context(), func(ctx context.Context) error {
				_, err := b.accounts.With(granary.ForUpdate()).Get(ctx, 0)
				return err
			}, granary.OnReplica(""))
			if !errors.Is(err, granary.ErrReadOnly) {
				t.Fatalf("a lock on a replica gave %v", err)
			}

			standby.Kill()
			b.expect(t, 3, granary.OnReplica(""))
			newBank(t, open(t, engine.Backend(primary.URL), granary.WithReplicas(engine.Backend(standby.URL)))).expect(t, 3, granary.OnReplica(""))
		})
	}
}

func TestACopyOfAFileAsAReplica(t *testing.T) {
	env, path := dbtest.New(t, dbtest.SQLite), t.TempDir()+"/copy.db"
	b := newBank(t, env.Open(granary.WithReplicas(dbtest.SQLite.Backend(path))))
	env.Exec(fmt.Sprintf("VACUUM INTO '%s'", path))
	latest := b.advance(t)
	b.expect(t, 1, granary.OnReplica(""))
	b.expect(t, 2, granary.OnReplica(latest))
}

// busy makes transfers through several banks at once.
func busy(t *testing.T, banks ...bank) {
	t.Helper()
	var tellers sync.WaitGroup
	ids := make([]string, 60)
	for teller := range 6 {
		tellers.Go(func() {
			for n := teller; n < len(ids); n += 6 {
				var err error
				if ids[n], err = banks[teller%len(banks)].transfer(t.Context(), n); err != nil {
					t.Error(err)
				}
			}
		})
	}
	tellers.Wait()
	for _, b := range banks {
		b.audit(t, ids...)
	}
}

func TestARedisCluster(t *testing.T) {
	t.Parallel()
	nodes, url := dbtest.RedisCluster(t)
	t.Run("store", func(t *testing.T) {
		cachetest.Run(t, func(t *testing.T) cache.Store { return dbtest.StoreAt(t, "redis", url, dbtest.Unique())() })
	})
	env, store := dbtest.New(t, dbtest.SQLite), dbtest.StoreAt(t, "redis", url, "")
	patient := granary.WithCacheConfig(cache.Config{Timeout: 5 * time.Second})
	a, b := newBank(t, env.Open(granary.WithCache(store()), patient)), newBank(t, env.Open(granary.WithCache(store()), patient))
	busy(t, a, b)
	dbtest.Eventually(t, func() error {
		ctx, rec := sqlwatch.Record(t.Context())
		if _, err := a.version(ctx); err != nil || rec.Count(sqlwatch.Select) > 0 {
			return errors.Join(errors.New("there is no hit"), err)
		}
		return nil
	})

	before, err := a.version(t.Context())
	must(t, err)
	nodes[1].Kill()
	if _, err := b.transfer(t.Context(), 0); err == nil { // its guards were on the other nodes
		before++
	} else if !errors.Is(err, cache.ErrUnavailable) {
		t.Fatal(err)
	}
	a.expect(t, before)
}
