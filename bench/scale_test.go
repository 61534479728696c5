package bench

import (
	"context"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
)

// BenchmarkLarge loads an order of 10,000 items, changes one and saves it.
func BenchmarkLarge(b *testing.B) {
	for _, engine := range dbtest.Engines {
		b.Run(string(engine), func(b *testing.B) {
			db := newDatabase(b, engine)
			db.seed(b, 1000, 2000) // so that the planner uses indexes
			dbtest.Must(b, dbtest.RepositoryOn(b, db.DB, orderMapping()).Add(b.Context(), unsaved(1, 10_000)))
			db.analyze()
			var runners []runner
			for _, e := range []entry{handTuned(engine), {"Granary", newGranary}} {
				opened := e.open(b, db)
				runners = append(runners, runner{e.name, always(func() error { return opened.change(b.Context(), 1) })})
			}
			race(b, string(engine)+": one item of 10,000", runners)
		})
	}
}

// BenchmarkUnchanged saves an aggregate that has not changed, within the unit that
// loaded it, and weighs its snapshot.
func BenchmarkUnchanged(b *testing.B) {
	db := newDatabase(b, dbtest.SQLite)
	repo := dbtest.RepositoryOn(b, db.DB, orderMapping())
	for _, items := range []int{1000, 10_000} {
		id := int64(items)
		dbtest.Must(b, repo.Add(b.Context(), unsaved(id, items)))
		dbtest.Must(b, db.DB.Transact(b.Context(), func(ctx context.Context) error {
			o, err := repo.Get(ctx, id)
			dbtest.Must(b, err)
			was := *o
			was.Items, was.Payments = slices.Clone(o.Items), slices.Clone(o.Payments)
			race(b, fmt.Sprint(items, " children, unchanged"), []runner{
				{"by hand", always(func() error {
					if !slices.Equal(was.Items, o.Items) || !slices.Equal(was.Payments, o.Payments) || was.Total != o.Total {
						return errConflict
					}
					return nil
				})},
				{"Granary's Save", always(func() error { return repo.Save(ctx, o) })},
			})
			differ, err := granary.NewDiffer(orderMapping())
			dbtest.Must(b, err)
			size := weigh(b, func() (*Order, error) { return repo.Get(b.Context(), id) }) //granary:ignore to weigh it without a snapshot
			snapshot := weigh(b, func() (granary.Snapshot[Order], error) { return differ.Snapshot(o) })
			fmt.Printf("  the snapshot is %.2fx the aggregate\n", snapshot/size)
			return nil
		}))
	}
}

// weigh returns the bytes that each result of build keeps alive.
func weigh[T any](b *testing.B, build func() (T, error)) float64 {
	kept, before := make([]T, 100), heap()
	for i := range kept {
		var err error
		kept[i], err = build()
		dbtest.Must(b, err)
	}
	defer runtime.KeepAlive(kept)
	return float64(heap()-before) / float64(len(kept))
}

func heap() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC() // the first only ages what is pooled
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func unsaved(id int64, items int) *Order {
	o := orderOf(id, items)
	o.Version = 0
	return o
}

// cleanups lets a database go before its benchmark ends.
type cleanups struct {
	testing.TB
	pending []func()
}

func (c *cleanups) Cleanup(fn func()) { c.pending = append(c.pending, fn) }

func (c *cleanups) run() {
	for _, fn := range slices.Backward(c.pending) {
		fn()
	}
}

// BenchmarkGrowth does the same at two sizes, each time in a new database.
func BenchmarkGrowth(b *testing.B) {
	type repository = *granary.Repository[Order, int64]
	ctx := b.Context()
	edit := func(shuffle bool) func(repository, int) func() error {
		return func(repo repository, n int) func() error {
			dbtest.Must(b, repo.Add(ctx, unsaved(1, n)))
			return func() error {
				return repo.Update(ctx, 1, func(_ context.Context, o *Order) error {
					if shuffle {
						rand.Shuffle(n, func(i, j int) { o.Items[i], o.Items[j] = o.Items[j], o.Items[i] })
					}
					for i := 0; i < n; i += 100 {
						o.Items[i].Quantity++
					}
					return nil
				})
			}
		}
	}
	tasks := []struct {
		name  string
		ready func(repo repository, n int) func() error
	}{
		{"insert children", func(repo repository, n int) func() error {
			o := unsaved(1, n)
			return func() error { return repo.Add(ctx, o) }
		}},
		{"load, change 1%, save", edit(false)},
		{"the same, shuffled", edit(true)},
		{"SaveAll", func(repo repository, n int) func() error {
			all := make([]*Order, n)
			for i, id := range rand.Perm(n) {
				all[i] = unsaved(int64(id+1), 1)
				all[i].Payments, all[i].Address = nil, nil
			}
			return func() error { return repo.SaveAll(ctx, all) }
		}},
	}
	for _, engine := range dbtest.Engines {
		b.Run(string(engine), func(b *testing.B) {
			for _, task := range tasks {
				var times, sizes []float64
				for range 5 {
					var took, used [2]float64
					for i, n := range []int{10_000, 100_000} {
						scope := &cleanups{TB: b}
						db := newDatabase(scope, engine)
						op := task.ready(dbtest.RepositoryOn(scope, db.granary(scope), orderMapping()), n)
						heap()
						start := time.Now()
						_, bytes := allocated(func() { dbtest.Must(b, op()) })
						took[i], used[i] = float64(time.Since(start)), float64(bytes)
						scope.run()
					}
					times, sizes = append(times, took[1]/took[0]), append(sizes, used[1]/used[0])
				}
				fmt.Printf("  %-9s %-22s from 10,000 to 100,000: %4.1fx the time, %4.1fx the memory\n", engine, task.name, median(times), median(sizes))
			}
		})
	}
}
