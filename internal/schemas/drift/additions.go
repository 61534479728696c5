package drift

import (
	"slices"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/schemas/schema"
	"github.com/granary-go/granary/internal/schemas/survey"
)

// This file adds missing columns, and remembers what became of each.

type place struct {
	table  catalog.Name
	column string
}

// A fate is what becomes of a missing column.
type fate uint8

const (
	notMissing fate = iota
	leftOut
	addedEmpty
	addedFilled
)

// addColumn notes a missing column. Old has the columns that the table began with.
func (c *comparison) addColumn(t *schema.Table, want schema.Column, stored *survey.Table, old *catalog.Table) {
	at, name := place{t.Name, want.Name}, []string{want.Name}
	c.fates[at] = leftOut
	if want.Inherited {
		return
	}
	if stored.Kind != survey.Base {
		c.note(MissingColumn, t, name, "add it with the right value for each row")
		return
	}
	a := c.dialect.AddColumn(t.Name, want, old)
	if a.ByHand != "" {
		c.note(MissingColumn, t, name, a.ByHand)
		return
	}
	c.fates[at] = addedEmpty
	if a.Filled {
		c.fates[at] = addedFilled
	}
	stored.Columns = append(stored.Columns, catalog.Column{Name: want.Name, Type: a.Type})
	if want.Refers {
		a.Steps[0].Do += c.inlineReference(t, want, stored)
		a.Steps = append(a.Steps, c.dialect.AddPlainIndex(t.Name, schema.Index{Columns: name}, &stored.Table))
		stored.Indexes = append(stored.Indexes, &survey.Index{Columns: name})
	}
	c.note(MissingColumn, t, name, "", a.Steps...)
}

// anyIs reports whether one of some columns has a fate.
func (c *comparison) anyIs(f fate, table catalog.Name, columns ...string) bool {
	return slices.ContainsFunc(columns, func(name string) bool { return c.fates[place{table, name}] == f })
}

// leaveOut notes a missing table that cannot be created before its owner has its key.
func (c *comparison) leaveOut(t *schema.Table, owner catalog.Name) {
	for _, col := range t.Columns {
		c.fates[place{t.Name, col.Name}] = leftOut
	}
	c.note(MissingTable, t, nil, "first give "+owner.String()+" the columns of its key")
}
