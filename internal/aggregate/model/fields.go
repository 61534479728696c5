package model

import (
	"cmp"
	"errors"
	"reflect"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/codec"
)

// A place is where a struct lies within a row.
type place struct {
	path   string // the fields that lead there, each followed by a dot
	prefix string // of its columns' names
	via    []hop
	offset uintptr
	within []reflect.Type
}

// columns finds the columns of d's fields, and the fields that hold children.
func (c *compiler) columns(d *draft) error {
	d.nested = map[string]placing{}
	if single, err := codec.For(d.fields); d.Owner != nil && err == nil && !d.namesFields() {
		col := &Column{Entity: d.Entity, Name: cmp.Or(d.decl.Element, d.naming("Value")), Codec: single}
		if f := d.decl.field(""); f != nil {
			col.References = f.References
		}
		d.Columns = []*Column{col}
		d.paths = append(d.paths, "")
	} else {
		switch {
		case d.Link:
			return d.owner.mistake(d.Field, "Links needs ids that fit one column, not %v; use mapping.Children for entities", d.fields)
		case d.fields.Kind() != reflect.Struct:
			return d.owner.mistake(d.Field, "a %v is neither a struct nor one column's value; use mapping.JSON or mapping.Ignore", d.fields)
		case d.decl.Element != "":
			return d.mistake("", "Element names the column of single values; use mapping.Column for a struct's fields")
		}
		top := place{within: []reflect.Type{d.fields}}
		if err := c.structure(d, d.fields, top); err != nil {
			return err
		}
	}

	var declared []string
	for _, f := range d.decl.Fields {
		declared = append(declared, f.Path)
	}
	for _, child := range d.decl.Children {
		declared = append(declared, child.Field)
	}
	for _, path := range declared {
		if !slices.Contains(d.paths, path) {
			return d.unknown(path)
		}
	}
	return nil
}

// namesFields reports whether an option is about a field. Only References can be about a single value.
func (d *draft) namesFields() bool {
	return slices.ContainsFunc(d.decl.Fields, func(f *FieldDeclaration) bool { return *f != FieldDeclaration{References: f.References} })
}

func (d *draft) unknown(path string) error {
	return d.mistake(path, "there is no such field; use one of: %s", strings.Join(d.paths, ", "))
}

func (c *compiler) structure(d *draft, t reflect.Type, at place) error {
	for f := range t.Fields() {
		if f.Name == "_" || f.Type.Size() == 0 && f.Type.Kind() == reflect.Struct {
			d.paths = append(d.paths, at.path+f.Name)
			continue
		}
		if err := c.field(d, f, at); err != nil {
			return err
		}
	}
	return nil
}

func (c *compiler) field(d *draft, f reflect.StructField, at place) error {
	path := at.path + f.Name
	if slices.Contains(d.paths, path) {
		return d.mistake(path, "an embedded struct has a field of the same name; map the struct with mapping.Embed")
	}
	d.paths = append(d.paths, path)
	decl := cmp.Or(d.decl.field(path), &FieldDeclaration{Path: path})
	if path == d.decl.Events {
		return d.checkUnmapped(decl)
	}
	tag, _, _ := strings.Cut(f.Tag.Get("db"), ",")
	if d.decl.Document != "" && !decl.Ignore && d.isRoleName(cmp.Or(decl.Column, at.prefix+cmp.Or(tag, d.naming(f.Name)))) {
		d.filled = append(d.filled, path)
	}
	if d.decl.Document != "" && !d.hasColumn(path) {
		switch {
		case f.Anonymous && f.Type.Kind() == reflect.Struct && !d.leadsToColumn(path):
			return c.embed(d, path, f, at)
		case !d.leadsToColumn(path):
			return nil
		case !decl.Embed:
			at.path, at.prefix = path+".", at.prefix+d.naming(f.Name)+"_"
			return c.embed(d, path, f, at)
		}
	}
	nested := d.decl.hasChild(path)
	ways := 0
	for _, way := range []bool{nested, decl.Embed, decl.JSON, decl.Ignore, decl.Converter != nil} {
		if way {
			ways++
		}
	}
	plain := FieldDeclaration{Path: path, Embed: decl.Embed, Prefix: decl.Prefix, Ignore: decl.Ignore}

	lazy, content := lazyOf(f.Type)
	if decl.Converter != nil && decl.Converter.Field == f.Type {
		lazy, content = nil, f.Type
	}

	switch {
	case ways > 1:
		return d.mistake(path, "it is mapped in two ways; keep one of Child, Children, Links, Embed, JSON, Convert and Ignore")
	case (nested || decl.Embed || decl.Ignore) && *decl != plain:
		return d.mistake(path, "it is not stored in one column; remove the options that describe a column")
	case decl.Ignore, tag == "-" && ways == 0 && decl.Column == "":
		return nil
	case (nested || lazy != nil) && len(at.via) > 0:
		return d.mistake(path, "children and lazy parts cannot be held behind an embedded pointer; embed the struct by value")
	case nested && lazy != nil && lazy.Live:
		return d.mistake(path, "a lazy.Live is one column; use a lazy.Value for children")
	case nested:
		d.nested[path] = placing{content, at.offset + f.Offset, lazy}
		return nil
	case lazy != nil && (lazy.List || decl.Embed):
		return d.mistake(path, "a %v needs a table; map it with mapping.Child, Children or Links", f.Type)
	case lazy != nil && lazy.Live && (d.Owner != nil || d.decl.Records != nil):
		return d.mistake(path, "a lazy.Live must be a field of the root itself; use a lazy.Value")
	case lazy != nil && (decl.ReadOnly || decl.Default != ""):
		return d.mistake(path, "a lazy column cannot be Default or ReadOnly; remove that option")
	case decl.Embed:
		at.path, at.prefix = path+".", at.prefix+decl.Prefix
		return c.embed(d, path, f, at)
	}

	cd, err := codecOf(content, decl)
	if errors.Is(err, codec.ErrUnsupported) && ways == 0 && lazy == nil && indirect(f.Type).Kind() == reflect.Struct {
		if f.Anonymous {
			return c.embed(d, path, f, at)
		}
		if d.Owner == nil && f.Type == c.id && (slices.Contains(d.decl.Key, path) || d.decl.Key == nil && isID(path)) {
			at.path = path + "."
			return c.embed(d, path, f, at)
		}
	}
	if err != nil {
		return d.mistake(path, "%w; %s", err, remedy(content))
	}
	if tag == "-" {
		tag = ""
	}
	name := f.Name
	if cd.Ref != nil && !strings.HasSuffix(name, "ID") {
		name += "ID"
	}
	col := &Column{
		Entity: d.Entity, Field: path, Codec: cd, via: at.via, offset: at.offset + f.Offset,
		Name:       cmp.Or(decl.Column, at.prefix+cmp.Or(tag, d.naming(name))),
		ColumnType: decl.ColumnType, Default: decl.Default, ReadOnly: decl.ReadOnly, Required: decl.Required,
		References: decl.References, layout: decl.Layout,
	}
	if decl.Layout != "" && cd.Suits.Class != catalog.Time {
		return d.mistake(path, "mapping.UTC is for times, and it is a %v", f.Type)
	}
	switch {
	case lazy == nil:
		d.Columns = append(d.Columns, col)
	case cd.Ref != nil:
		return d.mistake(path, "a Ref is lazy already; take it out of the lazy.Value")
	default:
		d.LazyColumns, d.nested[path] = append(d.LazyColumns, col), placing{content, col.offset, lazy}
	}
	return nil
}

func (c *compiler) embed(d *draft, path string, f reflect.StructField, at place) error {
	t := indirect(f.Type)
	if t.Kind() != reflect.Struct {
		return d.mistake(path, "Embed needs a struct or a pointer to one, and it is a %v", f.Type)
	}
	if slices.Contains(at.within, t) {
		return d.mistake(path, "%v contains itself; use mapping.Child or mapping.JSON", t)
	}
	at.within, at.offset = append(slices.Clip(at.within), t), at.offset+f.Offset
	if f.Type.Kind() == reflect.Pointer {
		at.via, at.offset = append(slices.Clip(at.via), hop{at.offset, t}), 0
	}
	return c.structure(d, t, at)
}

func codecOf(t reflect.Type, decl *FieldDeclaration) (c *codec.Codec, err error) {
	switch {
	case decl.JSON:
		c, err = codec.JSON(t)
	case decl.Converter != nil:
		c, err = decl.Converter.Codec(t)
	default:
		c, err = codec.For(t)
	}
	if err == nil && decl.NullAsZero {
		c = codec.NullAsZero(c)
	}
	return c, err
}

func indirect(t reflect.Type) reflect.Type {
	if t.Kind() == reflect.Pointer {
		return t.Elem()
	}
	return t
}

func remedy(t reflect.Type) string {
	switch indirect(t).Kind() {
	case reflect.Struct:
		return "map it with mapping.Embed, Child, JSON or Convert, or leave it out with mapping.Ignore"
	case reflect.Slice, reflect.Map:
		return "map it with mapping.Children, JSON or Convert, or leave it out with mapping.Ignore"
	default:
		return "map it with mapping.Convert, or leave it out with mapping.Ignore"
	}
}
