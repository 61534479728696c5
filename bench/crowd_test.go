package bench

import (
	"cmp"
	"flag"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/granary-go/granary/internal/testing/dbtest"
)

var (
	crowdRounds = flag.Int("crowd-rounds", 7, "rounds in Crowd, after one that warms up")
	spell       = flag.Duration("spell", 200*time.Millisecond, "how long each entrant runs in one round of Crowd")
)

const crowdSize = 64

// BenchmarkCrowd has 64 goroutines share each entrant's pool, with durable commits.
func BenchmarkCrowd(b *testing.B) {
	if *crowdRounds < 1 {
		b.Fatal("-crowd-rounds must be at least 1")
	}
	for _, engine := range dbtest.Engines {
		b.Run(string(engine), func(b *testing.B) {
			db := newDatabase(b, engine)
			db.makeDurable(b)
			all := seats(b, db)
			for _, op := range operations {
				b.Run(op.key, func(b *testing.B) {
					tallies := crowdInRounds(b, all, op)
					fmt.Printf("\n%s, %d goroutines on %d connections, durable: %s\n", engine, crowdSize, poolSize, op.name)
					printTallies(all, tallies)
				})
			}
		})
	}
}

// A tally is what one entrant did in a crowd.
type tally struct {
	rates     []float64       // calls a second, in each round
	latencies []time.Duration // of the calls of all rounds
}

func (t tally) p99() time.Duration {
	sorted := slices.Sorted(slices.Values(t.latencies))
	return sorted[len(sorted)*99/100]
}

// crowdInRounds has the entrants take turns, in a new random order in each round.
func crowdInRounds(tb testing.TB, all []*seat, op operation) []tally {
	for _, s := range all {
		crowd(tb, s, op) // opens the connections, and prepares statements on them
	}
	tallies := make([]tally, len(all))
	for range *crowdRounds {
		for _, i := range rand.Perm(len(all)) {
			rate, latencies := crowd(tb, all[i], op)
			tallies[i].rates = append(tallies[i].rates, rate)
			tallies[i].latencies = append(tallies[i].latencies, latencies...)
		}
	}
	return tallies
}

// crowd runs one entrant for one spell.
func crowd(tb testing.TB, s *seat, op operation) (rate float64, latencies []time.Duration) {
	runtime.GC() // so that no entrant pays for the garbage of the one before
	ofMembers := make([][]time.Duration, crowdSize)
	errs := make([]error, crowdSize)
	var members sync.WaitGroup
	start := time.Now()
	for member := range int64(crowdSize) {
		members.Go(func() {
			ofMembers[member], errs[member] = callUntil(tb, s, op, member, start.Add(*spell))
		})
	}
	members.Wait()
	took := time.Since(start)
	if err := cmp.Or(errs...); err != nil {
		tb.Fatalf("%s: %v", s.name, err)
	}
	latencies = slices.Concat(ofMembers...)
	return float64(len(latencies)) / took.Seconds(), latencies
}

// callUntil makes at least one call. No two members change the same order.
func callUntil(tb testing.TB, s *seat, op operation, member int64, end time.Time) ([]time.Duration, error) {
	const ordersOfMember = ordersEach / crowdSize
	var latencies []time.Duration
	for n := int64(0); ; n++ {
		call := op.ready(tb, s, member+crowdSize*(n%ordersOfMember))
		began := time.Now()
		if err := call(); err != nil {
			return nil, err
		}
		ended := time.Now()
		latencies = append(latencies, ended.Sub(began))
		if ended.After(end) {
			return latencies, nil
		}
	}
}

// printTallies compares with the first entrant. A higher rate is better, and a lower p99.
func printTallies(all []*seat, tallies []tally) {
	baseline := tallies[0]
	baselineP99 := baseline.p99().Seconds()
	for i, t := range tallies {
		p99 := t.p99().Seconds()
		fmt.Printf("  %-20s %7.0f a second %6.2fx    p99 %7.1f ms %6.2fx\n",
			all[i].name, median(t.rates), ratio(t.rates, baseline.rates), p99*1e3, p99/baselineP99)
	}
}
