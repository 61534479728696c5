package model

import (
	"cmp"
	"reflect"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/codec"
)

func isID(path string) bool { return path == "ID" || path == "id" || path == "Id" }

// columnsOf returns the column of the field at path, or the columns of the
// value embedded there.
func (d *draft) columnsOf(path string) []*Column { return columnsAt(d.Columns, path) }

// columnsAt does so among some columns. Of an interface it returns the kind alone.
func columnsAt(cols []*Column, path string) []*Column {
	isExact := func(c *Column) bool { return slices.Contains(c.Fields(), path) }
	if slices.ContainsFunc(cols, isExact) {
		return slices.DeleteFunc(slices.Clone(cols), func(c *Column) bool { return !isExact(c) })
	}
	isWithin := func(field string) bool { return strings.HasPrefix(field, path+".") }
	return slices.DeleteFunc(slices.Clone(cols), func(c *Column) bool { return !slices.ContainsFunc(c.Fields(), isWithin) })
}

func (c *compiler) key(d *draft) error {
	paths := d.decl.Key
	if at := slices.IndexFunc(d.paths, isID); paths == nil && at >= 0 && len(d.columnsOf(d.paths[at])) > 0 {
		paths = d.paths[at : at+1]
	}
	if d.Link {
		d.Key = d.Columns[:1:1]
	}
	for _, path := range paths {
		cols := d.columnsOf(path)
		if len(cols) == 0 && !slices.Contains(d.paths, path) {
			return d.unknown(path)
		} else if len(cols) == 0 {
			return d.mistake(path, "a key must be stored in columns; name another field in mapping.Key")
		}
		d.Key = append(d.Key, cols...)
	}
	ensure(d)
	for _, col := range d.Key {
		switch class := col.Codec.Suits.Class; {
		case col.IsKey:
			return d.mistake(col.Field, "it is in the key twice; remove one")
		case col.Optional() || col.Union != nil:
			return d.mistake(col.Field, "a key must be in one column that every case has; add it to the others, or name another key, or none, with mapping.Key")
		case col.Codec.Type.Kind() == reflect.Pointer || class == catalog.JSON || class == catalog.Array && !col.Codec.Scanner:
			return d.mistake(col.Field, "a key cannot be a pointer, an array or JSON; use a plain value")
		case col.ReadOnly || col.Default != "":
			return d.mistake(col.Field, "a key cannot be Default or ReadOnly; use mapping.Generated")
		}
		col.IsKey = true
	}
	if len(d.Key) == 0 && (d.Owner == nil || d.decl.Generated) {
		return d.mistake("", "it has no field ID or id; name its key with mapping.Key")
	}
	if d.decl.Generated {
		d.Generated = d.Key[len(d.Key)-1]
		if class := d.Generated.Codec.Suits.Class; class != catalog.Int && class != catalog.Text && !d.Generated.Codec.IsID() {
			return d.mistake(d.Generated.Field, "a generated key is an integer, a string or a UUID, not a %v; remove mapping.Generated", d.Generated.Codec.Type)
		}
	}
	return nil
}

// matchID finds each part of the root's key, but for its tenant, in the ID type: by name, and
// failing that by position.
func (c *compiler) matchID(d *draft) error {
	if d.Owner != nil {
		return nil
	}
	key := slices.DeleteFunc(slices.Clone(d.Key), func(col *Column) bool { return col == d.Tenant })
	c.model.IDColumns = key
	what := "the key"
	if d.TenantIsKey() {
		what = "the key without its tenant"
	}
	if len(key) == 1 && key[0].Codec.Type == c.id {
		c.model.idOffsets = []uintptr{0}
		return nil
	}
	if c.id.Kind() != reflect.Struct || c.id.NumField() != len(key) {
		if len(key) == 1 {
			return d.mistake(key[0].Field, "%s is a %v, and the mapping's ID is %v; use mapping.Of[%s, %[2]v]",
				what, key[0].Codec.Type, c.id, d.Name)
		}
		return d.mistake("", "%s has %d fields, so the mapping's ID must be a struct of those, not %v", what, len(key), c.id)
	}
	for i, col := range key {
		name := col.Field[strings.LastIndexByte(col.Field, '.')+1:]
		part, ok := c.id.FieldByNameFunc(func(n string) bool { return strings.EqualFold(n, name) })
		if !ok || len(part.Index) > 1 {
			part = c.id.Field(i)
		}
		if part.Type != col.Codec.Type || slices.Contains(c.model.idOffsets, part.Offset) {
			return d.mistake(col.Field, "%v has no %v for this part of the key; give it a field of that name and type", c.id, col.Codec.Type)
		}
		c.model.idOffsets = append(c.model.idOffsets, part.Offset)
	}
	return nil
}

func (c *compiler) version(d *draft) error {
	path := d.decl.Version
	if path == "" {
		return nil
	}
	cols := d.columnsOf(path)
	if len(cols) == 0 && !slices.Contains(d.paths, path) {
		return d.unknown(path)
	}
	if len(cols) != 1 || cols[0].Codec.Suits.Class != catalog.Int || cols[0].Nullable() {
		return d.mistake(path, "a version must be a stored integer; change its type")
	}
	d.Version = cols[0]
	if f := d.decl.field(path); d.Version.IsKey || f != nil && (f.ReadOnly || f.Default != "") {
		return d.mistake(path, "a version cannot also be a key, Default or ReadOnly; remove that option")
	}
	return nil
}

// mapKey finds where the key of a map of children is stored.
func (c *compiler) mapKey(d *draft) error {
	h := &d.Holder
	if h.Kind != Map {
		return nil
	}
	keyType := h.Type.Key()
	if at := slices.IndexFunc(d.Columns, func(col *Column) bool { return col.Name == d.decl.MapKey }); at >= 0 {
		h.MapKey, h.KeyIsIn = d.Columns[at], true
	} else if d.decl.MapKey == "" && len(d.Key) == 1 && d.Key[0].Codec.Type == keyType {
		h.MapKey, h.KeyIsIn = d.Key[0], true
	} else {
		cd, err := codec.ForID(keyType)
		if err != nil || !cd.Flat {
			return d.owner.mistake(d.Field, "a %v cannot be stored as a map's key; use a string or a number", keyType)
		}
		h.MapKey = &Column{Entity: d.Entity, Name: cmp.Or(d.decl.MapKey, d.naming("MapKey")), Codec: cd}
		h.MapKey.offset = d.Type.Field(1).Offset
		d.Columns = append(d.Columns, h.MapKey)
	}
	switch key := h.MapKey; {
	case key.Codec.Type != keyType || key.Optional():
		return d.mistake(key.Field, "it is the key of %s, so it must be a %v", d.Field, keyType)
	case key == d.Generated || key.ReadOnly || key.Default != "":
		return d.mistake(key.Field, "the key of %s cannot come from the database; store it apart with mapping.MapKey", d.Field)
	case len(d.Key) == 0:
		d.Key, key.IsKey = []*Column{key}, true
	}
	return nil
}

// parent resolves the columns that place a child in its owner.
func (c *compiler) parent(d *draft) error {
	if d.Owner == nil {
		return nil
	}
	identity, names := d.Owner.Identity(), d.decl.Parent
	if names == nil {
		names = d.owner.parentNames()
	}
	names = withTenantParent(d.Owner, names)
	if len(names) < max(len(d.Owner.Key), 1) || len(names) > len(identity) {
		return d.mistake("", "Parent names %d columns, and %s is identified by %d; name one for each", len(names), d.Owner.Name, len(identity))
	}
	if scope := identity[:len(identity)-len(names)]; len(scope) > 0 {
		wide, err := c.needsScope(d, scope, names)
		if err != nil {
			return err
		}
		for i := len(scope) - 1; wide && i >= 0; i-- {
			names = append([]string{scope[i].Name}, names...)
		}
	}
	for i, name := range names {
		target := identity[len(identity)-len(names)+i]
		d.Parent = append(d.Parent, &Column{Entity: d.Entity, Name: name, Codec: target.Codec, ColumnType: target.ColumnType})
	}
	d.mirror(d.Parent)
	if d.Scope = len(d.Parent); d.Recursive {
		d.Scope -= len(d.Key)
	}
	if d.decl.Position != "" {
		cd, _ := codec.For(reflect.TypeFor[int32]())
		d.Position = &Column{Entity: d.Entity, Name: d.decl.Position, Codec: cd}
	}
	return nil
}

// parentNames returns the default names of the columns that point to d.
func (d *draft) parentNames() []string {
	typeName, _, _ := strings.Cut(d.fields.Name(), "[")
	var names []string
	for _, col := range d.Key {
		if len(d.Key) == 1 {
			names = append(names, d.naming(typeName+"ID"))
		} else {
			names = append(names, d.naming(typeName+"_"+col.Field[strings.LastIndexByte(col.Field, '.')+1:]))
		}
	}
	for i := 0; len(d.Key) == 0 && i < d.Scope; i++ {
		names = append(names, d.Parent[i].Name)
	}
	return names
}

// needsScope decides whether a nested child repeats the columns that place its
// owner. It must where the owner's key is unique only within its own parent.
func (c *compiler) needsScope(d *draft, scope []*Column, names []string) (bool, error) {
	if c.catalog == nil {
		return d.Recursive || d.Owner.Generated == nil, nil
	}
	table, owner := c.catalog[d.Table], c.catalog[d.Owner.Table]
	lacks := slices.IndexFunc(scope, func(col *Column) bool {
		stored := table.Column(col.Name)
		return stored == nil || !stored.NotNull || slices.Contains(names, col.Name)
	})
	if lacks < 0 {
		return true, nil
	}
	referenced := d.Owner.Identity()[len(scope):]
	unique := slices.ContainsFunc(owner.Uniques, func(u catalog.Unique) bool {
		return !u.Partial && !slices.ContainsFunc(u.Columns, func(name string) bool {
			return !slices.ContainsFunc(referenced, func(col *Column) bool { return strings.EqualFold(col.Name, name) })
		})
	})
	if !unique && len(owner.Uniques) > 0 {
		return false, schemaMistake(d, "the key of table %q is not unique by itself, so table %q needs a NOT NULL column %q to tell owners apart; add it, or list all the columns in mapping.Parent",
			d.Owner.Table.String(), d.Table.String(), scope[lacks].Name)
	}
	return false, nil
}

// mirror marks the fields that repeat one of the given parent columns.
func (d *draft) mirror(parent []*Column) {
	for _, col := range d.Columns {
		at := slices.IndexFunc(parent, func(p *Column) bool { return strings.EqualFold(p.Name, col.Name) })
		if at < 0 {
			continue
		}
		col.Mirrors, col.ReadOnly, col.IsKey, col.Codec = parent[at], true, false, codec.NullAsZero(col.Codec)
		d.Key = slices.DeleteFunc(d.Key, func(k *Column) bool { return k == col })
		if d.Generated == col {
			d.Generated = nil
		}
	}
}

// indexes resolves the declared indexes.
func indexes(d *draft) error {
	for _, declared := range d.decl.Indexes {
		if err := d.index(declared, d.StoredColumns()); err != nil {
			return err
		}
	}
	for _, declared := range d.caseIndexes {
		ofOthers := func(col *Column) bool {
			return !slices.ContainsFunc(col.routes, func(r Route) bool { return slices.Contains(r.Cases(), declared.of) })
		}
		if err := d.index(declared.Index, slices.DeleteFunc(d.StoredColumns(), ofOthers)); err != nil {
			return err
		}
		if declared.Unique && !d.isConfined(d.Indexes[len(d.Indexes)-1], declared.of) {
			return d.mistake(declared.Names[0], "other cases share its column, so Unique would bind them too; move Unique out of the Case, or rename the column")
		}
	}
	return nil
}

// index resolves one among some columns. A name that is no field's may be that of a
// column which none holds, such as a parent's.
func (d *draft) index(declared Index, among []*Column) error {
	x := Index{Unique: declared.Unique}
	for _, name := range declared.Names {
		cols := columnsAt(among, name)
		if at := slices.IndexFunc(among, func(col *Column) bool { return col.Field == "" && col.Name == name }); at >= 0 && len(cols) == 0 {
			cols = among[at : at+1]
		}
		if len(cols) == 0 && slices.Contains(d.paths, name) {
			return d.mistake(name, "it has no column in this table, and so cannot be indexed")
		}
		if len(cols) == 0 {
			return d.unknown(name)
		}
		for _, col := range cols {
			x.Names = append(x.Names, col.Name)
		}
	}
	d.Indexes = append(d.Indexes, x)
	return nil
}
