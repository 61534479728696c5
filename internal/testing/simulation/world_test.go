package simulation

import (
	"context"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/granary-go/granary/cache"
)

// faults are what may go wrong in a world.
type faults struct {
	stalls, failures, evictions, flushes bool // of the store
	pauses, deaths                       bool // of instances
	slowCommits, lostAnswers             bool // of the database
}

// A plan says what a world has.
type plan struct {
	seed   uint64
	faults faults
	builds []build // each instance has one of these
}

const (
	lifetime      = 16 * time.Second // of a world, in simulated time
	writeDeadline = 5 * time.Second
	instanceCount = 3 // at a time
)

var config = cache.Config{WriteDeadline: writeDeadline, MaxAge: time.Hour}

// A world is one run. Its goroutines sleep between any two steps, each for a random time of
// its own, so the clock runs them one by one and in the same order each time.
type world struct {
	plan
	start   time.Time
	running sync.WaitGroup

	// cachedFrom is when readers begin to use each subject.
	cachedFrom map[string]time.Duration

	mu        sync.Mutex // guards all that follows, and the instances' fields
	instances [instanceCount]*instance
	store     store
	rows      [rowCount]int
	history   history
}

func (w *world) now() time.Duration { return time.Since(w.start) }

// locked runs one step.
func (w *world) locked(step func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	step()
}

// run must be called in a bubble of package synctest.
func run(p plan) *history {
	w := &world{plan: p, start: time.Now(), cachedFrom: map[string]time.Duration{}, store: store{values: map[string]string{}}}
	random := dice{rand.New(rand.NewPCG(p.seed, 0))}
	for r := range row(rowCount) {
		for _, how := range []access{byKey, byQuery} { // most are from the start
			w.cachedFrom[r.subject(how)] = random.upTo(2*lifetime) - lifetime*5/4
		}
	}
	if p.faults.evictions {
		w.evictRegistryAtWorstMoments(random)
	}
	for i := range w.instances {
		w.instances[i] = w.startInstance(random)
	}
	for w.now() < lifetime {
		time.Sleep(random.upTo(1500 * time.Millisecond))
		w.locked(func() { w.disturb(random) })
	}
	w.running.Wait()
	time.Sleep(time.Minute) // for what is still on its way
	return &w.history
}

// evictRegistryAtWorstMoments are those at which writers do not yet know a subject.
func (w *world) evictRegistryAtWorstMoments(random dice) {
	for _, subject := range slices.Sorted(maps.Keys(w.cachedFrom)) {
		if w.cachedFrom[subject] < 0 {
			continue
		}
		own := random.split()
		time.AfterFunc(w.cachedFrom[subject]+random.upTo(100*time.Millisecond), func() {
			w.locked(func() { w.evict(own, isRegistry) })
		})
	}
}

// disturb makes one thing happen, if the plan allows it.
func (w *world) disturb(random dice) {
	at := random.IntN(instanceCount)
	victim := w.instances[at]
	until := w.now() + random.upTo(4*time.Second)
	switch n := random.IntN(12); {
	case n == 0 && w.faults.stalls:
		w.store.stalledUntil = until
	case n == 1 && w.faults.stalls:
		victim.stalledUntil = until
	case n == 2 && w.faults.failures:
		victim.cutOffUntil = until
	case n == 3 && w.faults.flushes:
		w.empty()
	case n == 4 && w.faults.evictions:
		w.evict(random, isRecord)
	case n == 5 && w.faults.evictions:
		w.evict(random, func(string) bool { return true })
	case n == 6 && w.faults.pauses:
		victim.pausedUntil = until
	case n == 7 && w.faults.deaths:
		victim.dead = true
		w.instances[at] = w.startInstance(random)
	case n == 8: // a deploy
		victim.stopping = true
		w.instances[at] = w.startInstance(random)
	}
}

// dice belong to one goroutine, and travel in its context.
type dice struct{ *rand.Rand }

type diceKey struct{}

func (d dice) split() dice { return dice{rand.New(rand.NewPCG(d.Uint64(), d.Uint64()))} }

func (d dice) context() context.Context { return context.WithValue(context.Background(), diceKey{}, d) }

func (d dice) oneIn(n int) bool { return d.IntN(n) == 0 }

func (d dice) upTo(most time.Duration) time.Duration { return 1 + time.Duration(d.Int64N(int64(most))) }

// between is as likely to be in one decade as in another.
func (d dice) between(least, most time.Duration) time.Duration {
	return time.Duration(float64(least) * math.Pow(float64(most)/float64(least), d.Float64()))
}
