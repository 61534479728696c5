package store

import (
	"cmp"

	"github.com/granary-go/granary/internal/aggregate/diff"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/core/home"
	"github.com/granary-go/granary/internal/core/tracking"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// This file finds the stored state that a save or a delete starts from.

// identify returns a write for each of the user's values, with the snapshot that the
// unit has of it.
func (c *call) identify(values []mem.Ptr) ([]home.Write, error) {
	if err := c.catchUp(values); err != nil {
		return nil, err
	}
	writes := make([]home.Write, 0, len(values))
	seen := map[mem.Ptr]bool{}
	for _, v := range values {
		if seen[v] {
			continue
		}
		seen[v] = true
		w, err := c.identifyOne(v)
		if err != nil {
			return nil, err
		}
		if c.awaitsKey(&w) {
			w.Stored = home.NotStored
		}
		writes = append(writes, w)
	}
	if len(c.before) > 0 { // a hook may yet give them their keys
		return writes, nil
	}
	return writes, c.checkDistinct(writes)
}

// awaitsKey reports whether the database has yet to generate the key of a write.
func (c *call) awaitsKey(w *home.Write) bool {
	generated := c.model.Root.Generated
	return generated != nil && !w.Tracked && !w.Deletes() && generated.IsZero(w.Root)
}

func (c *call) checkDistinct(writes []home.Write) error {
	if len(writes) < 2 {
		return nil
	}
	taken := make(map[value.Value]bool, len(writes))
	for i := range writes {
		w := &writes[i]
		if c.awaitsKey(w) {
			continue
		}
		if taken[w.Key.ID] {
			return fault.New(fault.ErrInvalid, "two aggregates share the key %v; pass only one", w.Key)
		}
		taken[w.Key.ID] = true
	}
	return nil
}

// untracked stands for the entry of a value that has none.
var untracked tracking.Entry

func (c *call) identifyOne(v mem.Ptr) (home.Write, error) {
	if v.IsNil() {
		return home.Write{}, fault.New(fault.ErrInvalid, "the aggregate is a nil pointer")
	}
	entry := &untracked
	if c.shelf != nil {
		entry = cmp.Or(c.shelf.ByPointer(v), entry)
	}
	root, err := c.records.RootOf(v, entry.Root)
	if err != nil {
		return home.Write{}, fault.New(fault.ErrInvalid, "%w", err)
	}
	if err := c.claim(v, root, entry); err != nil {
		return home.Write{}, err
	}
	k, err := c.model.KeyOfRoot(root)
	if err != nil {
		return home.Write{}, err
	}
	w := home.Write{Key: k, Value: v, Root: root}
	if entry.Snapshot == nil {
		return w, nil
	}
	if entry.Key.ID != k.ID {
		return w, fault.New(fault.ErrInvalid, "its key was changed from %v to %v; delete the aggregate and add a new one", entry.Key, k)
	}
	entry.Use(c.Unit.Depth())
	w.Stored = entry.Snapshot
	w.Tracked = true
	w.Locked = entry.Locked
	return w, nil
}

// assumeStored spares the read where the home needs none, unless hooks are to see a diff.
func (c *call) assumeStored(writes []home.Write) error {
	if len(c.hooks) > 0 {
		return nil
	}
	for i := range writes {
		w := &writes[i]
		if w.Stored != nil || !c.tellsStored(w.Root) {
			continue
		}
		assumed, err := c.home.Assume(c.model, w.Root)
		if err != nil {
			return err
		}
		w.Stored = assumed
		w.Assumed = assumed != nil
	}
	return nil
}

// tellsStored reports whether a struct is sure to have what is stored in the columns that Granary
// fills, if a write within the view finds its row.
func (c *call) tellsStored(root mem.Ptr) bool {
	e := c.model.Root
	inTenant := e.Tenant == nil || !c.view.Tenant.IsNull() && e.TenantOf(root) == c.view.Tenant
	hasCreated := e.Created == nil || e.Created.Unheld || !e.Created.IsUnset(root)
	isLive := e.Mark == nil || e.Mark.Unheld || c.view.Live && e.Mark.IsZero(root)
	return inTenant && hasCreated && isLive
}

// findStored reads the stored state where it is not known, and checks that each
// struct has the stored tenant and version.
func (c *call) findStored(writes []home.Write, how Reading) error {
	if err := c.readUnknown(writes, how); err != nil {
		return err
	}
	for i := range writes {
		if err := cmp.Or(c.checkTenant(&writes[i]), c.checkVersion(&writes[i])); err != nil {
			return err
		}
	}
	return nil
}

func (c *call) readUnknown(writes []home.Write, how Reading) error {
	var unknown []*home.Write
	var keys []model.Key
	for i := range writes {
		if w := &writes[i]; w.Stored == nil {
			unknown = append(unknown, w)
			keys = append(keys, w.Key)
		}
	}
	if len(unknown) == 0 {
		return nil
	}
	if how.Lock && c.can.Locks { // all locks are taken together, in one order
		for i := range writes {
			if writes[i].Tracked {
				keys = append(keys, writes[i].Key)
			}
		}
	}
	loaded, err := c.loadStored(keys, how)
	if err != nil {
		return err
	}
	for i, w := range unknown {
		w.Stored = cmp.Or(loaded[i].Snapshot, home.NotStored)
	}
	return nil
}

func (c *call) checkVersion(w *home.Write) error {
	e := c.model.Root
	if diff.SameVersion(e, w.Stored, w.Root) {
		return nil
	}
	if w.Stored.Len == 0 {
		return fault.Hide(fault.New(fault.ErrConflict, "conflict: %v has a version and is not stored, so it was deleted", w.Key), errGone)
	}
	has, _ := e.Version.Get(w.Root)
	stored, _ := w.Stored.Row(e, 0).Value(e.Version)
	return fault.New(fault.ErrConflict, "conflict: %v has version %v, and the stored one is %v", w.Key, has, stored)
}

// checkStillAbsent refuses a struct that was built for a key which the unit found free, and
// which is taken now. Saving it would replace an aggregate that its author has never seen.
func (c *call) checkStillAbsent(w *home.Write) error {
	if w.Stored.Len == 0 || !c.shelf.SawAbsent(w.Key, c.view) {
		return nil
	}
	if version := c.model.Root.Version; version != nil && !version.IsZero(w.Root) {
		return nil
	}
	taken := fault.New(fault.ErrDuplicate, "%v was not stored when the unit looked for it, and another writer has added it since", w.Key)
	return fault.New(fault.ErrConflict, "conflict: %w", c.model.Root.KeyViolation(taken))
}
