package model

import (
	"reflect"
	"slices"

	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// Holder says how an owner's field holds its children.
type Holder struct {
	Kind    HolderKind
	Pointer bool         // it holds pointers to them
	Type    reflect.Type // of the field
	Lazy    *Lazy        // if the field is lazy; Type is then that of its content

	MapKey  *Column // the column that holds a map's key
	KeyIsIn bool    // MapKey is a field of the child itself

	location
}

// In returns the field in owner. For an owner of a kind that lacks it, that is one of nobody's,
// which is loaded and empty.
func (h *Holder) In(owner mem.Ptr) mem.Ptr {
	if field := h.find(owner); !field.IsNil() {
		return field
	}
	if h.Lazy == nil {
		return mem.New(h.Type)
	}
	field := mem.New(h.Lazy.Type)
	*mem.As[bool](field.Add(h.Lazy.set)) = true
	return field
}

// HolderKind is the shape of a field that holds children.
type HolderKind uint8

// The shapes.
const (
	One HolderKind = iota
	Slice
	Map
)

// Rows is the children in one owner's field, as addressable memory.
//
// A map's entries cannot be addressed, so its rows are copies, in key order:
// each is a struct of the value and then the key. Put writes one back.
type Rows struct {
	Len      int
	first    mem.Ptr
	stride   uintptr
	pointers bool
}

// Single returns one row as Rows.
func Single(row mem.Ptr) Rows { return Rows{Len: 1, first: row} }

// At returns row i.
func (r Rows) At(i int) mem.Ptr {
	p := r.first.Add(uintptr(i) * r.stride)
	if r.pointers {
		return p.Deref()
	}
	return p
}

// Contiguous reports whether the rows lie next to each other from At(0).
func (r Rows) Contiguous() bool { return !r.pointers }

// Rows returns the children of kind e in owner. Of a lazy part that is not loaded,
// they are those that have been appended.
func (e *Entity) Rows(owner mem.Ptr) (Rows, error) {
	rows := e.UncheckedRows(owner)
	for i := 0; i < rows.Len && (rows.pointers || e.Kinds != nil); i++ {
		row := rows.At(i)
		if row.IsNil() {
			return rows, e.holdsNil()
		}
		if err := e.checkKind(row); err != nil {
			return rows, err
		}
		if e.Holder.KeyIsIn {
			if key, own := e.mapKey(row), e.Holder.MapKey.addrOrZero(row).Value(e.Holder.Type.Key()); !key.Equal(own) {
				return rows, fault.New(fault.ErrInvalid,
					"%s.%s has under the key %v a %s whose %s is %v; make them equal, or store the map's key apart with mapping.MapKey",
					e.Owner.Name, e.Field, key, e.Name, e.Holder.MapKey.Field, own)
			}
		}
	}
	return rows, nil
}

func (e *Entity) holdsNil() error {
	return fault.New(fault.ErrInvalid, "%s.%s holds a nil %s; remove it", e.Owner.Name, e.Field, e.Name)
}

// UncheckedRows is Rows without the checks: a row may be nil.
func (e *Entity) UncheckedRows(owner mem.Ptr) Rows {
	if !e.Holder.HeldBy(owner) {
		return Rows{}
	}
	if e.Holder.Lazy == nil {
		return e.RowsAt(e.Holder.In(owner))
	}
	content := e.Content(owner)
	appended, _ := e.Appended(owner)
	if content.IsNil() {
		return appended
	}
	rows := e.RowsAt(content)
	if appended.Len == 0 {
		return rows
	}
	var both []mem.Ptr
	for _, some := range []Rows{rows, appended} {
		for i := range some.Len {
			both = append(both, some.At(i))
		}
	}
	return Rows{Len: len(both), first: mem.Of(&both[0]), stride: reflect.TypeFor[mem.Ptr]().Size(), pointers: true}
}

// RowsAt returns the rows in the slice, map, pointer or value at field. A row may be nil.
func (e *Entity) RowsAt(field mem.Ptr) Rows {
	h := &e.Holder
	switch {
	case h.Kind == Map:
		return e.entries(field.Value(h.Type))
	case h.Kind == Slice:
		first, n := field.Slice()
		return Rows{Len: n, first: first, stride: h.Type.Elem().Size(), pointers: h.Pointer}
	case e.Kinds != nil && field.Deref().IsNil():
		return Rows{}
	case !h.Pointer:
		return Single(field)
	case field.Deref().IsNil():
		return Rows{}
	}
	return Single(field.Deref())
}

func (e *Entity) entries(m reflect.Value) Rows {
	type entry struct {
		key value.Value
		row mem.Ptr
	}
	copies := reflect.MakeSlice(reflect.SliceOf(e.Type), m.Len(), m.Len())
	entries := make([]entry, 0, m.Len())
	for it := m.MapRange(); it.Next(); {
		pair, elem := copies.Index(len(entries)), it.Value()
		if e.Holder.Pointer {
			elem = elem.Elem()
		}
		var next entry
		if elem.IsValid() {
			pair.Field(0).Set(elem)
			pair.Field(1).SetIterKey(it)
			next.row = mem.Target(pair.Addr())
			next.key, _ = e.Holder.MapKey.Get(next.row) // only for the order; the diff reports the error
		}
		entries = append(entries, next)
	}
	if len(entries) == 0 {
		return Rows{}
	}
	slices.SortFunc(entries, func(a, b entry) int { return value.Compare(a.key, b.key) })
	return Rows{Len: len(entries), first: mem.Of(&entries[0].row), stride: reflect.TypeFor[entry]().Size(), pointers: true}
}

func (e *Entity) mapKey(row mem.Ptr) reflect.Value { return row.Value(e.Type).Field(1) }

// Make gives a zero field n zero children. Each must be passed to Put once it
// is filled. No children leave a slice nil, and a map empty and ready for use.
func (e *Entity) Make(field mem.Ptr, n int) Rows {
	h := &e.Holder
	switch {
	case h.Kind == Map:
		field.Value(h.Type).Set(reflect.MakeMapWithSize(h.Type, n))
		return Rows{Len: n, first: mem.Target(reflect.MakeSlice(reflect.SliceOf(e.Type), n, n)), stride: e.Type.Size()}
	case n == 0:
		return Rows{}
	case h.Kind == Slice:
		slice := field.Value(h.Type)
		slice.Grow(n)
		slice.SetLen(n)
		for i := 0; i < n && h.Pointer; i++ {
			mem.Target(slice).Add(uintptr(i) * h.Type.Elem().Size()).Store(mem.New(e.Type))
		}
	case h.Pointer:
		field.Store(mem.New(e.Type))
	default:
		return Single(field)
	}
	return e.RowsAt(field)
}

// Put makes what was written to row visible in the field that holds it.
// Only maps need it.
func (e *Entity) Put(field, row mem.Ptr) {
	h := &e.Holder
	if h.Kind != Map {
		return
	}
	m, key, elem := field.Value(h.Type), e.mapKey(row), row.Value(e.Type).Field(0)
	if h.KeyIsIn {
		key = h.MapKey.addrOrZero(row).Value(key.Type())
	}
	if !h.Pointer {
		m.SetMapIndex(key, elem)
		return
	}
	target := m.MapIndex(key)
	if !target.IsValid() {
		target = reflect.New(elem.Type())
		m.SetMapIndex(key, target)
	}
	target.Elem().Set(elem)
}

// MapElement returns the key under which a map holds a row, and what it holds there.
func (e *Entity) MapElement(field, row mem.Ptr) (key, elem reflect.Value) {
	key = e.mapKey(row)
	return key, field.Value(e.Holder.Type).MapIndex(key)
}

// Reread is the reverse of Put, for a row of owner.
func (e *Entity) Reread(owner, row mem.Ptr) {
	if e.Holder.Kind != Map {
		return
	}
	if elem := e.Content(owner).Value(e.Holder.Type).MapIndex(e.mapKey(row)); elem.IsValid() && e.Holder.Pointer {
		row.Value(e.Type).Field(0).Set(elem.Elem())
	} else if elem.IsValid() {
		row.Value(e.Type).Field(0).Set(elem)
	}
}
