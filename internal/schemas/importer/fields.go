package importer

import (
	"fmt"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/schemas/survey"
)

// A field is a column as Go has it.
type field struct {
	column   *catalog.Column
	name     string
	goType   string
	key      bool
	required bool // it is a reference that cannot be NULL
}

// single reports whether an owner has at most one of e.
func (e *entity) single() bool { return e.UniqueBy(e.parent.Columns) }

// ownKey returns the columns of e's key that do not point to its owner.
func (e *entity) ownKey() []string {
	return slices.DeleteFunc(slices.Clone(e.Key()), func(name string) bool { return e.parent != nil && e.Has(e.parent.Columns, name) })
}

// identity returns e's key in the order in which a mapping has it: its owner's first.
func (e *entity) identity() []string {
	if e.owner == nil {
		return e.Key()
	}
	return append(slices.DeleteFunc(e.parentColumns(), func(name string) bool { return !e.Has(e.Key(), name) }), e.ownKey()...)
}

func (e *entity) parentColumns() (columns []string) {
	for _, target := range e.owner.identity() {
		at := slices.IndexFunc(e.parent.To, func(to string) bool { return e.owner.Has([]string{to}, target) })
		columns = append(columns, e.Column(e.parent.Columns[at]).Name)
	}
	return columns
}

func (p *Proposal) describe(e *entity, taken scope) {
	key := e.ownKey()
	for i := range e.Columns {
		c := &e.Columns[i]
		if e.parent != nil && e.Has(e.parent.Columns, c.Name) {
			continue
		}
		if e.orders(c) {
			e.position, e.notes = c.Name, append(e.notes, fmt.Sprintf("the column %q holds the order of the slice", c.Name))
			continue
		}
		f := &field{column: c, key: e.Has(key, c.Name), name: exported(words(c.Name))}
		var remark string
		if f.goType, remark = goType(c, f.key); e.Computed[c.Name] && e.Key() == nil {
			f.goType, remark = "", "is left out: it is computed, in a table with no key"
		}
		if remark != "" {
			e.notes = append(e.notes, fmt.Sprintf("the column %q (%s) %s", c.Name, c.SQL, remark))
		}
		if f.goType == "" {
			continue
		}
		target := p.target(e, c.Name)
		switch {
		case f.key && len(key) == 1 && f.name == e.typeName+"ID" && e.Column("id") == nil:
			f.name = "ID"
		case target != nil && p.refs && !f.key && !e.Computed[c.Name]:
			id, _ := goType(target.Column(target.Key()[0]), true)
			f.goType, f.required = fmt.Sprintf("lazy.Ref[%s, %s]", target.typeName, id), c.NotNull
			if len(f.name) > len("ID") {
				f.name = strings.TrimSuffix(f.name, "ID")
			}
		case !c.NotNull && !strings.HasPrefix(f.goType, "[]"):
			f.goType = "*" + f.goType
		}
		f.name = taken.take(f.name)
		e.fields = append(e.fields, f)
	}
}

// orders reports whether a column says where a child stands among its owner's.
func (e *entity) orders(c *catalog.Column) bool {
	return e.owner != nil && !e.single() && strings.EqualFold(c.Name, "position") && c.Class == catalog.Int && c.NotNull &&
		!e.Has(e.Key(), c.Name) && !e.Defaulted[c.Name]
}

// defaultOf returns the default of a column in which the zero value would be wrong: a
// time, an enum, JSON or another type with a syntax. Elsewhere zero must be storable.
func (e *entity) defaultOf(f *field) string {
	c, sql := f.column, e.Defaults[f.column.Name]
	declared := strings.ToLower(c.SQL)
	plain := (c.Class == catalog.Text || c.Class == catalog.Char) && !strings.HasPrefix(declared, "enum") &&
		(strings.Contains(declared, "char") || strings.HasSuffix(declared, "text")) && !strings.HasPrefix(sql, "'{") && !strings.HasPrefix(sql, "'[")
	if f.key || !c.NotNull || e.Key() == nil || e.Computed[c.Name] || f.goType != "time.Time" && (f.goType != "string" || plain) {
		return ""
	}
	return sql
}

// target returns the root whose whole key a column refers to, or nil.
func (p *Proposal) target(e *entity, column string) *entity {
	at := slices.IndexFunc(e.ForeignKeys, func(fk *survey.ForeignKey) bool { return len(fk.Columns) == 1 && e.Has(fk.Columns, column) })
	if at < 0 {
		return nil
	}
	t := p.byName[e.ForeignKeys[at].Table]
	if t == nil || t.skipped || t.owner != nil || len(t.Key()) != 1 || !t.Covers(e.ForeignKeys[at].To, t.Key()) {
		return nil
	}
	return t
}

func (e *entity) field(column string) *field {
	return e.fields[slices.IndexFunc(e.fields, func(f *field) bool { return f.column == e.Column(column) })]
}

// version returns the field that counts a root's changes, or nil.
func (e *entity) version() *field {
	for _, f := range e.fields {
		named := slices.Contains([]string{"Version", "LockVersion", "RowVersion"}, f.name)
		if named && e.owner == nil && !f.key && strings.Contains(f.goType, "int") && f.column.NotNull && f.column.Class == catalog.Int && !e.Computed[f.column.Name] {
			return f
		}
	}
	return nil
}

var elements = map[string]string{
	"boolean[]": "bool", "smallint[]": "int16", "integer[]": "int32", "bigint[]": "int64", "real[]": "float32", "double precision[]": "float64",
}

// goType returns the type for a column's values, or "" if there is none, and what the
// user should be told. That of a key is comparable.
func goType(c *catalog.Column, key bool) (name, remark string) {
	declared := strings.ToLower(c.SQL)
	says := func(words ...string) bool {
		return slices.ContainsFunc(words, func(word string) bool { return strings.Contains(declared, word) })
	}
	switch class := c.Class; {
	case class == catalog.Bool, declared == "tinyint(1)", class == catalog.Number && says("bool"):
		return "bool", ""
	case class == catalog.Int && c.Unsigned && c.Bits == 64:
		return "uint64", ""
	case class == catalog.Int:
		return "int64", ""
	case class == catalog.Float32:
		return "float32", ""
	case class == catalog.Float64:
		return "float64", ""
	case class == catalog.Time, class == catalog.Date, class == catalog.Number && says("date", "timestamp") && !key:
		return "time.Time", ""
	case key: // on SQLite, a time too: only its own spelling finds the row
		return "string", ""
	case class == catalog.Decimal, class == catalog.Number && says("num", "dec", "money"):
		return "decimal.Decimal", ""
	case class == catalog.Bytes, says("blob", "binary"):
		return "[]byte", ""
	case class == catalog.Array && elements[declared] != "":
		return "[]" + elements[declared], ""
	case class == catalog.Array:
		return "[]string", ""
	case class == catalog.Other && c.ReadAs == "" && says("geom", "point", "polygon", "linestring", "vector"):
		return "", "is left out: no Go type is known for it"
	case class == catalog.Other, class == catalog.Any, class == catalog.Number:
		return "string", "is exchanged as text; mapping.Convert can give it a better type"
	}
	return "string", ""
}
