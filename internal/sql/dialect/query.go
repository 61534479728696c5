package dialect

import (
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/query"
	"github.com/granary-go/granary/internal/values/value"
)

// Comparer is what a backend adds to a Writer for queries.
type Comparer interface {
	// In writes the condition that refs have the values of one of rows.
	In(refs []Ref, rows Grid)

	// Untyped writes a parameter of raw SQL.
	Untyped(value.Value)

	// ByValue returns nil if the engine compares and sorts c as Go would.
	ByValue(c *model.Column) *ByValue

	// Match writes the condition that the text which column writes has p in it.
	Match(c *model.Column, column func(), p query.Pattern)
}

// ByValue says how to compare a column whose stored form does not sort as its
// values do. In the templates, {} stands for the column or the parameter.
type ByValue struct {
	Column string
	Param  string
	Value  func(value.Value) value.Value // may be nil

	// Bounds may return stored forms below and above all spellings of a value.
	// They let an index narrow the search.
	Bounds func(value.Value) (low, high value.Value)
}

// Where writes the WHERE clause of q, on the root with the alias t0.
func (w *Writer) Where(root *model.Entity, q *query.Query) {
	w.SQL(" WHERE ")
	w.cond(&q.Where, Own)
	w.AndNull(Unparented(root))
}

// OrderBy writes the ORDER BY clause of q, if it has an order.
func (w *Writer) OrderBy(q *query.Query) {
	for i, o := range q.Order {
		if i == 0 {
			w.SQL(" ORDER BY ")
		} else {
			w.SQL(", ")
		}
		w.sortable(Own(o.Column))
		nulls := " NULLS FIRST"
		if o.Desc {
			w.SQL(" DESC")
			nulls = " NULLS LAST"
		}
		if w.NullsHigh && o.Column.SortsNull() {
			w.SQL(nulls)
		}
	}
}

// Limit writes the LIMIT clause of q. The limit is a literal, so that a plan that
// the server keeps can take it into account.
func (w *Writer) Limit(q *query.Query) {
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

// sortable writes r as the Go field would compare.
func (w *Writer) sortable(r Ref) {
	by := w.Comparer.ByValue(r.Column)
	if by == nil {
		w.coalesced(r)
		return
	}
	w.fill(by.Column, func() { w.coalesced(r) })
}

// coalesced writes r, with the value that its field takes for NULL in place of that.
func (w *Writer) coalesced(r Ref) {
	zero := r.Column.Sorted(value.Null)
	if zero.IsNull() {
		w.Ref(r)
		return
	}
	w.SQL("COALESCE(")
	w.Ref(r)
	w.SQL(", ")
	w.Binder.Bind(&r.Column.Stored.Type, zero)
	w.SQL(")")
}

// needsCoalesce reports whether coalesced writes more than the column itself.
func needsCoalesce(c *model.Column) bool { return !c.Sorted(value.Null).IsNull() }

// comparand writes v so that it can be compared with what sortable writes for c.
func (w *Writer) comparand(c *model.Column, v value.Value) {
	by := w.Comparer.ByValue(c)
	if by == nil {
		w.Binder.Bind(&c.Stored.Type, v)
		return
	}
	if by.Value != nil {
		v = by.Value(v)
	}
	w.fill(by.Param, func() { w.Binder.Bind(&c.Stored.Type, v) })
}

// fill writes a template of ByValue, calling write for each {}.
func (w *Writer) fill(template string, write func()) {
	for i, part := range strings.Split(template, "{}") {
		if i > 0 {
			write()
		}
		w.SQL(part)
	}
}

var operators = map[query.Op]string{
	query.Less:           " < ",
	query.LessOrEqual:    " <= ",
	query.Greater:        " > ",
	query.GreaterOrEqual: " >= ",
}

// cond writes c so that it can stand beside AND. At refers to the columns of its row.
func (w *Writer) cond(c *query.Cond, at func(*model.Column) Ref) {
	switch c.Op {
	case query.And:
		w.join(c.Operands, " AND ", "TRUE", at)
	case query.Or:
		w.join(c.Operands, " OR ", "FALSE", at)
	case query.Not:
		w.not(&c.Operands[0], at)
	case query.In:
		w.in(c, at(c.Column))
	case query.Match:
		w.Comparer.Match(c.Column, func() { w.sortable(at(c.Column)) }, c.Text)
	case query.Exists:
		w.exists(c, at)
	case query.Raw:
		w.raw(c)
	default:
		w.compare(at(c.Column), c.Op, c.Values[0])
	}
}

func (w *Writer) raw(c *query.Cond) {
	w.SQL("(")
	for i, arg := range c.SQL.Args {
		w.SQL(c.SQL.Parts[i])
		w.Comparer.Untyped(c.Values[arg])
	}
	w.SQL(c.SQL.Parts[len(c.SQL.Args)], "\n)") // it may end in a comment
}

// compare writes the condition that r is less or greater than v, as op says.
func (w *Writer) compare(r Ref, op query.Op, v value.Value) {
	low, high := w.bounds(r.Column, v)
	if op == query.Greater || op == query.GreaterOrEqual {
		w.narrow(r, " >= ", low)
	} else {
		w.narrow(r, " <= ", high)
	}
	w.sortable(r)
	w.SQL(operators[op])
	w.comparand(r.Column, v)
}

// join writes a balanced tree, since SQLite limits the depth of an expression.
func (w *Writer) join(conds []query.Cond, op, empty string, at func(*model.Column) Ref) {
	switch len(conds) {
	case 0:
		w.SQL(empty)
	case 1:
		w.cond(&conds[0], at)
	default:
		w.SQL("(")
		w.join(conds[:len(conds)/2], op, empty, at)
		w.SQL(op)
		w.join(conds[len(conds)/2:], op, empty, at)
		w.SQL(")")
	}
}

// not is true where c is false or unknown.
func (w *Writer) not(c *query.Cond, at func(*model.Column) Ref) {
	if neverUnknown(c) { // the form that planners understand
		w.SQL("NOT (")
		w.cond(c, at)
		w.SQL(")")
		return
	}
	w.SQL("(")
	w.cond(c, at)
	w.SQL(") IS NOT TRUE")
}

// neverUnknown reports whether c is sure to be true or false for every row.
func neverUnknown(c *query.Cond) bool {
	switch c.Op {
	case query.Exists:
		return true
	case query.In:
		onlyNull := len(c.Values) == 1 && c.Values[0] == value.Null
		return onlyNull || !c.Column.SortsNull()
	default:
		return false
	}
}

func (w *Writer) in(c *query.Cond, r Ref) {
	if len(c.Values) == 0 {
		w.SQL("(FALSE)")
		return
	}
	values := slices.DeleteFunc(slices.Clone(c.Values), value.Value.IsNull)
	hasNull := len(values) < len(c.Values)
	w.SQL("(")
	if hasNull {
		w.Ref(r)
		w.SQL(" IS NULL")
	}
	if len(values) > 0 {
		if hasNull {
			w.SQL(" OR ")
		}
		w.inValues(r, values)
	}
	w.SQL(")")
}

// inValues writes the condition that r has one of values, none of which is NULL.
func (w *Writer) inValues(r Ref, values []value.Value) {
	if w.Comparer.ByValue(r.Column) == nil && !needsCoalesce(r.Column) {
		w.Comparer.In([]Ref{r}, Grid{Cells: values, Stride: 1, Len: len(values)})
		return
	}
	if len(values) == 1 {
		low, high := w.bounds(r.Column, values[0])
		w.narrow(r, " >= ", low)
		w.narrow(r, " <= ", high)
	}
	w.sortable(r)
	w.SQL(" IN (")
	for i, v := range values {
		w.Sep(i, ", ")
		w.comparand(r.Column, v)
	}
	w.SQL(")")
}

// bounds returns stored forms below and above v that an index on c can use. Either
// is NULL if there is none.
func (w *Writer) bounds(c *model.Column, v value.Value) (low, high value.Value) {
	by := w.Comparer.ByValue(c)
	if by == nil || by.Bounds == nil || needsCoalesce(c) {
		return value.Null, value.Null
	}
	return by.Bounds(v)
}

// narrow writes the comparison of r with a bound, followed by AND, unless that is NULL.
func (w *Writer) narrow(r Ref, operator string, bound value.Value) {
	if bound.IsNull() {
		return
	}
	w.Ref(r)
	w.SQL(operator)
	w.Binder.Bind(&r.Column.Stored.Type, bound)
	w.SQL(" AND ")
}

func (w *Writer) exists(c *query.Cond, outer func(*model.Column) Ref) {
	w.subqueries++
	number := w.subqueries
	inner := func(col *model.Column) Ref { return Ref{Column: col, alias: "s", number: number} }
	w.SQL("EXISTS (SELECT 1 FROM ")
	w.Table(c.Entity.Table)
	w.SQL(" AS s")
	w.Int(number)
	w.SQL(" WHERE ")
	for i, col := range c.To {
		w.Ref(inner(col))
		w.SQL(" = ")
		w.Ref(outer(c.From[i]))
		w.SQL(" AND ")
	}
	w.cond(&c.Operands[0], inner)
	w.AndNull(Refs(inner, c.Entity.Unparent))
	w.SQL(")")
	w.subqueries--
}

// Like returns p as a pattern for LIKE ... ESCAPE '!'.
func Like(p query.Pattern) value.Value {
	escaped := strings.NewReplacer("!", "!!", "%", "!%", "_", "!_").Replace(p.Text)
	return Wildcards(p, escaped, "%")
}

// Wildcards puts the wildcard at the ends of text where p is not anchored.
func Wildcards(p query.Pattern, text, wildcard string) value.Value {
	if !p.AtStart {
		text = wildcard + text
	}
	if !p.AtEnd {
		text += wildcard
	}
	return value.Text(text)
}
