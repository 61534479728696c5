// Package dialect writes the SQL that all engines have in common. Each backend
// builds its statements on a Writer, and supplies the rest.
package dialect

import (
	"strconv"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/query"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/value"
)

// Binder is what a backend adds to a Writer.
type Binder interface {
	// Bind writes a parameter for v, which has been fitted to t.
	Bind(t *catalog.Type, v value.Value)
}

// Writer accumulates the text of one statement. Every name goes through Ident,
// and every value through the Binder.
type Writer struct {
	Text   []byte
	Quote  byte
	Binder Binder

	Comparer Comparer
	Traits

	// Tailed is the selection whose list is to be cut to its Tail, or nil.
	Tailed *model.Selection

	subqueries int           // that are open
	along      []query.Order // of the page that is being written
	reversed   bool          // the condition that is being written is where a search starts
	unjoined   bool          // remote columns are read by subqueries
}

// Traits is what the SQL of a query must allow for.
type Traits struct {
	NullsHigh bool // by itself, the engine sorts NULL after every value
	BareUnion bool // the selects of a union cannot be in parentheses

	// WidePage says that set 0 has all the columns of its roots, and not only those of the order.
	WidePage bool

	// SameOrNull is the template of an equality that holds for NULL too, if an index serves one.
	SameOrNull string

	// TypeOfZero, which may be nil, returns what a parameter must be cast to before it can stand
	// in for NULL in a column, or "".
	TypeOfZero func(*catalog.Type) string

	// ExactText holds what goes before and after a text column so that it is
	// compared byte for byte.
	ExactText [2]string

	// GatesInLimit says that it tests a subquery in WHERE for each row, even one that is
	// the same for all, and takes one in LIMIT.
	GatesInLimit bool

	// ReplansForValues says that it compiles a statement again for each value that could change
	// the plan, unless that comes from a subquery or follows a unary plus.
	ReplansForValues bool

	Indexes query.Engine
}

// Count is the type of a number of rows.
var Count = catalog.Type{Class: catalog.Int, Bits: 64}

// SQL writes fixed text.
func (w *Writer) SQL(parts ...string) {
	for _, s := range parts {
		w.Text = append(w.Text, s...)
	}
}

// Int writes a number.
func (w *Writer) Int(n int) { w.Text = strconv.AppendInt(w.Text, int64(n), 10) }

// Sep writes sep before every item of a list but the first, item 0.
func (w *Writer) Sep(i int, sep string) {
	if i > 0 {
		w.Text = append(w.Text, sep...)
	}
}

// Ident writes a quoted name.
func (w *Writer) Ident(name string) {
	w.Text = append(w.Text, w.Quote)
	for i := range len(name) {
		w.Text = append(w.Text, name[i])
		if name[i] == w.Quote {
			w.Text = append(w.Text, w.Quote)
		}
	}
	w.Text = append(w.Text, w.Quote)
}

// Table writes a table's name.
func (w *Writer) Table(name catalog.Name) {
	if name.Schema != "" {
		w.Ident(name.Schema)
		w.SQL(".")
	}
	w.Ident(name.Table)
}

// Aliased writes e's table with the alias that Own refers to.
func (w *Writer) Aliased(e *model.Entity) {
	w.Table(e.Table)
	w.SQL(" AS t")
	w.Int(e.Index)
}

// Names writes a parenthesised list of columns.
func (w *Writer) Names(cols []*model.Column) {
	w.SQL("(")
	for i, c := range cols {
		w.Sep(i, ", ")
		w.Ident(c.Name)
	}
	w.SQL(")")
}

// Ref is a column as a statement can refer to it.
type Ref struct {
	Column *model.Column
	alias  string // with number, the table's alias; "" for the table's own name
	number int
	slot   int // in a walk, which has no column names
}

// Own refers to a column of the table that Aliased wrote.
func Own(c *model.Column) Ref { return Ref{Column: c, alias: "t", number: c.Entity.Index} }

// OwnOf is Own for the table of e, whichever entity a column is of. The levels of a tree share some.
func OwnOf(e *model.Entity) func(*model.Column) Ref { return aliased("t", e.Index) }

// aliased returns the way to refer to the columns of the table with an alias.
func aliased(alias string, number int) func(*model.Column) Ref {
	return func(c *model.Column) Ref { return Ref{Column: c, alias: alias, number: number} }
}

// Named refers to a column through its table's name.
func Named(c *model.Column) Ref { return Ref{Column: c} }

// Refs applies Own or Named to cols.
func Refs(ref func(*model.Column) Ref, cols []*model.Column) []Ref {
	refs := make([]Ref, len(cols))
	for i, c := range cols {
		refs[i] = ref(c)
	}
	return refs
}

// Ref writes a qualified column. Unqualified, SQLite would take the name of a
// missing column for a string.
func (w *Writer) Ref(r Ref) {
	if r.Column.Remote != nil {
		w.remote(r.Column)
		return
	}
	if r.alias == "" {
		w.Ident(r.Column.Entity.Table.Table)
	} else {
		w.SQL(r.alias)
		w.Int(r.number)
	}
	w.SQL(".")
	if r.alias == walk {
		w.SQL("c")
		w.Int(r.slot)
	} else {
		w.Ident(r.Column.Name)
	}
}

// List writes refs, separated by commas.
func (w *Writer) List(refs []Ref) {
	for i, r := range refs {
		w.Sep(i, ", ")
		w.Ref(r)
	}
}

// Output writes r as a result column.
func (w *Writer) Output(r Ref) {
	col := r.Column
	switch {
	case col.Aggregate != "":
		w.SQL(col.Aggregate, "(")
		w.Ref(r)
		w.SQL(")")
	case col.Stored.ReadBy != "":
		w.SQL("CAST(", col.Stored.ReadBy, "(")
		w.Ref(r)
		w.SQL(") AS ", col.Stored.ReadAs, ")")
	case col.Stored.ReadAs != "":
		w.SQL("CAST(")
		w.Ref(r)
		w.SQL(" AS ", col.Stored.ReadAs, ")")
	default:
		w.Ref(r)
	}
}

// Detached is Output through a subquery by the row's key, so that the outer select does not
// read the column, and sorts without it.
func (w *Writer) Detached(r Ref) {
	e := r.Column.Entity
	inner := aliased("d", 0)
	w.SQL("(SELECT ")
	w.Output(inner(r.Column))
	w.SQL(" FROM ")
	w.Table(e.Table)
	w.SQL(" AS d0 WHERE ")
	w.linkedExactly(Refs(Own, e.Key), Refs(inner, e.Key))
	w.SQL(")")
}

// Matched writes r where it helps to find a row. A version that is NULL may count as zero.
func (w *Writer) Matched(r Ref) {
	if col := r.Column; col != col.Entity.Version || !col.SortsNullAsZero() {
		w.Ref(r)
		return
	}
	w.SQL("COALESCE(")
	w.Ref(r)
	w.SQL(", 0)")
}

// Equal writes the condition that each of refs has its value.
func (w *Writer) Equal(refs []Ref, values []value.Value) {
	for i, r := range refs {
		w.Sep(i, " AND ")
		w.Matched(r)
		w.SQL(" = ")
		w.Binder.Bind(&r.Column.Stored.Type, values[i])
	}
}

// AndNull adds to a condition that each of refs is NULL.
func (w *Writer) AndNull(refs []Ref) {
	for _, r := range refs {
		w.SQL(" AND ")
		w.Ref(r)
		w.SQL(" IS NULL")
	}
}

// Assign writes the SET clause for one row.
func (w *Writer) Assign(cols []*model.Column, values []value.Value) {
	w.SQL(" SET ")
	for i, c := range cols {
		w.Sep(i, ", ")
		w.Ident(c.Name)
		w.SQL(" = ")
		w.Binder.Bind(&c.Stored.Type, values[i])
	}
}

// Values writes a parenthesised list of parameters.
func (w *Writer) Values(cols []*model.Column, values []value.Value) {
	w.SQL("(")
	for i, c := range cols {
		w.Sep(i, ", ")
		w.Binder.Bind(&c.Stored.Type, values[i])
	}
	w.SQL(")")
}

// Grid is rows of values within a larger slice of cells.
type Grid struct {
	Cells  []value.Value // from the first row's first value
	Stride int
	Len    int
}

// Row returns the first width values of row i.
func (g Grid) Row(i, width int) []value.Value { return g.Cells[i*g.Stride:][:width] }
