package granary

import (
	"slices"

	"github.com/granary-go/granary/internal/core/store"
	"github.com/granary-go/granary/internal/fault"
)

// A ReadOption says how aggregates are read. It is an immutable value, so a fetch
// plan can be named by a variable and shared. The zero ReadOption does nothing.
type ReadOption struct{ apply func(*store.Reading) }

// Combine returns one option that does what all of opts do.
func Combine(opts ...ReadOption) ReadOption {
	opts = slices.Clone(opts)
	return ReadOption{func(r *store.Reading) {
		for _, opt := range opts {
			if opt.apply != nil {
				opt.apply(r)
			}
		}
	}}
}

// ForUpdate locks each root until the unit ends, and then reads its latest state.
// It needs a unit. If the unit has already loaded the aggregate and it has changed
// since, the struct is brought up to date; if you have edited it too, the error is
// [ErrConflict]. On SQLite the lock covers the whole database.
func ForUpdate() ReadOption {
	return ReadOption{func(r *store.Reading) { r.Lock = true }}
}

// SkipLocked is [ForUpdate] for the roots that nobody else has locked. A query passes over the
// others, which do not count towards its limit, and a get does not find them. So workers can share
// a queue. On SQLite, whose one lock covers everything, it is ForUpdate.
func SkipLocked() ReadOption {
	return ReadOption{func(r *store.Reading) {
		r.Lock = true
		r.SkipLocked = true
	}}
}

// Fetch loads lazy parts up front, and all that is lazy on the way to them. A path
// is fields joined by dots, and may go on across a reference: "lines.product.maker".
// The parts come in the same statement as the root, and so do the targets of references,
// each once. A reference that cannot come along adds one statement, as when its targets
// are cached or the read locks.
func Fetch(paths ...string) ReadOption {
	paths = slices.Clone(paths)
	return ReadOption{func(r *store.Reading) { r.Fetch = slices.Concat(r.Fetch, paths) }}
}

// Strict makes a lazy load that was not fetched fail with lazy.ErrNotLoaded, naming
// the path to add. It also holds for the aggregates that references lead to.
func Strict() ReadOption {
	return ReadOption{func(r *store.Reading) { r.Strict = true }}
}

// BatchSize bounds how many aggregates one lazy load serves; without it, that is
// all of the same read. It is also how many [Query.Iter] reads at a time.
func BatchSize(n int) ReadOption {
	return ReadOption{func(r *store.Reading) {
		if r.BatchSize = n; n < 1 {
			r.Mistake = fault.New(fault.ErrQuery, "the batch size %d must be at least 1", n)
		}
	}}
}
