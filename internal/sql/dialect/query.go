package dialect

import (
	"slices"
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
	if c.Op == query.In && len(c.Values) == 1 && c.Values[0].IsNull() { // the form that indexes serve
		w.Ref(at(c.Column))
		w.SQL(" IS NOT NULL")
		return
	}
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
		return !c.Column.SortsNull()
	default:
		return false
	}
}

func (w *Writer) exists(c *query.Cond, outer func(*model.Column) Ref) {
	inner := w.openSubquery()
	defer w.closeSubquery()
	if c.Reversed {
		w.SQL("(")
		w.List(Refs(outer, c.From))
		w.SQL(") IN (SELECT ")
		w.List(Refs(inner, c.To))
	} else {
		w.SQL("EXISTS (SELECT 1")
	}
	w.SQL(" FROM ")
	w.subqueryTable(c.Entity)
	w.SQL(" WHERE ")
	if !c.Reversed {
		w.linked(Refs(outer, c.From), Refs(inner, c.To))
		w.SQL(" AND ")
	}
	outerReversed := w.reversed
	w.reversed = c.Reversed
	w.cond(&c.Operands[0], inner)
	w.reversed = outerReversed
	w.AndNull(Refs(inner, c.Entity.Unparent))
	w.SQL(")")
}

// openSubquery returns the way to refer to the table that subqueryTable will write.
func (w *Writer) openSubquery() func(*model.Column) Ref {
	w.subqueries++
	return aliased("s", w.subqueries)
}

func (w *Writer) closeSubquery() { w.subqueries-- }

func (w *Writer) subqueryTable(e *model.Entity) {
	w.Table(e.Table)
	w.SQL(" AS s")
	w.Int(w.subqueries)
}

// linked writes the condition that each of from refers to its own of to.
func (w *Writer) linked(from, to []Ref) {
	for i := range to {
		w.Sep(i, " AND ")
		w.refers(from[i], to[i])
	}
}

// Probe writes a select that counts, up to most, the ways in which a chain of Exists leads from its
// last entity's rows back to a root.
func (w *Writer) Probe(root *model.Entity, chain []*query.Cond, most int) {
	from := w.clause("SELECT count(*) FROM (SELECT 1 FROM ", " CROSS JOIN ")
	for i, c := range slices.Backward(chain) {
		from()
		w.subqueries = i + 1
		w.subqueryTable(c.Entity)
	}
	multiplies := chain[0].Entity.Owner == nil // many roots can refer to one row
	if multiplies {
		from()
		w.Aliased(root)
	}
	w.SQL(" WHERE ")
	w.subqueries = len(chain)
	w.cond(&chain[len(chain)-1].Operands[0], aliased("s", len(chain)))
	w.subqueries = 0
	outer := Own
	for i, c := range chain {
		inner := aliased("s", i+1)
		if i > 0 || multiplies {
			w.SQL(" AND ")
			w.linked(Refs(outer, c.From), Refs(inner, c.To))
		}
		outer = inner
	}
	w.SQL(" LIMIT ")
	w.Int(most)
	w.SQL(") AS ways")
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
