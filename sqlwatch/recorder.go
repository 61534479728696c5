package sqlwatch

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"github.com/granary-go/granary/internal/watching/stack"
)

// A Recorder is an [Observer] that keeps statements. It is safe for concurrent use,
// and the zero Recorder is ready.
type Recorder struct {
	threshold, keep int
	ignore          Ignore
	origin          *stack.Stack // where it was made, or nil

	mu      sync.Mutex
	entries []entry
	dropped []entry
	counts  [len(kinds)]int
	trips   int
	cache   []CacheEvent
}

// An entry is a statement with the stack that sent it.
type entry struct {
	Statement
	stack *stack.Stack
}

var kinds = [...]Kind{Other, Select, Insert, Update, Delete}

// An Option configures a recording.
type Option struct{ apply func(*Recorder) }

// Threshold sets how many like statements make a finding. The default, and the
// least, is 2.
func Threshold(n int) Option { return Option{func(r *Recorder) { r.threshold = n }} }

// Keep sets how many statements are kept. Later ones are only counted. The default
// is 100,000.
func Keep(n int) Option { return Option{func(r *Recorder) { r.keep = n }} }

// Record returns a context whose statements go to a new recorder. Other contexts'
// statements never do, so parallel tests can share a pool. Recordings nest: the
// outer ones also get the inner one's statements.
func Record(ctx context.Context, opts ...Option) (context.Context, *Recorder) {
	r := &Recorder{origin: stack.Here()}
	for _, opt := range opts {
		if opt.apply != nil {
			opt.apply(r)
		}
	}
	return Watch(ctx, r), r
}

// Observe implements [Observer].
func (r *Recorder) Observe(ctx context.Context, s Statement) {
	r.record(entry{s, stack.FromContext(ctx, s.Caller)}, s.RoundTrips)
}

func (r *Recorder) record(e entry, roundTrips int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.counts[max(slices.Index(kinds[:], e.Kind), 0)]++
	r.trips += roundTrips
	if len(r.entries) < r.limit() {
		r.entries = append(r.entries, e)
	}
}

func (r *Recorder) limit() int { return cmp.Or(r.keep, 100_000) }

func (r *Recorder) addRoundTrip() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.trips++
}

// Count returns the number of statements of one kind.
func (r *Recorder) Count(kind Kind) int {
	r.mu.Lock()
	defer r.mu.Unlock()
	if i := slices.Index(kinds[:], kind); i >= 0 {
		return r.counts[i]
	}
	return 0
}

// RoundTrips returns the number of times that the code waited for the database.
func (r *Recorder) RoundTrips() int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.trips
}

// Statements returns those that were kept, in the order in which they started. A
// query is recorded when its rows are closed.
func (r *Recorder) Statements() []Statement {
	var statements []Statement
	for _, e := range r.inOrder() {
		statements = append(statements, e.Statement)
	}
	return statements
}

func (r *Recorder) inOrder() []entry {
	r.mu.Lock()
	entries := slices.Clone(r.entries)
	r.mu.Unlock()
	slices.SortStableFunc(entries, byStart)
	return entries
}

func byStart(a, b entry) int { return a.Start.Compare(b.Start) }
