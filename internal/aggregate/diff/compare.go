package diff

import (
	"reflect"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/part"
	"github.com/granary-go/granary/internal/aggregate/snapshot"
	"github.com/granary-go/granary/internal/values/mem"
)

// Edited reports whether the aggregate at root may differ from its snapshot.
func Edited(e *model.Entity, old *snapshot.Set, root mem.Ptr) bool {
	c, err := ToSave(e, old, root)
	return c != nil || err != nil
}

// PartEdited reports whether the content that a slot has handed out may differ from what it loaded.
func PartEdited(slot *part.Slot) bool {
	content, old := slot.Handed(), slot.Snapshot()
	if content == nil || old == nil {
		return true
	}
	e := slot.Entity
	rows := e.RowsAt(mem.Target(reflect.ValueOf(content)))
	if rows.Len != old.Len {
		return true
	}
	for i := range rows.Len {
		if rows.At(i).IsNil() {
			return true
		}
	}
	p, err := pair(e, old, rows, toCompare)
	if err != nil || len(p.gone) > 0 {
		return true
	}
	for i := range rows.Len {
		moved := e.Position != nil && p.oldIndex(i) != i
		if moved || rowEdited(e, p.oldRow(e, old, i), rows.At(i)) {
			return true
		}
	}
	return false
}

// Differs reports whether the newer aggregate at fresh differs from the snapshot in
// anything that it has loaded.
func Differs(e *model.Entity, old *snapshot.Set, fresh mem.Ptr) bool {
	c, err := (&differ{knownOnly: true}).root(e, old, fresh)
	return c != nil || err != nil
}

// SameVersion reports whether the struct at root has the stored version, which is zero
// if nothing is stored. Without a version it always has.
func SameVersion(e *model.Entity, stored *snapshot.Set, root mem.Ptr) bool {
	if e.Version == nil {
		return true
	}
	if stored.Len == 0 {
		return e.Version.IsZero(root)
	}
	was, _ := stored.Row(e, 0).Value(e.Version)
	is, err := e.Version.Get(root)
	return err == nil && was == is
}

// sameRows reports whether two snapshots of one field are sure to hold the same, in
// every column and in the same order. Those of lazy parts never are.
func sameRows(e *model.Entity, a, b *snapshot.Set) bool {
	if a.Lazy != nil || b.Lazy != nil || a.Len != b.Len {
		return false
	}
	for i := range a.Len {
		if !sameRow(e, a.Row(e, i), b.Row(e, i)) {
			return false
		}
	}
	return true
}

func sameRow(e *model.Entity, a, b snapshot.Row) bool {
	for _, col := range e.Columns {
		if !sameColumn(col, a, b) {
			return false
		}
	}
	for k, child := range e.Children {
		if !sameRows(child, a.Children(k), b.Children(k)) {
			return false
		}
	}
	return true
}

func sameColumn(col *model.Column, a, b snapshot.Row) bool {
	x, errA := a.Value(col)
	y, errB := b.Value(col)
	return errA == nil && errB == nil && col.Same(x, y)
}

// Observe returns the snapshot of an aggregate as it is now, and does not write to it.
func Observe(e *model.Entity, root mem.Ptr) (*snapshot.Set, error) {
	observed, err := observe(e, model.Single(root), 0)
	if err != nil {
		return nil, err
	}
	return &observed, nil
}

func observe(e *model.Entity, rows model.Rows, depth int) (snapshot.Set, error) {
	if rows.Len > 0 && depth > model.MaxDepth {
		return snapshot.Set{}, tooDeep(e)
	}
	children := make([]snapshot.Set, 0, rows.Len*len(e.Children))
	for i := range rows.Len {
		for _, child := range e.Children {
			set, err := observeField(child, rows.At(i), depth+1)
			if err != nil {
				return snapshot.Set{}, err
			}
			children = append(children, set)
		}
	}
	return snapshot.Take(e, rows, children)
}

func observeField(e *model.Entity, owner mem.Ptr, depth int) (snapshot.Set, error) {
	if e.Content(owner).IsNil() {
		return snapshot.Set{Lazy: e.Source(owner)}, nil
	}
	rows, err := liveRows(e, &snapshot.Set{}, owner)
	if err != nil {
		return snapshot.Set{}, err
	}
	return observe(e, rows, depth)
}
