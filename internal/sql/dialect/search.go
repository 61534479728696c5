package dialect

import (
	"cmp"
	"slices"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/query"
	"github.com/granary-go/granary/internal/values/value"
)

// This file writes the selects that find a query's roots.

// Search is a query with the ranges in which it is read.
type Search struct {
	*query.Query
	ranges []*query.Range
}

// Search plans a query.
func (w *Writer) Search(q *query.Query) Search {
	engine := w.Indexes
	engine.Reads = w.service
	return Search{q, q.Ranges(engine)}
}

func (w *Writer) service(col *model.Column) query.Service {
	by := w.sorting(col)
	switch {
	case by == nil:
		return query.Exactly
	case by.Floor != "" && !col.SortsNullAsZero():
		return query.Roughly
	}
	return query.NotAtAll
}

// IsCut reports whether the search has several ranges.
func (s Search) IsCut() bool { return len(s.ranges) > 1 }

// Uncut returns the search that reads q as one range.
func Uncut(q *query.Query) Search { return Search{q, []*query.Range{q.Whole()}} }

// Weight estimates how often the search's page mentions a table.
func (s Search) Weight() int {
	tables := 1 + 2*len(s.Remotes())
	s.Where.Visit(func(c *query.Cond) {
		if c.Op == query.Exists {
			tables++
		}
	})
	weight := 1
	for _, r := range s.ranges {
		weight += 1 + tables*selectsOf(r)
	}
	return weight
}

// selectsOf counts the selects of a range, which may be nil.
func selectsOf(r *query.Range) int {
	if r == nil {
		return 0
	}
	n := 1 + 2*selectsOf(r.Near)
	for _, other := range slices.Concat(r.Ties, r.Unless) {
		n += len(other.Order) * selectsOf(other)
	}
	return n
}

// Locking writes a select that can lock q's roots: what list writes, the clauses that find them,
// and then lock. It is one range, since a row that it waits for or skips makes room for another.
// It joins no other table, whose rows would be locked too.
func (w *Writer) Locking(q *query.Query, list func(), lock string) {
	w.unjoined = true
	list()
	w.Roots(Uncut(q))
	w.SQL(lock)
	w.unjoined = false
}

// Roots writes the clauses from FROM on that yield the roots in their order, as t0.
func (w *Writer) Roots(s Search) {
	if !s.IsCut() {
		w.rangeRows(s.Query, s.ranges[0])
		w.OrderBy(s.ranges[0].FullOrder(), Own)
		w.limit(s.Query)
		return
	}
	w.RootsOfPage(s)
}

// RootsOfPage is Roots that finds the Page first, and joins the roots to it.
func (w *Writer) RootsOfPage(s Search) {
	w.SQL(" FROM (")
	w.Page(s)
	w.SQL(")")
	w.joinRoots(s.Root)
	w.OrderBy(s.Order, found)
}

// found refers to an item of FROM that has the keys of some roots.
var found = aliased("p", 0)

// joinRoots follows that item.
func (w *Writer) joinRoots(root *model.Entity) {
	w.SQL(" AS p0 CROSS JOIN ")
	w.Aliased(root)
	w.SQL(" WHERE ")
	for i, col := range root.Key {
		w.Sep(i, " AND ")
		w.same(Own(col), found(col))
	}
}

// same writes the condition that two mentions of a column have one value, which may be NULL.
func (w *Writer) same(a, b Ref) {
	template := "{} = {}"
	if a.Column.Stored.HasNulls() {
		template = cmp.Or(w.SameOrNull, "({} = {} OR {} IS NULL AND {} IS NULL)")
	}
	w.fill(template, func() {
		w.Ref(a)
		a, b = b, a
	})
}

func (w *Writer) linkedExactly(from, to []Ref) {
	for i := range to {
		w.Sep(i, " AND ")
		w.Ref(to[i])
		w.SQL(" = ")
		w.Ref(from[i])
	}
}

// Page writes a select of the order's columns in the roots that a search finds.
func (w *Writer) Page(s Search) {
	w.selectOrder(s.Query)
	if !s.IsCut() {
		w.Roots(s)
		return
	}
	w.SQL(" FROM (")
	for i, r := range s.ranges {
		w.Sep(i, " UNION ")
		if w.BareUnion {
			w.SQL("SELECT * FROM ")
		}
		w.SQL("(")
		w.selectOrder(s.Query)
		w.rangeRows(s.Query, r)
		w.OrderBy(r.FullOrder(), Own)
		w.rangeLimit(s.Query, r)
		w.SQL(")")
	}
	w.SQL(") AS t0")
	w.OrderBy(s.Order, Own)
	w.limit(s.Query)
}

func (w *Writer) selectOrder(q *query.Query) {
	w.SQL("SELECT ")
	w.List(Refs(Own, q.Columns()))
}

// limit writes the LIMIT clause of q. The limit is a literal, so that a plan that
// the server keeps can take it into account.
func (w *Writer) limit(q *query.Query) {
	if q.Limited {
		w.SQL(" LIMIT ")
		w.Int(q.Limit)
	} else if q.Offset > 0 {
		w.SQL(" LIMIT 9223372036854775807")
	}
	if q.Offset > 0 {
		w.SQL(" OFFSET ")
		w.Binder.Bind(&Count, value.Int(int64(q.Offset)))
	}
}

// AllColumns writes SELECT and every mapped column of a root's table.
func (w *Writer) AllColumns(root *model.Entity) {
	w.SQL("SELECT ")
	w.List(Refs(Own, root.StoredColumns()))
}
