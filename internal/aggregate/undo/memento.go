package undo

import (
	"reflect"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/part"
	"github.com/granary-go/granary/internal/aggregate/patch"
	"github.com/granary-go/granary/internal/values/mem"
)

// Memento is the memory of an aggregate at one moment. Restoring it takes back the user's
// own edits, and puts every pointer and slice back as it was. It covers the structs that
// are stored, whole, and nothing that only an ignored field leads to.
type Memento struct {
	blocks   []block
	maps     []block
	unloaded []*part.Slot
	seen     map[extent]bool
}

// A block is some of the user's memory, or a map, and a copy of it.
type block struct{ own, kept reflect.Value }

type extent struct {
	typ reflect.Type
	at  mem.Ptr
	len int
}

// Keep returns the memento of the aggregate at root.
func Keep(e *model.Entity, root mem.Ptr) *Memento {
	m := &Memento{seen: map[extent]bool{}}
	m.keepArray(e.Type, root, 1)
	m.keepRow(e, root)
	return m
}

// KeepValue adds a value that no model describes; see patch.Walk for its guide.
func (m *Memento) KeepValue(t reflect.Type, own, guide mem.Ptr) {
	m.keepArray(t, own, 1)
	m.keepBehind(own.Value(t), guide.Value(t))
}

// KeepEvents adds the pending events of a value.
func (m *Memento) KeepEvents(events *model.Events, value mem.Ptr) {
	if field := events.Addr(value); !field.IsNil() {
		m.keepArray(events.Type, field, 1)
		m.keepTarget(field.Value(events.Type))
	}
}

// keepRow keeps all that a row leads to.
func (m *Memento) keepRow(e *model.Entity, row mem.Ptr) {
	for _, col := range e.Deep {
		m.keepColumn(col, row)
	}
	for _, child := range e.Children {
		if child.Holder.Lazy != nil {
			m.keepLazy(child, row)
		} else {
			m.keepChildren(child, child.Content(row))
		}
	}
}

func (m *Memento) keepColumn(col *model.Column, row mem.Ptr) {
	for _, embedded := range col.Embeddings(row) {
		m.keepTarget(embedded)
	}
	field := col.Addr(row)
	if field.IsNil() || col.Codec.Flat {
		return
	}
	// A value that cannot be stored has no guide. Its field alone is restored.
	guide := mem.New(col.Codec.Type)
	if v, err := col.Get(row); err == nil && col.Codec.Set(guide, v) == nil {
		m.keepBehind(field.Value(col.Codec.Type), guide.Value(col.Codec.Type))
	}
}

func (m *Memento) keepBehind(v, guide reflect.Value) {
	patch.Walk(v, guide, func(holder, _ reflect.Value) bool { return m.keepTarget(holder) })
}

func (m *Memento) keepLazy(e *model.Entity, owner mem.Ptr) {
	if slot, ok := e.Source(owner).(*part.Slot); ok && slot.Handed() == nil {
		m.unloaded = append(m.unloaded, slot)
	}
	if added, joined := e.ListState(owner); !joined.IsNil() {
		m.keepArray(reflect.TypeFor[*byte](), joined, 1)
		m.keepChildren(e, added)
	}
	if content := e.Content(owner); !content.IsNil() {
		m.keepArray(e.Holder.Type, content, 1)
		m.keepChildren(e, content)
	}
}

// keepChildren keeps the rows in the field at content, and all that they lead to.
func (m *Memento) keepChildren(e *model.Entity, content mem.Ptr) {
	holder := content.Value(e.Holder.Type)
	heldByValue := e.Holder.Kind == model.One && !e.Holder.Pointer
	if !heldByValue && !m.keepTarget(holder) {
		return
	}
	if e.Holder.Kind != model.One && e.Holder.Pointer {
		for _, pointer := range holder.Seq2() {
			m.keepTarget(pointer)
		}
	}
	rows := e.RowsAt(content)
	for i := range rows.Len {
		if row := rows.At(i); !row.IsNil() {
			m.keepRow(e, row)
		}
	}
}

// keepTarget keeps what a pointer, a slice or a map holds. It reports whether that is new.
func (m *Memento) keepTarget(holder reflect.Value) bool {
	switch {
	case holder.IsNil():
		return false
	case holder.Kind() == reflect.Pointer:
		return m.keepArray(holder.Type().Elem(), mem.Target(holder), 1)
	case holder.Kind() == reflect.Slice:
		return m.keepArray(holder.Type().Elem(), mem.Target(holder), holder.Len())
	}
	if !m.meet(extent{typ: holder.Type(), at: mem.Target(holder)}) {
		return false
	}
	kept := reflect.MakeMapWithSize(holder.Type(), holder.Len())
	copyMap(kept, holder)
	m.maps = append(m.maps, block{reflect.ValueOf(holder.Interface()), kept})
	return true
}

func (m *Memento) keepArray(t reflect.Type, first mem.Ptr, n int) bool {
	if n == 0 || !m.meet(extent{t, first, n}) {
		return false
	}
	own := first.Array(t, n)
	kept := reflect.MakeSlice(own.Type(), n, n)
	reflect.Copy(kept, own)
	m.blocks = append(m.blocks, block{own, kept})
	return true
}

func (m *Memento) meet(x extent) (isNew bool) {
	isNew = !m.seen[x]
	m.seen[x] = true
	return isNew
}

func copyMap(to, from reflect.Value) {
	for key, elem := range from.Seq2() {
		to.SetMapIndex(key, elem)
	}
}

// Restore writes only where something has changed, since others may be reading the rest.
// A lazy part that was loaded meanwhile is not loaded again.
func (m *Memento) Restore() {
	for _, b := range m.blocks {
		size := uintptr(b.own.Len()) * b.own.Type().Elem().Size()
		if !mem.Same(mem.Target(b.own), mem.Target(b.kept), size) {
			reflect.Copy(b.own, b.kept)
		}
	}
	for _, b := range m.maps {
		if !sameEntries(b.own, b.kept) {
			b.own.Clear()
			copyMap(b.own, b.kept)
		}
	}
	for _, slot := range m.unloaded {
		slot.TakeBack()
	}
}

// sameEntries reports whether two maps hold the same bytes under the same keys.
func sameEntries(a, b reflect.Value) bool {
	if a.Len() != b.Len() {
		return false
	}
	t := a.Type().Elem()
	x, y := mem.New(t), mem.New(t)
	for key, elem := range a.Seq2() {
		other := b.MapIndex(key)
		if !other.IsValid() {
			return false
		}
		x.Value(t).Set(elem)
		y.Value(t).Set(other)
		if !mem.Same(x, y, t.Size()) {
			return false
		}
	}
	return true
}
