package codec

import (
	"errors"
	"fmt"
	"reflect"
)

// ForID is For, but also takes a struct of one field, as ids often are, for that field's value.
func ForID(t reflect.Type) (*Codec, error) {
	c, err := For(t)
	if !errors.Is(err, ErrUnsupported) {
		return c, err
	}
	held := t
	if t.Kind() == reflect.Pointer || t.Kind() == reflect.Slice {
		held = t.Elem()
	}
	isNull := t.PkgPath() == "database/sql" && isNullable(t)
	if isNull {
		held = t.Field(0).Type
	}
	c = wrapped(held)
	switch {
	case c == nil:
	case t.Kind() == reflect.Pointer:
		c = Pointer(t, c)
	case t.Kind() == reflect.Slice:
		c = list(t, c)
	case isNull:
		c = nullable(t, c)
	}
	if c == nil {
		return nil, fmt.Errorf("%v %w", t, ErrUnsupported)
	}
	c.Type = t
	return c, nil
}

// wrapped returns the codec of a struct whose only field is a plain value or another such struct,
// or nil. It has the same memory as that field.
func wrapped(t reflect.Type) *Codec {
	if t.Kind() != reflect.Struct || t.NumField() != 1 || t.Field(0).Name == "_" {
		return nil
	}
	inner, err := For(t.Field(0).Type)
	if err != nil {
		inner = wrapped(t.Field(0).Type)
	}
	if inner == nil || inner.Inner != nil && !inner.Scanner || inner.Element != nil {
		return nil
	}
	own := *inner
	own.Type = t
	own.Wrapped = true
	return &own
}

// Unwrapped returns the codec of the field in a Wrapped struct, or else c.
func (c *Codec) Unwrapped() *Codec {
	if !c.Wrapped {
		return c
	}
	inner := *c
	inner.Type = c.Type.Field(0).Type
	_, err := For(inner.Type)
	inner.Wrapped = err != nil
	return inner.Unwrapped()
}
