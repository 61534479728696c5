package tracking

import (
	"cmp"

	"github.com/granary-go/granary/internal/aggregate/diff"
)

// holders counts, for each piece of memory, the tracked aggregates that hold it, so that a
// refresh of one does not write to another. It reads their snapshots and never their
// structs, which other goroutines may be editing. It is built at the first need.
type holders struct {
	counts  map[diff.Memory]int
	pending map[*Entry]bool // whose snapshots have not been counted
}

func (h *holders) changed(e *Entry) {
	if h.counts != nil && e.shelved {
		h.remove(e)
		h.pending[e] = true
	}
}

func (h *holders) remove(e *Entry) {
	if h.counts == nil {
		return
	}
	for _, m := range e.memory {
		h.counts[m]--
		if h.counts[m] <= 0 {
			delete(h.counts, m)
		}
	}
	e.memory = nil
	delete(h.pending, e)
}

// heldBeside reports whether an aggregate other than own holds some memory.
func (t *Tracker) heldBeside(own *Entry, m diff.Memory) bool {
	for _, s := range t.shelves { // its struct may have been forgotten, and tracked anew
		own = cmp.Or(s.byPointer[own.Value], own)
	}
	h := &t.holders
	if h.counts == nil {
		*h = holders{counts: map[diff.Memory]int{}, pending: map[*Entry]bool{}}
		for _, s := range t.shelves {
			for _, e := range s.byKey {
				e.memory = nil
				h.pending[e] = true
			}
		}
	}
	if len(h.pending) == 1 && h.pending[own] {
		return h.counts[m] > 0
	}
	h.remove(own)
	for e := range h.pending {
		if e == own || e.Snapshot == nil {
			continue
		}
		e.memory = append(diff.StoredMemory(e.Entity, cmp.Or(e.observed, e.Snapshot)), e.Unmodelled...)
		for _, held := range e.memory {
			h.counts[held]++
		}
	}
	clear(h.pending)
	h.changed(own)
	return h.counts[m] > 0
}
