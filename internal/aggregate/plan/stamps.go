package plan

import (
	"slices"

	"github.com/granary-go/granary/internal/aggregate/diff"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/values/value"
)

// This file decides the stamps and the marks that are written, and gives them to the structs.

func (p *Plan) stampValue(c *diff.Change, col *model.Column) value.Value {
	mayBringOwn := c.Op == diff.Inserted || col.Role == model.CreatedRole
	if mayBringOwn && !col.Unheld && !col.IsUnset(c.Row) {
		return p.fit(col, p.get(col, c.Row))
	}
	return p.now(col)
}

func (p *Plan) markValue(c *diff.Change, col *model.Column) value.Value {
	if c.Marking == diff.Marked || c.Op == diff.Deleted {
		return p.now(col)
	}
	if c.Op == diff.Inserted && !col.Unheld && col.Marks(p.get(col, c.Row)) {
		p.fail(diff.EditedMark(col))
	}
	v, err := col.Unmarked()
	p.fail(err)
	return v
}

func (p *Plan) now(col *model.Column) value.Value {
	v, err := col.At(p.Now)
	p.fail(err)
	return p.fit(col, v)
}

// fillRoles writes to the fields of a group's rows the stamps and the marks that were stored.
func (p *Plan) fillRoles(g *group, d Durability) {
	for _, col := range g.entity.HeldRoles() {
		for _, c := range slices.Concat(g.inserted, g.updated, g.reparented) {
			if writes(c, col) {
				p.fail(p.assign(c, col, p.newValue(c, col), d))
			}
		}
	}
}

// writes reports whether the insert or the update of c sets a column with a role.
func writes(c *diff.Change, col *model.Column) bool {
	switch {
	case c.Op == diff.Inserted, col.Role == model.UpdatedRole:
		return true
	case col.Role == model.MarkRole:
		return c.Marking != diff.MarkStays
	}
	return slices.Contains(c.Columns, col)
}
