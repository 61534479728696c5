package diff

import (
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/snapshot"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// A tree recognises the nodes that have moved to another parent, so that their
// rows are updated instead of being deleted and inserted again. Its methods
// accept a nil tree, and rows of any entity.
type tree struct {
	top, low *model.Entity // of the first level of children, and of all below
	old      *snapshot.Set
	rows     model.Rows

	stored map[value.Value]storedNode // built at the first need
	live   map[value.Value]bool
	err    error
}

type storedNode struct{ row, parent snapshot.Row }

// enter returns the tree that e's rows belong to, which starts here or is t.
func (t *tree) enter(e *model.Entity, old *snapshot.Set, rows model.Rows) *tree {
	low := e.Lower()
	if low == nil || low.Type != e.Type || t.has(e) {
		return t
	}
	return &tree{top: e, low: low, old: old, rows: rows}
}

func (t *tree) has(e *model.Entity) bool {
	if t == nil {
		return false
	}
	return e == t.top || e == t.low
}

// origin returns where a row that is new to its parent was stored, if anywhere.
func (t *tree) origin(e *model.Entity, row mem.Ptr) (storedNode, error) {
	if !t.has(e) || awaitsKey(e, row) {
		return storedNode{}, nil
	}
	t.index()
	key := t.key(model.AppendValues(nil, e.Key, row))
	return t.stored[key], t.err
}

// keeps reports whether a row that has left its parent is still in the tree.
func (t *tree) keeps(e *model.Entity, old snapshot.Row) (bool, error) {
	if !t.has(e) {
		return false, nil
	}
	t.index()
	key := t.key(old.AppendValues(nil, e.Key))
	return t.live[key], t.err
}

func (t *tree) key(parts []value.Value, err error) value.Value {
	if err != nil {
		t.err = err
		return value.Null
	}
	return model.Fingerprint(t.low.Key, parts)
}

func (t *tree) index() {
	if t.stored != nil {
		return
	}
	t.stored = map[value.Value]storedNode{}
	t.indexStored(t.top, t.old, snapshot.Row{})
	t.live = map[value.Value]bool{}
	for i := range t.rows.Len {
		t.top.Walk(t.rows.At(i), func(e *model.Entity, row mem.Ptr) (wrote bool) {
			t.indexLive(e, row)
			return false
		})
	}
}

func (t *tree) indexLive(e *model.Entity, row mem.Ptr) {
	if !t.has(e) || awaitsKey(e, row) {
		return
	}
	parts, err := model.AppendValues(nil, e.Key, row)
	key := t.key(parts, err)
	if t.live[key] && t.err == nil {
		t.err = duplicate(e, parts, e.Key[0].IsZero(row))
	}
	t.live[key] = true
}

func (t *tree) indexStored(e *model.Entity, set *snapshot.Set, parent snapshot.Row) {
	set, _ = stored(set)
	if set == nil { // it is not loaded
		return
	}
	for i := range set.Len {
		row := set.Row(e, i)
		key := t.key(row.AppendValues(nil, e.Key))
		t.stored[key] = storedNode{row: row, parent: parent}
		for k, child := range e.Children {
			if child == t.low {
				t.indexStored(child, row.Children(k), row)
			}
		}
	}
}
