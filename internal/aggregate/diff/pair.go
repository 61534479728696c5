package diff

import (
	"sort"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/snapshot"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// A pairing says which stored row each live row is, and where it is to be stored.
type pairing struct {
	was  []int // the stored index of each live row, or fresh; nil if each is where it was
	gone []int // the stored rows that no live row is
	snapshot.Layout
}

const fresh = -1

// oldIndex returns the stored index of live row i, or fresh.
func (p *pairing) oldIndex(i int) int {
	if p.was == nil {
		return i
	}
	return p.was[i]
}

func (p *pairing) oldRow(e *model.Entity, old *snapshot.Set, i int) snapshot.Row {
	switch {
	case p.was == nil:
		return old.Row(e, i)
	case p.was[i] == fresh:
		return snapshot.Row{}
	}
	return old.Row(e, p.was[i])
}

// A purpose is what rows are paired for.
type purpose uint8

const (
	toCompare purpose = iota
	toWrite           // the values that cannot be kept while another is deleted count as replaced
)

// pair matches rows by key, or by content if they have none.
func pair(e *model.Entity, old *snapshot.Set, rows model.Rows, why purpose) (pairing, error) {
	p := pairing{Layout: old.Layout}
	id := identifier{entity: e, cols: e.IdentifyingColumns()}
	inPlace, err := allInPlace(&id, old, rows)
	if err != nil || inPlace {
		return p, err
	}

	if err := p.match(&id, old, rows); err != nil {
		return p, err
	}
	if e.Position != nil {
		p.place(old)
	}
	if e.IsValue() && why == toWrite {
		p.replace(&id, old)
	}
	return p, id.err
}

// allInPlace reports whether each live row is the stored row of the same index.
func allInPlace(id *identifier, old *snapshot.Set, rows model.Rows) (bool, error) {
	if old.Len != rows.Len {
		return false, nil
	}
	e := id.entity
	for i := range rows.Len {
		if len(e.Deep) == 0 && old.Row(e, i).Identical(rows.At(i)) {
			continue
		}
		same := id.stored(old, i) == id.live(rows, i)
		if id.err != nil || !same {
			return false, id.err
		}
	}
	return true, nil
}

// match fills was and gone.
func (p *pairing) match(id *identifier, old *snapshot.Set, rows model.Rows) error {
	e := id.entity
	// first leads to a chain of the stored rows with one identity that are
	// not yet taken. Only values can have more than one. A chain ends in fresh.
	first := make(map[value.Value]int, max(old.Len, rows.Len))
	next := make([]int, old.Len)
	for j := old.Len - 1; j >= 0; j-- {
		key := id.stored(old, j)
		head, ok := first[key]
		if !ok {
			head = fresh
		}
		next[j] = head
		first[key] = j
	}

	taken := make([]bool, old.Len)
	p.was = make([]int, rows.Len)
	for i := range rows.Len {
		key := id.live(rows, i)
		if id.err != nil {
			return id.err
		}
		j, known := first[key]
		switch {
		case known && j != fresh:
			p.was[i] = j
			taken[j] = true
			first[key] = next[j]
		case e.IsValue() || awaitsKey(e, rows.At(i)):
			p.was[i] = fresh
		case known:
			keyUnset := e.Generated == nil && e.Key[0].IsZero(rows.At(i))
			return duplicate(e, id.scratch(), keyUnset)
		default:
			p.was[i] = fresh
			first[key] = fresh // so that a second row with this key is known
		}
	}
	for j, kept := range taken {
		if !kept {
			p.gone = append(p.gone, j)
		}
	}
	return nil
}

// awaitsKey reports whether the database has yet to generate the key of a row.
func awaitsKey(e *model.Entity, row mem.Ptr) bool {
	return e.Generated != nil && e.Generated.IsZero(row)
}

func duplicate(e *model.Entity, key []value.Value, keyUnset bool) error {
	hint := "give each its own"
	if e.Link {
		hint = "remove one"
	} else if keyUnset {
		hint += ", or add mapping.Generated"
	}
	return fault.New(fault.ErrInvalid, "two children in %s.%s share the key %s; %s", e.Owner.Name, e.Field, value.Describe(key), hint)
}

// place finds ascending positions that leave as many rows as possible where
// they are. Rows i and k can both stay if there is room for the rows between
// them, that is, if position minus index does not fall from i to k. So the rows
// that stay are a longest non-decreasing subsequence of that slack.
func (p *pairing) place(old *snapshot.Set) {
	slack := func(i int) int64 { return old.Position(p.was[i]) - int64(i) }
	var ends []int                    // ends[n] is the best last row of a subsequence of n+1 rows
	before := make([]int, len(p.was)) // the row before each in its subsequence, or -1
	for i, j := range p.was {
		if j == fresh || slack(i) < 0 {
			continue
		}
		n := sort.Search(len(ends), func(n int) bool { return slack(ends[n]) > slack(i) })
		before[i] = -1
		if n > 0 {
			before[i] = ends[n-1]
		}
		if n == len(ends) {
			ends = append(ends, i)
		}
		ends[n] = i
	}
	p.Positions = make([]int64, len(p.was))
	if len(ends) > 0 {
		for i := ends[len(ends)-1]; i >= 0; i = before[i] {
			p.Positions[i] = old.Position(p.was[i])
		}
	}
	for i := 1; i < len(p.Positions); i++ {
		p.Positions[i] = max(p.Positions[i], p.Positions[i-1]+1)
	}
}

// replace unpairs the values that a delete would take with it: those equal to a
// deleted one, or all of a loose set.
func (p *pairing) replace(id *identifier, old *snapshot.Set) {
	positioned := id.entity.Position != nil
	if positioned && !old.Loose { // each row can be found by itself
		return
	}
	moves := positioned && p.movesAny(old)
	if len(p.gone) == 0 && !moves {
		return
	}
	deleted := map[value.Value]bool{}
	for _, j := range p.gone {
		deleted[id.stored(old, j)] = true
	}
	for i, j := range p.was {
		if j == fresh {
			continue
		}
		if old.Loose || deleted[id.stored(old, j)] {
			p.was[i] = fresh
			p.gone = append(p.gone, j)
		}
	}
}

// movesAny reports whether place has given a stored row another position.
func (p *pairing) movesAny(old *snapshot.Set) bool {
	for i, j := range p.was {
		if j != fresh && p.Positions[i] != old.Position(j) {
			return true
		}
	}
	return false
}

// An identifier reduces rows to comparable identities. Its first error sticks.
type identifier struct {
	entity *model.Entity
	cols   []*model.Column
	space  [4]value.Value
	spill  []value.Value // takes over from space for wide rows
	err    error
}

func (id *identifier) scratch() []value.Value {
	if len(id.cols) <= len(id.space) {
		return id.space[:len(id.cols)]
	}
	if id.spill == nil {
		id.spill = make([]value.Value, len(id.cols))
	}
	return id.spill
}

func (id *identifier) stored(old *snapshot.Set, j int) value.Value {
	return id.reduce(old.Row(id.entity, j).AppendValues(id.scratch()[:0], id.cols))
}

func (id *identifier) live(rows model.Rows, i int) value.Value {
	return id.reduce(model.AppendValues(id.scratch()[:0], id.cols, rows.At(i)))
}

func (id *identifier) reduce(vs []value.Value, err error) value.Value {
	if err != nil {
		id.err = err
		return value.Null
	}
	return model.Fingerprint(id.cols, vs)
}
