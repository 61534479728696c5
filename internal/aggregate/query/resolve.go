package query

import (
	"reflect"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/sqltext"
	"github.com/granary-go/granary/internal/values/codec"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

const (
	maxNesting = 100  // of conditions, and of the steps of a path
	maxPattern = 1000 // bytes of text to search for
)

// Resolver checks specs against models.
type Resolver struct {
	Syntax sqltext.Syntax

	// Target returns the model of the aggregates that a reference leads to.
	Target func(*codec.Ref) (*model.Model, error)
}

func mistake(format string, args ...any) error { return fault.New(fault.ErrQuery, format, args...) }

// Resolve checks spec against m.
func (r Resolver) Resolve(m *model.Model, spec Spec) (*Query, error) {
	if spec.Limit < 0 || spec.Offset < 0 {
		return nil, mistake("the limit %d and the offset %d must not be negative", spec.Limit, spec.Offset)
	}
	q := &Query{Limited: spec.Limited, Limit: spec.Limit, Offset: spec.Offset}
	var err error
	if q.Where, err = r.cond(m.Root, Term{Operands: spec.Where}, 0); err != nil {
		return nil, err
	}
	add := func(col *model.Column, desc bool) {
		if !slices.ContainsFunc(q.Order, func(o Order) bool { return o.Column == col }) {
			q.Order = append(q.Order, Order{col, desc})
		}
	}
	for _, s := range spec.Order {
		col, err := sortColumn(m.Root, s)
		if err != nil {
			return nil, err
		}
		add(col, s.Desc)
	}
	for _, col := range m.Root.Key {
		add(col, false)
	}
	return q, nil
}

func sortColumn(root *model.Entity, s Sort) (*model.Column, error) {
	at := slices.IndexFunc(root.Columns, func(c *model.Column) bool { return c.Field == s.Path })
	if at < 0 && s.Type == nil {
		at = slices.IndexFunc(root.Columns, func(c *model.Column) bool {
			return strings.EqualFold(c.Field, s.Path) || strings.EqualFold(c.Name, s.Path)
		})
	}
	if at < 0 || !ordered(root.Columns[at]) {
		// The name may come from a stranger, so the message lists no others.
		return nil, mistake("cannot sort by %v: %s has no such field, or it is lazy, in another table or of a type with no order", value.Text(s.Path), root.Name)
	}
	var err error
	if s.Type != nil {
		_, err = codecFor(root.Columns[at], s.Type)
	}
	return root.Columns[at], err
}

func ordered(c *model.Column) bool {
	return !slices.ContainsFunc([]catalog.Class{c.Codec.Suits.Class, c.Stored.Class}, func(class catalog.Class) bool {
		return class == catalog.JSON || class == catalog.Array
	})
}

func (r Resolver) cond(e *model.Entity, t Term, depth int) (Cond, error) {
	switch {
	case depth > maxNesting:
		return Cond{}, mistake("the condition is nested deeper than the limit of %d levels", maxNesting)
	case t.Op == Raw:
		return r.raw(t)
	case t.Op > Not:
		return r.along(e, t.Path, t, depth)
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
		target, err := r.Target(col.Codec.Ref)
		if err != nil {
			return Cond{}, err
		}
		inner, err := r.along(target.Root, rest, t, depth+1)
		return Cond{Op: Exists, Entity: target.Root, From: []*model.Column{col}, To: target.Root.Key, Operands: []Cond{inner}}, err
	case child != nil:
		identity := e.Identity()
		inner, err := r.along(child, rest, t, depth+1)
		return Cond{Op: Exists, Entity: child, From: identity[len(identity)-len(child.Parent):], To: child.Parent, Operands: []Cond{inner}}, err
	case t.Op == Exists && col != nil:
		return Cond{}, mistake("%q is a column; Has needs children or a reference", t.Path)
	}
	return Cond{}, unknown(e, t.Path)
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

// codecFor returns the codec for values of type t in col: the field's own, or that
// of the value within it.
func codecFor(col *model.Column, t reflect.Type) (*codec.Codec, error) {
	innermost := col.Codec
	for c := col.Codec; c != nil; c = c.Inner {
		if innermost = c; c.Type == t {
			return c, nil
		}
	}
	return nil, mistake("%s.%s is a %v, not a %v; make its Field with %v", col.Entity.Name, col.Field, col.Codec.Type, t, innermost.Type)
}

func compare(col *model.Column, t Term) (Cond, error) {
	cd, err := codecFor(col, t.Type)
	c := Cond{Op: t.Op, Column: col, Text: t.Text}
	switch {
	case err != nil:
		return c, err
	case t.Op == Match && col.Codec.Suits.Class != catalog.Text:
		return c, mistake("%s.%s is not text, so it cannot be searched", col.Entity.Name, col.Field)
	case t.Op == Match && (len(t.Text.Text) > maxPattern || strings.ContainsRune(t.Text.Text, 0) || !utf8.ValidString(t.Text.Text)):
		return c, mistake("the text to search for must be valid UTF-8 with no NUL, and at most %d bytes", maxPattern)
	case t.Op == Match:
	case !t.Values.IsValid():
		c.Values = []value.Value{value.Null}
	case !ordered(col):
		return c, mistake("%s.%s is JSON or an array, which only IsNull and Raw can test", col.Entity.Name, col.Field)
	default:
		if c.Values, err = comparands(col, cd, t); err != nil {
			return c, err
		}
	}
	if t.Negated {
		c = Cond{Op: Not, Operands: []Cond{c}}
	}
	return c, nil
}

func comparands(col *model.Column, cd *codec.Codec, t Term) ([]value.Value, error) {
	values := make([]value.Value, 0, t.Values.Len())
	for i := range t.Values.Len() {
		v, err := cd.Get(mem.Target(t.Values.Index(i).Addr()))
		if err != nil {
			return nil, mistake("%s", col.Blame(err).Error())
		}
		if v, err = col.Stored.Comparand(v); err == nil {
			values = append(values, v)
		} else if t.Op != In { // which leaves out what no row can equal
			return nil, mistake("%s", col.Blame(err).Error())
		}
	}
	return values, nil
}
