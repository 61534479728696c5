package diff

import (
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/snapshot"
	"github.com/granary-go/granary/internal/values/mem"
)

// ToOverwrite returns the change that replaces a stored aggregate with the one at
// root, or deletes it if that is nil. Old needs to list only the children that own
// others; the rest are deleted by their owner.
func ToOverwrite(e *model.Entity, old *snapshot.Set, root mem.Ptr) (*Change, error) {
	c := &Change{Op: Deleted, Entity: e, Row: root, Old: old.Row(e, 0)}
	if !root.IsNil() {
		c.Op = Updated
		for _, col := range e.Columns {
			if editable(e, col, root) {
				c.Columns = append(c.Columns, col)
			}
		}
	}
	d := &differ{}
	for i, child := range e.Children {
		var err error
		c.Children, err = d.deleteAll(c.Children, child, c.Old.Children(i))
		if err != nil {
			return nil, err
		}
		c.Children, err = d.children(c.Children, child, &snapshot.Set{}, root)
		if err != nil {
			return nil, err
		}
	}
	for _, child := range c.Children {
		child.Owner = c
	}
	return c, nil
}

// deleteAll appends the changes that delete one owner's rows of e.
func (d *differ) deleteAll(out []*Change, e *model.Entity, old *snapshot.Set) ([]*Change, error) {
	if e.IsLeaf() {
		return append(out, &Change{Op: Deleted, Entity: e}), nil
	}
	return d.children(out, e, old, mem.Ptr{})
}

// Take returns the snapshot of an aggregate that has no lazy parts.
func Take(e *model.Entity, root mem.Ptr) (*snapshot.Set, error) {
	if _, err := ToSave(e, &snapshot.Set{}, root); err != nil { // it may have a cycle
		return nil, err
	}
	return (&Settler{}).Advance(e, &snapshot.Set{}, root)
}
