package diff

import (
	"reflect"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/snapshot"
	"github.com/granary-go/granary/internal/values/mem"
)

// Memory is a struct or a map that an aggregate holds through a pointer, so that something
// else could hold it too.
type Memory struct {
	at  mem.Ptr
	typ reflect.Type
}

// Elsewhere reports whether another aggregate holds some memory too.
type Elsewhere func(Memory) bool

// NotElsewhere is the Elsewhere that knows of no other aggregate.
func NotElsewhere(Memory) bool { return false }

// Holder asks about what a pointer, a slice or a map leads to.
func (held Elsewhere) Holder(v reflect.Value) bool { return held(MemoryAt(v)) }

// MemoryOf returns the memory behind the pointers, slices and maps that a walk visits.
func MemoryOf(walk func(visit func(holder reflect.Value) bool)) []Memory {
	var held []Memory
	met := map[Memory]bool{}
	walk(func(holder reflect.Value) bool {
		at := MemoryAt(holder)
		if met[at] || holder.Kind() == reflect.Slice && holder.Len() == 0 {
			return false
		}
		met[at] = true
		held = append(held, at)
		return true
	})
	return held
}

// MemoryAt returns what a pointer, a slice or a map leads to.
func MemoryAt(holder reflect.Value) Memory {
	if holder.Kind() == reflect.Map {
		return Memory{mem.Target(holder), holder.Type()}
	}
	return Memory{mem.Target(holder), holder.Type().Elem()}
}

// StoredMemory returns the memory that an aggregate held when its snapshot was taken.
// It reads only the snapshot.
func StoredMemory(e *model.Entity, set *snapshot.Set) []Memory {
	var held []Memory
	for i := range set.Len {
		row := set.Row(e, i)
		if e.Owner != nil && !row.Origin().IsNil() {
			held = append(held, Memory{row.Origin(), e.Type})
		}
		for _, col := range e.Deep {
			if at, t := col.Embedded(row.Copy()); !at.IsNil() {
				held = append(held, Memory{at, t})
			}
		}
		for k, child := range e.Children {
			if at, t := child.Holder.Embedded(row.Copy()); !at.IsNil() {
				held = append(held, Memory{at, t})
			}
			if child.Holder.Kind == model.Map && child.Holder.Lazy == nil && !child.Holder.Indirect() {
				held = append(held, MemoryAt(child.Content(row.Copy()).Value(child.Holder.Type)))
			}
			held = append(held, StoredMemory(child, row.Children(k).Loaded())...)
		}
	}
	return held
}

// countHolders returns how many places in the aggregate at root lead to each memory.
func countHolders(top *model.Entity, root mem.Ptr) map[Memory]int {
	holders := map[Memory]int{}
	top.Walk(root, func(e *model.Entity, row mem.Ptr) bool {
		holders[Memory{row, e.Type}]++
		met := map[uintptr]bool{} // one embedded pointer leads to several columns
		count := func(f reachable) {
			for _, pointer := range f.Embeddings(row) {
				if !met[pointer.UnsafeAddr()] {
					met[pointer.UnsafeAddr()] = true
					holders[MemoryAt(pointer)]++
				}
			}
		}
		for _, col := range e.Deep {
			count(col)
		}
		for _, child := range e.Children {
			count(&child.Holder)
			if content := child.Content(row); child.Holder.Kind == model.Map && !content.IsNil() {
				countMap(holders, content.Value(child.Holder.Type))
			}
		}
		return false
	})
	return holders
}

func countMap(holders map[Memory]int, children reflect.Value) {
	holders[MemoryAt(children)]++
	if children.Type().Elem().Kind() != reflect.Pointer {
		return
	}
	for _, pointer := range children.Seq2() {
		holders[MemoryAt(pointer)]++
	}
}

// cloneTarget returns a pointer to a copy of what a pointer leads to.
func cloneTarget(pointer reflect.Value) reflect.Value {
	clone := reflect.New(pointer.Type().Elem())
	clone.Elem().Set(pointer.Elem())
	return clone.Convert(pointer.Type())
}

// unshare gives the field memory of its own for each row that is about to be written, and
// that something else holds too.
func (m *merger) unshare(f field, written []mem.Ptr) {
	e := f.entity
	content := e.Content(f.owner.mine)
	holder := content.Value(e.Holder.Type)
	shared := map[mem.Ptr]bool{}
	for _, row := range written {
		if m.isShared(memoryOfRow(e, content, row)) {
			shared[row] = true
		}
	}
	if e.Holder.Kind == model.Map {
		m.unshareMap(e, content, shared)
		return
	}
	heldByValue := e.Holder.Kind == model.One && !e.Holder.Pointer
	if len(shared) == 0 || heldByValue {
		return
	}
	if e.Holder.Kind == model.One {
		holder.Set(cloneTarget(holder))
		return
	}
	own := reflect.MakeSlice(e.Holder.Type, holder.Len(), holder.Len())
	reflect.Copy(own, holder)
	for _, elem := range own.Seq2() {
		if e.Holder.Pointer && shared[mem.Target(elem)] {
			elem.Set(cloneTarget(elem))
		}
	}
	holder.Set(own)
}

func (m *merger) unshareMap(e *model.Entity, content mem.Ptr, shared map[mem.Ptr]bool) {
	holder := content.Value(e.Holder.Type)
	// A snapshot does not know which map a case has held.
	if !holder.IsNil() && (e.Holder.Indirect() || m.isShared(MemoryAt(holder))) {
		own := reflect.MakeMapWithSize(e.Holder.Type, holder.Len())
		for key, elem := range holder.Seq2() {
			own.SetMapIndex(key, elem)
		}
		holder.Set(own)
	}
	for row := range shared {
		if key, elem := e.MapElement(content, row); e.Holder.Pointer {
			holder.SetMapIndex(key, cloneTarget(elem))
		}
	}
}

// memoryOfRow returns where the user's own struct for a row is. A map's rows are copies.
func memoryOfRow(e *model.Entity, content, row mem.Ptr) Memory {
	if e.Holder.Kind == model.Map && e.Holder.Pointer {
		_, pointer := e.MapElement(content, row)
		return MemoryAt(pointer)
	}
	return Memory{row, e.Type}
}
