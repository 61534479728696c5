package query

import (
	"errors"
	"slices"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/values/value"
)

// This file turns a cursor into conditions.

// Position is where in an order a query starts.
type Position struct {
	Cells     []value.Value // one for each column of the order
	Inclusive bool          // the row that has them counts too
}

// rest returns the position among the rows that tie with it in the first column.
func (p *Position) rest() *Position { return &Position{p.Cells[1:], p.Inclusive} }

// Beyond returns q for the rows that a cursor leads to, the nearest first.
func (q *Query) Beyond(c Cursor) (*Query, error) {
	next := *q
	next.Offset = 0
	next.From = &Position{Inclusive: c.Heading == From || c.Heading == UpTo}
	for i, o := range q.Order {
		v, err := o.resume(c.Cells[i])
		if err != nil {
			return nil, mistake("the cursor does not fit the order: %w", err)
		}
		next.From.Cells = append(next.From.Cells, v)
	}
	if c.Heading.Backward() {
		next.Order = slices.Clone(q.Order)
		for i := range next.Order {
			next.Order[i].Desc = !next.Order[i].Desc
		}
	}
	return &next, nil
}

// resume returns the value to go on from, for a cell that may have come from a stranger.
func (o Order) resume(cell value.Value) (value.Value, error) {
	col := o.Column
	if cell.Kind() > value.KindTime {
		return cell, errors.New("no column has a value of its kind")
	}
	if cell.IsNull() {
		return col.Sorted(cell), nil
	}
	if col.Stored.Flexible {
		if _, err := col.Codec.Decode(cell); err != nil && !col.Copy {
			return cell, err
		}
	}
	return col.Stored.Verbatim(cell)
}

// conds returns the conditions that a row is past p, which may be nil, in an order.
func (p *Position) conds(order []Order) []Cond {
	if p == nil {
		return nil
	}
	last := len(order) - 1
	past := order[last].from(p.Cells[last], p.Inclusive)
	if last == 0 {
		return []Cond{past}
	}
	for i := last - 1; i >= 0; i-- {
		o, v := order[i], p.Cells[i]
		tie := Cond{Op: And, Operands: []Cond{o.at(v), past}}
		past = Cond{Op: Or, Operands: []Cond{o.from(v, exclusive), tie}}
	}
	bound := order[0].from(p.Cells[0], inclusive) // which is what lets an index be used
	return []Cond{bound, past}
}

// Whether a comparison with a value holds for that value.
const (
	inclusive = true
	exclusive = false
)

func (o Order) asStored() bool { return !o.Column.Form.SortsByValue() }

// at returns the condition that a row ties with v.
func (o Order) at(v value.Value) Cond {
	return Cond{Op: In, Column: o.Column, Values: []value.Value{v}, Spelled: o.asStored()}
}

func isNull(col *model.Column) Cond {
	return Cond{Op: In, Column: col, Values: []value.Value{value.Null}}
}

func isNotNull(col *model.Column) Cond { return Cond{Op: Not, Operands: []Cond{isNull(col)}} }

// from returns the condition that a row comes after v, or is at it, in this order.
func (o Order) from(v value.Value, inclusive bool) Cond {
	c := Cond{Op: Greater, Column: o.Column, Values: []value.Value{v}, Spelled: o.asStored()}
	switch {
	case v.IsNull() && o.Desc && inclusive:
		return isNull(o.Column)
	case v.IsNull() && o.Desc:
		return Cond{Op: Or}
	case v.IsNull() && inclusive:
		return Cond{Op: And}
	case v.IsNull():
		return isNotNull(o.Column)
	case o.Desc:
		c.Op = Less
	}
	if inclusive {
		c.Op++
	}
	if o.Desc && o.meetsNull() {
		return Cond{Op: Or, Operands: []Cond{c, isNull(o.Column)}}
	}
	return c
}

// meetsNull reports whether the rows that are sorted can have NULL in the column.
func (o Order) meetsNull() bool { return o.Column.SortsNull() && !o.notNull }
