package model

import (
	"cmp"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/values/mem"
)

// This file compiles the interfaces that are stored in columns.

// A clause is the options of a case, which name fields from there.
type clause struct {
	decl *Declaration
	path string // the fields that lead to the case, each followed by a dot
}

// declared returns the innermost of what find finds about the field at path, or nil.
func declared[T any](d *draft, at place, path string, find func(*Declaration, string) *T) *T {
	for _, c := range slices.Backward(at.clauses) {
		if found := find(c.decl, strings.TrimPrefix(path, c.path)); found != nil {
			return found
		}
	}
	return find(d.decl, path)
}

// kinds finds the columns of children that are of an interface type.
func (c *compiler) kinds(d *draft) error {
	if d.fields.Kind() != reflect.Interface {
		return d.mistake("", "Kinds is for children of an interface type, and these are not; remove it")
	}
	if d.decl.Element != "" {
		return d.mistake("", "Element names the column of single values; use mapping.Column for a case's fields")
	}
	d.paths = append(d.paths, "")
	own := cmp.Or(d.decl.field(""), &FieldDeclaration{})
	top := place{naming: d.naming}
	u, err := c.union(d, d.decl.Kinds, own, reflect.StructField{Type: d.fields}, top, top)
	d.Kinds = u
	return err
}

// oneOf finds the columns of a field that is of an interface type.
func (c *compiler) oneOf(d *draft, decl *UnionDeclaration, own *FieldDeclaration, f reflect.StructField, at place) error {
	if f.Type.Kind() != reflect.Interface {
		return d.mistake(own.Path, "OneOf needs an interface, and it is a %v; use mapping.Child or Children with Kinds, or add mapping.JSON", f.Type)
	}
	name := at.naming(f.Name)
	if tag := columnTag(f); tag != "-" {
		name = cmp.Or(tag, name)
	}
	inner := at
	inner.path = own.Path + "."
	inner.prefix += name + "_"
	_, err := c.union(d, decl, own, f, at, inner)
	return err
}

// union adds the kind of the interface f, which is at a place, and then what its cases hold.
// Their fields and columns are named as at inner.
func (c *compiler) union(d *draft, decl *UnionDeclaration, own *FieldDeclaration, f reflect.StructField, at, inner place) (*Union, error) {
	allowed := FieldDeclaration{Path: own.Path, ColumnType: own.ColumnType, Required: own.Required, References: own.References}
	if d.decl.Document != "" && len(at.clauses) == 0 { // the copy need not be named as the member is
		allowed.Column = own.Column
	}
	if *own != allowed {
		return nil, d.mistake(own.Path, "its own column holds the kind, for which only ColumnType, Required and References make sense; remove the other options")
	}
	u, err := d.unionFor(decl, f.Type)
	if err != nil {
		return nil, d.mistake(own.Path, "%w", err)
	}
	col := &Column{
		Entity: d.Entity, Field: own.Path, Name: cmp.Or(own.Column, decl.Column), Codec: u.codec(), Union: u, location: at.locate(own.Path, f.Offset),
		ColumnType: own.ColumnType, Required: own.Required, References: own.References,
	}
	if err := d.addColumn(col, own); err != nil {
		return nil, err
	}
	u.Column = cmp.Or(u.Column, col)

	outer := d.paths
	all := slices.Clone(outer)
	for i, each := range u.Cases {
		into := inner
		into.via = append(slices.Clip(at.via), hop{offset: at.offset + f.Offset, target: each.held.Struct, into: each})
		into.offset = 0
		d.paths = slices.Clip(outer) // each case has names of its own
		if err := c.caseFields(d, each, decl.Cases[i].Options, into); err != nil {
			return nil, fmt.Errorf("%w (in the case %q)", err, each.Kind)
		}
		all = append(all, slices.DeleteFunc(d.paths[len(outer):], func(path string) bool { return slices.Contains(all, path) })...)
	}
	d.paths = all
	return u, nil
}

// unionFor returns one union for all the fields that a declaration is about.
func (d *draft) unionFor(decl *UnionDeclaration, iface reflect.Type) (*Union, error) {
	if u := d.unions[decl]; u != nil && u.Type == iface {
		return u, nil
	}
	if err := decl.check(iface); err != nil {
		return nil, err
	}
	u := &Union{Type: iface}
	for _, each := range decl.Cases {
		u.Cases = append(u.Cases, &Case{Union: u, Kind: each.Kind, Type: each.Type, held: mem.DynamicOf(iface, each.Type)})
	}
	d.unions[decl] = u
	return u, nil
}

func (u *UnionDeclaration) check(iface reflect.Type) error {
	if len(u.Cases) == 0 {
		return errors.New("it has no cases; list them with mapping.Case")
	}
	for i, c := range u.Cases {
		if err := c.check(iface, u.Cases[:i]); err != nil {
			return err
		}
	}
	return nil
}

func (c *CaseDeclaration) check(iface reflect.Type, earlier []*CaseDeclaration) error {
	for _, other := range earlier {
		if strings.EqualFold(other.Kind, c.Kind) { // as a collation may
			return fmt.Errorf("%v and %v share the kind %q; give each its own", other.Type, c.Type, c.Kind)
		}
		if other.Type == c.Type {
			return fmt.Errorf("%v has the two kinds %q and %q; remove one", c.Type, other.Kind, c.Kind)
		}
	}
	o := c.Options
	aboutFields := &Declaration{Fields: o.Fields, Children: o.Children, Unions: o.Unions, Indexes: o.Indexes}
	rest := *o
	rest.Naming = nil
	switch {
	case len(o.Mistakes) > 0:
		return errors.Join(o.Mistakes...)
	case indirect(c.Type).Kind() != reflect.Struct:
		return fmt.Errorf("the case %q is a %v; make it a struct, or a pointer to one", c.Kind, c.Type)
	case !c.Type.Implements(iface) && reflect.PointerTo(c.Type).Implements(iface):
		return fmt.Errorf("only a pointer to %v is a %v; use mapping.Case[*%[1]v]", c.Type, iface)
	case !c.Type.Implements(iface):
		return fmt.Errorf("%v is not a %v; remove its case", c.Type, iface)
	case !reflect.DeepEqual(&rest, aboutFields):
		return fmt.Errorf("the case %q has an option that is about the whole entity, such as Key; move that out of the Case", c.Kind)
	}
	return nil
}

// caseFields finds the columns and the children of one case.
func (c *compiler) caseFields(d *draft, each *Case, options *Declaration, at place) error {
	t := each.held.Struct
	if slices.Contains(at.within, t) {
		return d.mistake(strings.TrimSuffix(at.path, "."), "%v contains itself; add mapping.JSON", t)
	}
	at.within = append(slices.Clip(at.within), t)
	at.clauses = append(slices.Clip(at.clauses), clause{options, at.path})
	if options.Naming != nil {
		at.naming = options.Naming
	}
	if err := c.structure(d, t, at); err != nil {
		return err
	}
	for _, x := range options.Indexes {
		x.Names = slices.Clone(x.Names)
		for i, name := range x.Names {
			x.Names[i] = at.path + name
		}
		d.caseIndexes = append(d.caseIndexes, caseIndex{x, each})
	}
	return d.checkNamed(options, at.path)
}

// A caseIndex is an index that a case has declared, with the paths from its entity.
type caseIndex struct {
	Index
	of *Case
}

// isConfined reports whether an index has a column that is NULL in all cases but one.
func (d *draft) isConfined(x Index, to *Case) bool {
	isOthers := func(r Route) bool { return !slices.Contains(r.Cases(), to) }
	return slices.ContainsFunc(d.StoredColumns(), func(col *Column) bool {
		return slices.Contains(x.Names, col.Name) && !slices.ContainsFunc(col.routes, isOthers)
	})
}

// addColumn adds col, or its field to the column of that name if that belongs to other cases.
func (d *draft) addColumn(col *Column, decl *FieldDeclaration) error {
	options := *decl
	options.Path = ""
	options.Column = ""
	list := &d.Columns
	if col.isLazy {
		list = &d.LazyColumns
	}
	at := slices.IndexFunc(*list, func(other *Column) bool {
		return strings.EqualFold(other.Name, col.Name) && other.excludes(&col.location)
	})
	if at < 0 {
		*list = append(*list, col)
		d.options[col] = options
		return nil
	}
	shared := (*list)[at]
	switch {
	case shared.Codec.Type != col.Codec.Type:
		return d.mistake(col.Field, "it is a %v, and another case has a %v in the column %q; rename one with mapping.Column", col.Codec.Type, shared.Codec.Type, col.Name)
	case d.options[shared] != options || shared.Union != col.Union || col.isLazy && shared.Field != col.Field:
		return d.mistake(col.Field, "another case maps the column %q otherwise; rename one, or declare the field once, outside the cases", col.Name)
	}
	shared.routes = append(shared.routes, col.routes...)
	return nil
}

// addNested notes a field that holds children, or is a lazy column. Cases share it by its name.
func (d *draft) addNested(path string, p placing) error {
	shared := d.nested[path]
	if shared == nil {
		d.nested[path] = &p
		if p.decl != nil && !slices.Contains(d.decl.Children, p.decl) {
			d.caseChildren = append(d.caseChildren, path)
		}
		return nil
	}
	if shared.typ != p.typ || !reflect.DeepEqual(shared.lazy, p.lazy) || !reflect.DeepEqual(shared.decl, p.decl) || shared.column != p.column {
		return d.mistake(path, "another case has a field of that name, with another type or other options; rename one, or declare it once, outside the cases")
	}
	shared.routes = append(shared.routes, p.routes...)
	return nil
}

// checkBoxed refuses what Granary would have to write to in place, within a struct that is an
// interface's value.
func checkBoxed(d *draft, path string, at place, needsAddress bool) error {
	if !needsAddress || len(at.via) == 0 {
		return nil
	}
	last := at.via[len(at.via)-1].into
	if last.Type.Kind() == reflect.Pointer {
		return nil
	}
	return d.mistake(path, "a lazy part, or a Child that is no pointer, needs a case that can be changed in place; use mapping.Case[*%v]", last.Type)
}

// ensure finds the columns that no stored row can lack, once the key is known: those that all
// kinds have, if a row needs one, and those beside the key behind its embedded pointers.
func ensure(d *draft) {
	ownKey := slices.ContainsFunc(d.Key, func(col *Column) bool { return col.InCase() })
	if d.Kinds != nil && (ownKey || d.Holder.Kind == One || d.Kinds.Column.Required) {
		d.Kinds.neverNil = true
		d.Kinds.Column.Required = true
	}
	for _, col := range d.Columns {
		ways := 1
		if col.InCase() && d.Kinds != nil {
			ways = len(d.Kinds.Cases)
		}
		col.sure = len(col.routes) == ways && !slices.ContainsFunc(col.routes, func(r Route) bool { return !d.isSure(r.via) })
	}
}

// isSure reports whether every stored row of the right kind has what some hops lead to.
func (d *draft) isSure(via []hop) bool {
	for i, h := range via {
		isOwnKind := h.into != nil && h.into.Union == d.Kinds && d.Kinds.neverNil
		if !isOwnKind && (h.into != nil || !d.leadsToIdentity(via[:i+1])) {
			return false
		}
	}
	return true
}

// leadsToIdentity reports whether the key or the version is behind some hops.
func (d *draft) leadsToIdentity(via []hop) bool {
	for _, col := range d.Columns {
		identifies := slices.Contains(d.Key, col) || d.decl.Version != "" && col.Field == d.decl.Version
		passes := func(r Route) bool { return len(r.via) >= len(via) && slices.Equal(r.via[:len(via)], via) }
		if identifies && slices.ContainsFunc(col.routes, passes) {
			return true
		}
	}
	return false
}
