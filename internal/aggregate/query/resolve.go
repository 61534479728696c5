package query

import (
	"cmp"
	"reflect"
	"slices"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/scope"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/sqltext"
	"github.com/granary-go/granary/internal/values/codec"
	"github.com/granary-go/granary/internal/values/value"
)

const (
	maxNesting = 100  // of conditions, and of the steps of a path
	maxPattern = 1000 // bytes of text to search for
)

// Resolver checks specs against models.
type Resolver struct {
	Syntax sqltext.Syntax
	Scope  scope.Scope

	// Target returns the model of the aggregates that a reference leads to.
	Target func(*codec.Ref) (*model.Model, error)

	focus focus
}

func mistake(format string, args ...any) error { return fault.New(fault.ErrQuery, format, args...) }

// Resolve checks spec against m.
func (r Resolver) Resolve(m *model.Model, spec Spec) (*Query, error) {
	if spec.Limit < 0 || spec.Offset < 0 {
		return nil, mistake("the limit %d and the offset %d must not be negative", spec.Limit, spec.Offset)
	}
	where, err := r.cond(m.Root, Term{Operands: spec.Where}, 0)
	if err != nil {
		return nil, err
	}
	shown, err := r.Scope.Filters(m.Root)
	if err != nil {
		return nil, err
	}
	q := &Query{Root: m.Root, Where: where.Within(shown), Limited: spec.Limited, Limit: spec.Limit, Offset: spec.Offset}
	if err := r.order(m, spec, q); err != nil {
		return nil, err
	}
	return q, nil
}

// isNested reports whether a column is JSON or an array. A scanner's text can still be compared.
func isNested(c *model.Column) bool {
	field, stored := c.Codec.Suits.Class, c.Stored.Class
	fieldIsNested := field == catalog.JSON || field == catalog.Array && !c.Codec.Core().Scanner
	return fieldIsNested || stored == catalog.JSON || stored == catalog.Array
}

func (r Resolver) cond(e *model.Entity, t Term, depth int) (Cond, error) {
	switch {
	case depth > maxNesting:
		return Cond{}, mistake("the condition is nested deeper than the limit of %d levels", maxNesting)
	case t.Op == Raw:
		return r.raw(t)
	case t.Op > Not:
		path, err := r.spell(e, t.Path)
		if err != nil {
			return Cond{}, err
		}
		t.Path = path
		return r.along(e, path, t, depth)
	}
	c := Cond{Op: t.Op, Operands: make([]Cond, len(t.Operands))}
	for i, operand := range t.Operands {
		var err error
		if c.Operands[i], err = r.cond(e, operand, depth+1); err != nil {
			return c, err
		}
	}
	return c, nil
}

func (r Resolver) raw(t Term) (Cond, error) {
	if err := sqltext.CheckExpression(t.SQL, r.Syntax); err != nil {
		return Cond{}, mistake("%w", err)
	}
	if slices.ContainsFunc(t.Args, isQuery) {
		return Cond{}, mistake("a Query can be an argument of Select or Exec, but not of a condition")
	}
	template, values, err := BindRaw(t.SQL, t.Args, r.Syntax)
	if err != nil {
		return Cond{}, mistake("%w", err)
	}
	return Cond{Op: Raw, SQL: template, Values: values}, nil
}

// along resolves t, following what is left of its path from e.
func (r Resolver) along(e *model.Entity, path string, t Term, depth int) (Cond, error) {
	if depth > maxNesting {
		return Cond{}, mistake("the path is longer than the limit of %d steps", maxNesting)
	}
	endsAtRow := path == "" && t.Op == Exists && e.Kinds == nil && (len(e.Refs) != 1 || e.Refs[0].Field != "")
	if endsAtRow {
		if own := rowType(e); own != t.Type {
			return Cond{}, mistake("%q leads to a %v, and its conditions are on a %v", t.Path, own, t.Type)
		}
		return r.cond(e, Term{Operands: t.Operands}, depth+1)
	}
	path = intoID(e, path, t.Type)

	// Cases may have fields of one name and different types. Those that suit the term count.
	var ways []Cond
	var failure error
	for _, s := range strides(e, path) {
		if !r.focus.sees(s) {
			continue
		}
		c, err := r.take(e, s, path, t, depth)
		if err != nil {
			failure = cmp.Or(failure, err)
			continue
		}
		ways = append(ways, inCases(c, s.routes))
	}
	switch {
	case len(ways) == 1:
		return ways[0], nil
	case len(ways) > 1:
		return Cond{Op: Or, Operands: ways}, nil
	case failure != nil:
		return Cond{}, failure
	case r.focus.on != nil:
		return Cond{}, mistake("the path %v leads to no stored field of %v", value.Text(t.Path), r.focus.on.Type)
	}
	return Cond{}, unknown(e, t.Path)
}

// take resolves t from one stride of its path.
func (r Resolver) take(e *model.Entity, s stride, path string, t Term, depth int) (Cond, error) {
	switch {
	case s.child != nil:
		return r.exists(linkDown(e, s.child), s.rest, t, depth)
	case s.rest == "" && t.Op != Exists:
		return compare(s.col, t)
	case s.col.Union != nil:
		return r.hasCase(e, s.col, path, t, depth)
	case s.col.Codec.Ref == nil:
		return Cond{}, mistake("%q is a column; Has needs children, a reference or an interface", t.Path)
	}
	link, err := r.linkAcross(s.col)
	if err != nil {
		return Cond{}, err
	}
	return r.exists(link, s.rest, t, depth)
}

// exists resolves t at the far end of a link.
func (r Resolver) exists(link model.Link, path string, t Term, depth int) (Cond, error) {
	r.focus = focus{}
	inner, err := r.along(link.Entity, path, t, depth+1)
	return Cond{Op: Exists, Entity: link.Entity, From: link.From, To: link.To, Operands: []Cond{inner.Within(link.Within)}}, err
}

func rowType(e *model.Entity) reflect.Type {
	if e.Holder.Kind == model.Map {
		return e.Type.Field(0).Type
	}
	return e.Type
}
