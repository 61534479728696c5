package dialect

import (
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/query"
)

// OrderBy writes the ORDER BY clause, if there is an order. At refers to its columns.
func (w *Writer) OrderBy(order []query.Order, at func(*model.Column) Ref) {
	next := w.clause(" ORDER BY ", ", ")
	for _, o := range order {
		next()
		w.operand(at(o.Column), w.sorting(o.Column))
		w.direction(o)
	}
}

func (w *Writer) orderAsStored(order []query.Order) {
	next := w.clause(" ORDER BY ", ", ")
	for _, o := range order {
		next()
		w.Ref(Own(o.Column))
		w.direction(o)
	}
}

func (w *Writer) direction(o query.Order) {
	nulls := " NULLS FIRST"
	if o.Desc {
		w.SQL(" DESC")
		nulls = " NULLS LAST"
	}
	mustSay := o.Nulls == query.NullsLow || o.Nulls == query.NullsIfAny && o.Column.SortsNull()
	if w.NullsHigh && mustSay {
		w.SQL(nulls)
	}
}
