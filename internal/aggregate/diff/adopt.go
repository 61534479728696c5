package diff

import (
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/snapshot"
	"github.com/granary-go/granary/internal/values/mem"
)

// Adopt copies the columns that the database fills from read, which was read after
// a save, to the aggregate at root. It can return Needs.
func Adopt(e *model.Entity, read *snapshot.Set, root mem.Ptr) error {
	c, err := (&differ{show: true, adopting: true}).root(e, read, root)
	if err != nil {
		return err
	}
	return adopt(c)
}

func adopt(c *Change) error {
	if c.Op == Inserted || c.Op == Deleted {
		return nil
	}
	for _, col := range c.Entity.Columns {
		leftToDefault := col.Default != "" && col.IsZero(c.Row)
		if !col.ReadOnly && !leftToDefault {
			continue
		}
		v, err := c.Old.Value(col)
		if err != nil {
			return err
		}
		if err := c.Assign(col, v); err != nil {
			return err
		}
	}
	for _, child := range c.Children {
		if err := adopt(child); err != nil {
			return err
		}
	}
	return nil
}
