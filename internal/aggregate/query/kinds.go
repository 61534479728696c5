package query

import (
	"slices"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/values/value"
)

// This file keeps a condition on a case's field to the rows of that case.

// A focus is the case whose fields the conditions of a Has name. The zero focus is a whole row.
type focus struct {
	on   *model.Case
	path string // to its interface, with a dot unless it is ""
}

// sees reports whether a field is in the case.
func (f focus) sees(s stride) bool {
	return f.on == nil || slices.ContainsFunc(s.routes, func(r model.Route) bool { return slices.Contains(r.Cases(), f.on) })
}

// hasCase resolves a Has on the interface at path, whose kind is in col.
func (r Resolver) hasCase(e *model.Entity, col *model.Column, path string, t Term, depth int) (Cond, error) {
	u := col.Union
	r.focus = focus{on: u.CaseFor(t.Type)}
	if path != "" {
		r.focus.path = path + "."
	}
	holds := Cond{Op: Not, Operands: []Cond{{Op: In, Column: col, Values: []value.Value{value.Null}}}}
	switch {
	case r.focus.on != nil:
		holds = isOfKind(r.focus.on)
	case t.Type != u.Type:
		return Cond{}, mistake("%q leads to a %v, and its conditions are on a %v, which is none of its cases", t.Path, u.Type, t.Type)
	}
	inner, err := r.cond(e, Term{Operands: t.Operands}, depth+1)
	return Cond{Op: And, Operands: []Cond{holds, inner}}, err
}

func isOfKind(c *model.Case) Cond { return Meeting(c.Union.Column.Among(value.Text(c.Kind))) }

// inCases returns c for the rows that have the field at the end of some routes.
func inCases(c Cond, routes []model.Route) Cond {
	held := Cond{Op: Or}
	for _, route := range routes {
		all := Cond{Op: And}
		for _, each := range route.Cases() {
			all.Operands = append(all.Operands, isOfKind(each))
		}
		if len(all.Operands) > 0 {
			held.Operands = append(held.Operands, all)
		}
	}
	if len(held.Operands) == 0 {
		return c
	}
	return Cond{Op: And, Operands: []Cond{held, c}}
}
