package store

import (
	"context"
	"errors"
	"fmt"

	"github.com/granary-go/granary/internal/aggregate/assemble"
	"github.com/granary-go/granary/internal/aggregate/diff"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// Custom is the user's own store, without its type parameters.
type Custom struct {
	Load   func(ctx context.Context, ids []mem.Ptr) ([]mem.Ptr, error)
	Apply  func(ctx context.Context, id mem.Ptr, change *diff.Change) error
	Delete func(ctx context.Context, id mem.Ptr, version int64) error
}

// outside runs the user's code, which may itself use the unit.
func (c *call) outside(fn func() error) error {
	if c.unit != nil {
		c.unit.Leave()
		defer c.unit.Return()
	}
	return fn()
}

func (c *call) loadCustom(keys []key, l *loading) ([]assemble.Aggregate, error) {
	distinct, _ := distinctKeys(keys)
	var ids, roots []mem.Ptr
	for _, k := range distinct {
		id, err := c.model.NewID(c.id, k.parts)
		if err != nil {
			return nil, err
		}
		ids = append(ids, id)
	}
	err := c.outside(func() (err error) {
		roots, err = c.custom.Load(c.ctx, ids)
		return err
	})
	if err != nil {
		return nil, err
	}
	found := map[value.Value]assemble.Aggregate{}
	for _, root := range roots {
		a := assemble.Aggregate{Root: root}
		k, err := c.keyOfRoot(root)
		if err == nil && (l.snapshots || l.group != nil) {
			if _, err = diff.ToSave(c.model.Root, &nothing, root); err == nil { // it may have a cycle
				a.Snapshot, err = (&diff.Settler{Group: l.group}).Advance(c.model.Root, &nothing, root)
			}
		}
		if found[k.id] = a; err != nil {
			return nil, err
		}
	}
	loaded := make([]assemble.Aggregate, len(keys))
	for i, k := range keys {
		loaded[i] = found[k.id]
	}
	return loaded, nil
}

// executeCustom hands the subjects to the user's store, one by one.
func (c *call) executeCustom(subjects []subject) error {
	for i, s := range subjects {
		record := c.unit.Track
		if s.changed {
			clock := c.unit.Journal.Clock
			restore, err := c.applyCustom(s)
			// A rollback reaches the store only if that has written through the unit.
			if undoable := c.unit.Journal.Clock != clock; err != nil && (undoable || i > 0) {
				c.unit.Doom(err)
			} else if undoable {
				c.unit.OnRollback(restore)
			} else {
				record = c.unit.Put
			}
			if err != nil {
				restore()
				return err
			}
		}
		if err := c.trackWith(subjects[i:i+1], record); err != nil {
			return err
		}
	}
	return nil
}

func (c *call) applyCustom(s subject) (restore func(), err error) {
	col, restore := c.model.Root.Version, func() {}
	id, err := c.model.NewID(c.id, s.key.parts)
	if err != nil {
		return restore, err
	}
	version := s.shown.StoredVersion()
	if s.deleted {
		return restore, c.outside(func() error { return c.custom.Delete(c.ctx, id, version) })
	}
	if col != nil {
		had, _ := col.Get(s.root)
		restore = func() { _ = col.Set(s.root, had) } // it came from this field
		if err := col.Set(s.root, value.Int(version+1)); err != nil {
			return restore, err
		}
	}
	returned := false
	defer func() {
		if !returned {
			restore()
			c.unit.Doom(errInterrupted)
		}
	}()
	err = c.outside(func() error { return c.custom.Apply(c.ctx, id, s.shown) })
	returned = true
	return restore, err
}

var errCustom = errors.New("a repository on a store of your own")

func (c *call) tablesOnly(what string) error {
	if c.custom != nil {
		return fmt.Errorf("%w cannot %s", errCustom, what)
	}
	return nil
}
