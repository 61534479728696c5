package bench

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/granary-go/granary/internal/testing/dbtest"
)

var (
	rounds = flag.Int("rounds", 150, "rounds in each race")
	limit  = flag.Duration("limit", 6*time.Second, "ends a race early, after at least 5 rounds")
	lap    = flag.Duration("lap", 6*time.Millisecond, "how long the first runner takes in one round")
)

// A runner does one operation. Ready does what must not be timed, and returns it.
type runner struct {
	name  string
	ready func() func() error
}

// always is the ready function of an operation that needs no preparation.
func always(op func() error) func() func() error { return func() func() error { return op } }

// timeRounds times runners in short rounds, each in a new random order. It returns each
// runner's time for one operation in each round.
func timeRounds(tb testing.TB, runners []runner) [][]float64 {
	run := func(r runner, n int) float64 {
		ops := make([]func() error, n)
		for i := range ops {
			ops[i] = r.ready()
		}
		start := time.Now()
		for _, op := range ops {
			dbtest.Must(tb, op())
		}
		return float64(time.Since(start)) / float64(n)
	}
	for _, r := range runners {
		run(r, 12) // prepares statements, and lets the server settle on a plan
	}
	n := max(1, int(float64(*lap)/run(runners[0], 5)))

	times := make([][]float64, len(runners))
	for round, start := 0, time.Now(); round < *rounds && (round < 5 || time.Since(start) < *limit); round++ {
		for _, i := range rand.Perm(len(runners)) {
			times[i] = append(times[i], run(runners[i], n))
		}
	}
	return times
}

// ratio returns the median of the rounds' ratios.
func ratio(times, to []float64) float64 {
	ratios := make([]float64, len(times))
	for round := range ratios {
		ratios[round] = times[round] / to[round]
	}
	return median(ratios)
}

// race prints the runners' median times, and their ratios to the first.
func race(tb testing.TB, title string, runners []runner) {
	times := timeRounds(tb, runners)
	fmt.Printf("\n%s\n", title)
	worst := 0.0
	for i := range runners {
		worst = max(worst, ratio(times[i], times[0]))
	}
	for i, r := range runners {
		var counts []float64
		for range 3 {
			op := r.ready()
			count, _ := allocated(func() { dbtest.Must(tb, op()) })
			counts = append(counts, float64(count))
		}
		own := ratio(times[i], times[0])
		bar := strings.Repeat("█", 1+int(39*own/worst))
		fmt.Printf("  %-20s %9.1f µs %7d allocs %8.3fx %s\n", r.name, median(times[i])/1e3, int(median(counts)), own, bar)
	}
}

func median(xs []float64) float64 { return slices.Sorted(slices.Values(xs))[len(xs)/2] }

// allocated returns the number and the bytes of fn's allocations.
func allocated(fn func()) (count, bytes uint64) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	fn()
	runtime.ReadMemStats(&after)
	return after.Mallocs - before.Mallocs, after.TotalAlloc - before.TotalAlloc
}
