package dialect

import (
	"strings"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/query"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/form"
	"github.com/granary-go/granary/internal/values/value"
)

// Comparer is what a backend adds to a Writer for queries.
type Comparer interface {
	// Among writes what follows an operand that is to equal one of values, however many they are.
	Among(t *catalog.Type, values []value.Value)

	// Untyped writes a parameter of raw SQL.
	Untyped(value.Value)

	// ByValue returns nil if the engine compares and sorts c as Go would.
	ByValue(c *model.Column) *ByValue

	// Match writes the condition that the text which column writes has p in it.
	Match(c *model.Column, column func(), p query.Pattern)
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
		w.operand(Own(o.Column), w.sorting(o.Column))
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
		w.Comparer.Match(c.Column, func() { w.operand(at(c.Column), w.sorting(c.Column)) }, c.Text)
	case query.Exists:
		w.exists(c, at)
	case query.Raw:
		w.raw(c)
	default:
		w.compare(c, at(c.Column))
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
		w.refers(outer(c.From[i]), inner(col))
		w.SQL(" AND ")
	}
	w.cond(&c.Operands[0], inner)
	w.AndNull(Refs(inner, c.Entity.Unparent))
	w.SQL(")")
	w.subqueries--
}

// refers writes the condition that from has the value of to. Where a reference holds an id as
// text, the two may differ in case.
func (w *Writer) refers(from, to Ref) {
	isTextID := func(c *model.Column) bool {
		return c.Form.Compares == form.ByID && c.Stored.Class.IsText() && c.Stored.Labels == nil
	}
	w.Ref(to)
	if from.Column.Codec.Ref == nil || !isTextID(from.Column) || !isTextID(to.Column) {
		w.SQL(" = ")
		w.Ref(from)
		return
	}
	w.fill(" IN ({}, lower({}), upper({}))", func() { w.Ref(from) })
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
