package planner

import (
	"context"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/sqltext"
)

// A Table is one that can have indexes.
type Table struct {
	Name    catalog.Name
	Columns []*Column
	Indexes []*Index
	Key     []Part // the primary one

	foldsCase bool
}

// A Column belongs to one Table, so that pointers can be compared.
type Column struct {
	Name  string
	Class Class
	Long  bool // only a prefix can be indexed, which gives no order
}

// Class is as much of a column's type as matters to an index.
type Class string

// The classes that are told apart. Any other can be indexed.
const (
	Integer    Class = "integer"
	Text       Class = "text"
	Unsortable Class = "unsortable"
)

// An Index is of any kind.
type Index struct {
	Name      string
	Parts     []Part
	Condition string // of a partial one
}

// A Part is a column of an index.
type Part struct {
	Column     *Column // nil for an expression, and for what is not sorted in the usual way
	Descending bool
	NullsHigh  bool
}

// Column returns the column with a name, or nil.
func (t *Table) Column(name string) *Column {
	for _, c := range t.Columns {
		folded := t.foldsCase && strings.EqualFold(c.Name, name)
		if folded || c.Name == name {
			return c
		}
	}
	return nil
}

// Index returns the index with a name, or nil.
func (t *Table) Index(name string) *Index {
	at := slices.IndexFunc(t.Indexes, func(x *Index) bool { return strings.EqualFold(x.Name, name) })
	if at < 0 {
		return nil
	}
	return t.Indexes[at]
}

// Table returns nil for a view, and for a name that stands for nothing.
func (p *Planner) Table(ctx context.Context, name catalog.Name) (*Table, error) {
	args := []any{name.Schema, name.Table}
	view, err := p.Read(ctx, Request{p.isView, args})
	if err != nil || len(view.Rows) > 0 {
		return nil, err
	}
	columns, err := p.Read(ctx, Request{p.columns, args})
	if err != nil || len(columns.Rows) == 0 {
		return nil, err
	}
	t := &Table{Name: name, foldsCase: p.Syntax != sqltext.Postgres}
	for _, row := range columns.Rows {
		t.Columns = append(t.Columns, &Column{Name: row[0], Class: Class(row[1]), Long: row[2] != ""})
	}
	indexes, err := p.Read(ctx, Request{p.indexes, args})
	if err != nil {
		return nil, err
	}
	for _, row := range indexes.Rows {
		t.addPart(row[0], row[1], row[2], row[3])
	}
	return t, nil
}

func (t *Table) addPart(index, column, flags, condition string) {
	x := t.Index(index)
	if x == nil {
		x = &Index{Name: index, Condition: condition}
		t.Indexes = append(t.Indexes, x)
	}
	x.Parts = append(x.Parts, Part{t.Column(column), strings.Contains(flags, "D"), strings.Contains(flags, "H")})
	if strings.Contains(flags, "K") {
		t.Key = x.Parts
	}
}

// longPrefix is how much of a Long column is indexed. Four such fit InnoDB's limit for a key.
const longPrefix = "(191)"

// CreateIndex returns the statement that gives t an index, under a name that t does not use.
func (e *Engine) CreateIndex(t *Table, parts []Part) string {
	var words, keys []string
	for _, part := range parts {
		words = append(words, part.Column.Name)
		key := e.Dialect.Ident(part.Column.Name)
		if part.Column.Long {
			key += longPrefix
		}
		if part.Descending {
			words = append(words, "desc")
			key += " DESC"
		}
		if part.NullsHigh != e.NullsHigh {
			words = append(words, "nulls")
			key += nullsClause(part)
		}
		keys = append(keys, key)
	}
	taken := func(name string) bool { return t.Index(name) != nil }
	return e.Dialect.CreateIndexWithKeys(t.Name, words, keys, taken)
}

func nullsClause(part Part) string {
	if part.NullsHigh == part.Descending {
		return " NULLS FIRST"
	}
	return " NULLS LAST"
}
