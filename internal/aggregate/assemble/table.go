package assemble

import (
	"cmp"
	"slices"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/values/value"
)

// A table holds the loaded rows of one entity, and finds those of one owner.
type table struct {
	entity *model.Entity
	width  int
	len    int
	cells  []value.Value
	chunks [][]value.Value

	owners  map[value.Value]int32 // an owner's number; empty if there is only one
	ownerOf []int32               // by row
	ends    []int32               // where each owner's rows end in order
	order   []int32               // the rows, owner by owner
	claimed []bool                // by owner: it has asked for its rows
}

// chunkRows is how many rows cells can grow to. Further ones go into chunks of that
// size, so that a large collection is never copied.
const chunkRows = 1024

func (t *table) add() []value.Value {
	switch {
	case t.len < chunkRows:
		if len(t.cells)+t.width > cap(t.cells) {
			t.cells = slices.Grow(t.cells, max(len(t.cells), 8*t.width))
		}
		t.cells = t.cells[:len(t.cells)+t.width]
	case t.len%chunkRows == 0:
		t.chunks = append(t.chunks, make([]value.Value, chunkRows*t.width))
	}
	t.len++
	return t.row(int32(t.len - 1))
}

func (t *table) row(i int32) []value.Value {
	if i < chunkRows {
		return t.cells[int(i)*t.width:][:t.width]
	}
	return t.chunks[i/chunkRows-1][int(i%chunkRows)*t.width:][:t.width]
}

func (t *table) parent(i int32) []value.Value { return t.row(i)[:len(t.entity.Parent)] }

func (t *table) reset() {
	clear(t.cells)
	clear(t.owners)
	t.len, t.cells, t.chunks = 0, t.cells[:0], nil
}

func (t *table) appendIdentity(out []value.Value, i int32) []value.Value {
	e, row := t.entity, t.row(i)
	out = append(out, row[:e.Scope]...)
	for _, col := range e.Key {
		out = append(out, row[e.Lead()+col.Index])
	}
	return out
}

// version returns the version of the root in row i, or NULL if it has none.
func (t *table) version(i int32) value.Value {
	if t.entity.Version == nil {
		return value.Null
	}
	return t.entity.Version.Sorted(t.row(i)[t.entity.Version.Index])
}

// group sorts the rows by owner, with a counting sort.
func (t *table) group() {
	t.ownerOf, t.ends = t.ownerOf[:0], append(t.ends[:0], 0)
	var owner int32
	for i := range int32(t.len) {
		if i > 0 && !t.sameParent(i) {
			owner = t.number(i)
		}
		t.ownerOf = append(t.ownerOf, owner)
		t.ends[owner]++
	}
	var start int32
	for i, n := range t.ends {
		t.ends[i], start = start, start+n
	}
	t.claimed = append(t.claimed[:0], make([]bool, len(t.ends))...)
	t.order = slices.Grow(t.order[:0], t.len)[:t.len]
	for i, owner := range t.ownerOf {
		t.order[t.ends[owner]] = int32(i)
		t.ends[owner]++
	}
}

// sameParent reports whether row i has the parent of the row before it.
func (t *table) sameParent(i int32) bool {
	row, before := t.row(i), t.row(i-1)
	for k := range t.entity.Parent {
		if !row[k].Equal(&before[k]) {
			return false
		}
	}
	return true
}

// number returns the number of the owner of row i, which may be a new one.
func (t *table) number(i int32) int32 {
	if t.owners == nil {
		t.owners = map[value.Value]int32{}
	}
	if len(t.owners) == 0 {
		t.owners[value.Tuple(t.parent(0))] = 0
	}
	key := value.Tuple(t.parent(i))
	owner, ok := t.owners[key]
	if !ok {
		owner, t.ends = int32(len(t.ends)), append(t.ends, 0)
		t.owners[key] = owner
	}
	return owner
}

// ownedBy returns the rows with the given parent, in the order of their field.
// Sorting here gives the same order on every engine and collation.
func (t *table) ownedBy(parent []value.Value) (rows []int32) {
	owner, ok := t.claim(parent)
	if !ok {
		return nil
	}
	rows = t.order[:t.ends[owner]]
	if owner > 0 {
		rows = rows[t.ends[owner-1]:]
	}
	if !t.ascending(rows) {
		slices.SortFunc(rows, t.compare)
	}
	return rows
}

// claim returns the number of the owner with the given identity, if it has rows.
func (t *table) claim(parent []value.Value) (owner int32, ok bool) {
	if len(t.owners) == 0 {
		ok = t.len > 0 && slices.Equal(t.parent(0), parent)
	} else {
		owner, ok = t.owners[value.Tuple(parent)]
	}
	if ok {
		t.claimed[owner] = true
	}
	return owner, ok
}

// checkClaimed fails if the database has joined a row to an owner that has not taken it.
func (t *table) checkClaimed() error {
	owner := slices.Index(t.claimed, false)
	if t.len == 0 || owner < 0 || t.entity.FoundByOwnKey() {
		return nil
	}
	orphan := t.order[t.ends[owner]-1]
	return fault.New(fault.ErrInvalid, "a row of %q was loaded for the owner %s, and no row of %q is known by that; give the columns that join them the same type",
		t.entity.Table.String(), value.Describe(t.parent(orphan)), t.entity.Owner.Table.String())
}

// ascending reports whether rows are in order. Most come so, by one integer.
func (t *table) ascending(rows []int32) bool {
	e, at := t.entity, -1
	if e.Position != nil {
		at = len(e.Parent)
	} else if len(e.Key) > 0 {
		at = len(e.Parent) + e.Key[0].Index
	}
	for i := 1; i < len(rows); i++ {
		if at >= 0 {
			a, b := &t.row(rows[i-1])[at], &t.row(rows[i])[at]
			if a.Kind() == value.KindInt && b.Kind() == value.KindInt && a.Num() < b.Num() {
				continue
			}
		}
		if t.compare(rows[i-1], rows[i]) > 0 {
			return false
		}
	}
	return true
}

func (t *table) compare(i, k int32) int {
	e, lead, a, b := t.entity, t.entity.Lead(), t.row(i), t.row(k)
	if e.Position != nil {
		if c := compareCells(e.Position, a[lead-1], b[lead-1]); c != 0 {
			return c
		}
	}
	cols := e.Key
	if len(cols) == 0 {
		cols = e.Columns
	}
	for _, col := range cols {
		if c := compareCells(col, a[lead+col.Index], b[lead+col.Index]); c != 0 {
			return c
		}
	}
	return 0
}

// compareCells orders numbers by value, even where they arrive as text.
func compareCells(col *model.Column, a, b value.Value) int {
	if c := col.Form.Compare(a, b); c != 0 {
		return c
	}
	class := col.Codec.Suits.Class
	if (a.IsStr() || a.Kind() != b.Kind()) && class.IsNumeric() {
		x, errX := a.AsFloat()
		y, errY := b.AsFloat()
		if errX == nil && errY == nil && x != y {
			return cmp.Compare(x, y)
		}
	}
	return value.Compare(a, b)
}
