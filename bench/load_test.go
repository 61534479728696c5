package bench

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/granary-go/granary/internal/testing/dbtest"
)

// BenchmarkDelay adds a millisecond to each round trip.
func BenchmarkDelay(b *testing.B) {
	db := newDatabase(b, dbtest.Postgres)
	proxy := db.Proxy()
	proxy.Delay = time.Millisecond
	db.use(proxy.Address)
	raceOperations(b, "1 ms away", seats(b, db))
}

// BenchmarkCrowd has 64 goroutines share each entrant's pool.
func BenchmarkCrowd(b *testing.B) {
	const goroutines, spell = 64, 150 * time.Millisecond
	all := seats(b, newDatabase(b, dbtest.Postgres))
	for _, op := range operations {
		latencies, busy := make([][]time.Duration, len(all)), make([]time.Duration, len(all))
		for round := range 5 {
			for _, i := range rand.Perm(len(all)) {
				var mu sync.Mutex
				var crowd sync.WaitGroup
				start := time.Now()
				for g := range int64(goroutines) {
					crowd.Go(func() {
						for n := int64(0); time.Since(start) < spell; n++ {
							mu.Lock()
							call := op.ready(b, all[i], g+goroutines*(n%(ordersEach/goroutines))) // each has its own orders
							mu.Unlock()
							began := time.Now()
							if err := call(); err != nil {
								b.Error(err)
							}
							took := time.Since(began)
							mu.Lock()
							latencies[i] = append(latencies[i], took)
							mu.Unlock()
						}
					})
				}
				crowd.Wait()
				if busy[i] += time.Since(start); round == 0 { // which opens the connections
					latencies[i], busy[i] = nil, 0
				}
			}
		}
		fmt.Printf("\n%d goroutines: %s\n", goroutines, op.name)
		for i, s := range all {
			slices.Sort(latencies[i])
			p99 := latencies[i][len(latencies[i])*99/100]
			fmt.Printf("  %-20s %7.0f a second, p99 %6.1f ms\n", s.name, float64(len(latencies[i]))/busy[i].Seconds(), p99.Seconds()*1e3)
		}
	}
}
