package codec

import (
	"fmt"
	"reflect"

	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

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
	c := cv.through(stored)
	switch {
	case t == cv.Field:
		return c, nil
	case t.Kind() == reflect.Pointer && t.Elem() == cv.Field:
		return Pointer(t, c), nil
	}
	return nil, fmt.Errorf("it is a %v, and its converter takes a %v", t, cv.Field)
}

func (cv *Converter) through(stored *Codec) *Codec {
	core := stored.Core()
	return &Codec{
		Scanner: core.Scanner, OwnText: core.OwnText, ownID: core.ownID,
		at:   func(p Place) *Codec { return cv.through(stored.At(p)) },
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
}
