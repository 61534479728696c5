package query

import (
	"errors"
	"reflect"
	"strings"
	"unicode/utf8"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/codec"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// This file resolves the conditions on one column.

// codecFor returns the codec for values of type t in col: the field's own, or that
// of the value within it.
func codecFor(col *model.Column, t reflect.Type) (*codec.Codec, error) {
	own := col.Codec
	if col.Union != nil { // it is compared by its kind
		own = own.Inner
	}
	innermost := own
	for c := own; c != nil; c = c.Inner {
		wrapsID := col.IsKey && t.Kind() == reflect.Struct && t.NumField() == 1 && t.Field(0).Type == c.Type
		if c.Type == t || wrapsID {
			return c, nil
		}
		innermost = c
	}
	return nil, mistake("%s.%s is a %v, not a %v; make its Field with %v", col.Entity.Name, col.Field, own.Type, t, innermost.Type)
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
	case isNested(col):
		return c, mistake("%s.%s is JSON or an array, which only IsNull and Raw can test", col.Entity.Name, col.Field)
	default:
		if c, err = withValues(col, cd, t); err != nil {
			return c, mistake("%s", col.Blame(err).Error())
		}
	}
	if t.Negated {
		c = Cond{Op: Not, Operands: []Cond{c}}
	}
	return c, nil
}

func withValues(col *model.Column, cd *codec.Codec, t Term) (Cond, error) {
	values := make([]value.Value, t.Values.Len())
	for i := range values {
		v, err := cd.Get(mem.Target(t.Values.Index(i).Addr()))
		if err != nil {
			return Cond{}, err
		}
		values[i] = v
	}
	if t.Op == In {
		return Meeting(col.Among(values...)), nil
	}
	return inRange(col, t.Op, values[0])
}

// Meeting returns a filter as a condition.
func Meeting(f model.Filter) Cond {
	return Cond{Op: In, Column: f.Column, Values: f.Values, Spelled: f.Spelled, Exact: f.Exact, Literals: f.Literals}
}

// Within returns c for the rows that meet some filters too.
func (c Cond) Within(filters []model.Filter) Cond {
	if len(filters) == 0 {
		return c
	}
	all := Cond{Op: And, Operands: make([]Cond, 0, len(filters)+1)}
	for _, f := range filters {
		all.Operands = append(all.Operands, Meeting(f))
	}
	all.Operands = append(all.Operands, c)
	return all
}

func inRange(col *model.Column, op Op, v value.Value) (Cond, error) {
	if col.Form.Unordered {
		return Cond{}, errors.New("intervals have no order in a column of text; use a time.Duration")
	}
	bound, err := col.Form.Bound(v)
	if err != nil {
		return Cond{}, err
	}
	switch {
	case !bound.Exact && op == Less:
		op = LessOrEqual
	case !bound.Exact && op == GreaterOrEqual:
		op = Greater
	case op == Less, op == GreaterOrEqual:
		bound.Floor = col.Form.Lowest(bound.Floor)
	default:
		bound.Floor = col.Form.Highest(bound.Floor)
	}
	return Cond{Op: op, Column: col, Values: []value.Value{bound.Floor}}, nil
}
