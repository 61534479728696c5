package store

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/granary-go/granary/internal/aggregate/assemble"
	"github.com/granary-go/granary/internal/aggregate/diff"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/core/home"
	"github.com/granary-go/granary/internal/core/unit"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/values/mem"
)

// This file keeps the unit's identity map: one id gives one pointer.

// current returns the unit's aggregate, or nil if the database must be asked.
func (c *call) current(k model.Key, lock bool) mem.Ptr {
	if e, ok := c.Unit.ByKey(&c.kind, k.ID); ok && c.upToDate(e, lock) {
		return e.Root
	}
	return mem.Ptr{}
}

func (c *call) upToDate(e unit.Entry, lock bool) bool {
	return e.Epoch == c.Unit.Epoch() && (e.Locked || !lock)
}

// admitAll returns the unit's pointers for aggregates that have just been loaded.
func (c *call) admitAll(loaded []assemble.Aggregate, locked bool) (roots []mem.Ptr, err error) {
	if c.Unit != nil && c.model.Root.HasLazy {
		if err := c.matchParts(loaded, locked); err != nil {
			return nil, err
		}
	}
	roots = make([]mem.Ptr, len(loaded))
	for i := 0; i < len(loaded) && err == nil; i++ {
		roots[i], err = c.admit(loaded[i], locked)
	}
	return roots, err
}

// matchParts gives the aggregates that are about to be merged into tracked ones
// the lazy parts that those have loaded.
func (c *call) matchParts(loaded []assemble.Aggregate, locked bool) error {
	var roots []mem.Ptr
	has := make([]bool, len(c.model.Entities))
	for _, a := range loaded {
		if a.Root.IsNil() {
			continue
		}
		k, err := c.model.KeyOfRoot(a.Root)
		if err != nil {
			return err
		}
		if e, ok := c.Unit.ByKey(&c.kind, k.ID); ok && !c.upToDate(e, locked) {
			roots = append(roots, a.Root)
			c.model.Root.Walk(e.Root, func(e *model.Entity, row mem.Ptr) bool {
				for _, child := range e.Children {
					has[child.Index] = has[child.Index] || child.Holder.Lazy != nil && !child.Content(row).IsNil()
				}
				return false
			})
		}
	}
	parts := slices.DeleteFunc(slices.Clone(c.model.Entities), func(e *model.Entity) bool { return !has[e.Index] })
	return c.parts().Fetch(roots, parts)
}

// admit returns the unit's pointer for an aggregate that has just been loaded.
func (c *call) admit(a assemble.Aggregate, locked bool) (mem.Ptr, error) {
	if c.Unit == nil || a.Root.IsNil() {
		return a.Root, nil
	}
	k, err := c.model.KeyOfRoot(a.Root)
	if err != nil {
		return mem.Ptr{}, err
	}
	e, known := c.Unit.ByKey(&c.kind, k.ID)
	switch {
	case !known:
		e = unit.Entry{Key: k.ID, Root: a.Root, Snapshot: a.Snapshot, Epoch: c.Unit.Epoch()}
	case c.upToDate(e, locked):
		return e.Root, nil
	default:
		if err := c.refresh(&e, k, a); err != nil {
			return mem.Ptr{}, err
		}
		c.Unit.Results.Clear() // they are older than the aggregate now
		c.Unit.Put(&c.kind, e) // the struct keeps what was merged, even after a rollback
	}
	if !known || locked {
		e.Locked = locked
		c.Unit.Track(&c.kind, e)
	}
	return e.Root, nil
}

// refresh brings a tracked aggregate up to date, because it is being locked or
// because raw SQL has been run. Edits are kept. But where the change may be another
// writer's, merging it under an edit would defeat the version check.
func (c *call) refresh(e *unit.Entry, k model.Key, fresh assemble.Aggregate) error {
	root := c.model.Root
	push, err := c.pull(e)
	if err != nil {
		return err
	}
	moved := !diff.SameVersion(root, e.Snapshot, fresh.Root)
	if root.Version == nil && e.Epoch == c.Unit.Epoch() {
		moved = diff.Differs(root, e.Snapshot, fresh.Root)
	}
	if moved && !e.Locked && diff.Edited(root, e.Snapshot, e.Root) {
		return fault.New(fault.ErrConflict, "conflict: %v has been edited, and was changed in the database since it was read; lock it before editing", k)
	}
	if !moved && root.Version != nil && e.Epoch == c.Unit.Epoch() {
		return nil
	}
	if root.Document != nil && diff.Edited(root, e.Snapshot, e.Root) && diff.Differs(root, e.Snapshot, fresh.Root) {
		return fault.New(fault.ErrConflict, "conflict: %v has been edited, and its document was written since it was read; save it first, or edit it afterwards", k)
	}
	err = diff.Merge(root, e.Snapshot, e.Root, fresh.Root)
	c.claimLive(e.Root, fresh.Root)
	e.Snapshot, e.Epoch, e.Merges = fresh.Snapshot, c.Unit.Epoch(), e.Merges+1
	return cmp.Or(err, push())
}

// trackWrittenForGood tracks what a failed save has written all the same, and returns its failure.
func (c *call) trackWrittenForGood(writes []home.Write, failure error) error {
	kept := slices.DeleteFunc(writes, func(w home.Write) bool { return w.Outcome != home.ForGood })
	if err := c.trackSaved(kept); err != nil {
		return errors.Join(failure, err)
	}
	return failure
}

// trackSaved records the aggregates as they are now stored.
func (c *call) trackSaved(subjects []home.Write) (err error) {
	if c.MayCommit && !c.model.Root.HasLazy {
		return nil
	}
	settler := diff.Settler{Group: c.group(Reading{}, false)}
	if settler.Group != nil {
		settler.Life = c.Unit.Life()
	}
	defer func() {
		for _, undo := range settler.Undo {
			c.Unit.OnRollback(undo)
		}
	}()
	for _, s := range subjects {
		if s.Tracked && s.Change == nil && !s.Deletes() && !c.model.Root.HasLazy {
			continue
		}
		e := unit.Entry{Key: s.Key.ID}
		if !s.Deletes() {
			if s.Key, err = c.model.KeyOfRoot(s.Root); err != nil {
				return err
			}
			e = unit.Entry{Key: s.Key.ID, Root: s.Root, Locked: s.Change != nil, Epoch: c.Unit.Epoch()}
			if s.Rewritten {
				s.Stored = home.NotStored // every row is new
			}
			e.Snapshot, err = settler.Advance(c.model.Root, s.Stored, s.Root)
			if err != nil {
				return err
			}
			c.attachLive(s, settler.Group)
			if s.Value != s.Root {
				e.Face = s.Value
			}
			if was, ok := c.Unit.ByKey(&c.kind, s.Key.ID); ok && was.Root == s.Root {
				e.Locked, e.Merges = e.Locked || was.Locked, was.Merges
			} else if ok { // a copy was saved, so the unit's own pointer is behind
				e = was
				e.Locked, e.Epoch = e.Locked || s.Change != nil, unit.Stale
			}
		}
		if s.Outcome == home.ForGood {
			c.Unit.Put(&c.kind, e)
		} else {
			c.Unit.Track(&c.kind, e)
		}
	}
	return nil
}

func (c *call) pull(e *unit.Entry) (push func() error, err error) {
	if e.Face.IsNil() {
		return func() error { return nil }, nil
	}
	if _, err := c.records.RootOf(e.Face, e.Root); err != nil {
		return nil, err
	}
	return c.records.Watch(nil, e.Face, e.Root)
}

// catchUp merges into tracked aggregates what has been written past them.
func (c *call) catchUp(roots []mem.Ptr) error {
	var stale []model.Key
	for i := 0; i < len(roots) && c.Unit != nil; i++ {
		if e, ok := c.Unit.ByRoot(&c.kind, roots[i]); ok && !c.upToDate(e, false) {
			parts, err := e.Snapshot.Row(c.model.Root, 0).AppendValues(nil, c.model.Root.Key)
			if err != nil {
				return err
			}
			stale = append(stale, c.model.KeyOf(parts))
		}
	}
	if len(stale) == 0 {
		return nil
	}
	_, err := c.get(stale, Reading{})
	return err
}

// Forget makes the unit in ctx forget the results of its queries, and with
// aggregates all that it tracks.
func (db *DB) Forget(ctx context.Context, aggregates bool) error {
	return fault.Op("forget", db.Units.Do(ctx, unit.ToRead, func(a *unit.Call) error {
		if a.Unit == nil {
			return nil
		}
		if a.Unit.Results.Clear(); aggregates {
			a.Unit.ForgetAll()
		}
		return nil
	}))
}

// Forget makes the unit in ctx forget the aggregates at roots.
func (s *Store) Forget(ctx context.Context, roots []mem.Ptr) error {
	return s.failed("forget", s.forget(ctx, roots, false))
}

func (s *Store) forget(ctx context.Context, roots []mem.Ptr, keepEdited bool) error {
	if s.DB.Units.From(ctx) == nil {
		return nil
	}
	return s.read(ctx, func(c *call) error {
		c.Unit.Results.Clear()
		for _, root := range roots {
			e, ok := c.Unit.ByRoot(&c.kind, root)
			if ok && keepEdited && e.Snapshot != nil {
				_, err := c.pull(&e)
				ok = err == nil && !diff.Edited(c.model.Root, e.Snapshot, e.Root)
			}
			if ok {
				c.Unit.Put(&c.kind, unit.Entry{Key: e.Key})
			}
		}
		return nil
	})
}
