package tracking

import (
	"github.com/granary-go/granary/internal/aggregate/assemble"
	"github.com/granary-go/granary/internal/aggregate/diff"
	"github.com/granary-go/granary/internal/aggregate/snapshot"
	"github.com/granary-go/granary/internal/aggregate/undo"
	"github.com/granary-go/granary/internal/core/records"
	"github.com/granary-go/granary/internal/fault"
)

// Refresh brings a tracked aggregate up to date with a state that was read in an epoch,
// because it is stale or is being locked. Edits are kept. But where the change may be
// another writer's, merging it under an edit would defeat the version check.
//
// For records, the entry's root must stand for its value as it is now.
func (s *Shelf) Refresh(e *Entry, newer assemble.Aggregate, epoch int, adapter records.Adapter) error {
	if e.Snapshot == nil {
		return s.replace(e, newer, epoch, adapter)
	}
	s.settleDoubt(e, newer)
	if e.Locked && !s.Stale(e) {
		return nil
	}
	wasStale := s.Stale(e)
	byOthers := !diff.SameVersion(e.Entity, e.Snapshot, newer.Root)
	if e.Entity.Version == nil && !wasStale {
		byOthers = diff.Differs(e.Entity, e.Snapshot, newer.Root)
	}
	if e.Entity.Version != nil && !byOthers && !wasStale {
		return nil
	}
	if err := checkMerge(e, newer, byOthers); err != nil {
		return err
	}

	// What other writers have committed stays true after a rollback.
	var log *undo.Log
	if wasStale || e.uncommitted {
		log = &s.tracker.Undo
	}
	if err := s.merge(e, e.Snapshot, newer, adapter, log); err != nil {
		return err
	}
	was := *e
	e.observed, _ = diff.Observe(e.Entity, e.Root) // one that is malformed goes by its snapshot
	e.Unmodelled = adapter.Memory(e.Entity, e.Value, e.Root)
	e.Snapshot = newer.Snapshot
	e.epoch = epoch
	e.uncommitted = log != nil
	s.tracker.holders.changed(e)
	log.Add(func() {
		e.Snapshot = was.Snapshot
		e.epoch = stale
		e.uncommitted = was.uncommitted
		s.tracker.holders.changed(e)
	})
	return nil
}

// settleDoubt makes an aggregate stale if it has changed, and no other writer can be the cause.
func (s *Shelf) settleDoubt(e *Entry, newer assemble.Aggregate) {
	if !s.Doubted(e) {
		return
	}
	e.doubts = s.doubts
	sameVersion := diff.SameVersion(e.Entity, e.Snapshot, newer.Root)
	switch {
	case e.Locked && !sameVersion:
		e.epoch = stale
	case e.Locked, e.Entity.Version != nil && sameVersion:
		if diff.Differs(e.Entity, e.Snapshot, newer.Root) {
			e.epoch = stale
		}
	}
}

func checkMerge(e *Entry, newer assemble.Aggregate, byOthers bool) error {
	unprotected := byOthers && !e.Locked
	twoDocuments := e.Entity.Document != nil && diff.Differs(e.Entity, e.Snapshot, newer.Root)
	switch {
	case unprotected && e.Entity.Events.Pending(e.Value):
		return fault.New(fault.ErrConflict, "conflict: %v has pending events, and was changed in the database since it was read; lock it before recording any", e.Key)
	case !unprotected && !twoDocuments, !diff.Edited(e.Entity, e.Snapshot, e.Root):
		return nil
	case unprotected:
		return fault.New(fault.ErrConflict, "conflict: %v has been edited, and was changed in the database since it was read; lock it before editing", e.Key)
	}
	return fault.New(fault.ErrConflict, "conflict: %v has been edited, and its document was written since it was read; save it first, or edit it afterwards", e.Key)
}

// replace is Refresh in a read-only unit. Without a snapshot, nothing tells edits from
// what is out of date.
func (s *Shelf) replace(e *Entry, newer assemble.Aggregate, epoch int, adapter records.Adapter) error {
	base, err := diff.Observe(e.Entity, e.Root)
	if err != nil {
		return err
	}
	if newer.Snapshot, err = diff.Observe(e.Entity, newer.Root); err != nil {
		return err
	}
	if err := s.merge(e, base, newer, adapter, nil); err != nil {
		return err
	}
	e.epoch = epoch
	return nil
}

func (s *Shelf) merge(e *Entry, base *snapshot.Set, newer assemble.Aggregate, adapter records.Adapter, log *undo.Log) error {
	heldElsewhere := func(m diff.Memory) bool { return s.tracker.heldBeside(e, m) }
	carry, err := adapter.Watch(log, e.Value, e.Root, heldElsewhere)
	if err != nil {
		return err
	}
	edits, err := diff.Merge{
		Entity:        e.Entity,
		Mine:          e.Root,
		Base:          base,
		Theirs:        newer.Root,
		Next:          newer.Snapshot,
		HeldElsewhere: heldElsewhere,
	}.Run()
	if err != nil {
		return err
	}
	log.Add(edits.Undo)
	if carry == nil {
		return nil
	}
	return carry()
}
