package undo

import (
	"slices"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// Edits are the changes that one save or one refresh has made to one aggregate. The user
// may edit it further before a rollback, and so move its rows in memory. A change is
// therefore noted under the Place of its row, and taken back wherever that row is then.
//
// Edits do not keep their aggregate alive.
type Edits struct {
	entity *model.Entity
	root   mem.Weak

	atRoot  []Step
	byField map[fieldAt][]Step // several only for equal values
	after   []func()
}

// A Step takes back a change in one row, unless the user has edited it since.
type Step func(row mem.Ptr)

type fieldAt struct {
	row   value.Value
	field string
}

// NewEdits returns no edits yet to the aggregate at root.
func NewEdits(e *model.Entity, root mem.Ptr) *Edits { return &Edits{entity: e, root: root.Weak()} }

// Place names a row within its aggregate, by its keys. The zero Place is the root's.
type Place struct {
	id    value.Value
	scope value.Value // that of the row whose children, or whose tree, this is among
}

// Child returns the place of a row of e that the row at p owns.
func (p Place) Child(e *model.Entity, row mem.Ptr) Place {
	scope := p.id
	switch {
	case e.Generated != nil: // its key alone finds it, under any owner
		scope = value.Null
	case e.Recursive:
		scope = p.scope
	}
	identity, _ := e.IdentityOf(row) // a row that cannot be read has no notes
	id := value.Tuple([]value.Value{scope, value.Text(e.Table.Table), identity})
	return Place{id: id, scope: scope}
}

// Note adds the step that takes back a change to a field of the row at a place.
func (e *Edits) Note(at Place, field string, step Step) {
	if at == (Place{}) {
		e.atRoot = append(e.atRoot, step)
		return
	}
	if e.byField == nil {
		e.byField = map[fieldAt][]Step{}
	}
	key := fieldAt{at.id, field}
	e.byField[key] = append(e.byField[key], step)
}

// Also adds a step that needs no row.
func (e *Edits) Also(step func()) { e.after = append(e.after, step) }

// Undo takes the edits back.
func (e *Edits) Undo() {
	if root := e.root.Strong(); !root.IsNil() {
		e.undoChildren(e.entity, Place{}, root, 0)
		for _, step := range slices.Backward(e.atRoot) {
			step(root)
		}
	}
	for _, step := range slices.Backward(e.after) {
		step()
	}
}

// undoChildren reports whether it has written to anything that owner owns. It goes through
// each collection backwards, since the last of several equal values is the newest.
func (e *Edits) undoChildren(entity *model.Entity, at Place, owner mem.Ptr, depth int) (wrote bool) {
	if depth > model.MaxDepth { // the user has made a cycle
		return false
	}
	for _, child := range entity.Children {
		rows := child.UncheckedRows(owner)
		for i := rows.Len - 1; i >= 0 && len(e.byField) > 0; i-- {
			row := rows.At(i)
			if !row.IsNil() && e.undoRow(child, at.Child(child, row), row, depth+1) {
				child.Put(child.Content(owner), row)
				wrote = true
			}
		}
	}
	return wrote
}

func (e *Edits) undoRow(entity *model.Entity, at Place, row mem.Ptr, depth int) (wrote bool) {
	wrote = e.undoChildren(entity, at, row, depth)
	for _, col := range entity.Columns {
		wrote = e.undoField(fieldAt{at.id, col.Field}, row) || wrote
	}
	for _, child := range entity.Children {
		wrote = e.undoField(fieldAt{at.id, child.Field}, row) || wrote
	}
	return wrote
}

func (e *Edits) undoField(key fieldAt, row mem.Ptr) bool {
	steps := e.byField[key]
	if len(steps) == 0 {
		return false
	}
	steps[0](row)
	e.byField[key] = steps[1:]
	if len(steps) == 1 {
		delete(e.byField, key)
	}
	return true
}

// Field is what one column's field held before Granary set it.
type Field struct {
	col *model.Column
	old mem.Ptr // nil for the zero value
}

// Before is for just before a field is set.
func Before(col *model.Column, row mem.Ptr) Field {
	if col.IsZero(row) {
		return Field{col: col}
	}
	old := mem.New(col.Codec.Type)
	mem.Copy(col.Codec.Type, old, col.Addr(row))
	return Field{col, old}
}

// Step is for just after the field was set. The step restores it if it still has that value.
func (f Field) Step(row mem.Ptr) Step {
	set, _ := f.col.Get(row) // if it cannot be read, neither can it later
	return func(row mem.Ptr) {
		has, _ := f.col.Get(row)
		if f.col.Addr(row).IsNil() || has != set {
			return
		}
		f.col.Rebox(row)
		field := f.col.Addr(row)
		if f.old.IsNil() {
			field.Value(f.col.Codec.Type).SetZero()
			return
		}
		mem.Copy(f.col.Codec.Type, field, f.old)
	}
}
