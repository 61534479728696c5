package query

import (
	"slices"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/values/value"
)

// This file makes the queries that stand for reads by key.

// ByValues returns the query for the roots in a scope that have one of rows in some columns,
// however they spell it.
func ByValues(cols []*model.Column, rows [][]value.Value, scope []model.Filter) *Query {
	either := Cond{Op: Or}
	if len(cols) == 1 && !cols[0].Form.EqualsByValue() { // only a single value has bounds that an index can use
		either = Meeting(cols[0].Among(slices.Concat(rows...)...))
		rows = nil
	}
	for _, row := range rows {
		all := Cond{Op: And}
		for i, col := range cols {
			all.Operands = append(all.Operands, Meeting(col.Among(row[i])))
		}
		either.Operands = append(either.Operands, all)
	}
	return &Query{Root: cols[0].Entity, Where: either.Within(scope)}
}

// ByCells returns the query for the roots in a scope that are stored under the keys that
// model.Model.Lookups has returned, in the order of those.
func ByCells(root *model.Entity, cells []value.Value, scope []model.Filter) *Query {
	q := &Query{Root: root}
	for _, col := range root.Key {
		q.Order = append(q.Order, Order{Column: col})
	}
	either := Cond{Op: Or}
	last := len(root.Key) - 1
	for _, run := range Runs(root, cells) {
		all := Cond{Op: And}
		for i, col := range root.Key[:last] {
			all.Operands = append(all.Operands, Cond{Op: In, Column: col, Values: run[i : i+1], Spelled: true})
		}
		ends := Cond{Op: In, Column: root.Key[last], Spelled: true}
		for key := range slices.Chunk(run, len(root.Key)) {
			ends.Values = append(ends.Values, key[last])
		}
		all.Operands = append(all.Operands, ends)
		either.Operands = append(either.Operands, all)
	}
	q.Where = either.Within(scope)
	return q
}

// Runs cuts sorted keys into those that differ only in their last part. ByCells has one
// condition for each run.
func Runs(root *model.Entity, cells []value.Value) (runs [][]value.Value) {
	width, start := len(root.Key), 0
	for at := width; at < len(cells); at += width {
		if !slices.Equal(cells[start:][:width-1], cells[at:][:width-1]) {
			runs = append(runs, cells[start:at])
			start = at
		}
	}
	return append(runs, cells[start:])
}
