package schema

import (
	"regexp"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/value"
)

// This file chooses a table's indexes, and writes the condition of those that leave out marked rows.

func (t *Table) need(x Index) {
	t.Needs = append(t.Needs, x)
	t.index(x)
}

// index adds an index, unless one that the table has does its job.
func (t *Table) index(want Index) {
	primary := Index{Columns: t.Primary, Unique: true}
	if primary.serves(want) || slices.ContainsFunc(t.Indexes, func(have Index) bool { return have.serves(want) }) {
		return
	}
	t.Indexes = append(slices.DeleteFunc(t.Indexes, want.serves), want)
	if want.Live { // a read that includes marked rows cannot use a partial index
		t.index(Index{Columns: want.Columns})
	}
}

func (x Index) serves(want Index) bool {
	switch {
	case x.Live && !want.Live:
		return false
	case want.Unique:
		return x.Unique && slices.Equal(x.Columns, want.Columns)
	}
	return len(x.Columns) >= len(want.Columns) && slices.Equal(x.Columns[:len(want.Columns)], want.Columns)
}

// indexesOf returns the indexes of t as the engine is to have them. Without partial indexes,
// a Live one ends in model.LiveColumn, and serves all reads.
func (d Dialect) indexesOf(t *Table) []Index {
	if d.PartialIndexes {
		return t.Indexes
	}
	whole := &Table{Primary: t.Primary}
	for _, x := range t.Indexes {
		whole.index(overAllRows(x))
	}
	return whole.Indexes
}

func overAllRows(x Index) Index {
	if !x.Live {
		return x
	}
	return Index{Columns: append(slices.Clip(x.Columns), model.LiveColumn), Unique: true}
}

// liveFilter returns the filter for the rows of e that are not marked. A boolean mark that is
// yet to be made with a type of the user's choice must be compared as that type.
func liveFilter(e *model.Entity) model.Filter {
	mark := e.Mark
	exists := mark.Stored.Name != ""
	isBoolean := mark.Codec.Suits.Class == catalog.Bool
	class := classOfDeclared(mark.ColumnType)
	if exists || !isBoolean || class == catalog.Any {
		return e.Live[0]
	}
	planned := catalog.Column{Name: mark.Name, Type: catalog.Type{Class: class, Bits: 64}, NotNull: !mark.Nullable()}
	f, _ := mark.FittedTo(planned).LiveFilter() // both classes hold false
	return f
}

var (
	textNames   = regexp.MustCompile(`(?i)^\s*(\w*(char|text)|(enum|set)\b)`)
	numberNames = regexp.MustCompile(`(?i)^\s*(\w*int|numeric|decimal|real|float|double)`)
)

// classOfDeclared tells the names of text and of numbers from all others. Any number holds an integer.
func classOfDeclared(sqlType string) catalog.Class {
	switch {
	case textNames.MatchString(sqlType):
		return catalog.Text
	case numberNames.MatchString(sqlType):
		return catalog.Int
	}
	return catalog.Any
}

// liveColumn declares model.LiveColumn.
func (d Dialect) liveColumn(live model.Filter) string {
	return d.Ident(model.LiveColumn) + " TINYINT AS (CASE WHEN " + d.condition(live) + " THEN 1 END) VIRTUAL " + d.Invisible
}

// condition returns the SQL of a filter that has Literals.
func (d Dialect) condition(f model.Filter) string {
	column := d.Ident(f.Column.Name)
	var either []string
	if slices.Contains(f.Values, value.Null) {
		either = append(either, column+" IS NULL")
	}
	if len(f.Literals) > 0 {
		either = append(either, column+" IN ("+strings.Join(f.Literals, ", ")+")")
	}
	return strings.Join(either, " OR ")
}
