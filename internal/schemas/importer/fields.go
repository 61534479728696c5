package importer

import (
	"fmt"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/schemas/catalog"
)

// A field is a column as Go has it.
type field struct {
	column  *catalog.Column
	name    string
	goType  string
	key     bool
	isRef   bool   // it is a lazy.Ref
	role    string // the option that has Granary fill it, or ""
	initial string // the default that is imported, or ""
	comment string
}

// describe gives e its fields. Their names come from members, and those of new types from types.
func (p *Proposal) describe(e *entity, members, types scope) {
	for i := range e.Columns {
		c := &e.Columns[i]
		if e.pointsToOwner(c.Name) {
			continue
		}
		if e.holdsPosition(c) {
			e.position = c.Name
			e.note("the column %q holds the order of the slice, from 0", c.Name)
			continue
		}
		f := p.fieldOf(e, c, types)
		if f != nil {
			f.name = members.take(f.name)
			e.fields = append(e.fields, f)
		}
	}
	e.assignRoles()
	for _, f := range e.fields {
		e.importDefault(f)
	}
}

// fieldOf returns nil for a column that is left out.
func (p *Proposal) fieldOf(e *entity, c *catalog.Column, types scope) *field {
	key := e.ownKey()
	f := &field{column: c, key: e.Has(key, c.Name), name: exported(words(c.Name))}
	if f.key {
		f.goType = e.typeOfKey(c)
		if len(key) == 1 && f.name == e.typeName+"ID" && e.Column("id") == nil {
			f.name = "ID"
		}
		return f
	}
	if e.Computed[c.Name] && e.Key() == nil {
		e.note("the column %q (%s) is left out: it is computed, in a table with no key", c.Name, c.SQL)
		return nil
	}
	if target := p.refTarget(e, c); target != nil {
		f.isRef = true
		f.goType = fmt.Sprintf("lazy.Ref[%s, %s]", target.typeName, target.typeOfKey(target.Column(target.Key()[0])))
		if len(f.name) > len("ID") {
			f.name = strings.TrimSuffix(f.name, "ID")
		}
		return f
	}

	f.goType = p.enumType(e, f, types)
	if f.goType == "" {
		var remark string
		f.goType, remark = goType(c)
		if remark != "" {
			e.note("the column %q (%s) %s", c.Name, c.SQL, remark)
		}
	}
	if f.goType == "" {
		return nil
	}
	if !c.NotNull && !strings.HasPrefix(f.goType, "[]") {
		f.goType = "*" + f.goType
	}
	return f
}

// holdsPosition reports whether a column says where a child stands among its owner's.
func (e *entity) holdsPosition(c *catalog.Column) bool {
	inSlice := e.parent != nil && !e.single()
	isPlainInteger := c.Class == catalog.Int && c.NotNull && !e.Has(e.Key(), c.Name) && !e.Defaulted[c.Name]
	return inSlice && isPlainInteger && strings.EqualFold(c.Name, "position")
}

// refTarget returns the root to which a column is to be a lazy.Ref, or nil. A guess is not
// enough, since such columns often hold 0 for none, and ids of rows that are gone.
func (p *Proposal) refTarget(e *entity, c *catalog.Column) *entity {
	at := slices.IndexFunc(e.references, func(r *reference) bool { return len(r.columns) == 1 && e.Has(r.columns, c.Name) })
	if !p.refs || at < 0 || e.Computed[c.Name] {
		return nil
	}
	r := e.references[at]
	isRoot := !r.to.skipped && r.to.parent == nil
	if r.guessed || !isRoot || !r.reachesKey() {
		return nil
	}
	return r.to
}

func (e *entity) field(column string) *field {
	at := slices.IndexFunc(e.fields, func(f *field) bool { return f.column == e.Column(column) })
	if at < 0 {
		return nil
	}
	return e.fields[at]
}

// remark adds to the comment above a field.
func (f *field) remark(format string, args ...any) {
	f.comment += "// " + oneLine(fmt.Sprintf(format, args...)) + "\n"
}
