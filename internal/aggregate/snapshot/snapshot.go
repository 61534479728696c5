// Package snapshot remembers the stored state of an aggregate.
//
// A snapshot of a row is a plain copy of its struct, which costs one move to
// take and one comparison to check. The few columns that a copy does not capture,
// because they lie behind a pointer, are also kept encoded.
package snapshot

import (
	"cmp"
	"reflect"
	"slices"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// Set is the snapshot of the rows in one owner's field, or of a root. It is
// immutable. The zero Set has no rows.
type Set struct {
	Len int
	Layout

	// Lazy, if it is not nil, stands in for all the rest: the rows are those that
	// it has loaded or will load.
	Lazy model.Source

	copies   mem.Ptr
	origin   mem.Ptr       // the first row that was copied, or the first of their addresses
	deep     []value.Value // Len × Entity.Deep
	children []Set         // Len × Entity.Children
}

// Layout is what the table knows about a set of rows and their structs do not.
type Layout struct {
	Positions []int64 // nil if each row's position is its index

	// Keys has, row by row, the parts of the keys as they are stored. A part is NULL, or Keys
	// is nil, where that is how its field is written.
	Keys []value.Value

	// Loose says that the rows have no key and that one of them cannot be
	// picked out by its position or content. They are rewritten together.
	Loose bool
}

// Position returns the stored position of row i.
func (l *Layout) Position(i int) int64 {
	if l.Positions == nil {
		return int64(i)
	}
	return l.Positions[i]
}

// SetKey notes how part k of the key of row i is stored, among n rows of e.
func (l *Layout) SetKey(e *model.Entity, n, i, k int, stored value.Value) {
	if stored.IsNull() {
		return
	}
	if l.Keys == nil {
		l.Keys = make([]value.Value, n*len(e.Key))
	}
	l.Keys[i*len(e.Key)+k] = stored
}

// Take copies rows. Children holds, row by row, a set for each of e.Children.
func Take(e *model.Entity, rows model.Rows, children []Set) (Set, error) {
	s := Set{Len: rows.Len, children: children}
	if s.Len == 0 {
		return s, nil
	}
	if s.Len == 1 {
		s.copies = mem.New(e.Type)
	} else {
		s.copies = mem.Target(reflect.MakeSlice(reflect.SliceOf(e.Type), s.Len, s.Len))
	}
	if s.Len > 1 && rows.Contiguous() {
		reflect.Copy(s.copies.Array(e.Type, s.Len), rows.At(0).Array(e.Type, s.Len))
	} else {
		for i := range s.Len {
			s.Row(e, i).Copy().Value(e.Type).Set(rows.At(i).Value(e.Type))
		}
	}
	s.origin = originOf(e, rows)
	s.deep = make([]value.Value, 0, s.Len*len(e.Deep))
	for i := 0; i < s.Len && len(e.Deep) > 0; i++ {
		var err error
		if s.deep, err = model.AppendValues(s.deep, e.Deep, rows.At(i)); err != nil {
			return s, err
		}
	}
	return s, nil
}

// heldByPointers reports whether e's rows lie apart from each other.
func heldByPointers(e *model.Entity) bool {
	return e.Holder.Kind == model.Slice && e.Holder.Pointer
}

func originOf(e *model.Entity, rows model.Rows) mem.Ptr {
	switch {
	case heldByPointers(e):
		addresses := make([]mem.Ptr, rows.Len)
		for i := range addresses {
			addresses[i] = rows.At(i)
		}
		return mem.Of(&addresses[0])
	case rows.Contiguous():
		return rows.At(0)
	}
	return mem.Ptr{}
}

// Without returns s without the rows for which drop returns true.
func (s *Set) Without(e *model.Entity, drop func(i int) bool) *Set {
	rest := &Set{Layout: Layout{Loose: s.Loose, Positions: []int64{}}}
	copies := reflect.MakeSlice(reflect.SliceOf(e.Type), 0, s.Len)
	for i := range s.Len {
		if drop(i) {
			continue
		}
		rest.Len++
		rest.Positions = append(rest.Positions, s.Position(i))
		rest.Keys = append(rest.Keys, s.Row(e, i).StoredKey()...)
		rest.deep = append(rest.deep, s.deep[i*len(e.Deep):][:len(e.Deep)]...)
		rest.children = append(rest.children, s.children[i*len(e.Children):][:len(e.Children)]...)
		copies = reflect.Append(copies, s.Row(e, i).Copy().Value(e.Type))
	}
	rest.copies = mem.Target(copies)
	return rest
}

// Identical reports whether rows are, byte for byte, the rows that were copied.
// Their Deep columns and their children may still differ.
func (s *Set) Identical(e *model.Entity, rows model.Rows) bool {
	if s.Len != rows.Len {
		return false
	}
	if s.Len > 0 && rows.Contiguous() {
		return mem.Same(s.copies, rows.At(0), uintptr(s.Len)*e.Type.Size())
	}
	for i := range s.Len {
		if !s.Row(e, i).Identical(rows.At(i)) {
			return false
		}
	}
	return true
}

// Loaded returns s, or what its Lazy has loaded, or else an empty set.
func (s *Set) Loaded() *Set {
	if slot, ok := s.Lazy.(interface{ Snapshot() *Set }); ok {
		return cmp.Or(slot.Snapshot(), &none)
	}
	return s
}

// Row returns row i.
func (s *Set) Row(e *model.Entity, i int) Row { return Row{e, s, i} }

// Row is the snapshot of one row. The zero Row stands for none.
type Row struct {
	entity *model.Entity
	set    *Set
	index  int
}

// Exists reports whether r is a row.
func (r Row) Exists() bool { return r.set != nil }

// Copy returns the copied struct. Nothing that it points to may be read.
func (r Row) Copy() mem.Ptr { return r.set.copies.Add(uintptr(r.index) * r.entity.Type.Size()) }

// Origin returns where the row was when it was copied, or nil if that is not known.
// Nothing there may be read.
func (r Row) Origin() mem.Ptr {
	switch {
	case r.set.origin.IsNil():
		return mem.Ptr{}
	case heldByPointers(r.entity):
		return r.set.origin.Add(uintptr(r.index) * reflect.TypeFor[mem.Ptr]().Size()).Deref()
	}
	return r.set.origin.Add(uintptr(r.index) * r.entity.Type.Size())
}

// Identical reports whether row is, byte for byte, the row that was copied.
func (r Row) Identical(row mem.Ptr) bool { return mem.Same(r.Copy(), row, r.entity.Type.Size()) }

// Value returns what column c held.
func (r Row) Value(c *model.Column) (value.Value, error) {
	if c.Part != nil {
		return r.lazyValue(c)
	}
	if c.Deep >= 0 {
		return r.set.deep[r.index*len(r.entity.Deep)+c.Deep], nil
	}
	return c.Get(r.Copy())
}

// lazyValue returns what a lazy column held, or NULL if it has not been loaded.
func (r Row) lazyValue(c *model.Column) (value.Value, error) {
	set := r.Children(slices.Index(c.Entity.Children, c.Part)).Loaded()
	if set.Len == 0 {
		return value.Null, nil
	}
	return set.Row(c.Part, 0).Value(c.Part.Columns[0])
}

// AppendValues appends what cols held.
func (r Row) AppendValues(out []value.Value, cols []*model.Column) ([]value.Value, error) {
	for _, c := range cols {
		v, err := r.Value(c)
		if err != nil {
			return out, err
		}
		out = append(out, v)
	}
	return out, nil
}

// StoredKey returns the row's part of Layout.Keys, which may be nil.
func (r Row) StoredKey() []value.Value {
	if r.set == nil || r.set.Keys == nil {
		return nil
	}
	width := len(r.entity.Key)
	return r.set.Keys[r.index*width:][:width]
}

// Position returns the row's stored position.
func (r Row) Position() int64 { return r.set.Position(r.index) }

// Loose reports whether the row's set is Loose.
func (r Row) Loose() bool { return r.set != nil && r.set.Loose }

var none Set

// Children returns the rows of Entity.Children[i] that r owns.
func (r Row) Children(i int) *Set {
	if r.set == nil {
		return &none
	}
	return &r.set.children[r.index*len(r.entity.Children)+i]
}
