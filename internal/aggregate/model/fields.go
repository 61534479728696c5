package model

import (
	"cmp"
	"errors"
	"reflect"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/codec"
	"github.com/granary-go/granary/internal/values/document"
)

// A place is where a struct lies within a row.
type place struct {
	path   string // the fields that lead there, each followed by a dot
	prefix string // of its columns' names
	via    []hop
	offset uintptr
	within []reflect.Type

	naming  func(string) string
	clauses []clause // of the cases that lead there
}

// columns finds the columns of d's fields, and the fields that hold children.
func (c *compiler) columns(d *draft) error {
	d.nested = map[string]*placing{}
	d.unions = map[*UnionDeclaration]*Union{}
	d.options = map[*Column]FieldDeclaration{}
	if err := c.row(d); err != nil {
		return err
	}
	if d.decl.Document != "" {
		var err error
		if d.inDocument, err = d.unionsWithin(place{}, "", d.fields); err != nil {
			return err
		}
	}
	return d.checkNamed(d.decl, "")
}

// row does so for a row of any type.
func (c *compiler) row(d *draft) error {
	if d.decl.Kinds != nil {
		return c.kinds(d)
	}
	if single, err := d.singleCodec(); d.Owner != nil && err == nil && !d.namesFields() {
		col := &Column{Entity: d.Entity, Name: cmp.Or(d.decl.Element, d.naming("Value")), Codec: single}
		if f := d.decl.field(""); f != nil {
			col.References = f.References
		}
		d.Columns = []*Column{col}
		d.paths = append(d.paths, "")
		return nil
	}
	switch {
	case d.Link:
		return d.owner.mistake(d.Field, "Links needs ids that fit one column, not %v; use mapping.Children with a mapping.Key of all its fields", d.fields)
	case d.fields.Kind() == reflect.Interface:
		return d.owner.mistake(d.Field, "a %v can hold many types; list them with mapping.Kinds, among the options of these children", d.fields)
	case d.fields.Kind() != reflect.Struct:
		return d.owner.mistake(d.Field, "a %v is neither a struct nor one column's value; use mapping.JSON or mapping.Ignore", d.fields)
	case d.decl.Element != "":
		return d.mistake("", "Element names the column of single values; use mapping.Column for a struct's fields")
	}
	return c.structure(d, d.fields, place{within: []reflect.Type{d.fields}, naming: d.naming})
}

// singleCodec returns the codec of children that are single values. A struct of one field is
// an entity, unless the mapping says otherwise.
func (d *draft) singleCodec() (*codec.Codec, error) {
	if d.decl.Element != "" {
		return codec.ForID(d.fields)
	}
	return codec.For(d.fields)
}

// checkNamed refuses the options of decl that are about no field. Its paths start at prefix.
func (d *draft) checkNamed(decl *Declaration, prefix string) error {
	for _, u := range decl.Unions {
		if decl.union(u.Field) != u {
			return d.mistake(prefix+u.Field, "it is mapped twice; remove one")
		}
	}
	for i, child := range decl.Children {
		if slices.ContainsFunc(decl.Children[:i], func(other *Declaration) bool { return other.Field == child.Field }) {
			return d.mistake(prefix+child.Field, "it is mapped twice; remove one")
		}
	}
	for _, path := range decl.named() {
		if !slices.Contains(d.paths, prefix+path) {
			return d.unknown(prefix + path)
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

// An aim is what the options say about one field.
type aim struct {
	*FieldDeclaration // with the path from the entity
	child             *Declaration
	union             *UnionDeclaration
}

func (d *draft) aimAt(at place, path string) aim {
	own := FieldDeclaration{}
	if found := declared(d, at, path, (*Declaration).field); found != nil {
		own = *found
	}
	own.Path = path
	return aim{&own, declared(d, at, path, (*Declaration).child), declared(d, at, path, (*Declaration).union)}
}

// ways counts the options of which a field can have only one.
func (a aim) ways() int {
	ways := 0
	for _, way := range []bool{a.child != nil, a.Embed, a.JSON, a.Ignore, a.Converter != nil, a.union != nil && !a.JSON} {
		if way {
			ways++
		}
	}
	return ways
}

func columnTag(f reflect.StructField) string {
	tag, _, _ := strings.Cut(f.Tag.Get("db"), ",")
	return tag
}

func (c *compiler) field(d *draft, f reflect.StructField, at place) error {
	path := at.path + f.Name
	if slices.Contains(d.paths, path) {
		return d.mistake(path, "an embedded struct has a field of the same name; map the struct with mapping.Embed")
	}
	d.paths = append(d.paths, path)
	decl := d.aimAt(at, path)
	if path == d.decl.eventsField() {
		return d.checkUnmapped(decl.FieldDeclaration)
	}
	tag := columnTag(f)
	if d.decl.Document != "" && !decl.Ignore && d.isRoleName(cmp.Or(decl.Column, at.prefix+cmp.Or(tag, at.naming(f.Name)))) {
		d.filled = append(d.filled, path)
	}
	if d.decl.Document != "" && !d.hasColumn(path) {
		switch {
		case f.Anonymous && d.mayPromoteColumn(f.Type, at) && !d.leadsToColumn(path):
			return c.embed(d, path, f, at)
		case !d.leadsToColumn(path):
			return nil
		case !decl.Embed && decl.union == nil:
			at.path, at.prefix = path+".", at.prefix+at.naming(f.Name)+"_"
			return c.embed(d, path, f, at)
		}
	}
	plain := FieldDeclaration{Path: path, Embed: decl.Embed, Prefix: decl.Prefix, Ignore: decl.Ignore}
	switch {
	case decl.ways() > 1:
		return d.mistake(path, "it is mapped in two ways; keep one of Child, Children, Links, OneOf, Embed, JSON, Convert and Ignore")
	case (decl.child != nil || decl.Embed || decl.Ignore) && *decl.FieldDeclaration != plain:
		return d.mistake(path, "it is not stored in one column; remove the options that describe a column")
	case decl.Ignore, tag == "-" && decl.ways() == 0 && decl.Column == "":
		return nil
	case decl.union != nil && !decl.JSON:
		return c.oneOf(d, decl.union, decl.FieldDeclaration, f, at)
	}

	holds := placing{typ: f.Type, location: at.locate(path, f.Offset), decl: decl.child}
	if decl.Converter == nil || decl.Converter.Field != f.Type {
		holds.lazy, holds.typ = lazyOf(f.Type)
	}
	if err := checkPart(d, decl, holds, at); err != nil {
		return err
	}
	switch {
	case decl.child != nil:
		return d.addNested(path, holds)
	case decl.Embed:
		at.path, at.prefix = path+".", at.prefix+decl.Prefix
		return c.embed(d, path, f, at)
	}
	return c.column(d, decl, f, holds, at)
}

// checkPart refuses children and lazy parts where they cannot be.
func checkPart(d *draft, decl aim, holds placing, at place) error {
	lazy, nested, path := holds.lazy, decl.child != nil, decl.Path
	switch {
	case !nested && lazy == nil:
		return nil
	case slices.ContainsFunc(at.via, func(h hop) bool { return h.into == nil }):
		return d.mistake(path, "children and lazy parts cannot be held behind an embedded pointer; embed the struct by value")
	case nested && lazy != nil && lazy.Live:
		return d.mistake(path, "a lazy.Live is one column; use a lazy.Value for children")
	case nested:
	case lazy.List || decl.Embed:
		return d.mistake(path, "a %v needs a table; map it with mapping.Child, Children or Links", lazy.Type)
	case lazy.Live && (d.Owner != nil || d.decl.Records != nil || holds.Indirect()):
		return d.mistake(path, "a lazy.Live must be a field of the root itself; use a lazy.Value")
	case decl.ReadOnly || decl.Default != "":
		return d.mistake(path, "a lazy column cannot be Default or ReadOnly; remove that option")
	}
	heldByValue := nested && decl.child.Form == Child && holds.typ.Kind() != reflect.Pointer
	return checkBoxed(d, path, at, lazy != nil || heldByValue)
}

// column adds the column of a field, or those of a struct that is embedded without an option.
func (c *compiler) column(d *draft, decl aim, f reflect.StructField, holds placing, at place) error {
	path := decl.Path
	cd, err := d.codecOf(holds.typ, decl.FieldDeclaration, at)
	isBareStruct := errors.Is(err, codec.ErrUnsupported) && decl.ways() == 0 && holds.lazy == nil && indirect(f.Type).Kind() == reflect.Struct
	isRootID := d.Owner == nil && f.Type == c.id && (slices.Contains(d.decl.Key, path) || d.decl.Key == nil && isID(path))
	switch {
	case isBareStruct && f.Anonymous:
		return c.embed(d, path, f, at)
	case isBareStruct && isRootID && (decl.Column == "" || indirect(f.Type).NumField() > 1):
		return c.rootID(d, decl, f, at)
	case errors.Is(err, codec.ErrUnsupported) && decl.ways() == 0:
		cd, err = idCodec(holds.typ, decl.FieldDeclaration)
	}
	if err != nil {
		return d.mistake(path, "%w; %s", err, remedy(holds.typ, decl))
	}
	name := f.Name
	if cd.Ref != nil && !strings.HasSuffix(name, "ID") {
		name += "ID"
	}
	name = at.naming(name)
	if tag := columnTag(f); tag != "-" {
		name = cmp.Or(tag, name)
	}
	col := &Column{
		Entity: d.Entity, Field: path, Codec: cd, location: holds.location, isLazy: holds.lazy != nil,
		Name:       cmp.Or(decl.Column, at.prefix+name),
		ColumnType: decl.ColumnType, Default: decl.Default, ReadOnly: decl.ReadOnly, Required: decl.Required,
		References: decl.References, layout: decl.Layout,
	}
	switch {
	case decl.Layout != "" && cd.Suits.Class != catalog.Time:
		return d.mistake(path, "mapping.TimeLayout is for times, and it is a %v", f.Type)
	case !col.isLazy:
		return d.addColumn(col, decl.FieldDeclaration)
	case cd.Ref != nil:
		return d.mistake(path, "a Ref is lazy already; take it out of the lazy.Value")
	}
	holds.column = col.Name
	return cmp.Or(d.addColumn(col, decl.FieldDeclaration), d.addNested(path, holds))
}

// rootID embeds the struct that is a root's key. If that has one column, the options are about it.
func (c *compiler) rootID(d *draft, decl aim, f reflect.StructField, at place) error {
	had := len(d.Columns)
	at.path = decl.Path + "."
	if err := c.embed(d, decl.Path, f, at); err != nil || len(d.Columns) != had+1 {
		return err
	}
	col := d.Columns[had]
	col.ColumnType = cmp.Or(col.ColumnType, decl.ColumnType)
	col.References = cmp.Or(col.References, decl.References)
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
		at.via, at.offset = append(slices.Clip(at.via), hop{offset: at.offset, target: t}), 0
	}
	return c.structure(d, t, at)
}

func (d *draft) codecOf(t reflect.Type, decl *FieldDeclaration, at place) (c *codec.Codec, err error) {
	switch {
	case decl.JSON:
		var unions document.Unions
		if unions, err = d.unionsWithin(at, decl.Path, t); err == nil {
			c, err = codec.JSON(t, unions)
		}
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

// idCodec is codecOf for a struct of one field.
func idCodec(t reflect.Type, decl *FieldDeclaration) (*codec.Codec, error) {
	c, err := codec.ForID(t)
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

// remedy names the ways to map a t. It does not offer JSON in place of JSON.
func remedy(t reflect.Type, tried aim) string {
	const orIgnore = ", or leave it out with mapping.Ignore"
	switch kind := indirect(t).Kind(); {
	case tried.JSON:
		return "change that, or map it with mapping.Convert" + orIgnore
	case kind == reflect.Interface:
		return "map it with mapping.OneOf, a Child with mapping.Kinds, or mapping.Convert" + orIgnore
	case kind == reflect.Struct:
		return "map it with mapping.Embed, Child, JSON or Convert" + orIgnore
	case kind == reflect.Slice, kind == reflect.Map:
		return "map it with mapping.Children, JSON or Convert" + orIgnore
	}
	return "map it with mapping.Convert" + orIgnore
}
