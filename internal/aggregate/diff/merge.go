package diff

import (
	"cmp"
	"slices"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/snapshot"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// Edited reports whether the aggregate at root may differ from its snapshot.
func Edited(e *model.Entity, old *snapshot.Set, root mem.Ptr) bool {
	c, err := ToSave(e, old, root)
	return c != nil || err != nil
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

// Merge brings into the aggregate at mine what has changed between base, its
// snapshot, and the newer aggregate at theirs, which it takes apart. Where both
// have changed a column, mine stays. Theirs must have loaded the parts that mine has.
// Rows are updated where they are, so that
// pointers to them stay good unless their slice has to be rebuilt.
func Merge(e *model.Entity, base *snapshot.Set, mine, theirs mem.Ptr) error {
	return mergeRow(e, base.Row(e, 0), mine, theirs)
}

func mergeRow(e *model.Entity, base snapshot.Row, mine, theirs mem.Ptr) error {
	edits, err := changedColumns(e, base, mine)
	if err != nil {
		return err
	}
	if e.Document != nil && len(edits) == 0 {
		mine.Value(e.Type).Set(theirs.Value(e.Type))
		return nil
	}
	for _, col := range e.Columns {
		have, _ := col.Get(mine) // only to spare a write
		v, err := col.Get(theirs)
		switch {
		case err != nil:
			return err
		case have == v || slices.Contains(edits, col):
		case !col.Indirect():
			col.Addr(mine).Value(col.Codec.Type).Set(col.Addr(theirs).Value(col.Codec.Type))
		default:
			if err := mergeEmbedded(col, mine, theirs, v, edits); err != nil {
				return err
			}
		}
	}
	for k, child := range e.Children {
		if err := mergeField(child, base.Children(k), mine, theirs); err != nil {
			return err
		}
	}
	return nil
}

// mergeEmbedded sets a column that lies behind an embedded pointer. Where one side
// has no value there, the pointer is taken whole, unless some of it is edited.
func mergeEmbedded(col *model.Column, mine, theirs mem.Ptr, v value.Value, edits []*model.Column) error {
	if !col.Addr(mine).IsNil() && !col.Addr(theirs).IsNil() {
		return col.Set(mine, v)
	}
	if !slices.ContainsFunc(edits, func(edit *model.Column) bool { return edit.Embedding(mine) == col.Embedding(mine) }) {
		col.Embedding(mine).Store(col.Embedding(theirs).Deref())
	}
	return nil
}

func mergeField(e *model.Entity, base *snapshot.Set, mine, theirs mem.Ptr) error {
	appended, _ := e.Appended(mine)
	base, slot := stored(base)
	switch content := e.Content(mine); {
	case content.IsNil():
		e.Replace(mine, theirs)
		return nil
	case base == nil || slot != nil && slot.Handed() == nil || e.Content(theirs).IsNil(): // it was replaced unseen
		return nil
	case e.Inline != nil && base.Len == 1:
		return mergeRow(e, base.Row(e, 0), content, e.Content(theirs))
	}
	own, ownPairs, err := pairField(e, base, mine)
	if err != nil {
		return err
	}
	their, theirPairs, err := pairField(e, base, theirs)
	if err != nil {
		return err
	}

	ownAt, theirAt := ownPairs.byOld(base, own), theirPairs.byOld(base, their)
	for j := range base.Len {
		if !ownAt[j].IsNil() && !theirAt[j].IsNil() {
			if err := mergeRow(e, base.Row(e, j), ownAt[j], theirAt[j]); err != nil {
				return err
			}
			e.Put(e.Content(mine), ownAt[j])
		}
	}
	if theirPairs.was == nil {
		return nil
	}

	// The side that has reordered gives the order. The other adds its new rows.
	first, firstPairs, second, secondPairs := their, theirPairs, own, ownPairs
	if ownPairs.reordered() {
		first, firstPairs, second, secondPairs = own, ownPairs, their, theirPairs
	}
	var merged []mem.Ptr
	for i, j := range firstPairs.was {
		if j == fresh {
			merged = append(merged, first.At(i))
		} else if !ownAt[j].IsNil() && !theirAt[j].IsNil() {
			merged = append(merged, ownAt[j])
		}
	}
	for i, j := range secondPairs.was {
		if j == fresh {
			merged = append(merged, second.At(i))
		}
	}
	for j := range base.Len { // an edited row outlives its deletion
		if theirAt[j].IsNil() && !ownAt[j].IsNil() {
			if c, err := (&differ{}).row(e, base.Row(e, j), ownAt[j], base.Position(j)); c != nil || err != nil {
				merged = append(merged, ownAt[j])
			}
		}
	}
	for i := range appended.Len { // they stay where they are
		merged = slices.DeleteFunc(merged, func(row mem.Ptr) bool { return row == appended.At(i) })
	}
	rebuild(e, e.Content(mine), merged)
	return nil
}

func pairField(e *model.Entity, base *snapshot.Set, owner mem.Ptr) (model.Rows, pairing, error) {
	rows, err := liveRows(e, base, owner)
	if err != nil {
		return rows, pairing{}, err
	}
	p, err := pair(e, base, rows, false)
	return rows, p, err
}

// reordered reports whether the rows are other than the stored ones that are left,
// in their order, and then the new ones.
func (p *pairing) reordered() bool {
	return !slices.IsSortedFunc(p.was, func(a, b int) int { return cmp.Compare(uint(a), uint(b)) })
}

// byOld returns the live row, or nil, for each stored one.
func (p *pairing) byOld(old *snapshot.Set, rows model.Rows) []mem.Ptr {
	at := make([]mem.Ptr, old.Len)
	for i := range rows.Len {
		if p.was == nil {
			at[i] = rows.At(i)
		} else if p.was[i] != fresh {
			at[p.was[i]] = rows.At(i)
		}
	}
	return at
}

// rebuild makes the field at content hold rows.
func rebuild(e *model.Entity, content mem.Ptr, rows []mem.Ptr) {
	field, next := content.Value(e.Holder.Type), mem.New(e.Holder.Type)
	if e.Holder.Kind == model.One {
		rows = rows[:min(len(rows), 1)]
	}
	made := e.Make(next, len(rows))
	for i, row := range rows {
		switch {
		case e.Holder.Kind == model.Map:
			e.Put(next, row)
		case !e.Holder.Pointer:
			made.At(i).Value(e.Type).Set(row.Value(e.Type))
		case e.Holder.Kind == model.One:
			next.Store(row)
		default:
			next.Value(e.Holder.Type).Index(i).Set(row.Value(e.Type).Addr().Convert(e.Holder.Type.Elem()))
		}
	}
	if e.Holder.Kind == model.Map && e.Holder.Pointer { // keep the pointers that the map had
		for it := field.MapRange(); it.Next(); {
			if next.Value(e.Holder.Type).MapIndex(it.Key()).IsValid() {
				next.Value(e.Holder.Type).SetMapIndex(it.Key(), it.Value())
			}
		}
	}
	field.Set(next.Value(e.Holder.Type))
}
