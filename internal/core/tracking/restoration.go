package tracking

import (
	"sync"
	"sync/atomic"

	"github.com/granary-go/granary/internal/aggregate/snapshot"
	"github.com/granary-go/granary/internal/aggregate/undo"
)

// Restoration takes the user's own edits out of an aggregate, if a rollback comes between
// Arm and Cancel.
type Restoration struct {
	armed atomic.Pointer[armed] // Cancel does not wait for its turn in the unit

	mu        sync.Mutex
	included  []*Restoration
	cancelled bool
}

type armed struct {
	entry   *Entry
	stored  *snapshot.Set
	memento *undo.Memento
}

// Arm takes the memento of the aggregate as it is now.
func (r *Restoration) Arm(e *Entry, memento *undo.Memento, log *undo.Log) {
	r.armed.Store(&armed{e, e.Snapshot, memento})
	log.Add(r.restore)
}

// Include leaves another restoration armed until this one is cancelled.
func (r *Restoration) Include(inner *Restoration) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.cancelled {
		inner.Cancel()
		return
	}
	r.included = append(r.included, inner)
}

// Cancel lets the edits stay, and lets go of the aggregate.
func (r *Restoration) Cancel() {
	r.armed.Store(nil)
	r.mu.Lock()
	defer r.mu.Unlock()
	r.cancelled = true
	for _, inner := range r.included {
		inner.Cancel()
	}
	r.included = nil
}

func (r *Restoration) restore() {
	a := r.armed.Swap(nil)
	if a == nil {
		return
	}
	a.memento.Restore()
	if a.entry.Snapshot != a.stored { // a save in between was one for good
		a.entry.Snapshot = a.stored
		a.entry.epoch = stale
	}
}
