package store

import (
	"cmp"
	"context"
	"slices"

	"github.com/granary-go/granary/internal/aggregate/assemble"
	"github.com/granary-go/granary/internal/aggregate/diff"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/query"
	"github.com/granary-go/granary/internal/aggregate/snapshot"
	"github.com/granary-go/granary/internal/core/unit"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/values/mem"
)

// This file keeps the unit's identity map: one id gives one pointer.

// current returns the unit's aggregate, or nil if the database must be asked.
func (c *call) current(k key, lock bool) mem.Ptr {
	if e, ok := c.unit.ByKey(&c.kind, k.id); ok && c.upToDate(e, lock) {
		return e.Root
	}
	return mem.Ptr{}
}

func (c *call) upToDate(e unit.Entry, lock bool) bool {
	return e.Epoch == c.unit.Epoch() && (e.Locked || !lock)
}

// admitAll returns the unit's pointers for aggregates that have just been loaded.
func (c *call) admitAll(loaded []assemble.Aggregate, locked bool) (roots []mem.Ptr, err error) {
	if c.unit != nil && c.model.Root.HasLazy {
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
		k, err := c.keyOfRoot(a.Root)
		if err != nil {
			return err
		}
		if e, ok := c.unit.ByKey(&c.kind, k.id); ok && !c.upToDate(e, locked) {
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
	return c.complete(roots, &loading{fetch: &query.Fetch{Parts: parts}})
}

// admit returns the unit's pointer for an aggregate that has just been loaded.
func (c *call) admit(a assemble.Aggregate, locked bool) (mem.Ptr, error) {
	if c.unit == nil || a.Root.IsNil() {
		return a.Root, nil
	}
	k, err := c.keyOfRoot(a.Root)
	if err != nil {
		return mem.Ptr{}, err
	}
	e, known := c.unit.ByKey(&c.kind, k.id)
	switch {
	case !known:
		e = unit.Entry{Key: k.id, Root: a.Root, Snapshot: a.Snapshot, Epoch: c.unit.Epoch()}
	case c.upToDate(e, locked):
		return e.Root, nil
	default:
		if err := c.refresh(&e, k, a); err != nil {
			return mem.Ptr{}, err
		}
		c.unit.Results.Clear() // they are older than the aggregate now
		c.unit.Put(&c.kind, e) // the struct keeps what was merged, even after a rollback
	}
	if !known || locked {
		e.Locked = locked
		c.unit.Track(&c.kind, e)
	}
	return e.Root, nil
}

// refresh brings a tracked aggregate up to date, because it is being locked or
// because raw SQL has been run. Edits are kept. But where the change may be another
// writer's, merging it under an edit would defeat the version check.
func (c *call) refresh(e *unit.Entry, k key, fresh assemble.Aggregate) error {
	root := c.model.Root
	push, err := c.pull(e.Face, e.Root)
	if err != nil {
		return err
	}
	moved := !c.sameVersion(e.Snapshot, fresh.Root)
	if root.Version == nil && e.Epoch == c.unit.Epoch() {
		moved = diff.Differs(root, e.Snapshot, fresh.Root)
	}
	if moved && !e.Locked && diff.Edited(root, e.Snapshot, e.Root) {
		return fault.New(fault.ErrConflict, "conflict: %v has been edited, and was changed in the database since it was read; lock it before editing", k)
	}
	if !moved && root.Version != nil && e.Epoch == c.unit.Epoch() {
		return nil
	}
	if root.Document != nil && diff.Edited(root, e.Snapshot, e.Root) && diff.Differs(root, e.Snapshot, fresh.Root) {
		return fault.New(fault.ErrConflict, "conflict: %v has been edited, and its document was written since it was read; save it first, or edit it afterwards", k)
	}
	err = diff.Merge(root, e.Snapshot, e.Root, fresh.Root)
	c.claimLive(e.Root, fresh.Root)
	e.Snapshot, e.Epoch, e.Merges = fresh.Snapshot, c.unit.Epoch(), e.Merges+1
	return cmp.Or(err, push())
}

// track records the subjects as they are now stored.
func (c *call) track(subjects []subject) error { return c.trackWith(subjects, c.unit.Track) }

// trackWith is track for a record that need not be one which a rollback takes back.
func (c *call) trackWith(subjects []subject, record func(*unit.Kind, unit.Entry)) (err error) {
	if c.last && !c.model.Root.HasLazy {
		return nil
	}
	settler := diff.Settler{Group: c.group(Reading{}, false)}
	if settler.Group != nil {
		settler.Life = c.unit.Life()
	}
	defer func() {
		for _, undo := range settler.Undo {
			c.unit.OnRollback(undo)
		}
	}()
	for _, s := range subjects {
		if s.tracked && !s.changed && !s.deleted && !c.model.Root.HasLazy {
			continue
		}
		e := unit.Entry{Key: s.key.id}
		if !s.deleted {
			if s.key, err = c.keyOfRoot(s.root); err != nil {
				return err
			}
			e = unit.Entry{Key: s.key.id, Root: s.root, Locked: s.changed, Epoch: c.unit.Epoch()}
			if c.model.Overwrite {
				s.stored = &nothing // every row is new
			}
			e.Snapshot, err = settler.Advance(c.model.Root, s.stored, s.root)
			if err != nil {
				return err
			}
			if c.hooks == nil {
				c.attachLive(s, settler.Group)
			} else { // the hooks' diffs are yet to read the field
				c.described = append(c.described, func() { c.attachLive(s, settler.Group) })
			}
			if s.face != s.root {
				e.Face = s.face
			}
			if was, ok := c.unit.ByKey(&c.kind, s.key.id); ok && was.Root == s.root {
				e.Locked, e.Merges = e.Locked || was.Locked, was.Merges
			} else if ok { // a copy was saved, so the unit's own pointer is behind
				e = was
				e.Locked, e.Epoch = e.Locked || s.changed, unit.Stale
			}
		}
		record(&c.kind, e)
	}
	return nil
}

// rootSnapshot returns the snapshot of a root without its children.
func (c *call) rootSnapshot(root mem.Ptr) (*snapshot.Set, error) {
	set, err := snapshot.Take(c.model.Root, model.Single(root), make([]snapshot.Set, len(c.model.Root.Children)))
	return &set, err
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
		c.unit.Results.Clear()
		for _, root := range roots {
			e, ok := c.unit.ByRoot(&c.kind, root)
			if ok && keepEdited && e.Snapshot != nil {
				_, err := c.pull(e.Face, e.Root)
				ok = err == nil && !diff.Edited(c.model.Root, e.Snapshot, e.Root)
			}
			if ok {
				c.unit.Put(&c.kind, unit.Entry{Key: e.Key})
			}
		}
		return nil
	})
}
