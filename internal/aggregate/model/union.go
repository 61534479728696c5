package model

import (
	"errors"
	"fmt"
	"reflect"
	"strings"

	"github.com/granary-go/granary/internal/values/codec"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// Union is an interface type whose values are stored as a kind, and as the columns and the
// children of that kind's case.
type Union struct {
	Type   reflect.Type
	Column *Column // of the kind; its field is the interface
	Cases  []*Case

	neverNil bool
}

// Case is one of the types that a union can hold.
type Case struct {
	Union *Union
	Kind  string
	Type  reflect.Type // a struct, or a pointer to one

	held mem.Dynamic
}

// CaseFor returns the case whose type or struct is t, or nil.
func (u *Union) CaseFor(t reflect.Type) *Case {
	var byStruct *Case
	for _, c := range u.Cases {
		if c.Type == t {
			return c
		}
		if c.held.Struct == t {
			byStruct = c
		}
	}
	return byStruct
}

// caseIn returns the case of the interface at field, or nil.
func (u *Union) caseIn(field mem.Ptr) *Case {
	for _, c := range u.Cases {
		if c.held.IsIn(field) {
			return c
		}
	}
	return nil
}

// codec returns the codec between the interface and its kind. Setting a kind makes a zero case.
func (u *Union) codec() *codec.Codec {
	text, _ := codec.For(reflect.TypeFor[string]())
	return &codec.Codec{Type: u.Type, Suits: text.Suits, Inner: text, Nullable: true, Get: u.kindIn, Set: u.setKind}
}

func (u *Union) kindIn(field mem.Ptr) (value.Value, error) {
	if field.Deref().IsNil() {
		return value.Null, nil
	}
	c := u.caseIn(field)
	if c == nil {
		return value.Null, fmt.Errorf("it holds a %v, which has no mapping.Case; the cases are %s", field.Value(u.Type).Elem().Type(), u.describeCases())
	}
	if c.held.In(field).IsNil() {
		return value.Null, fmt.Errorf("it holds a nil %v; give it a value, or make the interface itself nil", c.Type)
	}
	return value.Text(c.Kind), nil
}

func (u *Union) setKind(field mem.Ptr, v value.Value) error {
	if v.IsNull() && u.neverNil {
		return errors.New("the row has no kind; give it one with SQL")
	}
	if v.IsNull() {
		field.Value(u.Type).SetZero()
		return nil
	}
	kind := v.AsText()
	for _, c := range u.Cases {
		if c.Kind == kind {
			c.held.Make(field)
			return nil
		}
	}
	return fmt.Errorf("the kind %v has no mapping.Case; the cases are %s", value.Text(kind), u.describeCases())
}

func (u *Union) describeCases() string {
	cases := make([]string, len(u.Cases))
	for i, c := range u.Cases {
		cases[i] = fmt.Sprintf("%q for %v", c.Kind, c.Type)
	}
	return strings.Join(cases, ", ")
}

// checkKind refuses a row whose interface cannot be stored.
func (e *Entity) checkKind(row mem.Ptr) error {
	if e.Kinds == nil {
		return nil
	}
	kind, err := e.Kinds.Column.Get(row)
	if err == nil && kind.IsNull() && e.Kinds.neverNil {
		return e.holdsNil()
	}
	return err
}
