package store

import (
	"errors"
	"slices"

	"github.com/granary-go/granary/internal/aggregate/diff"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/part"
	"github.com/granary-go/granary/internal/aggregate/snapshot"
	"github.com/granary-go/granary/internal/aggregate/undo"
	"github.com/granary-go/granary/internal/core/home"
	"github.com/granary-go/granary/internal/core/tracking"
)

// This file keeps the unit's identity map through writes.

// trackSaved records the aggregates as they are now stored.
func (c *call) trackSaved(writes []home.Write) error {
	if c.MayCommit && !c.model.Root.HasLazy { // the unit is over
		return nil
	}
	if !c.can.Tables { // what its home has written through the unit is not news
		if err := c.noticeWrites(); err != nil {
			return err
		}
	}
	group := c.group(Reading{}, withoutSnapshots)
	for i := range writes {
		if err := c.trackWrite(&writes[i], group); err != nil {
			return err
		}
	}
	return nil
}

// trackWrittenForGood tracks what a failed save has written all the same, and returns its failure.
func (c *call) trackWrittenForGood(writes []home.Write, failure error) error {
	kept := slices.DeleteFunc(slices.Clone(writes), func(w home.Write) bool { return w.Outcome != home.ForGood })
	if len(kept) == 0 {
		return failure
	}
	if err := c.trackSaved(kept); err != nil {
		return errors.Join(failure, err)
	}
	return failure
}

func (c *call) trackWrite(w *home.Write, group *part.Group) error {
	structLog, entryLog := &c.Unit.Tracker.Undo, c.Unit.SavepointLog()
	if w.Outcome == home.ForGood {
		structLog, entryLog = nil, nil
	}
	if w.Deletes() {
		c.hold(w.Key)
		last := w.Change.StoredVersion()
		if w.Marking == diff.Marked && last > 0 {
			last++
		}
		c.shelf.Bury(w.Key, last, entryLog)
		return nil
	}
	if w.Tracked && w.Change == nil {
		return c.trackUnchanged(w, group)
	}
	k, err := c.model.KeyOfRoot(w.Root) // it may have been generated
	if err != nil {
		return err
	}
	next, err := c.settle(w, k, group, structLog)
	if err != nil {
		return err
	}

	changed, versioned, inserted := w.Change != nil, c.model.Root.Version != nil, w.Stored.Len == 0
	if changed {
		c.hold(k)
	}
	own := c.shelf.ByKey(k)
	switch {
	case w.Marking == diff.Unmarked: // the struct is not the user's
		c.trackRestored(own, w.Change, entryLog)
	case own != nil && own.Root == w.Root:
		own.Unmodelled = c.records.Memory(own.Entity, own.Value, own.Root)
		c.shelf.Advance(own, next, entryLog)
		// Without a version, the write does not show that the rest of the snapshot is current.
		if changed && versioned {
			c.shelf.Lock(own, entryLog)
		}
	case own != nil && !inserted:
		c.trackWrittenPast(own, w.Change, entryLog)
	default:
		if own != nil { // raw SQL has deleted it
			c.shelf.Bury(k, own.StoredVersion(), entryLog)
		}
		e := &tracking.Entry{Key: k, Entity: c.model.Root, Root: w.Root, Value: w.Value, Snapshot: next, Locked: changed}
		e.View = c.view.Around(e.Entity, e.Root)
		e.Unmodelled = c.records.Memory(e.Entity, e.Value, e.Root)
		c.shelf.AddSaved(e, c.Unit.Depth(), entryLog)
	}
	return nil
}

// trackUnchanged attaches the lazy fields that the user has replaced with equal ones.
// A rollback has nothing to take back.
func (c *call) trackUnchanged(w *home.Write, group *part.Group) error {
	own := c.shelf.ByPointer(w.Root)
	if own == nil || !c.model.Root.HasLazy {
		return nil
	}
	next, err := c.settle(w, w.Key, group, nil)
	if err != nil {
		return err
	}
	c.shelf.Restate(own, next)
	return nil
}

// settle returns the snapshot of a saved aggregate, and brings its lazy fields in line.
func (c *call) settle(w *home.Write, k model.Key, group *part.Group, log *undo.Log) (*snapshot.Set, error) {
	settler := diff.Settler{Group: group, Undo: log, Saved: w.Change}

	if group != nil {
		settler.Life = c.Unit.Life()
	}
	kept := w.Stored
	if w.Rewritten {
		kept = home.NotStored
	}
	next, err := settler.Advance(c.model.Root, kept, w.Root)
	if err != nil {
		return nil, err
	}
	if w.Rewritten { // the root's own row has stayed
		next.Keys = w.Stored.Keys
	}
	c.attachLive(w.Root, k.StoredAs(next.Keys), group, log)
	return next, nil
}

// trackWrittenPast is for when a copy has been saved, so that the unit's own struct is behind.
func (c *call) trackWrittenPast(own *tracking.Entry, change *diff.Change, log *undo.Log) {
	c.shelf.ExpireOne(own.Key)
	if change != nil && c.model.Root.Version != nil && change.StoredVersion() == own.StoredVersion() {
		c.shelf.Lock(own, log)
	}
}

// trackRestored has the unit forget that a root was missing, wherever it has noted that. Own may be nil.
func (c *call) trackRestored(own *tracking.Entry, change *diff.Change, log *undo.Log) {
	if own != nil {
		c.trackWrittenPast(own, change, log)
	}
	c.shelf.Expire()
}

// hold notes that the unit has written a root, where later reads must know.
func (c *call) hold(k model.Key) {
	if c.Unit.ReadsLag() {
		c.shelf.Hold(k)
	}
}
