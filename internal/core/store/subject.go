package store

import (
	"slices"

	"github.com/granary-go/granary/internal/aggregate/diff"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/snapshot"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// A subject is an aggregate that is about to be saved or deleted.
type subject struct {
	face, root mem.Ptr
	key        key
	stored     *snapshot.Set // nil until it is known; empty if it is not stored
	tracked    bool          // the unit knows this very struct

	changed, deleted bool
	shown            *diff.Change // with every row, if the user's code is to see it
}

var nothing snapshot.Set

// subjects identifies roots, and finds the snapshots that the unit has of them.
func (c *call) subjects(roots []mem.Ptr) ([]subject, error) {
	if err := c.catchUp(roots); err != nil {
		return nil, err
	}
	e := c.model.Root
	subjects := make([]subject, 0, len(roots))
	seen := map[mem.Ptr]bool{}
	taken := map[value.Value]bool{}
	for _, face := range roots {
		if face.IsNil() {
			return nil, fault.New(fault.ErrInvalid, "the aggregate is a nil pointer")
		}
		if seen[face] {
			continue
		}
		seen[face] = true
		root, err := c.rootOf(face)
		if err != nil {
			return nil, fault.New(fault.ErrInvalid, "%w", err)
		}
		k, err := c.keyOfRoot(root)
		if err != nil {
			return nil, err
		}
		s := subject{face: face, root: root, key: k}
		if err := c.recognise(&s); err != nil {
			return nil, err
		}
		switch {
		case !s.tracked && e.Generated != nil && e.Generated.IsZero(root):
			s.stored = &nothing
		case taken[k.id]:
			return nil, fault.New(fault.ErrInvalid, "two aggregates share the key %v; pass only one", k)
		default:
			taken[k.id] = true
		}
		subjects = append(subjects, s)
	}
	return subjects, nil
}

// catchUp merges into tracked aggregates what has been written past them.
func (c *call) catchUp(roots []mem.Ptr) error {
	var stale []key
	for i := 0; i < len(roots) && c.unit != nil; i++ {
		if e, ok := c.unit.ByRoot(&c.kind, roots[i]); ok && !c.upToDate(e, false) {
			parts, err := e.Snapshot.Row(c.model.Root, 0).AppendValues(nil, c.model.Root.Key)
			if err != nil {
				return err
			}
			stale = append(stale, c.keyOf(parts))
		}
	}
	if len(stale) == 0 {
		return nil
	}
	_, err := c.get(stale, Reading{})
	return err
}

func (c *call) recognise(s *subject) error {
	if c.unit == nil {
		return nil
	}
	entry, ok := c.unit.ByRoot(&c.kind, s.root)
	if !ok || entry.Snapshot == nil {
		return nil
	}
	if entry.Key != s.key.id {
		e := c.model.Root
		was, _ := entry.Snapshot.Row(e, 0).AppendValues(nil, e.Key)
		return fault.New(fault.ErrInvalid, "its key was changed from %s to %v; delete the aggregate and add a new one", value.Describe(was), s.key)
	}
	s.stored, s.tracked = entry.Snapshot, true
	return nil
}

// findStored reads the stored state of the subjects for which it is not known,
// and checks that each subject has the stored version.
func (c *call) findStored(subjects []subject, lock bool) error {
	lock = lock && c.custom == nil
	var unknown []*subject
	var keys []key
	for i := range subjects {
		if s := &subjects[i]; s.stored == nil {
			unknown, keys = append(unknown, s), append(keys, s.key)
		}
	}
	if len(unknown) > 0 {
		for _, s := range subjects {
			if lock && s.tracked { // all locks are taken together, in one order
				keys = append(keys, s.key)
			}
		}
		loaded, err := c.load(keys, c.forDiff(lock))
		if err != nil {
			return err
		}
		for i, s := range unknown {
			if s.stored = loaded[i].Snapshot; s.stored == nil {
				s.stored = &nothing
			}
		}
	}
	for _, s := range subjects {
		switch {
		case c.sameVersion(s.stored, s.root):
		case s.stored.Len == 0:
			return fault.Hide(fault.New(fault.ErrConflict, "conflict: %v has a version and is not stored, so it was deleted", s.key), errGone)
		default:
			has, _ := c.model.Root.Version.Get(s.root)
			stored, _ := s.stored.Row(c.model.Root, 0).Value(c.model.Root.Version)
			return fault.New(fault.ErrConflict, "conflict: %v has version %v, and the stored one is %v", s.key, has, stored)
		}
	}
	return nil
}

// assumeStored prepares the subjects of a mapping that overwrites. It spares the read
// where the version says that an aggregate is stored, and its children can be deleted
// without being known.
func (c *call) assumeStored(subjects []subject, compare bool) (err error) {
	root := c.model.Root
	blind := !compare && !slices.ContainsFunc(root.Children, func(e *model.Entity) bool { return !e.IsLeaf() })
	for i := 0; i < len(subjects) && c.model.Overwrite && err == nil; i++ {
		if s := &subjects[i]; blind && s.stored == nil && !root.Version.IsZero(s.root) {
			s.stored, err = c.rootSnapshot(s.root)
		}
	}
	return err
}

// sameVersion reports whether root has the version in stored, which is zero if
// nothing is stored.
func (c *call) sameVersion(stored *snapshot.Set, root mem.Ptr) bool {
	e := c.model.Root
	if e.Version == nil || stored.Len == 0 {
		return e.Version == nil || e.Version.IsZero(root)
	}
	was, _ := stored.Row(e, 0).Value(e.Version)
	is, err := e.Version.Get(root)
	return err == nil && was == is
}
