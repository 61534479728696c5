// Package schema derives the tables that a mapping needs, and writes their DDL.
package schema

import (
	"reflect"
	"slices"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/codec"
)

// Table is a table that a mapping needs.
type Table struct {
	Name        catalog.Name
	Columns     []Column
	Primary     []string
	Indexes     []Index
	ForeignKeys []ForeignKey
	Needs       []Index    // what a table that was made otherwise must have too
	Queried     [][]string // the columns of each mapping.Index
	RootKey     []string   // if it has roots
}

// Column returns the column called name, or nil.
func (t *Table) Column(name string) *Column {
	if at := slices.IndexFunc(t.Columns, func(c Column) bool { return c.Name == name }); at >= 0 {
		return &t.Columns[at]
	}
	return nil
}

// Column is a column that a mapping needs.
type Column struct {
	Name      string
	Suits     catalog.Type
	Element   catalog.Type // of an array
	SQL       string       // the declared type, or ""
	NotNull   bool
	Default   string // SQL, or ""
	Generated bool
	Indexed   bool // it is part of a key or an index
	ReadOnly  bool

	Codec      *codec.Codec  // of its field
	Target     *model.Entity // the root that it refers to, if that is known
	ReadsNull  bool          // NULL can be loaded from it
	WritesNull bool          // NULL may be saved to it
	Essential  bool          // no default would be right for rows that are there
	Inherited  bool          // it places the row's owner, and a table can do without it
}

// Index is an index or a unique constraint.
type Index struct {
	Columns []string
	Unique  bool
}

// ForeignKey ties a child's rows to their owner's.
type ForeignKey struct {
	Columns []string
	Table   catalog.Name
	To      []string
}

// Of returns the tables of some models, each after those that it refers to.
func Of(models ...*model.Model) []*Table {
	var tables []*Table
	byName := map[catalog.Name]*Table{}
	roots := rootsOf(models)
	for _, m := range models {
		for _, e := range m.Entities {
			if e.IsAuxiliary() {
				continue
			}
			t := byName[e.Table]
			if t == nil {
				t = &Table{Name: e.Table}
				tables, byName[e.Table] = append(tables, t), t
			}
			t.add(e)
			for _, c := range e.Refs {
				if at, ok := roots[c.Codec.Ref.Target]; ok && t.Column(c.Name) != nil {
					t.Column(c.Name).Target = models[at].Root
				}
			}
			if e.Owner != nil {
				t.link(e, byName[e.Owner.Table])
			}
		}
	}
	for _, t := range tables {
		for i := range t.Columns {
			name := t.Columns[i].Name
			t.Columns[i].Indexed = slices.Contains(t.Primary, name) ||
				slices.ContainsFunc(t.Indexes, func(x Index) bool { return slices.Contains(x.Columns, name) })
		}
	}
	return tables
}

// rootsOf returns the index of each model by the type that references name.
func rootsOf(models []*model.Model) map[reflect.Type]int {
	roots := map[reflect.Type]int{}
	for i, m := range models {
		if roots[m.Root.Type] = i; m.Records != nil {
			roots[m.Records.Domain] = i
		}
	}
	return roots
}

func (t *Table) add(e *model.Entity) {
	all := slices.Concat(e.AllColumns(), e.LazyColumns)
	first, own := len(t.Columns) == 0, names(all)
	for i := range t.Columns { // entities that share a table leave each other's columns NULL
		if c := &t.Columns[i]; !slices.Contains(own, c.Name) {
			c.NotNull = false
		}
	}
	for i, c := range all {
		if c.Mirrors != nil || t.Column(c.Name) != nil {
			continue
		}
		placing := i < e.Lead() || c.IsKey
		col := Column{
			Name: c.Name, Suits: c.Codec.Suits, SQL: c.ColumnType, Default: c.Default, Generated: c == e.Generated,
			NotNull: first && (placing || !c.Nullable()), ReadOnly: c.ReadOnly, Codec: c.Codec,
			ReadsNull:  placing || c.Copy || c.Nullable() || c.Codec.Nullable || c.Codec.ZeroForNull,
			WritesNull: !placing && c.Nullable() && c.Codec.Empty.IsNull() && !c.ReadOnly && c.Default == "",
			Essential:  placing || c == e.Document || c.Copy,
			Inherited:  i < len(e.Parent) && i < len(e.Parent)-max(len(e.Owner.Key), 1),
		}
		if c.Codec.IsID() && (c == e.Generated || i < len(e.Parent) && isGenerated(e, i)) { // the database makes UUIDs
			col.Suits = catalog.Type{Class: catalog.UUID}
		}
		if c.Codec.Element != nil {
			col.Element = c.Codec.Element.Suits
		}
		t.Columns = append(t.Columns, col)
	}
	if first {
		t.Primary = primary(e)
	}
	for _, c := range e.Columns {
		if c.Copy {
			t.need([]string{c.Name}, false)
		} else if c.Codec.Ref != nil {
			t.index([]string{c.Name}, false)
		}
	}
	for _, x := range e.Indexes {
		t.need(x.Names, x.Unique)
		if !x.Unique {
			t.Queried = append(t.Queried, x.Names)
		}
	}
	if e.Owner == nil {
		t.RootKey = names(e.Key)
		t.need(t.RootKey, true)
		return
	}
	t.need(names(e.Parent), false)
	t.index(names(e.Parent), e.Holder.Kind == model.One)
	if key := e.Holder.MapKey; key != nil {
		t.index(append(names(e.Parent), key.Name), true)
	}
	if e.Link {
		t.need(names(e.Key), false)
	}
}

// isGenerated reports whether e's parent column i repeats a generated key.
func isGenerated(e *model.Entity, i int) bool {
	identity := e.Owner.Identity()
	at := len(identity) - len(e.Parent) + i
	if at < e.Owner.Scope {
		return isGenerated(e.Owner, at)
	}
	return identity[at] == e.Owner.Generated
}

func primary(e *model.Entity) []string {
	switch {
	case e.Generated != nil:
		return []string{e.Generated.Name}
	case !e.IsValue():
		return names(e.Identity())
	case e.Position != nil:
		return append(names(e.Parent), e.Position.Name)
	}
	return nil
}

func (t *Table) link(e *model.Entity, owner *Table) {
	identity := names(e.Owner.Identity())
	fk := ForeignKey{Columns: names(e.Parent), Table: owner.Name, To: identity[len(identity)-len(e.Parent):]}
	owner.index(fk.To, true)
	if !slices.ContainsFunc(t.ForeignKeys, func(have ForeignKey) bool { return slices.Equal(have.Columns, fk.Columns) }) {
		t.ForeignKeys = append(t.ForeignKeys, fk)
	}
}

func (t *Table) need(columns []string, unique bool) {
	t.Needs = append(t.Needs, Index{Columns: columns, Unique: unique})
	t.index(columns, unique)
}

// index adds an index, unless one that the table has does its job.
func (t *Table) index(columns []string, unique bool) {
	serves := func(have, want Index) bool {
		if want.Unique {
			return have.Unique && slices.Equal(have.Columns, want.Columns)
		}
		return len(have.Columns) >= len(want.Columns) && slices.Equal(have.Columns[:len(want.Columns)], want.Columns)
	}
	want := Index{Columns: columns, Unique: unique}
	if serves(Index{Columns: t.Primary, Unique: true}, want) || slices.ContainsFunc(t.Indexes, func(have Index) bool { return serves(have, want) }) {
		return
	}
	t.Indexes = append(slices.DeleteFunc(t.Indexes, func(have Index) bool { return serves(want, have) }), want)
}

func names(cols []*model.Column) []string {
	out := make([]string, len(cols))
	for i, c := range cols {
		out[i] = c.Name
	}
	return out
}
