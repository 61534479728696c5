package store

import (
	"context"
	"errors"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/plan"
	"github.com/granary-go/granary/internal/aggregate/query"
	"github.com/granary-go/granary/internal/core/home"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// This file has the Update that finds nothing, and adds a fresh aggregate. If another writer
// adds the same id first, the next attempt finds that one. Any duplicate may be that race, since an
// engine reports only one of the indexes that a row violates.

func (u *Update) getOrMake(ctx context.Context) (mem.Ptr, error) {
	s, lost := u.Store, u.lost
	u.lost = nil
	u.How.SkipLocked = false // a root that is locked is not missing
	found, err := s.GetAll(ctx, []mem.Ptr{u.ID}, u.How)
	if err != nil {
		return mem.Ptr{}, err
	}
	u.isFresh = found[0].IsNil()
	if !u.isFresh {
		return found[0], nil
	}
	// The key of a root that is a tree may be that of a node.
	if lost != nil && (!errors.Is(lost, plan.ErrKeyTaken) || s.Declared.Root.Unparent != nil) {
		return mem.Ptr{}, s.failed("add", lost)
	}
	aggregate := u.Fresh()
	return aggregate, s.failed("add", s.read(ctx, u.How.Deleted, func(c *call) error {
		k, err := c.giveID(aggregate, u.ID)
		if err != nil || lost == nil {
			return err
		}
		return c.checkNotHidden(k)
	}))
}

// giveID fills the id and the tenant of a fresh aggregate, where they are zero, and returns its key.
func (c *call) giveID(v, id mem.Ptr) (model.Key, error) {
	w, err := c.identifyOne(v)
	if err != nil {
		return model.Key{}, err
	}
	m := c.model
	parts, err := m.AppendID(nil, id)
	if err != nil {
		return model.Key{}, err
	}
	for i, col := range m.IDColumns {
		if !col.IsZero(w.Root) {
			continue
		}
		if err := c.fillField(v, w.Root, col, parts[i]); err != nil {
			return model.Key{}, err
		}
	}
	if generated := m.Root.Generated; generated != nil && generated.IsZero(w.Root) {
		return model.Key{}, fault.New(fault.ErrInvalid, "a zero id would be replaced with a generated one; use Add")
	}
	return c.checkID(w.Root, id)
}

// checkID returns the key of a fresh aggregate, which must have the id that was asked for.
func (c *call) checkID(root, id mem.Ptr) (model.Key, error) {
	asked, err := c.model.KeyOfID(id, c.view.Tenant)
	if err != nil {
		return asked, err
	}
	k, err := c.model.KeyOfRoot(root)
	if err == nil && c.model.IDOf(k) != c.model.IDOf(asked) {
		err = fault.New(fault.ErrInvalid, "the fresh aggregate has the key %v in place of %v; give it the id that is asked for, or none", k, asked)
	}
	return k, err
}

// checkNotHidden fails if a root beyond the call's view has a key. No further attempt would find it.
func (c *call) checkNotHidden(k model.Key) error {
	e, filters := c.model.Root, c.filters()
	if len(filters) == 0 {
		return nil
	}
	q := query.ByValues(e.Key, [][]value.Value{k.Parts}, nil)
	beyond := query.Cond{Op: query.Not, Operands: []query.Cond{query.Cond{}.Within(filters)}}
	q.Where = query.Cond{Operands: []query.Cond{q.Where, beyond}}
	return home.Rows(&c.Call, &backend.Read{Selection: c.model.Keys, Query: q}, func([]value.Value) error {
		return e.KeyViolation(fault.New(fault.ErrDuplicate, "duplicate key: %v is taken by an aggregate that is deleted, or is another tenant's", k))
	})
}

// add inserts the fresh aggregate, unless Change has done so.
func (u *Update) add(c *call, aggregate mem.Ptr) error {
	values := []mem.Ptr{aggregate}
	if c.shelf.ByPointer(aggregate) != nil {
		return c.saveValues(values)
	}
	writes, err := c.identify(values)
	if err != nil {
		return err
	}
	if _, err := c.checkID(writes[0].Root, u.ID); err != nil {
		return err
	}
	writes[0].Contested = true
	err = c.insert(writes)
	if !errors.Is(err, fault.ErrDuplicate) || writes[0].Outcome != home.NotWritten { // that is the error of a hook
		return err
	}
	u.lost = err
	return fault.Hide(err, fault.ErrConflict)
}
