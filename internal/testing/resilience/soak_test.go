package resilience

import (
	"flag"
	"runtime"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/granary-go/granary/internal/testing/dbtest"
)

var soak = flag.Duration("soak", 0, "how long TestSoak runs, after it has warmed up")

// TestSoak runs a branch on each engine, all at once, and measures between periods of work.
func TestSoak(t *testing.T) {
	if *soak == 0 {
		t.Skip("it runs with -soak")
	}
	branches := []*branch{
		newBranch(t, dbtest.SQLite, "memory"),
		newBranch(t, dbtest.Postgres, "redis"),
		newBranch(t, dbtest.MySQL, "memcached"),
	}
	levels := map[string][]int{}
	period := func(goesOn func(*branch) bool) {
		var running sync.WaitGroup
		for _, b := range branches {
			running.Go(func() { b.operate(func() bool { return goesOn(b) && !t.Failed() }) })
		}
		running.Wait()
		for _, b := range branches {
			b.checkBooks()
			b.measure(levels)
		}
		measureProcess(levels)
	}
	period(func(b *branch) bool { return b.operations.Load() < 30_000 }) // fills every bounded cache
	for range 8 {
		start := time.Now()
		period(func(*branch) bool { return time.Since(start) < *soak/8 })
	}

	for _, b := range branches {
		b.report()
	}
	for name, samples := range levels {
		t.Log(name, samples)
		// A level may swing, but a leak raises its floor.
		if slices.Min(samples[6:]) > slices.Max(samples[:3])*11/10+2 {
			t.Errorf("%s has grown", name)
		}
	}
}

func measureProcess(levels map[string][]int) {
	var memory runtime.MemStats
	runtime.GC()
	runtime.GC() // the first only ages what is pooled
	runtime.ReadMemStats(&memory)
	levels["goroutines"] = append(levels["goroutines"], runtime.NumGoroutine())
	levels["KiB of heap"] = append(levels["KiB of heap"], int(memory.HeapAlloc>>10))
}
