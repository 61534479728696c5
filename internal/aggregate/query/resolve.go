package query

import (
	"reflect"
	"slices"
	"strings"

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
	if path == "" && t.Op == Exists && (len(e.Refs) != 1 || e.Refs[0].Field != "") {
		if own := rowType(e); own != t.Type {
			return Cond{}, mistake("%q leads to a %v, and its conditions are on a %v", t.Path, own, t.Type)
		}
		return r.cond(e, Term{Operands: t.Operands}, depth+1)
	}
	col, child, rest := step(e, path)
	switch {
	case col != nil && rest == "" && t.Op != Exists:
		return compare(col, t)
	case col != nil && col.Codec.Ref != nil:
		link, err := r.linkAcross(col)
		if err != nil {
			return Cond{}, err
		}
		return r.exists(link, rest, t, depth)
	case child != nil:
		return r.exists(linkDown(e, child), rest, t, depth)
	case t.Op == Exists && col != nil:
		return Cond{}, mistake("%q is a column; Has needs children or a reference", t.Path)
	}
	return Cond{}, unknown(e, t.Path)
}

// exists resolves t at the far end of a link.
func (r Resolver) exists(link model.Link, path string, t Term, depth int) (Cond, error) {
	inner, err := r.along(link.Entity, path, t, depth+1)
	return Cond{Op: Exists, Entity: link.Entity, From: link.From, To: link.To, Operands: []Cond{inner.Within(link.Within)}}, err
}

func rowType(e *model.Entity) reflect.Type {
	if e.Holder.Kind == model.Map {
		return e.Type.Field(0).Type
	}
	return e.Type
}

// step finds the column or the child of e that path starts with.
func step(e *model.Entity, path string) (col *model.Column, child *model.Entity, rest string) {
	starts := func(field string) (ok bool) {
		rest, ok = strings.CutPrefix(path+".", field+".")
		rest = strings.TrimSuffix(rest, ".")
		return ok
	}
	for _, col := range slices.Concat(e.Columns, e.LazyColumns) {
		switch {
		case col == e.Holder.MapKey && !e.Holder.KeyIsIn, col == e.Document:
		case col.Field == "" && (path == "" || col.Codec.Ref != nil): // the row is a single value
			return col, nil, path
		case starts(col.Field) && (rest == "" || col.Codec.Ref != nil):
			return col, nil, rest
		}
	}
	for _, child := range e.Children {
		if child.Inline == nil && starts(child.Field) {
			return nil, child, rest
		}
	}
	return nil, nil, ""
}

func unknown(e *model.Entity, path string) error {
	var fields []string
	for _, col := range e.Columns {
		if col.Field != "" {
			fields = append(fields, col.Field)
		}
	}
	for _, child := range e.Children {
		fields = append(fields, child.Field)
	}
	return mistake("the path %v leads to no field; %s has: %s", value.Text(path), e.Name, strings.Join(fields, ", "))
}
