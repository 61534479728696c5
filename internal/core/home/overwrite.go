package home

import (
	"slices"

	"github.com/granary-go/granary/internal/aggregate/diff"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/snapshot"
	"github.com/granary-go/granary/internal/values/mem"
)

// overwrite keeps aggregates in tables, and writes every row at every save.
type overwrite struct{ tables }

// Assume spares the read where the version says that an aggregate is stored, its key has
// one spelling, and its children can be deleted without being known.
func (overwrite) Assume(m *model.Model, root mem.Ptr) (*snapshot.Set, error) {
	e := m.Root
	hasGrandchildren := slices.ContainsFunc(e.Children, func(child *model.Entity) bool { return !child.IsLeaf() })
	if hasGrandchildren || e.Version.IsZero(root) || e.GuessesKey() {
		return nil, nil
	}
	rootAlone, err := snapshot.Take(e, model.Single(root), make([]snapshot.Set, len(e.Children)))
	return &rootAlone, err
}

func (o overwrite) Compare(m *model.Model, w *Write) (err error) {
	if w.Stored.Len == 0 || w.Marking != diff.MarkStays {
		return o.tables.Compare(m, w)
	}
	w.Rewritten = true
	w.Change, err = diff.ToOverwrite(m.Root, w.Stored, w.Root)
	return err
}
