package sqlwatch

import (
	"context"
	"slices"

	"github.com/granary-go/granary/internal/watching/heritage"
	"github.com/granary-go/granary/internal/watching/stack"
)

// followers are the recorders that follow each goroutine.
var followers heritage.Values[[]*Recorder]

// Follow calls work, and catches the code in it that drops its context. A statement
// that reaches a watched database with no recording, from work's goroutine or one that
// descends from it, goes to the [Recorder.Dropped] of ctx's recordings. Other goroutines
// are not followed, so parallel tests do not blame each other.
//
// It ends when work returns. It loses a goroutine that sets its own profiler labels.
// Packages watchtest and httpwatch call it for you.
func Follow(ctx context.Context, work func()) {
	recorders := slices.Clone(followers.Get())
	for _, o := range scopeOf(ctx).observers {
		if r, ok := o.(*Recorder); ok {
			recorders = append(recorders, r)
		}
	}
	followers.Do(ctx, recorders, work)
}

// dropped observes, for a recorder, the statements that have lost its context.
type dropped struct{ recorder *Recorder }

func (d dropped) Observe(ctx context.Context, s Statement) {
	r := d.recorder
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.dropped) < r.limit() {
		r.dropped = append(r.dropped, entry{s, stack.FromContext(ctx, s.Caller)})
	}
}

// Dropped returns the statements that were sent under [Follow] without the recording's
// context, grouped by shape and stack. They are in none of its counts. Those under
// [Allow] are left out.
func (r *Recorder) Dropped() []Finding {
	r.mu.Lock()
	entries := slices.Clone(r.dropped)
	r.mu.Unlock()
	var found []Finding
	for _, g := range groupBy(r.suspects(entries), shapeAndStack) {
		found = append(found, g.finding(g.entries[0].stack.Within(r.origin)))
	}
	return found
}
