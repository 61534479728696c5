package store

import (
	"github.com/granary-go/granary/internal/aggregate/diff"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/undo"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// This file sets fields of a root outside any plan.

// fillField sets a field of the root that stands for the user's value v, ahead of a write. If the
// call fails or its unit rolls back, the field is as it was.
func (c *call) fillField(v, root mem.Ptr, col *model.Column, content value.Value) error {
	if c.filled == nil {
		log := new(undo.Log)
		c.filled = log
		if c.Unit != nil {
			c.Unit.OnRollback(func() { log.RollBack(0) })
		}
	}
	carry, err := c.records.Watch(c.filled, v, root, diff.NotElsewhere)
	if err != nil {
		return err
	}
	if err := setField(c.filled, col, root, content); err != nil || carry == nil {
		return err
	}
	return carry()
}

// unfill takes back all that fillField has set.
func (c *call) unfill() {
	if c.filled != nil {
		c.filled.RollBack(0)
		c.filled = nil
	}
}

func setField(log *undo.Log, col *model.Column, root mem.Ptr, content value.Value) error {
	before := undo.Before(col, root)
	if err := col.Set(root, content); err != nil {
		return err
	}
	edits := undo.NewEdits(col.Entity, root)
	edits.Note(undo.Place{}, col.Field, before.Step(root))
	log.Add(edits.Undo)
	return nil
}
