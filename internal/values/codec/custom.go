package codec

import (
	"database/sql"
	"database/sql/driver"
	"fmt"
	"reflect"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// custom returns the codec of a type that is a sql.Scanner and a driver.Valuer.
func custom(t reflect.Type) *Codec {
	c := &Codec{
		Type: t, Flat: isFlat(t),
		Get: func(p mem.Ptr) (value.Value, error) {
			valuer, _ := reflect.TypeAssert[driver.Valuer](p.Value(t).Addr())
			x, err := valuer.Value()
			if b, ok := x.([]byte); err != nil || ok && b == nil {
				return value.Null, err
			}
			return value.FromDriver(x)
		},
		Set: func(p mem.Ptr, v value.Value) error { return Scan(p.Value(t), v) },
	}
	c.Suits, c.Nullable = probe(c)
	return c
}

// Scan zeroes field, whose address is a sql.Scanner, and scans v into it.
// Drivers disagree on whether text is a string or bytes, and many scanners know
// only one of them, so it offers both.
func Scan(field reflect.Value, v value.Value) error {
	scanner, _ := reflect.TypeAssert[sql.Scanner](field.Addr())
	field.SetZero()
	err := scanner.Scan(v.Driver())
	switch {
	case err == nil:
		return nil
	case v.IsNull():
		return fmt.Errorf("%w: %w", ErrNull, err)
	case !v.IsStr():
		return err
	}
	var other any = v.Str()
	if v.Kind() == value.KindText {
		other = []byte(v.Str())
	}
	if field.SetZero(); scanner.Scan(other) == nil {
		return nil
	}
	return err
}

// probe finds the column that suits a driver.Valuer, from what it makes of its
// zero value.
func probe(c *Codec) (suits catalog.Type, nullable bool) {
	suits, nullable = catalog.Type{Class: catalog.Text}, true
	defer func() { _ = recover() }() // a Valuer need not support its zero value

	zero, _ := c.Get(mem.New(c.Type))
	switch zero.Kind() {
	case value.KindNull:
		if isNullable(c.Type) {
			if elem, err := For(c.Type.Field(0).Type); err == nil {
				suits, c.Inner = elem.Suits, elem
			}
		}
	case value.KindBool:
		suits.Class = catalog.Bool
	case value.KindInt:
		suits = catalog.Type{Class: catalog.Int, Bits: 64}
	case value.KindFloat:
		suits.Class = catalog.Float64
	case value.KindBytes:
		suits.Class = catalog.Bytes
	case value.KindTime:
		suits.Class = catalog.Time
	case value.KindText:
		if n, _ := value.Decimal(zero.Str()); n == "0" {
			return catalog.Type{Class: catalog.Decimal}, false
		}
		if _, err := zero.AsUUID(); err == nil {
			return catalog.Type{Class: catalog.UUID}, false
		}
	}
	return suits, nullable
}

// isFlat reports whether nothing that a value of type t refers to can change.
func isFlat(t reflect.Type) bool {
	switch t.Kind() {
	case reflect.Array:
		return isFlat(t.Elem())
	case reflect.Struct:
		for field := range t.Fields() {
			if t != timeType && !isFlat(field.Type) {
				return false
			}
		}
		return true
	default:
		return t.Kind() <= reflect.Complex128 || t.Kind() == reflect.String
	}
}

// Converter stores a field as another type.
type Converter struct {
	Field, Stored reflect.Type
	to, from      func(src, dst mem.Ptr) error
}

// NewConverter pairs a function with its inverse. It returns nil if one is nil.
func NewConverter[F, S any](to func(F) (S, error), from func(S) (F, error)) *Converter {
	if to == nil || from == nil {
		return nil
	}
	return &Converter{reflect.TypeFor[F](), reflect.TypeFor[S](), Untyped(to), Untyped(from)}
}

// Untyped returns a conversion as a function on addresses.
func Untyped[A, B any](convert func(A) (B, error)) func(src, dst mem.Ptr) error {
	return func(src, dst mem.Ptr) error {
		b, err := convert(*mem.As[A](src))
		if err == nil {
			*mem.As[B](dst) = b
		}
		return err
	}
}

// Codec returns the codec of t, which is the converter's field type or a
// pointer to it.
func (cv *Converter) Codec(t reflect.Type) (*Codec, error) {
	stored, err := For(cv.Stored)
	if err != nil {
		return nil, fmt.Errorf("its converter's result %w", err)
	}
	c := &Codec{
		Type: cv.Field, Suits: stored.Suits, Element: stored.Element,
		Nullable: stored.Nullable, Empty: stored.Empty, Flat: isFlat(cv.Field),
		Get: func(p mem.Ptr) (value.Value, error) {
			s := mem.New(cv.Stored)
			if err := cv.to(p, s); err != nil {
				return value.Null, err
			}
			return stored.Get(s)
		},
		Set: func(p mem.Ptr, v value.Value) error {
			s := mem.New(cv.Stored)
			if err := stored.Set(s, v); err != nil {
				return err
			}
			return cv.from(s, p)
		},
	}
	switch {
	case t == cv.Field:
		return c, nil
	case t.Kind() == reflect.Pointer && t.Elem() == cv.Field:
		return Pointer(t, c), nil
	}
	return nil, fmt.Errorf("it is a %v, and its converter takes a %v", t, cv.Field)
}
