package dialect

import (
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/plan"
	"github.com/granary-go/granary/internal/aggregate/query"
	"github.com/granary-go/granary/internal/values/value"
)

// This file writes the filters of a scope.

// AndWithin adds to a condition that a row meets some filters. At refers to its columns.
func (w *Writer) AndWithin(filters []model.Filter, at func(*model.Column) Ref) {
	for _, f := range filters {
		w.SQL(" AND ")
		c := query.Meeting(f)
		w.in(&c, at(f.Column))
	}
}

// AndReached adds to a condition all that a step asks of its rows beside their Match.
func (w *Writer) AndReached(s *plan.Step, at func(*model.Column) Ref) {
	w.AndNull(Refs(at, s.Null))
	w.AndWithin(s.Within, at)
	if len(s.Beyond) > 0 {
		w.SQL(" AND ")
		w.not(new(query.Cond{}.Within(s.Beyond)), at)
	}
}

// AndShown adds to a condition that a row of e, under the alias of Aliased, is one of e's own:
// it is not marked, and if e is the top of a tree it has no parent.
func (w *Writer) AndShown(e *model.Entity) {
	own := OwnOf(e)
	w.AndNull(Refs(own, e.Unparent))
	w.AndWithin(e.Shown(), own)
}

// inLiterals is inValues for a condition that has Literals.
func (w *Writer) inLiterals(r Ref, literals []string) {
	w.Ref(r)
	if len(literals) == 1 {
		w.SQL(" = ", literals[0])
		return
	}
	w.SQL(" IN (", strings.Join(literals, ", "), ")")
}

// andExactly adds to a condition, which an index can serve, that r is byte for byte one of values.
func (w *Writer) andExactly(r Ref, values []value.Value) {
	w.SQL(" AND ", w.ExactText[0])
	w.Ref(r)
	w.SQL(w.ExactText[1], " IN (")
	for i, v := range values {
		w.Sep(i, ", ")
		w.Binder.Bind(&plainText, v)
	}
	w.SQL(")")
}

// withoutNull returns values, or a copy of them without NULL.
func withoutNull(values []value.Value) []value.Value {
	if !slices.Contains(values, value.Null) {
		return values
	}
	return slices.DeleteFunc(slices.Clone(values), value.Value.IsNull)
}
