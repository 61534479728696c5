package bench

import (
	"fmt"
	"runtime"
	"testing"

	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/mapping"
)

// liveHeap returns the bytes that are reachable.
func liveHeap() uint64 {
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return stats.HeapAlloc
}

// BenchmarkIteratorMemory compares the peak of the live heap while iterating over
// 100,000 aggregates with that over 1,000,000.
func BenchmarkIteratorMemory(b *testing.B) {
	type leaf struct{ ID int }
	type branch struct {
		ID     int
		Name   string
		Leaves []leaf
	}
	for _, engine := range dbtest.Engines {
		b.Run(string(engine), func(b *testing.B) {
			env := dbtest.New(b, engine)
			repo := dbtest.RepositoryOn(b, env.Open(), mapping.Of[branch, int]("branch", mapping.Children("Leaves", "leaf")))
			env.Exec("CREATE TABLE d (n int)", "INSERT INTO d VALUES (0), (1), (2), (3), (4), (5), (6), (7), (8), (9)",
				"INSERT INTO branch SELECT a.n + 10*(b.n + 10*(c.n + 10*(e.n + 10*(f.n + 10*g.n)))), 'a name' FROM d a, d b, d c, d e, d f, d g ORDER BY 1",
				"INSERT INTO leaf SELECT id, 1 FROM branch", env.Pick("ANALYZE", "ANALYZE branch, leaf", "ANALYZE TABLE branch, leaf"))
			peak := func(n int) (peak uint64) {
				seen := 0
				for _, err := range repo.Query().Limit(n).Iter(b.Context()) {
					if dbtest.Must(b, err); seen%10_000 == 0 {
						peak = max(peak, liveHeap())
					}
					seen++
				}
				if seen != n {
					b.Fatalf("got %d aggregates", seen)
				}
				return peak
			}
			small, large := peak(100_000), peak(1_000_000)
			fmt.Printf("%s: peak heap %d KiB over 100,000, %d KiB over 1,000,000: %.2fx\n", engine, small>>10, large>>10, float64(large)/float64(small))
		})
	}
}
