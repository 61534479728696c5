package diff

import (
	"cmp"
	"slices"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/snapshot"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// This file merges the rows of one field.

// sides are the rows of a field on both sides, and which stored row each of them was.
type sides struct {
	mine, theirs           model.Rows
	minePairs, theirsPairs pairing
	nextPairs              pairing // of theirs with their own snapshot
	theirIndex             []int   // for each stored row, where theirs has it, or fresh
}

func (f field) sides() (sides, error) {
	var s sides
	var err error
	if s.mine, err = liveRows(f.entity, f.base, f.owner.mine); err != nil {
		return s, err
	}
	if s.minePairs, err = pair(f.entity, f.base, s.mine, toCompare); err != nil {
		return s, err
	}
	if s.theirs, err = liveRows(f.entity, f.next, f.owner.theirs); err != nil {
		return s, err
	}
	if s.theirsPairs, err = pair(f.entity, f.base, s.theirs, toCompare); err != nil {
		return s, err
	}
	if s.nextPairs, err = pair(f.entity, f.next, s.theirs, toCompare); err != nil {
		return s, err
	}
	s.theirIndex = slices.Repeat([]int{fresh}, f.base.Len)
	for i := range s.theirs.Len {
		if j := s.theirsPairs.oldIndex(i); j != fresh {
			s.theirIndex[j] = i
		}
	}
	return s, nil
}

// nextRow returns the snapshot of their row k.
func (f field) nextRow(s *sides, k int) snapshot.Row { return s.nextPairs.oldRow(f.entity, f.next, k) }

// inTheirs returns where theirs has the user's row i, or fresh.
func (s *sides) inTheirs(i int) int {
	j := s.minePairs.oldIndex(i)
	if j == fresh {
		return fresh
	}
	return s.theirIndex[j]
}

func (m *merger) children(f field) error {
	e := f.entity
	if m.tree == nil && sameRows(e, f.base, f.next) {
		return nil
	}
	outer := m.tree
	m.tree = outer.enter(f)
	defer func() { m.tree = outer }()

	m.ownWay(&e.Holder, f.owner.mine)
	s, err := f.sides()
	if err != nil {
		return err
	}
	var written []mem.Ptr
	for _, r := range m.matches(f, &s) {
		if !sameRow(e, r.base, r.next) {
			written = append(written, r.mine)
		}
	}
	m.unshare(f, written)
	if s.mine, err = liveRows(e, f.base, f.owner.mine); err != nil {
		return err
	}
	for _, r := range m.matches(f, &s) {
		if err := m.row(e, f.at.Child(e, r.mine), r); err != nil {
			return err
		}
		if e.Holder.Kind == model.Map && !sameRow(e, r.base, r.next) {
			e.Put(e.Content(f.owner.mine), r.mine)
		}
	}
	return m.membership(f, &s)
}

// matches returns the user's rows that both stored states have.
func (m *merger) matches(f field, s *sides) []match {
	e := f.entity
	var found []match
	for i := range s.mine.Len {
		mine, j := s.mine.At(i), s.minePairs.oldIndex(i)
		if j == fresh {
			if moved, ok := m.tree.find(e, mine); ok {
				found = append(found, moved)
			}
			continue
		}
		if k := s.theirIndex[j]; k != fresh {
			found = append(found, match{mine: mine, base: f.base.Row(e, j), theirs: s.theirs.At(k), next: f.nextRow(s, k)})
		}
	}
	return found
}

// membership adds and removes the rows that theirs has, and follows their order.
func (m *merger) membership(f field, s *sides) error {
	if s.theirsPairs.was == nil {
		return nil
	}
	e := f.entity
	appended, _ := e.Appended(f.owner.mine) // they stay where they are
	change := regrouping{entity: e, added: map[value.Value][]snapshot.Row{}}
	var kept []int
	var before []mem.Ptr
	own := map[value.Value]bool{}
	for i := range s.mine.Len - appended.Len {
		before = append(before, s.mine.At(i))
		if f.isDeleted(s, i) {
			change.removed = append(change.removed, placedRow{i, s.mine.At(i)})
		} else {
			kept = append(kept, i)
		}
	}
	for i := range s.mine.Len {
		if !e.IsValue() && s.minePairs.oldIndex(i) == fresh {
			own[identityOf(e, s.mine.At(i))] = true
		}
	}

	// Each of their rows stands for the user's own, or for itself if it is new to both.
	inTheirOrder := make([]mem.Ptr, s.theirs.Len)
	var added, others []mem.Ptr
	for k := range s.theirs.Len {
		row := s.theirs.At(k)
		if id := identityOf(e, row); s.theirsPairs.was[k] == fresh && !own[id] {
			inTheirOrder[k] = row
			added = append(added, row)
			change.added[id] = append(change.added[id], f.nextRow(s, k))
		}
	}
	var inMyOrder []mem.Ptr
	for _, i := range kept {
		inMyOrder = append(inMyOrder, s.mine.At(i))
		if k := s.inTheirs(i); k != fresh {
			inTheirOrder[k] = s.mine.At(i)
		} else {
			others = append(others, s.mine.At(i))
		}
	}

	after := slices.Concat(inMyOrder, added)
	if s.followsTheirOrder(e, kept) {
		after = append(slices.DeleteFunc(inTheirOrder, mem.Ptr.IsNil), others...)
	}
	if !slices.Equal(before, after) {
		change.apply(e.Content(f.owner.mine), before, after)
		m.edits.Note(f.at, e.Field, change.undo)
	}
	return nil
}

// isDeleted reports whether the user's row i is to go. An edited row outlives its deletion.
func (f field) isDeleted(s *sides, i int) bool {
	j := s.minePairs.oldIndex(i)
	return j != fresh && s.theirIndex[j] == fresh && !rowEdited(f.entity, f.base.Row(f.entity, j), s.mine.At(i))
}

func rowEdited(e *model.Entity, old snapshot.Row, row mem.Ptr) bool {
	c, err := (&differ{}).row(e, old, row, old.Position())
	return c != nil || err != nil
}

// followsTheirOrder reports whether the merged rows take the stored order. They do if the
// user's are in it anyway, or if positions are stored and the user has moved nothing.
func (s *sides) followsTheirOrder(e *model.Entity, kept []int) bool {
	ascending := func(index func(i int) int) bool { // with the fresh ones last
		return slices.IsSortedFunc(kept, func(a, b int) int { return cmp.Compare(uint(index(a)), uint(index(b))) })
	}
	if ascending(s.inTheirs) {
		return true
	}
	return e.Position != nil && ascending(s.minePairs.oldIndex)
}

func identityOf(e *model.Entity, row mem.Ptr) value.Value {
	id, _ := e.IdentityOf(row) // a row that cannot be read equals no other
	return id
}

// A treeMerge finds the nodes that the user has moved to another parent. Its methods accept nil.
type treeMerge struct {
	base, next *tree
	theirs     map[value.Value]mem.Ptr
}

func (t *treeMerge) enter(f field) *treeMerge {
	e := f.entity
	if t != nil && t.base.has(e) {
		return t
	}
	var none *tree
	base := none.enter(e, f.base, model.Rows{})
	if base == nil {
		return nil
	}
	t = &treeMerge{base: base, next: none.enter(e, f.next, model.Rows{}), theirs: map[value.Value]mem.Ptr{}}
	tops := e.UncheckedRows(f.owner.theirs)
	for i := range tops.Len {
		e.Walk(tops.At(i), func(level *model.Entity, node mem.Ptr) bool {
			if base.has(level) {
				t.theirs[identityOf(level, node)] = node
			}
			return false
		})
	}
	return t
}

func (t *treeMerge) find(e *model.Entity, node mem.Ptr) (match, bool) {
	if t == nil {
		return match{}, false
	}
	base, _ := t.base.origin(e, node) // the pairing has reported a key that cannot be read
	next, _ := t.next.origin(e, node)
	found := base.row.Exists() && next.row.Exists()
	return match{mine: node, base: base.row, theirs: t.theirs[identityOf(e, node)], next: next.row}, found
}
