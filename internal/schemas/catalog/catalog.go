// Package catalog holds what a database says about its tables, in terms that
// are the same on every engine, and decides which values their columns can keep.
package catalog

import (
	"slices"
	"strings"
)

// Name is a table's name, unquoted. Schema is "" for the connection's default.
type Name struct{ Schema, Table string }

// ParseName splits "schema.table". A part that contains a dot is written in
// double quotes.
func ParseName(s string) Name {
	quoted := false
	for i, r := range s {
		if r == '"' {
			quoted = !quoted
		} else if r == '.' && !quoted {
			return Name{unquote(s[:i]), unquote(s[i+1:])}
		}
	}
	return Name{Table: unquote(s)}
}

func unquote(s string) string {
	if len(s) > 2 && s[0] == '"' && s[len(s)-1] == '"' {
		return strings.ReplaceAll(s[1:len(s)-1], `""`, `"`)
	}
	return s
}

func (n Name) String() string {
	if n.Schema == "" {
		return n.Table
	}
	return n.Schema + "." + n.Table
}

// Catalog describes some tables. One that does not exist is absent.
type Catalog map[Name]*Table

// Table describes a table or a view.
type Table struct {
	Columns  []Column
	Uniques  []Unique
	FoldCase bool // column names match whatever their case

	HasTriggers bool // or rules, or it is a view
	Redirects   bool // its inserts may be stored by a rule or a trigger, and not be counted
	Ruled       bool // a rule rewrites its inserts, so that only the client can count them
}

// Column returns the column called name, or nil.
func (t *Table) Column(name string) *Column {
	for i, c := range t.Columns {
		if c.Name == name || t.FoldCase && strings.EqualFold(c.Name, name) {
			return &t.Columns[i]
		}
	}
	return nil
}

// AddUnique appends a column to the unique index called name.
func (t *Table) AddUnique(name, column string) *Unique {
	at := slices.IndexFunc(t.Uniques, func(u Unique) bool { return u.Name == name })
	if at < 0 {
		at, t.Uniques = len(t.Uniques), append(t.Uniques, Unique{Name: name})
	}
	t.Uniques[at].Columns = append(t.Uniques[at].Columns, column)
	return &t.Uniques[at]
}

// Unique is a primary key or a unique index.
type Unique struct {
	Name       string
	Columns    []string // "" stands for an expression
	Partial    bool     // it covers only the rows that meet a condition
	NullsClash bool     // NULL is a value like any other
	Deferrable bool     // a transaction may postpone the check; Name is then SQL
	Deferred   bool     // the check is postponed unless asked for
}

// IsCalled reports whether an engine's error means u by a name, which has no schema or quotes.
func (u Unique) IsCalled(name string) bool {
	return name != "" && (u.Name == name || ParseName(u.Name).Table == name)
}

// Column describes a column.
type Column struct {
	Name string
	Type
	NotNull bool
	Serial  bool // the database fills it with ascending integers

	OldNulls bool // it is NotNull, but rows from before that have not been checked
}

// HasNulls reports whether a row can have NULL in the column.
func (c *Column) HasNulls() bool { return !c.NotNull || c.OldNulls }
