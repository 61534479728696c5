package model

import (
	"cmp"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/codec"
	"github.com/granary-go/granary/internal/values/document"
)

// Compile checks a declaration against the root's type and its ID's type, and
// builds the model.
func Compile(root, id reflect.Type, decl *Declaration, site Site) (*Model, error) {
	if decl == nil {
		return nil, fmt.Errorf("the mapping of %v is empty; make it with mapping.Of", root)
	}
	if decl.Records != nil {
		root = decl.Records.Record
	}
	if root.Kind() != reflect.Struct {
		return nil, fmt.Errorf("%v is not a struct; name the struct itself, as in mapping.Of[Order, int64]", root)
	}
	c := compiler{catalog: site.Catalog, zone: site.Zone, id: id}
	m, err := c.compile(root, decl)
	if err != nil || !m.HidesChildren() {
		return m, err
	}
	c.showsMarked = true
	unfiltered, err := c.compile(root, decl)
	if err != nil {
		return nil, err
	}
	m.Owners = unfiltered.owners()
	return m, nil
}

func (c *compiler) compile(root reflect.Type, decl *Declaration) (*Model, error) {
	m := &Model{Cached: decl.Cached, Region: decl.Region, Overwrite: decl.Overwrite, Records: decl.Records}
	m.Root = &Entity{Type: root, Name: root.String()}
	c.model = m
	if err := c.entity(&draft{Entity: m.Root, decl: decl, fields: root, naming: SnakeCase}); err != nil {
		return nil, err
	}
	var version []*Column
	if m.Root.Version != nil {
		version = append(version, m.Root.Version)
	}
	m.Whole = m.Fetching(nil)
	m.Keys = m.View(version)
	m.Stamp = m.Keys.Top
	return m, c.checkSharedTables()
}

// Site is the database that a model is for. Without a catalog the model describes the
// tables that CreateTables makes; otherwise it is fitted to the tables that exist.
type Site struct {
	Catalog catalog.Catalog
	Zone    *time.Location // in which times are loaded; nil for UTC
}

type compiler struct {
	zone    *time.Location
	model   *Model
	catalog catalog.Catalog
	id      reflect.Type

	showsMarked bool // no entity gets a filter for its mark
}

// A draft is an entity under construction.
type draft struct {
	*Entity
	decl   *Declaration
	owner  *draft
	fields reflect.Type // the struct, or the single value, that a row holds
	naming func(string) string

	paths  []string            // of all fields that were met
	nested map[string]*placing // the fields that hold children
	filled []string            // the fields of a document that hold a stamp or a mark

	unions       map[*UnionDeclaration]*Union
	inDocument   document.Unions
	options      map[*Column]FieldDeclaration // on which the cases that share a column must agree
	caseChildren []string                     // the fields among nested that cases have declared
	caseIndexes  []caseIndex
}

// A placing is a field that holds children, or a lazy column.
type placing struct {
	location
	typ    reflect.Type
	lazy   *Lazy
	decl   *Declaration // of the children
	column string       // or else the column's name
}

func (p *placing) holder() Holder { return Holder{Type: p.typ, location: p.location, Lazy: p.lazy} }

// childDeclarations returns those of d's children, each with its path from d.
func (d *draft) childDeclarations() []*Declaration {
	all := slices.Clone(d.decl.Children)
	for _, path := range d.caseChildren {
		own := *d.nested[path].decl
		own.Field = path
		all = append(all, &own)
	}
	return all
}

func (d *draft) mistake(field, format string, args ...any) error {
	name := d.Name
	if field != "" {
		name += "." + field
	}
	return fmt.Errorf("%s: %w", name, fmt.Errorf(format, args...))
}

func (c *compiler) entity(d *draft) error {
	d.Index, d.Table = len(c.model.Entities), catalog.ParseName(d.decl.Table)
	c.model.Entities = append(c.model.Entities, d.Entity)
	if c.catalog != nil && c.catalog[d.Table] == nil && d.Table.Table != "" {
		return schemaMistake(d, "the table %q does not exist; create it with a migration or DB.CreateTables", d.Table.String())
	}
	if d.decl.Naming != nil {
		d.naming = d.decl.Naming
	}
	for _, step := range []func(*draft) error{
		checkOptions, checkDocument, c.events, c.columns, checkDocumentFields, c.key, c.version, c.document, c.tenant, c.matchID,
		c.mapKey, c.parent, c.roles, checkMark, c.children, c.finish, indexes, c.checkOverwrite,
	} {
		if err := step(d); err != nil {
			return err
		}
	}
	return nil
}

func checkOptions(d *draft) error {
	decl := d.decl
	switch root := d.Owner == nil; {
	case len(decl.Mistakes) > 0:
		return d.mistake("", "%w", errors.Join(decl.Mistakes...))
	case len(decl.Cases) > 0:
		return d.mistake("", "a Case belongs in a mapping.OneOf or mapping.Kinds; move it there")
	case root && decl.Kinds != nil:
		return d.mistake("", "Kinds describes children; use mapping.OneOf for a field, or mapping.Records for a root of several types")
	case d.Table.Table == "" || strings.ContainsRune(decl.Table, 0):
		return d.mistake("", "%q is not a table's name", decl.Table)
	case root && (decl.Parent != nil || decl.Position != "" || decl.MapKey != "" || decl.Element != ""):
		return d.mistake("", "Parent, Position, MapKey and Element describe a child; move them inside its Child or Children")
	case !root && !d.Recursive && (decl.Cached || decl.Overwrite || decl.Document != ""):
		return d.mistake("", "Cached, Overwrite and Document are about the whole aggregate; move them to the root")
	case !root && decl.Version != "":
		return d.mistake(decl.Version, "only the root has a version, and it covers the children; move Version to the root")
	case !root && decl.Tenant != "":
		return d.mistake(decl.Tenant, "only the root has a tenant, and it covers the children; move Tenant to the root")
	case !root && !d.Recursive && decl.Events != "":
		return d.mistake(decl.Events, "only the root has events; record them there, and move Events to it")
	case decl.Position != "" && d.Holder.Kind != Slice:
		return d.mistake("", "Position stores the order of a slice, and %s is a %v; remove it", d.Field, d.Holder.Type)
	case decl.MapKey != "" && d.Holder.Kind != Map:
		return d.mistake("", "MapKey needs a map, and %s is a %v; remove it", d.Field, d.Holder.Type)
	}
	return nil
}

func (c *compiler) children(d *draft) error {
	for _, col := range d.LazyColumns {
		if err := c.lazyColumn(d, col, d.nested[col.Field]); err != nil {
			return err
		}
	}
	for _, decl := range d.childDeclarations() {
		if d.IsValue() {
			return d.mistake(decl.Field, "a child without a key cannot own others; name its key with mapping.Key")
		}
		child, err := d.child(decl)
		if err != nil {
			return err
		}
		switch tree := child.fields == d.fields && catalog.ParseName(decl.Table) == d.Table; {
		case tree && d.Recursive:
			d.Children = append(d.Children, d.Entity)
			continue
		case tree:
			if err := d.branch(child); err != nil {
				return err
			}
		}
		d.Children = append(d.Children, child.Entity)
		if err := c.entity(child); err != nil {
			return err
		}
		if child.Recursive {
			d.Unparent = child.Parent[child.Scope:]
			d.mirror(d.Unparent)
		}
	}
	return nil
}

// child drafts the entity in one of d's fields.
func (d *draft) child(decl *Declaration) (*draft, error) {
	at := d.nested[decl.Field]
	if at == nil || at.decl == nil || at.decl.Table != decl.Table {
		return nil, d.mistake(decl.Field, "it is mapped twice; remove one")
	}
	h, elem := at.holder(), at.typ
	switch kind := at.typ.Kind(); {
	case decl.Form == Child && (kind == reflect.Slice || kind == reflect.Map):
		return nil, d.mistake(decl.Field, "Child maps one entity, and it is a %v; use mapping.Children", at.typ)
	case decl.Form == Child:
	case kind == reflect.Slice:
		h.Kind, elem = Slice, at.typ.Elem()
	case kind == reflect.Map && decl.Form == Children:
		h.Kind, elem = Map, at.typ.Elem()
	case decl.Form == Links:
		return nil, d.mistake(decl.Field, "Links needs a slice of ids, and it is a %v", at.typ)
	default:
		return nil, d.mistake(decl.Field, "Children needs a slice or a map, and it is a %v; use mapping.Child for one entity", at.typ)
	}
	if _, err := codec.For(elem); err != nil && elem.Kind() == reflect.Pointer && elem.Elem().Kind() != reflect.Interface {
		h.Pointer, elem = true, elem.Elem()
	}
	row := elem
	if h.Kind == Map {
		row = reflect.StructOf([]reflect.StructField{{Name: "Value", Type: elem}, {Name: "Key", Type: at.typ.Key()}})
	}
	e := &Entity{
		Name: elem.String(), Type: row, Owner: d.Entity, Holder: h, Link: decl.Form == Links,
		Field: decl.Field, Path: join(d.Path, decl.Field),
	}
	return &draft{Entity: e, decl: decl, owner: d, fields: elem, naming: d.naming}, nil
}

// branch makes child the lower levels of the tree whose top is d. They are
// mapped like the top, but for their place in their owner.
func (d *draft) branch(child *draft) error {
	own := child.decl
	switch {
	case d.Unparent != nil:
		return d.mistake(own.Field, "a tree can branch in only one field; merge the fields, or store one as JSON")
	case child.Holder.Lazy != nil && child.Holder.Lazy.List:
		return d.mistake(own.Field, "a tree cannot branch in a lazy.List; use a lazy.Value of a slice")
	case len(d.Key) == 0:
		return d.mistake(own.Field, "the nodes of a tree need a key; name it with mapping.Key")
	case d.Tenant != nil && !d.Tenant.IsKey:
		return d.mistake(own.Field, "the nodes of a tree get their tenant as part of their parent's key; add %s to mapping.Key", d.Tenant.Field)
	case own.Tenant != "" || own.SoftDelete != "" || own.CreatedAt != "" || own.UpdatedAt != "":
		return d.mistake(own.Field, "every level of a tree is mapped like its top; move Tenant, SoftDelete, CreatedAt and UpdatedAt there")
	}
	merged := *d.decl
	merged.Form, merged.Field, merged.Version, merged.Mistakes = own.Form, own.Field, "", own.Mistakes
	merged.Overwrite = false
	merged.Tenant = ""
	merged.Parent, merged.Position, merged.MapKey = own.Parent, own.Position, own.MapKey
	if d.Holder.Kind == child.Holder.Kind {
		merged.Position, merged.MapKey = cmp.Or(own.Position, d.decl.Position), cmp.Or(own.MapKey, d.decl.MapKey)
	}
	for _, f := range own.Fields {
		if top := d.decl.field(f.Path); top == nil || top.Column != f.Column || top.JSON != f.JSON {
			return d.mistake(f.Path, "every level of a tree is mapped like its top; move this option there")
		}
	}
	child.decl, child.Recursive = &merged, true
	return nil
}

// finish numbers the columns, and fits them to the catalog.
func (c *compiler) finish(d *draft) error {
	for i, col := range d.Columns {
		col.Index, col.Deep = i, -1
		if !col.Codec.Flat || col.Indirect() {
			col.Deep, d.Deep = len(d.Deep), append(d.Deep, col)
		}
		if col.Union != nil {
			d.Unions = append(d.Unions, col.Union)
		}
		if col.Codec.Ref != nil {
			d.Refs = append(d.Refs, col)
		}
		if col.Mirrors == nil && (col.ReadOnly || col.Default != "") {
			d.ReadsBack = true
			if d.IsValue() {
				return d.mistake(col.Field, "Default and ReadOnly need a child with a key; name it with mapping.Key")
			}
		}
	}
	d.all = slices.Concat(d.Parent, d.Columns)
	if d.Position != nil {
		d.all = slices.Insert(d.all, len(d.Parent), d.Position)
	}
	named := map[string]*Column{}
	for i, col := range d.LazyColumns {
		col.Index, col.Deep = len(d.Columns)+i, -1
	}
	for _, col := range d.StoredColumns() {
		if col.Name == "" || strings.ContainsRune(col.Name, 0) {
			return d.mistake(col.Field, "%q is not a column's name", col.Name)
		}
		if other := named[strings.ToLower(col.Name)]; other != nil && col.Mirrors == nil {
			if col.ReadOnly { // a second view of the column, such as a Ref that shares the key
				continue
			}
			renames := "mapping.Column"
			if col.Union != nil && d.Document == nil {
				renames = "its OneOf or Kinds"
			}
			return d.mistake(col.Field, "the column %q is also used by %s; rename one with %s",
				col.Name, cmp.Or(other.Field, roleOptions[other.Role], "Parent or Position"), renames)
		}
		named[strings.ToLower(col.Name)] = col
	}
	if c.catalog != nil {
		if err := c.bind(d, named); err != nil {
			return err
		}
	}
	for _, col := range d.Columns {
		if !col.Indirect() && !col.Copy {
			col.direct = col.Codec.Direct
		}
	}
	if err := cmp.Or(c.live(d), c.checkTenantKey(d)); err != nil {
		return err
	}
	c.finishLazy(d)
	return nil
}

// checkSharedTables refuses two fields whose rows could not be told apart.
func (c *compiler) checkSharedTables() error {
	for i, a := range c.model.Entities {
		for _, b := range c.model.Entities[:i] {
			sameParent := slices.EqualFunc(a.Parent, b.Parent, func(x, y *Column) bool { return x.Name == y.Name })
			if a.Table == b.Table && sameParent && !belowTree(a) && !a.IsAuxiliary() && !b.IsAuxiliary() {
				return fmt.Errorf("%s: the fields %s and %s would share rows of the table %q; give each its own table or Parent column",
					c.model.Root.Name, b.Path, a.Path, a.Table.String())
			}
		}
	}
	return nil
}

// belowTree reports whether e repeats, for the lower levels of a tree, a child
// of its top.
func belowTree(e *Entity) bool { return e.Owner != nil && (e.Owner.Recursive || belowTree(e.Owner)) }
