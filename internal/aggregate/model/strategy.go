package model

import (
	"cmp"
	"reflect"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/values/codec"
	"github.com/granary-go/granary/internal/values/mem"
)

// Records says that the aggregate is a domain type which is stored as another.
type Records struct {
	Domain, Record reflect.Type
	To, From       func(src, dst mem.Ptr) error
}

// checkDocument refuses the options that a document cannot honour.
func checkDocument(d *draft) error {
	if d.decl.Document == "" {
		return nil
	}
	if d.decl.Overwrite {
		return d.mistake("", "a Document is written whole, and only if it has changed; remove mapping.Overwrite")
	}
	if len(d.decl.Children) > 0 {
		return d.mistake(d.decl.Children[0].Field, "a Document holds its children itself; remove Child, Children and Links")
	}
	return nil
}

// checkDocumentFields does so for the options about fields, once it is known which have columns.
func checkDocumentFields(d *draft) error {
	if d.decl.Document == "" {
		return nil
	}
	for _, f := range d.decl.Fields {
		if f.ReadOnly || f.Default != "" || !f.Ignore && !d.hasColumn(f.Path) && !d.leadsToColumn(f.Path) {
			return d.mistake(f.Path, "that option cannot apply within a Document; remove it")
		}
	}
	return nil
}

// columnPaths returns the fields of a document that also have a column: those that
// are kept apart from it, and those that are copied.
func (d *draft) columnPaths() (apart, copied []string) {
	apart = d.decl.Key
	if apart == nil {
		apart = []string{"ID", "id", "Id"}
	}
	copied = d.decl.Indexed
	if d.decl.Tenant != "" {
		copied = append(slices.Clip(copied), d.decl.Tenant)
	}
	return slices.Concat(apart, d.filled, []string{d.decl.Version}), copied
}

func (d *draft) hasColumn(path string) bool {
	apart, copied := d.columnPaths()
	return slices.ContainsFunc(slices.Concat(apart, copied), func(p string) bool {
		return p == path || strings.HasPrefix(path, p+".") && d.decl.union(p) == nil
	})
}

func (d *draft) leadsToColumn(path string) bool {
	apart, copied := d.columnPaths()
	return slices.ContainsFunc(slices.Concat(apart, copied), func(p string) bool { return strings.HasPrefix(p, path+".") })
}

// mayPromoteColumn reports whether a document's anonymous field of type t must be looked into. A
// pointer is left alone unless it has a column's field, since its other names may be anything.
func (d *draft) mayPromoteColumn(t reflect.Type, at place) bool {
	if t.Kind() != reflect.Pointer {
		return t.Kind() == reflect.Struct
	}
	isPromoted := func(path string) bool {
		name, _, _ := strings.Cut(path, ".")
		own, ok := d.fields.FieldByName(name)
		return ok && len(own.Index) > 1 && fieldType(t, name) == own.Type
	}
	apart, copied := d.columnPaths()
	return !slices.Contains(at.within, t.Elem()) && slices.ContainsFunc(slices.Concat(apart, copied), isPromoted)
}

// document adds the column that holds the whole aggregate. It comes first, since
// reading it replaces the whole struct.
func (c *compiler) document(d *draft) error {
	if d.decl.Document == "" {
		return nil
	}
	skip, copied := d.columnPaths()
	cd, err := codec.Document(d.Type, append(skip, d.decl.Ignored()...), d.inDocument)
	if err != nil {
		return d.mistake("", "%w; change it, or leave it out with the tag `db:\"-\"`", err)
	}
	for _, path := range copied {
		cols := d.columnsOf(path)
		if len(cols) == 0 {
			return d.unknown(path)
		}
		for _, col := range cols {
			col.Copy = !col.IsKey && col != d.Version
		}
	}
	for _, col := range d.Columns { // a kind comes along with the fields of its cases
		col.Copy = col.Copy || col.Union != nil
	}
	d.Document = &Column{Entity: d.Entity, Name: d.decl.Document, Codec: cd}
	d.Columns = slices.Insert(d.Columns, 0, d.Document)
	return nil
}

// checkOverwrite refuses what cannot be written whole, or safely.
func (c *compiler) checkOverwrite(d *draft) error {
	switch root := c.model.Root; {
	case !d.decl.Overwrite:
	case root.Version == nil:
		return d.mistake("", "Overwrite would replace other writers' changes unnoticed; add mapping.Version")
	case c.model.LazyPart() != nil:
		return d.mistake(c.model.LazyPart().Path, "Overwrite writes every part, so none can be lazy; make it a plain field")
	}
	return nil
}

// LazyPart returns one of the model's lazy parts, or nil.
func (m *Model) LazyPart() *Entity {
	for _, e := range m.Entities {
		if e.Holder.Lazy != nil {
			return e
		}
	}
	return nil
}

// TablesOnly returns the name of something in the model that only Granary's own
// tables can honour, or "".
func (m *Model) TablesOnly() string {
	when := func(used bool, name string) string {
		if used {
			return name
		}
		return ""
	}
	return cmp.Or(when(m.Cached, "Cached"), when(m.Overwrite, "Overwrite"), when(m.Root.Document != nil, "Document"),
		when(m.Records != nil, "Records"), when(m.LazyPart() != nil, "a lazy part"), when(m.Root.FilledBack(), "Default or ReadOnly"),
		when(slices.ContainsFunc(m.Entities, func(e *Entity) bool { return e.Generated != nil }), "Generated"),
		m.anyRole())
}

// anyRole returns the option that has given one of the model's columns a role, or "".
func (m *Model) anyRole() string {
	for _, e := range m.Entities {
		if col := cmp.Or(e.Tenant, e.Mark, e.Created, e.Updated); col != nil {
			return roleOptions[col.Role]
		}
	}
	return ""
}
