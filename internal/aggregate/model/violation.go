package model

import (
	"cmp"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/schemas/catalog"
)

// This file puts a violated constraint in the mapping's terms.

// Describe completes a violation, if that is in e's table. Of a unique index an engine names
// the index or its columns, and the catalog has the other.
func (e *Entity) Describe(v *fault.ConstraintError) {
	if v.Fields != nil || !strings.EqualFold(catalog.ParseName(v.Table).Table, e.Table.Table) {
		return
	}
	v.Table = e.Table.String()
	columns := fault.ColumnsOf(v)
	for _, u := range e.AllUniques {
		switch {
		case u.IsCalled(v.Name):
			columns = u.Columns
		case v.Name == e.Table.Table+"."+u.Name: // as MySQL 8 has it
			v.Name = u.Name
			columns = u.Columns
		case v.Name == "" && len(columns) > 0 && slices.EqualFunc(u.Columns, columns, strings.EqualFold):
			v.Name = u.Name
		}
	}
	if slices.Contains(columns, "") { // an expression, whose fields are not known
		return
	}
	for _, name := range columns {
		if field := e.fieldFor(name); field != "" {
			v.Fields = append(v.Fields, field)
		}
	}
}

// fieldFor returns what a mapping calls a column: its field, or if it has none its name. It
// returns "" for a column that is not mapped.
func (e *Entity) fieldFor(column string) (field string) {
	for _, col := range e.StoredColumns() {
		if !strings.EqualFold(col.Name, column) {
			continue
		}
		if col.Field != "" {
			return col.Field
		}
		field = cmp.Or(field, col.Name)
	}
	return field
}

// KeyViolation returns err, an ErrDuplicate that Granary has found by itself, as a violation of e's key.
func (e *Entity) KeyViolation(err error) error {
	var columns []string
	for _, col := range e.Key {
		columns = append(columns, col.Name)
	}
	v := fault.Violation(err, e.Table.String(), "", columns)
	e.Describe(v)
	return v
}
