package dialect

import (
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/query"
	"github.com/granary-go/granary/internal/values/value"
)

// This file writes one range of a search.

// rangeRows writes the FROM and WHERE clauses of a range.
func (w *Writer) rangeRows(q *query.Query, r *query.Range) {
	w.SQL(" FROM ")
	w.Aliased(q.Root)
	for i, col := range q.Remotes() {
		if !w.unjoined {
			w.joinRemote(col, i)
		}
	}
	w.along = nil
	if q.Limited {
		w.along = q.Order
	}
	w.SQL(" WHERE ")
	w.cond(&q.Where, Own)
	w.AndShown(q.Root)
	for i := range r.Where {
		w.SQL(" AND ")
		w.cond(&r.Where[i], Own)
	}
	for _, head := range r.Ties {
		for _, o := range head.Order {
			w.SQL(" AND ")
			w.Ref(Own(o.Column))
			w.SQL(" = ")
			w.firstLeftOut(q, head, o.Column)
		}
	}
	if !w.GatesInLimit {
		w.gates(q, r)
	}
	if r.Near != nil {
		w.near(q, r.Near)
	}
}

// gates adds to a condition that the ranges before r leave room for it.
func (w *Writer) gates(q *query.Query, r *query.Range) {
	for _, before := range r.Unless {
		w.SQL(" AND ")
		w.firstLeftOut(q, before, before.Order[0].Column)
		w.SQL(" IS NULL")
	}
}

func (w *Writer) rangeLimit(q *query.Query, r *query.Range) {
	w.SQL(" LIMIT ")
	w.wanted(q)
	if w.GatesInLimit && len(r.Unless) > 0 {
		w.SQL(" * (TRUE")
		w.gates(q, r)
		w.SQL(")")
	}
}

// firstLeftOut writes a subquery for a column of the row after those that are wanted of a range.
func (w *Writer) firstLeftOut(q *query.Query, r *query.Range, col *model.Column) {
	w.SQL("(SELECT ")
	w.Ref(Own(col))
	w.rangeRows(q, r)
	w.orderAsStored(r.FullOrder())
	w.SQL(" LIMIT 1 OFFSET ")
	w.wanted(q)
	w.SQL(")")
}

// near adds the condition that a row is not far beyond the last value in the first rows of r. If
// those are too few, or one has no value, it holds for all.
func (w *Writer) near(q *query.Query, r *query.Range) {
	o := r.Order[0]
	by := w.sorting(o.Column)
	operator, last, bound := " <= ", "max", by.Ceiling
	if o.Desc {
		operator, last, bound = " >= ", "min", by.Floor
	}
	w.SQL(" AND ")
	w.Ref(Own(o.Column))
	w.SQL(operator, "(SELECT ")
	w.fill(bound, func() {
		w.SQL("CASE count(v) WHEN ")
		w.wanted(q)
		w.SQL(" THEN ", last, "(v) END")
	})
	w.SQL(" FROM (SELECT ")
	w.operand(Own(o.Column), by)
	w.SQL(" AS v")
	w.rangeRows(q, r)
	w.orderAsStored(r.Order)
	w.SQL(" LIMIT ")
	w.wanted(q)
	w.SQL(") AS nearest)")
}

// wanted writes how many rows q needs of each range.
func (w *Writer) wanted(q *query.Query) {
	if q.Offset == 0 {
		w.Int(q.Limit)
		return
	}
	w.Binder.Bind(&Count, value.Int(int64(q.Wanted())))
}
