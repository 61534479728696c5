package diff

import (
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/snapshot"
	"github.com/granary-go/granary/internal/values/mem"
)

// ToOverwrite returns the change that replaces a stored aggregate with the one at
// root, or deletes it if that is nil. Old needs to list only the children that own
// others; the rest are deleted by their owner.
func ToOverwrite(e *model.Entity, old *snapshot.Set, root mem.Ptr) (_ *Change, err error) {
	d, c := &differ{}, &Change{Op: Deleted, Entity: e, Row: root, Old: old.Row(e, 0)}
	for i := 0; i < len(e.Columns) && !root.IsNil(); i++ {
		if c.Op = Updated; !e.Columns[i].IsKey && !e.Columns[i].ReadOnly && e.Columns[i] != e.Version {
			c.Columns = append(c.Columns, e.Columns[i])
		}
	}
	for i, child := range e.Children {
		if child.IsLeaf() {
			c.Children = append(c.Children, &Change{Op: Deleted, Entity: child})
		} else if c.Children, err = d.children(c.Children, child, c.Old.Children(i), mem.Ptr{}); err != nil {
			return nil, err
		}
		if c.Children, err = d.children(c.Children, child, &snapshot.Set{}, root); err != nil {
			return nil, err
		}
	}
	for _, child := range c.Children {
		child.Owner = c
	}
	return c, nil
}

// Take returns the snapshot of an aggregate that has no lazy parts.
func Take(e *model.Entity, root mem.Ptr) (*snapshot.Set, error) {
	if _, err := ToSave(e, &snapshot.Set{}, root); err != nil { // it may have a cycle
		return nil, err
	}
	return (&Settler{}).Advance(e, &snapshot.Set{}, root)
}
