// Package drift compares the tables that mappings need with those that a database
// has, and writes the statements that add what is missing. It does no I/O.
package drift

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/schemas/schema"
	"github.com/granary-go/granary/internal/schemas/survey"
	"github.com/granary-go/granary/internal/values/codec"
	"github.com/granary-go/granary/internal/values/form"
)

// Kind classes a Problem.
type Kind string

// The kinds.
const (
	MissingTable      Kind = "missing table"
	MissingColumn     Kind = "missing column"
	WrongType         Kind = "wrong type"
	WrongNull         Kind = "wrong nullability"
	UnfilledColumn    Kind = "unfilled column"
	MissingIndex      Kind = "missing index"
	WrongIndex        Kind = "wrong index"
	MissingForeignKey Kind = "missing foreign key"
)

// Problem is one difference. Fix is empty unless adding something mends it.
type Problem struct {
	Kind    Kind
	Table   catalog.Name
	Columns []string
	Detail  string
	Fix     []schema.Step
}

type comparison struct {
	dialect  schema.Dialect
	have     map[catalog.Name]*survey.Table
	want     []*schema.Table
	fates    map[place]fate
	problems []Problem
}

// Find returns the problems, in an order in which their fixes can run. It adjusts
// the missing tables in want to the stored ones that they refer to.
func Find(d schema.Dialect, want []*schema.Table, have map[catalog.Name]*survey.Table) []Problem {
	d.IndexNames = indexNames(have)
	c := &comparison{dialect: d, have: have, want: want, fates: map[place]fate{}}
	for _, t := range want {
		for i, col := range t.Columns { // a join needs the types on both sides to agree
			if id := col.Target; id != nil && col.SQL == "" {
				t.Columns[i].SQL = c.typeOf(id.Entity.Table, id.Name)
			}
		}
		c.resolveReferences(t)
		if stored := have[t.Name]; stored == nil {
			c.create(t)
		} else {
			t.FitFilled(&stored.Table)
			c.columns(t, stored)
			c.unfilled(t, stored)
			c.indexes(t, stored)
		}
	}
	for _, t := range want {
		c.references(t)
	}
	return c.problems
}

func (c *comparison) note(kind Kind, t *schema.Table, columns []string, detail string, fix ...schema.Step) {
	c.problems = append(c.problems, Problem{kind, t.Name, columns, detail, fix})
}

// create gives the new table's parent columns the very types of its owner's key,
// without which MySQL refuses the foreign key.
func (c *comparison) create(t *schema.Table) {
	var fix []schema.Step
	for i := range t.ForeignKeys {
		fk := &t.ForeignKeys[i]
		owner := c.have[fk.Table]
		for len(fk.To) > 1 && owner != nil && (owner.Column(fk.To[0]) == nil || owner.UniqueBy(fk.To[1:])) {
			fk.Columns, fk.To = fk.Columns[1:], fk.To[1:]
		}
		if c.anyIs(leftOut, fk.Table, fk.To...) {
			c.leaveOut(t, fk.Table)
			return
		}
		for j, name := range fk.Columns {
			t.Column(name).SQL = c.typeOf(fk.Table, fk.To[j])
		}
		if owner != nil && !owner.UniqueBy(fk.To) {
			fix = append(fix, c.dialect.AddPlainIndex(fk.Table, schema.Index{Columns: fk.To, Unique: true}, nil))
			owner.Indexes = append(owner.Indexes, &survey.Index{Columns: fk.To, Unique: true})
		}
	}
	c.note(MissingTable, t, nil, "", append(fix, c.dialect.AddTable(t)...)...)
}

func (c *comparison) typeOf(table catalog.Name, column string) string {
	if stored := c.have[table]; stored != nil && stored.Column(column) != nil {
		t := stored.Column(column).Type
		if t.Collation != "" {
			return t.SQL + " COLLATE " + t.Collation
		}
		if t.Class == catalog.Char && !strings.Contains(t.SQL, "(") {
			return fmt.Sprintf("%s(%d)", t.SQL, t.Length)
		}
		return t.SQL
	}
	return c.wanted(table).Column(column).SQL
}

// wanted returns the table with a name that a mapping needs, or nil.
func (c *comparison) wanted(name catalog.Name) *schema.Table {
	for _, t := range c.want {
		if t.Name == name {
			return t
		}
	}
	return nil
}

func (c *comparison) columns(t *schema.Table, stored *survey.Table) {
	old := stored.Table
	for _, want := range t.Columns {
		have, name := stored.Column(want.Name), []string{want.Name}
		switch {
		case have == nil:
			c.addColumn(t, want, stored, &old)
		case !fits(&want, have.Type):
			c.note(WrongType, t, name, fmt.Sprintf("it is %s, and %s", have.SQL, need(want)))
		case stored.Kind != survey.Base:
		case want.Generated && !have.Serial && !stored.Defaulted[have.Name]:
			c.note(WrongType, t, name, "the key is Generated, and the column has no default")
		case stored.Computed[have.Name] && !want.ReadOnly:
			c.note(WrongType, t, name, "the database computes it; add mapping.ReadOnly")
		case !have.NotNull && !want.ReadsNull:
			c.note(WrongNull, t, name, fmt.Sprintf("it may be NULL, which a %v cannot hold; use a pointer or mapping.NullAsZero", want.Codec.Type))
		case have.NotNull && want.WritesNull && want.Filled != nil:
			c.note(WrongNull, t, name, "it is NOT NULL, and SoftDelete needs NULL in the rows that are not deleted")
		case have.NotNull && want.WritesNull:
			c.note(WrongNull, t, name, fmt.Sprintf("it is NOT NULL, and a %v may be NULL; allow NULL, change the type or add mapping.Required", want.Codec.Type))
		}
	}
}

// need says what a column must hold.
func need(want schema.Column) string {
	if want.Filled != nil && want.Filled.Unheld {
		return fmt.Sprintf("Granary would write a %v to it", want.Codec.Type)
	}
	return fmt.Sprintf("its field is a %v", want.Codec.Type)
}

func (c *comparison) unfilled(t *schema.Table, stored *survey.Table) {
	var mapped []string
	for _, col := range t.Columns {
		mapped = append(mapped, col.Name)
	}
	for _, have := range stored.Columns {
		if stored.Kind == survey.Base && have.NotNull && !have.Serial && !stored.Defaulted[have.Name] && !stored.Has(mapped, have.Name) {
			c.note(UnfilledColumn, t, []string{have.Name}, "it is NOT NULL with no default, and no field fills it; map it, give it a default, or drop it")
		}
	}
}

// homes lists the other classes of column that a class of field can live in.
var homes = map[catalog.Class][]catalog.Class{
	catalog.Bool:    {catalog.Int},
	catalog.Int:     {catalog.Decimal},
	catalog.Float32: {catalog.Float64, catalog.Decimal},
	catalog.Float64: {catalog.Float32, catalog.Decimal},
	catalog.Decimal: {catalog.Text, catalog.Int, catalog.Float64},
	catalog.Text:    {catalog.Char, catalog.UUID, catalog.JSON, catalog.Decimal, catalog.Bytes, catalog.Array, catalog.Other},
	catalog.Bytes:   {catalog.Text, catalog.Char, catalog.JSON, catalog.UUID, catalog.Other},
	catalog.UUID:    {catalog.Text, catalog.Char, catalog.Bytes},
	catalog.Time:    {catalog.Date, catalog.Text},
	catalog.JSON:    {catalog.Text, catalog.Bytes},
	catalog.Array:   {catalog.JSON, catalog.Text},
}

// fits reports whether a column works for its field, and is one that somebody would choose for it.
func fits(want *schema.Column, have catalog.Type) bool {
	have = form.Column(want.Codec, have)
	c := want.Codec.At(codec.Place{Column: &have})
	if !want.ReadOnly && form.Check(c, &have) != nil {
		return false
	}
	if want.Filled != nil && !holdsNow(want.Filled) {
		return false
	}
	field, column := want.Suits.Class, have.Class
	switch {
	case want.Filled != nil && want.Filled.Role != model.MarkRole && column == catalog.Date:
		return false
	case field == column, field == catalog.Any, column == catalog.Any, column == catalog.Number:
		return true
	case column == catalog.Other && have.Meant != catalog.Any:
		return true
	case c.Core().Scanner && c.Nullable && (column.IsText() || column == catalog.Bytes): // CreateTables has made these for wrappers
		return true
	}
	return slices.Contains(homes[field], column)
}

// holdsNow reports whether a stamp or a mark can be written to its column.
func holdsNow(c *model.Column) bool {
	_, err := c.At(time.Now())
	return err == nil
}
