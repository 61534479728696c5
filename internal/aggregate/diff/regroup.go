package diff

import (
	"reflect"
	"slices"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/snapshot"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// A regrouping is a merge's change to which rows a field holds, and in what order.
type regrouping struct {
	entity  *model.Entity
	added   map[value.Value][]snapshot.Row // by identity
	removed []placedRow

	// The identities of the rows, in their order.
	before, after []value.Value
}

type placedRow struct {
	index int
	row   mem.Ptr
}

// apply makes the field at content hold after, in place of before.
func (g *regrouping) apply(content mem.Ptr, before, after []mem.Ptr) {
	e := g.entity
	g.before = g.identities(before)
	g.after = g.identities(after)
	for i, r := range g.removed {
		g.removed[i].row = keepRow(e, r.row)
	}
	hold(e, content, before, after)
}

func (g *regrouping) identities(rows []mem.Ptr) []value.Value {
	ids := make([]value.Value, len(rows))
	for i, row := range rows {
		ids[i] = identityOf(g.entity, row)
	}
	return ids
}

// keepRow returns a row that lasts when its field changes.
func keepRow(e *model.Entity, row mem.Ptr) mem.Ptr {
	if e.Holder.Pointer {
		return row
	}
	kept := mem.New(e.Type)
	mem.Copy(e.Type, kept, row)
	return kept
}

// undo takes the regrouping back in owner's field. An added row that was edited stays.
func (g *regrouping) undo(owner mem.Ptr) {
	e := g.entity
	e.Holder.Rebox(owner)
	content := e.Content(owner)
	if content.IsNil() {
		return
	}
	var now []mem.Ptr
	held := e.RowsAt(content)
	for i := range held.Len {
		if row := held.At(i); !row.IsNil() && !isAbsent(e, row) {
			now = append(now, row)
		}
	}
	rows := g.withoutAdded(now)
	g.restoreOrder(rows)
	present := map[value.Value]bool{}
	for _, id := range g.identities(rows) {
		present[id] = !e.IsValue()
	}
	for _, r := range g.removed {
		if !present[identityOf(e, r.row)] {
			rows = slices.Insert(rows, min(r.index, len(rows)), r.row)
		}
	}
	hold(e, content, now, rows)
}

// isAbsent reports whether a row is the zero value that stands for no child.
func isAbsent(e *model.Entity, row mem.Ptr) bool {
	return e.Holder.Kind == model.One && !e.Holder.Pointer && row.Value(e.Type).IsZero()
}

func (g *regrouping) withoutAdded(rows []mem.Ptr) []mem.Ptr {
	var rest []mem.Ptr
	for _, row := range slices.Backward(rows) { // of equal values, the added ones are the last
		id := identityOf(g.entity, row)
		if stored := g.added[id]; len(stored) > 0 && !rowEdited(g.entity, stored[0], row) {
			g.added[id] = stored[1:]
			continue
		}
		rest = append(rest, row)
	}
	slices.Reverse(rest)
	return rest
}

// restoreOrder puts the rows that the field had before back in that order, unless the
// user has reordered them since.
func (g *regrouping) restoreOrder(rows []mem.Ptr) {
	type ranked struct {
		row           mem.Ptr
		before, after int
	}
	wasAt, isAt := indexes(g.before), indexes(g.after)
	var known []ranked
	var slots []int
	for i, id := range g.identities(rows) {
		if len(wasAt[id]) > 0 && len(isAt[id]) > 0 {
			known = append(known, ranked{rows[i], wasAt[id][0], isAt[id][0]})
			slots = append(slots, i)
			wasAt[id] = wasAt[id][1:]
			isAt[id] = isAt[id][1:]
		}
	}
	if !slices.IsSortedFunc(known, func(a, b ranked) int { return a.after - b.after }) {
		return
	}
	slices.SortFunc(known, func(a, b ranked) int { return a.before - b.before })
	for i, r := range known {
		rows[slots[i]] = r.row
	}
}

func indexes(ids []value.Value) map[value.Value][]int {
	at := map[value.Value][]int{}
	for i, id := range ids {
		at[id] = append(at[id], i)
	}
	return at
}

// hold makes the field at content, which holds the rows in old, hold those in rows.
func hold(e *model.Entity, content mem.Ptr, old, rows []mem.Ptr) {
	holder := content.Value(e.Holder.Type)
	switch {
	case e.Holder.Kind == model.Map:
		holdInMap(e, content, old, rows)
	case len(rows) == 0:
		holder.SetZero()
	case e.Holder.Kind == model.One:
		holdOne(e, holder, rows[0])
	case len(rows) <= len(old) && len(old) == holder.Len() && slices.Equal(rows, old[:len(rows)]):
		holder.Set(holder.Slice3(0, len(rows), len(rows))) // pointers to its elements stay good
	default:
		next := reflect.MakeSlice(e.Holder.Type, len(rows), len(rows))
		for i, row := range rows {
			holdOne(e, next.Index(i), row)
		}
		holder.Set(next)
	}
}

func holdOne(e *model.Entity, holder reflect.Value, row mem.Ptr) {
	child := row.Value(e.Type)
	if e.Holder.Pointer {
		child = child.Addr().Convert(holder.Type())
	}
	holder.Set(child)
}

// holdInMap changes the map itself, and leaves alone the entries that stay.
func holdInMap(e *model.Entity, content mem.Ptr, old, rows []mem.Ptr) {
	holder := content.Value(e.Holder.Type)
	if holder.IsNil() {
		holder.Set(reflect.MakeMap(e.Holder.Type))
	}
	isNew := map[mem.Ptr]bool{}
	for _, row := range rows {
		isNew[row] = true
	}
	for _, row := range old {
		if !isNew[row] {
			key, _ := e.MapElement(content, row)
			holder.SetMapIndex(key, reflect.Value{})
		}
		delete(isNew, row)
	}
	for row := range isNew {
		e.Put(content, row)
	}
}
