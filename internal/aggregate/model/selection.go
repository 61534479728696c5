package model

import (
	"cmp"
	"slices"
	"sync"

	"github.com/granary-go/granary/internal/schemas/catalog"
)

// Selection says what one read fetches. Those that a Model has made are shared, so equal
// ones are the same pointer.
type Selection struct {
	Model *Model
	Top   *Entity   // the root, or a view of it with fewer columns
	Parts []*Entity // the children that are read, by Index

	// Extra is further columns, such as remote ones, whose cells follow those of Top's own.
	Extra []*Column
	bare  *Selection // without them

	// Tail, unless it is 0, says that only so many rows are wanted from the end of the list in
	// Parts[0], for each of its owners. A backend may read more.
	Tail int

	// Memo keeps what a backend derives from the selection, such as SQL.
	Memo sync.Map
}

// Has reports whether the selection reads e.
func (s *Selection) Has(e *Entity) bool { return slices.Contains(s.Parts, e) }

// TopColumns returns the columns of a root's row.
func (s *Selection) TopColumns() []*Column {
	if len(s.Extra) == 0 {
		return s.Top.Columns
	}
	return slices.Concat(s.Top.Columns, s.Extra)
}

// With returns s with some extra columns.
func (s *Selection) With(extra []*Column) *Selection {
	if len(extra) == 0 {
		return s
	}
	return &Selection{Model: s.Model, Top: s.Top, Parts: s.Parts, Extra: extra, bare: s}
}

// Bare undoes With.
func (s *Selection) Bare() *Selection { return cmp.Or(s.bare, s) }

// Fetching returns the selection of whole aggregates with the given lazy parts.
func (m *Model) Fetching(lazy []*Entity) *Selection {
	return m.selection(m.Root, eager(nil, m.Root, lazy))
}

// Part returns the selection of one lazy part or tally, with each root's key and
// version. The parts that it holds come along if they are eager or listed.
func (m *Model) Part(e *Entity, lazy []*Entity) *Selection {
	return m.selection(m.Stamp, eager([]*Entity{e}, e, lazy))
}

// Tail returns the selection of the last n rows of a list.
func (m *Model) Tail(e *Entity, n int) *Selection {
	whole := m.Part(e, nil)
	return &Selection{Model: m, Top: whole.Top, Parts: whole.Parts, Tail: n}
}

// Rank returns the column of integers that decides the order of a list before any other, or nil.
func (e *Entity) Rank() *Column {
	col := e.Position
	if col == nil && len(e.Key) > 0 {
		col = e.Key[0]
	}
	if col == nil || col.Stored.Class != catalog.Int || e.Recursive {
		return nil
	}
	return col
}

func eager(parts []*Entity, e *Entity, lazy []*Entity) []*Entity {
	for _, child := range e.Children {
		if child != e && (child.Holder.Lazy == nil || slices.Contains(lazy, child)) {
			parts = eager(append(parts, child), child, lazy)
		}
	}
	return parts
}

type selectionKey struct {
	top   *Entity
	parts string
}

func (m *Model) selection(top *Entity, parts []*Entity) *Selection {
	slices.SortFunc(parts, func(a, b *Entity) int { return a.Index - b.Index })
	var indexes []rune
	for _, e := range parts {
		indexes = append(indexes, rune(e.Index))
	}
	key := selectionKey{top, string(indexes)}
	s, ok := m.selections.Load(key)
	if !ok {
		s, _ = m.selections.LoadOrStore(key, &Selection{Model: m, Top: top, Parts: parts})
	}
	return s.(*Selection)
}

// View returns the selection of some columns of the root. The key's come first.
func (m *Model) View(cols []*Column) *Selection {
	view := *m.Root
	view.Columns, view.Key, view.Version, view.Children = nil, nil, nil, nil
	for i, col := range slices.Concat(m.Root.Key, cols) {
		own := *col
		own.Index = i
		if view.Columns = append(view.Columns, &own); col == m.Root.Version {
			view.Version = &own
		}
	}
	view.Key, view.all = view.Columns[:len(m.Root.Key)], view.Columns
	return &Selection{Model: m, Top: &view}
}
