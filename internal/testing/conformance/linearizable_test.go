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

// Hold is that of a Memory store. Any other promises nothing.
func (s jittery) Hold(keys []string) (neverLost bool, release func()) {
	memory, ok := s.Store.(interface {
		Hold([]string) (bool, func())
	})
	if !ok {
		return false, func() {}
	}
	return memory.Hold(keys)
}

func TestHistoriesAreLinearizable(t *testing.T) {
	t.Parallel()
	for _, kind := range dbtest.Stores {
		t.Run(kind, func(t *testing.T) {
			dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
				r := newRace(t, env, kind)
				must(t, together(5, r.client))
				if result := porcupine.CheckOperationsTimeout(registers, r.history, time.Minute); result != porcupine.Ok {
					t.Errorf("the history of %d operations is %s", len(r.history), result)
				}
			})
		})
	}
}

// A race is readers and writers on some instances, whose store is too small for a filler.
type race struct {
	ctx     context.Context
	dbs     []*granary.DB
	repos   []*granary.Repository[invoice, int64]
	store   cache.Store
	filler  int // bytes
	restart func()

	clock, written atomic.Int64
	done           atomic.Bool
	mu             sync.Mutex
	history        []porcupine.Operation
}

func newRace(t *testing.T, env *env, kind string) *race {
	small := cache.Memory(cache.LRU(), cache.MaxBytes(64<<10), cache.FlushEvery(300*time.Millisecond))
	c := cached{env, t, func() cache.Store { return small }}
	r := &race{ctx: t.Context(), filler: 8 << 10, restart: func() {}}
	instances := 1
	if kind != "memory" {
		server, address := dbtest.OwnStore(t, kind, map[string][]string{
			"redis":     {"--maxmemory", "3mb", "--maxmemory-policy", "allkeys-random"},
			"memcached": {"--memory-limit=2"},
		}[kind]...)
		c.store = dbtest.StoreAt(t, kind, address, "test:")
		instances = 2
		r.restart = server.Restart
		r.filler = 200 << 10
	}
	r.store = c.store()
	invoices(t, env, 0, 1)
	for range instances {
		db := c.instanceOn(jittery{c.store()}, cache.Config{Timeout: time.Second, WriteDeadline: 3 * time.Second})
		r.dbs = append(r.dbs, db)
		r.repos = append(r.repos, dbtest.RepositoryOn(t, db, cachedInvoices))
	}
	return r
}

// client makes random operations until the first one has been through its troubles.
func (r *race) client(id int) (err error) {
	defer r.done.Store(true)
	random := rand.New(rand.NewPCG(1, uint64(id)))
	step := func() bool {
		err = r.operate(id, random)
		return err == nil && !r.done.Load()
	}
	if id != 0 {
		for step() {
		}
		return err
	}
	for _, phase := range []func(step func() bool) bool{r.untilHits, r.evict, r.untilHits, r.empty, r.untilHits} {
		if !phase(step) {
			break
		}
	}
	return err
}

// untilHits goes on until the cache has been seen to work. Like the two below, it reports
// whether all its steps did.
func (r *race) untilHits(step func() bool) bool {
	hits := func() int64 { return r.dbs[0].CacheStats()["default"].Hits }
	enough := hits() + 100
	for hits() < enough {
		if !step() {
			return false
		}
	}
	return true
}

func (r *race) evict(step func() bool) bool {
	for n := range 200 {
		if n%10 == 0 {
			_ = r.store.Update(r.ctx, []string{dbtest.Unique()}, time.Minute, func(int, string) string { return string(make([]byte, r.filler)) })
		}
		if !step() {
			return false
		}
	}
	return true
}

func (r *race) empty(step func() bool) bool {
	r.restart()
	return step()
}

func (r *race) operate(client int, random *rand.Rand) (err error) {
	db, repo := r.dbs[client%len(r.dbs)], r.repos[client%len(r.dbs)]
	op := porcupine.Operation{ClientId: client, Call: r.clock.Add(1)}
	in := access{id: random.Int64N(2)}
	switch n := random.IntN(20); {
	case n == 0:
		in.write = 1 + int(r.written.Add(1))
		err = setQuantity(r.ctx, repo, in.id, in.write)
	case n == 1:
		in.write = 1 + int(r.written.Add(1))
		_, err = db.Exec(r.ctx, "UPDATE line SET quantity = ? WHERE invoice_id = ? AND id = 1", in.write, in.id)
	case n < 6:
		op.Output, err = granary.Select[int](db, "SELECT quantity FROM line WHERE invoice_id = ? AND id = 1", in.id).Cached().One(r.ctx)
	default:
		op.Output, err = quantity(repo, in.id)(r.ctx)
	}
	op.Input = in
	op.Return = r.clock.Add(1)
	if errors.Is(err, cache.ErrUnavailable) {
		return nil // nothing was written
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.history = append(r.history, op)
	return err
}
