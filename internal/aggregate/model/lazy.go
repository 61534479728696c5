package model

import (
	"context"
	"reflect"
	"slices"
	"sync/atomic"

	"github.com/granary-go/granary/internal/values/codec"
	"github.com/granary-go/granary/internal/values/mem"
)

// Source is the type of the field through which a lazy part reaches its database.
// It must stay identical to package lazy's.
type Source = interface {
	Load(context.Context) (any, error)
	Peek() any
	Count(context.Context) (int, error)
	Saved() int
}

// Lazy is the layout of a lazy.Value or a lazy.List.
type Lazy struct {
	Type reflect.Type
	List bool
	Live bool

	value, set, source, added, joined uintptr
}

// lazyOf returns t's layout and the type of its content, or nil and t.
func lazyOf(t reflect.Type) (*Lazy, reflect.Type) {
	l, holder := &Lazy{Type: t}, t
	switch codec.LazyKind(t) {
	case "List":
		l.List = true
		l.added = fieldOf(t, "added").Offset
		l.joined = fieldOf(t, "joined").Offset
		holder = fieldOf(t, "stored").Type
	case "Live":
		l.Live, holder = true, fieldOf(t, "stored").Type
	case "Value":
	default:
		return nil, t
	}
	content := fieldOf(holder, "value")
	l.value, l.set, l.source = content.Offset, fieldOf(holder, "set").Offset, fieldOf(holder, "source").Offset
	return l, content.Type
}

func fieldOf(t reflect.Type, name string) reflect.StructField {
	f, _ := t.FieldByName(name)
	return f
}

// Content returns the address of the slice, map, pointer or value that holds e's
// rows in owner. It is nil for a lazy part that is not loaded, or that was
// loaded only along with a neighbour's.
func (e *Entity) Content(owner mem.Ptr) mem.Ptr {
	field, l := e.Holder.In(owner), e.Holder.Lazy
	switch {
	case l == nil:
		return field
	case *mem.As[bool](field.Add(l.set)):
		return field.Add(l.value)
	}
	if joined := e.joined(owner); !joined.IsNil() {
		return joined
	}
	if source, ok := e.Source(owner).(interface{ Handed() any }); ok {
		if content := source.Handed(); content != nil {
			return mem.Target(reflect.ValueOf(content))
		}
	}
	return mem.Ptr{}
}

// ListState returns the addresses of a lazy.List's appended elements, and of the pointer
// to its joined ones. The second is nil if nothing was appended, or e is no list.
func (e *Entity) ListState(owner mem.Ptr) (added, joined mem.Ptr) {
	l, field := e.Holder.Lazy, e.Holder.In(owner)
	if !l.List {
		return mem.Ptr{}, mem.Ptr{}
	}
	return field.Add(l.added), field.Add(l.joined).Deref()
}

// joined returns the address of the slice in which a list's Get has joined the stored and
// the appended elements, or nil.
func (e *Entity) joined(owner mem.Ptr) mem.Ptr {
	_, pointer := e.ListState(owner)
	if pointer.IsNil() {
		return pointer
	}
	return mem.Of(mem.As[atomic.Pointer[byte]](pointer).Load())
}

// Source returns what the lazy part e in owner is attached to, or nil.
func (e *Entity) Source(owner mem.Ptr) Source {
	return *mem.As[Source](e.Holder.In(owner).Add(e.Holder.Lazy.source))
}

// Attach makes the lazy part e in owner load from source.
func (e *Entity) Attach(owner mem.Ptr, source Source) {
	*mem.As[Source](e.Holder.In(owner).Add(e.Holder.Lazy.source)) = source
}

// Own makes a lazy part that has no source hold its content itself, which is what
// has been appended to it. It returns what Content now would.
func (e *Entity) Own(owner mem.Ptr) mem.Ptr {
	field, l := e.Holder.In(owner), e.Holder.Lazy
	if l == nil {
		return field
	}
	*mem.As[bool](field.Add(l.set)) = true
	if l.List {
		field.Add(l.joined).Store(mem.Ptr{})
		added := field.Add(l.added).Value(e.Holder.Type)
		field.Add(l.value).Value(e.Holder.Type).Set(added)
		added.SetZero()
	}
	return field.Add(l.value)
}

// Appended returns the rows that were appended to a lazy.List and are not yet
// among its content, and how many were appended in all.
func (e *Entity) Appended(owner mem.Ptr) (rows Rows, all int) {
	l := e.Holder.Lazy
	if l == nil || !l.List || !e.joined(owner).IsNil() {
		return Rows{}, 0
	}
	rows = e.RowsAt(e.Holder.In(owner).Add(l.added))
	saved := 0
	if source := e.Source(owner); source != nil {
		saved = source.Saved()
	}
	if all = rows.Len; saved >= all {
		return Rows{}, all
	}
	rows.first, rows.Len = rows.first.Add(uintptr(saved)*rows.stride), all-saved
	return rows, all
}

// RefSource returns the address of the source of the lazy.Ref that c holds in row,
// or nil if it refers to nothing.
func (c *Column) RefSource(row mem.Ptr) *Source {
	ref := c.RefAddr(row)
	if ref.IsNil() {
		return nil
	}
	return mem.As[Source](ref.Add(c.Codec.Ref.Source))
}

// RefAddr returns the address of that lazy.Ref, which is also that of its id.
func (c *Column) RefAddr(row mem.Ptr) mem.Ptr {
	ref := c.Addr(row)
	if !ref.IsNil() && c.Codec.Type.Kind() == reflect.Pointer {
		ref = ref.Deref()
	}
	if ref.IsNil() || !*mem.As[bool](ref.Add(c.Codec.Ref.Valid)) {
		return mem.Ptr{}
	}
	return ref
}

// lazyColumn adds the entity through which col, a column of d, is loaded: one row
// of the same table, which holds only that column.
func (c *compiler) lazyColumn(d *draft, col *Column, at *placing) error {
	if d.IsValue() {
		return d.mistake(col.Field, "a child without a key cannot have a lazy column; name its key with mapping.Key")
	}
	e := c.auxiliary(d.Entity, len(d.Identity()))
	e.Name, e.Type, e.Field, e.Path, e.Inline = d.Name, at.typ, col.Field, join(d.Path, col.Field), col
	e.Holder = at.holder()
	own := &Column{Entity: e, Name: col.Name, Field: col.Field, Codec: col.Codec, Deep: -1}
	if e.Columns = []*Column{own}; !own.Codec.Flat {
		own.Deep, e.Deep = 0, e.Columns
	}
	col.Part, d.Children = e, append(d.Children, e)
	return nil
}

func (c *compiler) finishLazy(d *draft) {
	for _, col := range d.LazyColumns {
		own := col.Part.Columns[0]
		own.Stored = col.Stored
		own.Codec = col.Codec
		own.Form = col.Form
		col.Part.Live = d.Shown()
		col.Part.seal(d.Identity())
	}
	if d.Holder.Lazy != nil && d.Holder.Lazy.List {
		c.tally(d)
	}
	d.HasLazy = len(d.Refs) > 0 || slices.ContainsFunc(d.Children, func(e *Entity) bool { return e.HasLazy || e.Holder.Lazy != nil })
}

// tally adds the entity whose rows count those of the list d, owner by owner.
func (c *compiler) tally(d *draft) {
	count, _ := codec.For(reflect.TypeFor[int64]())
	e := c.auxiliary(d.Owner, len(d.Parent))
	e.Name, e.Table, e.Path, e.Unparent, e.Counts = d.Name, d.Table, d.Path, d.Unparent, true
	e.Live = d.Live
	e.Columns = []*Column{{Entity: e, Name: d.Parent[0].Name, Codec: count, Aggregate: "COUNT"}}
	if d.Position != nil {
		e.Columns = append(e.Columns, &Column{Entity: e, Name: d.Position.Name, Codec: count, Aggregate: "MAX", Index: 1})
	}
	for _, col := range e.Columns {
		col.Stored.Type = count.Suits
	}
	d.Tally = e
	e.seal(d.Parent)
}

// auxiliary returns an entity that has no table of its own.
func (c *compiler) auxiliary(owner *Entity, scope int) *Entity {
	e := &Entity{Index: len(c.model.Entities), Table: owner.Table, Owner: owner, Scope: scope}
	c.model.Entities = append(c.model.Entities, e)
	return e
}

// seal completes an auxiliary entity, once the columns that it repeats are bound.
func (e *Entity) seal(parent []*Column) {
	for _, col := range parent {
		e.Parent = append(e.Parent, &Column{Entity: e, Name: col.Name, Codec: col.Codec, Stored: col.Stored})
	}
	e.all = slices.Concat(e.Parent[:len(parent)], e.Columns)
}

func join(path, field string) string {
	if path == "" || field == "" {
		return path + field
	}
	return path + "." + field
}
