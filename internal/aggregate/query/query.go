// Package query describes which aggregates to read, in what order, and with which
// lazy parts. A Spec names fields; Resolve checks it against a model, and gives a
// Query that names columns and holds fitted values. Nothing here does I/O.
package query

import (
	"reflect"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/sqltext"
	"github.com/granary-go/granary/internal/values/value"
)

// Op is what a condition tests.
type Op uint8

// The ops. All are true or false, never unknown.
const (
	And Op = iota // true if it has no operands
	Or            // false if it has none
	Not
	In // of any number of values, NULL included
	Less
	LessOrEqual
	Greater
	GreaterOrEqual
	Match
	Exists
	Raw
)

// Term is a condition as the user states it.
type Term struct {
	Op       Op
	Operands []Term
	Negated  bool // of the test on the field, and so within any children on its path

	Path   string
	Type   reflect.Type  // of the values, or of the entity for Exists
	Values reflect.Value // a slice of Type
	Text   Pattern

	SQL  string
	Args []any
}

// Pattern is text to be found literally.
type Pattern struct {
	Text           string
	AtStart, AtEnd bool
	Fold           bool // ignore case
}

// Sort is an order as the user states it.
type Sort struct {
	Path string
	Type reflect.Type // nil if Path is a name from a request
	Desc bool
}

// Spec is a query as the user states it.
type Spec struct {
	Where   []Term
	Order   []Sort
	Allowed []string // the paths beyond the root's table that a name from a request may be
	Limited bool
	Limit   int
	Offset  int
}

// Query is a Spec resolved against a model.
type Query struct {
	Root    *model.Entity
	Where   Cond
	Order   []Order   // ends with the key, so it has no ties; empty for any order
	From    *Position // where in that order it starts; nil for the beginning
	Limited bool
	Limit   int
	Offset  int

	// Indexes has those of some tables. They change the SQL, and never the result.
	Indexes map[catalog.Name][]catalog.Index
}

// Order is one column of an order. NULL comes before every value.
type Order struct {
	Column *model.Column
	Desc   bool
	Nulls  Nulls

	notNull bool // a condition has ruled it out
}

// Nulls is what an engine that sorts NULL high by itself is told about it.
type Nulls uint8

// Either of the last two suits an index, and is used only where the result is the same.
const (
	NullsIfAny  Nulls = iota // low, if the column can have any
	NullsUnsaid              // the rows have none
	NullsLow
)

// Cond is a resolved condition on the rows of one entity.
type Cond struct {
	Op       Op
	Operands []Cond
	Column   *model.Column
	Values   []value.Value
	Spelled  bool // the values are to be compared as they are stored, wherever the order allows
	Exact    bool // these two are as in a model.Filter
	Literals []string
	Text     Pattern
	SQL      sqltext.Template

	// Exists looks in Entity for rows whose To columns equal this row's From.
	Entity   *model.Entity
	From, To []*model.Column
	Reversed bool // those rows are few, so the search is to start from them
}

// Columns returns the columns of the order.
func (q *Query) Columns() []*model.Column {
	cols := make([]*model.Column, len(q.Order))
	for i, o := range q.Order {
		cols[i] = o.Column
	}
	return cols
}

// Remotes returns those of the order's columns that are in other tables.
func (q *Query) Remotes() (cols []*model.Column) {
	for _, o := range q.Order {
		if o.Column.Remote != nil {
			cols = append(cols, o.Column)
		}
	}
	return cols
}

// Unordered returns the query for all the roots that meet q's conditions.
func (q *Query) Unordered() *Query { return &Query{Root: q.Root, Where: q.Where} }

// conjuncts yields the conditions that must all hold for c to.
func (c *Cond) conjuncts(yield func(*Cond) bool) { c.yieldConjuncts(yield) }

func (c *Cond) yieldConjuncts(yield func(*Cond) bool) bool {
	isConjunction := c.Op == And || c.Op == Or && len(c.Operands) == 1
	if !isConjunction {
		return yield(c)
	}
	for i := range c.Operands {
		if !c.Operands[i].yieldConjuncts(yield) {
			return false
		}
	}
	return true
}

// Visit calls fn for c and for all the conditions within it.
func (c *Cond) Visit(fn func(*Cond)) {
	fn(c)
	for i := range c.Operands {
		c.Operands[i].Visit(fn)
	}
}
