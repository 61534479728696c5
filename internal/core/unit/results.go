package unit

import "github.com/hashicorp/golang-lru/v2/simplelru"

// DefaultResultBytes bounds the results that a unit keeps.
const DefaultResultBytes = 4 << 20

// Results is the unit's cache of the results of queries.
type Results struct {
	limit, used int
	kept        *simplelru.LRU[string, Result]
}

// Result is the rows of a query, and the journal's clock when they were read.
type Result struct {
	Payload string
	Clock   int
}

// Enabled reports whether anything is kept.
func (r *Results) Enabled() bool { return r.limit > 0 }

// Get returns the result that was put under key.
func (r *Results) Get(key string) (Result, bool) {
	if r.kept == nil {
		return Result{}, false
	}
	return r.kept.Get(key)
}

// Put keeps a result, at the cost of those that have gone unused for longest.
func (r *Results) Put(key string, result Result) {
	if r.kept == nil {
		r.kept, _ = simplelru.NewLRU(r.limit, func(key string, old Result) { r.used -= sizeOf(key, old) })
	}
	r.kept.Remove(key)
	size := sizeOf(key, result)
	if size > r.limit {
		return
	}
	r.kept.Add(key, result)
	r.used += size
	for r.used > r.limit {
		r.kept.RemoveOldest()
	}
}

func sizeOf(key string, result Result) int {
	const overhead = 100
	return len(key) + len(result.Payload) + overhead
}

// Clear drops all results.
func (r *Results) Clear() { r.kept, r.used = nil, 0 }
