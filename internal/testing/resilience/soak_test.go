package resilience

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"path/filepath"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/cache"
	"github.com/granary-go/granary/internal/testing/dbtest"
)

var soak = flag.Duration("soak", 0, "how long TestSoak runs on each engine, after it has warmed up")

// work does the nth of a mix of operations, which leaves the data no larger.
func (b bank) work(ctx context.Context, n int) (err error) {
	id := int64(n % accountCount)
	switch n % 7 {
	case 0:
		return b.accounts.Update(ctx, id, func(_ context.Context, a *account) error {
			a.Entries = []entry{{fmt.Sprint(n), 0}}
			return nil
		})
	case 1:
		_, err = b.accounts.Get(ctx, id)
	case 2:
		_, err = b.accounts.Query().Where(granary.Field[account, int64]("ID").Gte(id)).Page(ctx, "")
	case 3: // a unit that is given up
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		err = b.Transact(ctx, func(ctx context.Context) error {
			defer cancel()
			return b.accounts.DeleteByID(ctx, id)
		})
		if errors.Is(err, context.Canceled) {
			return nil
		}
	default: // a text that was never seen before
		_, err = granary.Select[int](b.DB, fmt.Sprint("SELECT ", n, " FROM account WHERE id = ?"), id).All(ctx)
	}
	return err
}

func TestSoak(t *testing.T) {
	if *soak == 0 {
		t.Skip("it runs with -soak")
	}
	for _, engine := range dbtest.Engines {
		t.Run(string(engine), func(t *testing.T) {
			address, asked := filepath.Join(t.TempDir(), "bank.db"), map[string]string{}
			if engine != dbtest.SQLite {
				address = dbtest.NewMachine(t, engine).URL
				asked["connections"] = "SELECT count(*) FROM pg_stat_activity WHERE backend_type = 'client backend'"
				asked["prepared statements"] = "SELECT count(*) FROM pg_prepared_statements"
			}
			if engine == dbtest.MySQL {
				const status = "SELECT variable_value + 0 FROM information_schema.global_status WHERE variable_name = "
				asked["connections"], asked["prepared statements"] = status+"'Threads_connected'", status+"'Prepared_stmt_count'"
			}
			b := newBank(t, open(t, engine.Backend(address), granary.WithCache(cache.Memory())))
			var count atomic.Int64
			levels := map[string][]int{}
			measure := func(more func() bool) {
				var workers sync.WaitGroup
				for range 4 {
					workers.Go(func() {
						for more() && !t.Failed() {
							if err := b.work(t.Context(), int(count.Add(1))); err != nil {
								t.Error(err)
							}
						}
					})
				}
				workers.Wait()
				for name, query := range asked {
					n, err := granary.Select[int](b.DB, query).One(t.Context())
					must(t, err)
					levels[name] = append(levels[name], n)
				}
				var memory runtime.MemStats
				runtime.GC()
				runtime.GC() // the first only ages what is pooled
				runtime.ReadMemStats(&memory)
				levels["goroutines"] = append(levels["goroutines"], runtime.NumGoroutine())
				levels["KiB of heap"] = append(levels["KiB of heap"], int(memory.HeapAlloc>>10))
			}
			measure(func() bool { return count.Load() < 15_000 }) // fills every bounded cache
			for range 8 {
				start := time.Now()
				measure(func() bool { return time.Since(start) < *soak/8 })
			}
			t.Logf("over %d operations: %v", count.Load(), levels)
			for name, samples := range levels { // a level may swing, but a leak raises its floor
				if slices.Min(samples[6:]) > slices.Max(samples[:3])*11/10+2 {
					t.Errorf("%s has grown: %v", name, samples)
				}
			}
		})
	}
}
