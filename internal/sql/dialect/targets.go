package dialect

import (
	"strconv"

	"github.com/granary-go/granary/internal/aggregate/model"
)

// This file reads the targets of references along with the roots. Each set of aggregates is a CTE
// that has their keys.

// Set returns the name of a CTE: 0 is the roots that a query finds, and the others are targets.
func Set(number int) string {
	if number == 0 {
		return "granary_page"
	}
	return "granary_targets_" + strconv.Itoa(number)
}

// SetRoots returns a set as the start of a Reach.
func (w *Writer) SetRoots(number int) Roots {
	return Roots{From: func() { w.SQL(Set(number), " AS t0") }}
}

// FromSet writes the FROM and WHERE clauses that yield the rows of a set's roots, as t0.
func (w *Writer) FromSet(number int, root *model.Entity) {
	w.SQL(" FROM ", Set(number))
	w.joinRoots(root)
}

// TargetKeys writes a select of the keys, each once, of the roots to which some columns of the
// source set refer. It ends in a condition, to which the caller adds the targets' scope.
func (w *Writer) TargetKeys(target *model.Model, source int, columns []*model.Column) {
	w.SQL("SELECT DISTINCT ")
	w.List(Refs(Own, target.Root.Key))
	w.SQL(" FROM (")
	for i, col := range columns {
		w.Sep(i, " UNION ALL ")
		w.SQL("SELECT ")
		w.Ref(Own(col))
		w.SQL(" AS id")
		setHasColumn := source == 0 && w.WidePage
		if col.Entity.Owner == nil && !setHasColumn {
			w.FromSet(source, col.Entity)
		} else {
			w.Reach(col.Entity, w.SetRoots(source))
		}
	}
	w.SQL(") AS referred CROSS JOIN ")
	w.Aliased(target.Root)
	w.SQL(" WHERE ")
	w.Ref(Own(target.IDColumns[0]))
	w.SQL(" = referred.id")
	w.AndShown(target.Root)
}
