package diff

import (
	"reflect"
	"slices"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/snapshot"
	"github.com/granary-go/granary/internal/aggregate/undo"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// This file has what a change of kind means for a diff and for a merge.

// had reports whether a stored row, which may be none, was of a kind that has the field with
// the given routes.
func had(old snapshot.Row, routes []model.Route) bool {
	if !old.Exists() || len(routes) == 0 {
		return old.Exists()
	}
	isOther := func(c *model.Case) bool {
		kind, _ := old.Value(c.Union.Column) // it is kept encoded
		return kind != value.Text(c.Kind)
	}
	return slices.ContainsFunc(routes, func(r model.Route) bool { return !slices.ContainsFunc(r.Cases(), isOther) })
}

// Has reports whether the row is of a kind that has col, or was if it is deleted.
func (c *Change) Has(col *model.Column) bool {
	if c.Op == Deleted && c.Old.Exists() {
		return had(c.Old, col.Routes())
	}
	return c.Op == Deleted || col.HeldBy(c.Row)
}

// withGained adds to the changed columns of a row those that it has gained with its kind. Other
// software may have left anything in them.
func withGained(changed []*model.Column, c *Change) []*model.Column {
	if !slices.ContainsFunc(changed, func(col *model.Column) bool { return col.Union != nil }) {
		return changed
	}
	return slices.DeleteFunc(slices.Clone(c.Entity.Columns), func(col *model.Column) bool {
		gained := editable(c.Entity, col, c.Row) && col.HeldBy(c.Row) && !had(c.Old, col.Routes())
		return !gained && !slices.Contains(changed, col)
	})
}

// kinds gives a row the newer value of each interface whose stored kind has changed, unless
// the user has edited anything in it. It returns the unions of those that it has replaced.
func (m *merger) kinds(e *model.Entity, at undo.Place, r match) []*model.Union {
	var replaced []*model.Union
	for _, u := range e.Unions {
		kind := u.Column
		if sameColumn(kind, r.base, r.next) || slices.ContainsFunc(replaced, kind.Within) || editedWithin(e, u, r) {
			continue
		}
		if !r.bothHave(kind) { // it is behind an embedded pointer
			continue
		}
		m.replace(u, at, r)
		replaced = append(replaced, u)
	}
	return replaced
}

// replace gives a row their value of an interface. A rollback takes that back whole, or not at all.
func (m *merger) replace(u *model.Union, at undo.Place, r match) {
	kind := u.Column
	m.ownWay(kind, r.mine)
	before := undo.Before(kind, r.mine)
	mem.Copy(u.Type, kind.Addr(r.mine), kind.Addr(r.theirs))
	restore, next := before.Step(r.mine), r.next
	m.edits.Note(at, kind.Field, func(row mem.Ptr) {
		if !editedWithin(kind.Entity, u, match{mine: row, base: next}) {
			restore(row)
		}
	})
}

func editedWithin(e *model.Entity, u *model.Union, r match) bool {
	d := &differ{}
	c, err := d.row(e, r.base, r.mine, r.base.Position())
	isWithin := func(part *model.Entity) bool {
		for part != nil && !part.Holder.Within(u) {
			part = part.Owner
		}
		return part != nil
	}
	for _, unknown := range slices.Concat(d.needs.Content, d.needs.Tallies) { // it was set, or appended to, unseen
		if isWithin(unknown.Entity) {
			return true
		}
	}
	if c == nil {
		return err != nil
	}
	inColumn := slices.ContainsFunc(c.Columns, func(col *model.Column) bool { return col.Union == u || col.Within(u) })
	return inColumn || slices.ContainsFunc(c.Children, func(child *Change) bool { return child.Entity.Holder.Within(u) })
}

// A reachable is a column, or the holder of some children.
type reachable interface {
	Embeddings(row mem.Ptr) []reflect.Value
	Rebox(row mem.Ptr)
}

// ownWay gives row structs of its own on the way to a field that is about to be written.
func (m *merger) ownWay(f reachable, row mem.Ptr) {
	f.Rebox(row)
	for i := range f.Embeddings(row) {
		pointer := f.Embeddings(row)[i] // anew, since the one before may have been replaced
		if !pointer.IsNil() && m.isShared(MemoryAt(pointer)) {
			pointer.Set(cloneTarget(pointer))
		}
	}
}
