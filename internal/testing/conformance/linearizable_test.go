package conformance

import (
	"context"
	"errors"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/cache"
	"github.com/granary-go/granary/internal/testing/dbtest"
)

// An access reads a line's quantity, or if write is not 0 sets it.
type access struct {
	id    int64
	write int
}

var registers = porcupine.Model{
	Partition: func(history []porcupine.Operation) [][]porcupine.Operation {
		byID := make([][]porcupine.Operation, 2)
		for _, op := range history {
			id := op.Input.(access).id
			byID[id] = append(byID[id], op)
		}
		return byID
	},
	Init: func() any { return 1 },
	Step: func(state, input, output any) (bool, any) {
		if write := input.(access).write; write != 0 {
			return true, write
		}
		return output == state, state
	},
}

// A jittery store takes its time, which widens the gaps between the protocol's
// steps, and loses one key in fifty as it is read.
type jittery struct{ cache.Store }

func (s jittery) Get(ctx context.Context, keys []string) ([]string, error) {
	values, err := s.Store.Get(ctx, keys)
	if err == nil && rand.N(50) == 0 {
		values[rand.N(len(values))] = ""
	}
	return values, err
}

func (s jittery) Update(ctx context.Context, keys []string, ttl time.Duration, change func(int, string) string) error {
	time.Sleep(rand.N(2 * time.Millisecond))
	return s.Store.Update(ctx, keys, ttl, change)
}

func TestHistoriesAreLinearizable(t *testing.T) {
	t.Parallel()
	for _, kind := range dbtest.Stores {
		t.Run(kind, func(t *testing.T) {
			dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
				// Each store is too small for the filler, so it evicts.
				small := cache.Memory(cache.LRU(), cache.MaxBytes(64<<10), cache.FlushEvery(300*time.Millisecond))
				c, instances, restart, filler := cached{env, t, func() cache.Store { return small }}, 1, func() {}, 8<<10
				if kind != "memory" {
					server, address := dbtest.OwnStore(t, kind, map[string][]string{
						"redis": {"--maxmemory", "3mb", "--maxmemory-policy", "allkeys-random"}, "memcached": {"--memory-limit=2"},
					}[kind]...)
					c.store, instances, restart, filler = dbtest.StoreAt(t, kind, address, "test:"), 2, server.Restart, 200<<10
				}
				history := race(t, c, instances, func(step int, s cache.Store) {
					if step == 200 {
						restart()
					} else if step%10 == 0 {
						_ = s.Update(t.Context(), []string{dbtest.Unique()}, time.Minute, func(int, string) string { return string(make([]byte, filler)) })
					}
				})
				if result := porcupine.CheckOperationsTimeout(registers, history, time.Minute); result != porcupine.Ok {
					t.Errorf("the history of %d operations is %s", len(history), result)
				}
			})
		})
	}
}

// race runs readers and writers on the instances, and calls disturb between the
// steps of one of them. It goes on until the cache has been seen to work.
func race(t *testing.T, c cached, instances int, disturb func(step int, s cache.Store)) (history []porcupine.Operation) {
	invoices(t, c.env, 0, 1)
	var dbs []*granary.DB
	var repos []*granary.Repository[invoice, int64]
	for i := range instances {
		dbs = append(dbs, c.instanceOn(jittery{c.store()}, cache.Config{Timeout: time.Second, WriteDeadline: 3 * time.Second}))
		repos = append(repos, dbtest.RepositoryOn(t, dbs[i], cachedInvoices))
	}
	var (
		clock, written atomic.Int64
		done           atomic.Bool
		mu             sync.Mutex
	)
	own := c.store()
	must(t, together(5, func(client int) error {
		db, repo, random := dbs[client%instances], repos[client%instances], rand.New(rand.NewPCG(1, uint64(client)))
		defer done.Store(true)
		var hitsBefore int64
		for step := 0; !done.Load(); step++ {
			if hits := db.CacheStats()["default"].Hits; client == 0 && step == 201 {
				hitsBefore = hits
			} else if client == 0 && step > 400 && hits > hitsBefore+100 {
				break
			}
			if client == 0 {
				disturb(step, own)
			}
			op, in := porcupine.Operation{ClientId: client, Call: clock.Add(1)}, access{id: random.Int64N(2)}
			var err error
			switch n := random.IntN(20); {
			case n == 0:
				in.write = 1 + int(written.Add(1))
				err = setQuantity(t.Context(), repo, in.id, in.write)
			case n == 1:
				in.write = 1 + int(written.Add(1))
				_, err = db.Exec(t.Context(), "UPDATE line SET quantity = ? WHERE invoice_id = ? AND id = 1", in.write, in.id)
			case n < 6:
				op.Output, err = granary.Select[int](db, "SELECT quantity FROM line WHERE invoice_id = ? AND id = 1", in.id).Cached().One(t.Context())
			default:
				op.Output, err = quantity(repo, in.id)(t.Context())
			}
			if op.Input, op.Return = in, clock.Add(1); errors.Is(err, cache.ErrUnavailable) {
				continue // nothing was written
			} else if err != nil {
				return err
			}
			mu.Lock()
			history = append(history, op)
			mu.Unlock()
		}
		return nil
	}))
	return history
}
