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
	References  []Reference
	Needs       []Index      // what a table that was made otherwise must have too
	Queried     [][]string   // the columns of each mapping.Index
	RootKey     []string     // if it has roots
	Tenant      string       // the column that has the tenant of its roots, or ""
	Live        model.Filter // for the rows that are not marked, if an Index is Live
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

	Source     *model.Column // as the mapping has it
	Codec      *codec.Codec  // of its field
	Filled     *model.Column // if it is a stamp or a mark
	Target     *model.Column // the id of the root that it refers to, if that is known
	Refers     bool          // it has a Target, or a declared foreign key
	ReadsNull  bool          // NULL can be loaded from it
	WritesNull bool          // NULL may be saved to it
	Essential  bool          // no default would be right for rows that are there
	Inherited  bool          // it places the row's owner, and a table can do without it
}

// Index is an index or a unique constraint.
type Index struct {
	Columns []string
	Unique  bool
	Live    bool // it is unique among the rows that are not marked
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
					t.Column(c.Name).Target = models[at].IDColumns[0]
					t.Column(c.Name).Refers = true
				}
			}
			if e.Owner != nil {
				t.link(e, byName[e.Owner.Table])
			}
		}
	}
	for _, t := range tables {
		t.resolveReferences(byName)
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
	first := len(t.Columns) == 0
	t.addColumns(e, first)
	if first {
		t.Primary = primary(e)
	}
	if e.Live != nil {
		t.Live = liveFilter(e)
	}
	t.addDeclaredIndexes(e)
	t.addReferences(e)
	if e.Owner == nil {
		t.addRootIndexes(e)
	} else {
		t.addChildIndexes(e)
	}
}

func (t *Table) addColumns(e *model.Entity, first bool) {
	all := e.StoredColumns()
	own := names(all)
	for i := range t.Columns { // entities that share a table leave each other's columns NULL
		if c := &t.Columns[i]; !slices.Contains(own, c.Name) {
			c.NotNull = false
		}
	}
	for i, c := range all {
		if c.Mirrors != nil || t.Column(c.Name) != nil {
			continue
		}
		col := columnOf(e, i, c)
		col.NotNull = col.NotNull && first
		t.Columns = append(t.Columns, col)
	}
}

// columnOf describes c, which is the ith of e's stored columns.
func columnOf(e *model.Entity, i int, c *model.Column) Column {
	placing := i < e.Lead() || c.IsKey
	col := Column{
		Name: c.Name, Suits: c.Codec.Suits, SQL: c.ColumnType, Default: c.Default, Generated: c == e.Generated,
		NotNull: placing || !c.Nullable(), ReadOnly: c.ReadOnly, Source: c, Codec: c.Codec,
		ReadsNull:  placing || c.Copy || c.Unheld || c.Nullable() || c.Codec.Nullable || c.Codec.ZeroForNull,
		WritesNull: !placing && c.Nullable() && c.Codec.Empty.IsNull() && !c.ReadOnly && c.Default == "" && c.Role == model.NoRole,
		Essential:  placing || c == e.Document || c.Copy || c == e.Tenant,
		Inherited:  i < len(e.Parent) && i < len(e.Parent)-max(len(e.Owner.Key), 1),
	}
	if c.InCase() && !placing && c.Role == model.NoRole { // a later case may lack it
		col.NotNull = false
		col.ReadsNull = true
	}
	if c.Codec.IsID() && (c == e.Generated || i < len(e.Parent) && isGenerated(e, i)) { // the database makes UUIDs
		col.Suits = catalog.Type{Class: catalog.UUID}
	}
	if c.Codec.Element != nil {
		col.Element = c.Codec.Element.Suits
	}
	if c == e.Created || c == e.Updated || c == e.Mark {
		col.fill(c)
	}
	return col
}

// fill describes a column that has a stamp or a mark.
func (c *Column) fill(own *model.Column) {
	c.Filled = own
	c.Codec = own.Codec
	c.Suits = own.Codec.Suits
	c.WritesNull = own.Role == model.MarkRole && c.Suits.Class == catalog.Time
	c.NotNull = c.NotNull && !c.WritesNull
}

// FitFilled adapts t's stamps and its mark to the columns that a table has for them. One that no
// field holds can be of several types.
func (t *Table) FitFilled(stored *catalog.Table) {
	for i := range t.Columns {
		c := &t.Columns[i]
		if c.Filled == nil || stored.Column(c.Name) == nil {
			continue
		}
		c.fill(c.Filled.FittedTo(*stored.Column(c.Name)))
		if c.Filled.Role == model.MarkRole {
			t.Live, _ = c.Filled.LiveFilter() // a column that does not fit is reported as such
		}
	}
}

func (t *Table) addDeclaredIndexes(e *model.Entity) {
	for _, c := range e.Columns {
		if c.Copy {
			t.need(Index{Columns: []string{c.Name}})
		} else if c.Codec.Ref != nil {
			t.index(Index{Columns: []string{c.Name}})
		}
	}
	for _, x := range e.Indexes {
		t.need(Index{Columns: x.Names, Unique: x.Unique, Live: x.Unique && e.Mark != nil})
		if !x.Unique {
			t.Queried = append(t.Queried, x.Names)
		}
	}
}

func (t *Table) addRootIndexes(e *model.Entity) {
	t.RootKey = names(e.Key)
	t.need(Index{Columns: t.RootKey, Unique: true})
	if e.Tenant == nil {
		return
	}
	t.Tenant = e.Tenant.Name
	rest := slices.DeleteFunc(names(e.Key), func(name string) bool { return name == t.Tenant })
	t.index(Index{Columns: append([]string{t.Tenant}, rest...)})
}

func (t *Table) addChildIndexes(e *model.Entity) {
	t.need(Index{Columns: names(e.Parent)})
	if e.Holder.Kind == model.One {
		t.addPlaceIndex(e, names(e.Parent))
	}
	if key := e.Holder.MapKey; key != nil {
		t.addPlaceIndex(e, append(names(e.Parent), key.Name))
	}
	if e.Link {
		t.need(Index{Columns: names(e.Key)})
	}
}

// addPlaceIndex adds the index that lets only one child have a place in its owner. A marked child
// keeps that taken only if it is all of its identity, since a new one then replaces it.
func (t *Table) addPlaceIndex(e *model.Entity, place []string) {
	if e.Mark == nil || slices.Equal(place, names(e.Identity())) {
		t.index(Index{Columns: place, Unique: true})
		return
	}
	t.need(Index{Columns: place, Unique: true, Live: true})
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
	owner.index(Index{Columns: fk.To, Unique: true})
	if !slices.ContainsFunc(t.ForeignKeys, func(have ForeignKey) bool { return slices.Equal(have.Columns, fk.Columns) }) {
		t.ForeignKeys = append(t.ForeignKeys, fk)
	}
}

func names(cols []*model.Column) []string {
	out := make([]string, len(cols))
	for i, c := range cols {
		out[i] = c.Name
	}
	return out
}
