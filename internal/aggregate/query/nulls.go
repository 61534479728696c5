package query

import (
	"slices"

	"github.com/granary-go/granary/internal/values/value"
)

// This file gives the NULLs of a column a range of their own.

// nullsFit reports whether an index has the first column's NULLs where they are wanted.
func (c *cutter) nullsFit(served service, order []Order, from *Position) bool {
	return from == nil && served.count == len(order) && !served.columns[0].NullsHigh
}

// coverNullsApart is cover for the rows that have NULL in the first column, and for the others.
func (c *cutter) coverNullsApart(s remainder, order []Order, from *Position) {
	first := order[0]
	atNull := from != nil && from.Cells[0].IsNull()
	nulls := s.where(isNull(first.Column)).tiedIn(first)
	values := s.where(isNotNull(first.Column))
	switch {
	case atNull:
		c.cover(nulls, order[1:], from.rest())
		if !first.Desc {
			c.cover(values, withoutNulls(order), nil)
		}
	case first.Desc:
		c.cover(values, withoutNulls(order), from)
		nulls.Unless = append(slices.Clip(s.Unless), pastTies(values, first, from))
		c.cover(nulls, order[1:], nil)
	case from == nil:
		c.cover(nulls, order[1:], nil)
		c.cover(values, withoutNulls(order), nil)
	default:
		c.cover(values, withoutNulls(order), from)
	}
}

// pastTies returns the range of a remainder's rows that are past a position, which may be nil, by
// their first column alone.
func pastTies(s remainder, first Order, from *Position) *Range {
	order := withoutNulls([]Order{first})
	if from != nil {
		s = s.where(order[0].from(from.Cells[0], exclusive))
	}
	s.Order = order
	return &s.Range
}

// withoutNulls returns an order for rows that have no NULL in its first column.
func withoutNulls(order []Order) []Order {
	order = slices.Clone(order)
	order[0].notNull = true
	order[0].Nulls = NullsUnsaid
	return order
}

// coverZerosApart is coverNullsApart for a column whose NULLs sort among its zeros.
func (c *cutter) coverZerosApart(s remainder, order []Order, from *Position) {
	first := order[0]
	stored := withoutNulls(order)
	stored[0].Column = first.Column.KeepingNull()
	c.cover(s.where(isNotNull(stored[0].Column)), stored, from)

	nulls := s.where(isNull(stored[0].Column)).tiedIn(first)
	if from == nil {
		c.cover(nulls, order[1:], nil)
		return
	}
	zero, v := first.Column.Sorted(value.Null), from.Cells[0]
	inOrder := v.Kind() == zero.Kind() && (v.Kind() == value.KindInt || v.Kind() == value.KindTime)
	switch {
	case v == zero:
		c.cover(nulls, order[1:], from.rest())
	case !inOrder: // only the engine can compare them
		c.cover(nulls.where(from.conds(order)...), order[1:], nil)
	case first.Desc == (v.Num() > zero.Num()):
		c.cover(nulls, order[1:], nil)
	}
}
