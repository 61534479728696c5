// Package tracking is what a unit remembers of aggregates: the identity map, the
// snapshots, and the log that undoes Granary's changes to them. It knows no SQL.
//
// Nothing here is safe for concurrent use. A unit's goroutines take turns.
package tracking

import "github.com/granary-go/granary/internal/aggregate/undo"

// Tracker is the memory of one transaction, which its savepoints share.
type Tracker struct {
	// Undo takes back every change that mirrors a write of the transaction: to a
	// struct, to its lazy parts, and to its entry.
	Undo undo.Log

	shelves []*Shelf
	holders holders
	undoing int // the depth of the unit that is being rolled back
}

// Kind tells the aggregates of one repository from those of another. Only its
// address matters.
type Kind struct{ _ byte }

// Shelf returns the aggregates of one kind.
func (t *Tracker) Shelf(kind *Kind) *Shelf {
	for _, s := range t.shelves {
		if s.kind == kind {
			return s
		}
	}
	s := &Shelf{tracker: t, kind: kind}
	t.shelves = append(t.shelves, s)
	return s
}

// RollBack takes back the changes since a mark of the log, for the unit at a depth.
func (t *Tracker) RollBack(mark, depth int) {
	t.undoing = depth
	t.Undo.RollBack(mark)
	for _, s := range t.shelves {
		s.ahead = nil
	}
}

// UndoingAll reports whether the rollback that is running is that of the outermost unit.
func (t *Tracker) UndoingAll() bool { return t.undoing == 0 }

// Expire makes every aggregate stale.
func (t *Tracker) Expire() {
	for _, s := range t.shelves {
		s.Expire()
	}
}

// ReleaseLocks is for when the transaction has ended, and the unit goes on.
func (t *Tracker) ReleaseLocks() {
	for _, s := range t.shelves {
		s.held = nil
		for _, e := range s.byKey {
			e.Locked = false
		}
	}
}

// Forget drops every aggregate. What keeps later writes right stays: the versions of
// deleted aggregates, and which are held.
func (t *Tracker) Forget() {
	t.holders = holders{}
	for _, s := range t.shelves {
		for _, e := range s.byKey {
			e.shelved = false
		}
		s.byKey = nil
		s.byPointer = nil
		s.absent = nil
		s.ahead = nil
	}
}
