// Package codec converts between Go fields and column values. A Codec is built
// once for a type, and then works on addresses without looking anything up.
package codec

import (
	"cmp"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"reflect"
	"sync"
	"time"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/document"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// Codec reads and writes fields of one type.
type Codec struct {
	Type        reflect.Type
	Suits       catalog.Type // the column that holds every value of Type
	Element     *Codec       // of a slice that is stored as an array
	Inner       *Codec       // of the value that a pointer, a Null type or a Ref may hold
	Ref         *Ref         // of a lazy.Ref, or a pointer to one
	ZeroForNull bool         // NULL is read as the zero value
	Nullable    bool         // Get may return NULL
	Wrapped     bool         // Type is a struct that is stored as its only field
	Scanner     bool         // Suits was found by trying the type's own methods

	// Flat says that a field's own bytes determine its value, so that a plain
	// copy of it is a snapshot. Strings count, because they are immutable.
	Flat bool

	// Direct is the kind of value that a field holds as it is, an int64 or a
	// string, so that it can be moved without a call. It is KindNull for others.
	Direct value.Kind

	// Empty is what a nil slice or map is written as in a NOT NULL column.
	Empty value.Value

	Get func(field mem.Ptr) (value.Value, error)

	// Set replaces the field's value, and writes to nothing that it pointed to.
	Set func(field mem.Ptr, v value.Value) error

	Shape    *document.Shape // of JSON
	HasKinds bool            // it is JSON that has interfaces in it

	// OwnText spells a 16-byte id as its type does, if that is not as a UUID. It may be nil.
	OwnText func(id []byte) string
	ownID   func(text string) ([]byte, bool)

	at func(Place) *Codec // nil if every place is the same to it
}

// Place is where a codec's values are kept.
type Place struct {
	Column *catalog.Type  // nil if it is not known
	Zone   *time.Location // in which times are loaded; nil for UTC
}

// At returns the codec that spells c's values as a place needs them.
func (c *Codec) At(p Place) *Codec {
	if c.at == nil {
		return c
	}
	p.Column = cmp.Or(p.Column, &catalog.Type{})
	p.Zone = cmp.Or(p.Zone, time.UTC)
	placed := *c.at(p)
	placed.Type = c.Type
	placed.Wrapped = c.Wrapped
	placed.at = c.at
	return &placed
}

// Core returns the codec of the value within any pointers and Null types.
func (c *Codec) Core() *Codec {
	for c.Inner != nil && !c.Scanner {
		c = c.Inner
	}
	return c
}

// ErrNull is what Set returns when a type has no value for NULL.
var ErrNull = errors.New("NULL does not fit")

// ErrUnsupported is what For returns for a type that is not one column's value.
var ErrUnsupported = errors.New("cannot be stored in one column")

var (
	timeType     = reflect.TypeFor[time.Time]()
	durationType = reflect.TypeFor[time.Duration]()
	scannerType  = reflect.TypeFor[sql.Scanner]()
	valuerType   = reflect.TypeFor[driver.Valuer]()
)

// For returns the codec of type t.
func For(t reflect.Type) (*Codec, error) {
	type result struct {
		codec *Codec
		err   error
	}
	known, ok := built.Load(t)
	if !ok {
		c, err := build(t, 0)
		known, _ = built.LoadOrStore(t, result{c, err})
	}
	return known.(result).codec, known.(result).err
}

// built remembers what For has returned, since trying a type's methods is slow. A Codec never changes.
var built sync.Map

// maxWrapping stops at types that are defined by themselves, as in type P *P.
const maxWrapping = 8

func build(t reflect.Type, depth int) (c *Codec, err error) {
	scans, values := reflect.PointerTo(t).Implements(scannerType), reflect.PointerTo(t).Implements(valuerType)
	switch {
	case depth > maxWrapping:
	case t.Kind() == reflect.Pointer:
		if c, err = build(t.Elem(), depth+1); err == nil {
			c = Pointer(t, c)
		}
	case LazyKind(t) == "Ref":
		c, err = reference(t)
	case LazyKind(t) != "":
		err = fmt.Errorf("a %v must be a field of its own", t)
	case t.PkgPath() == "database/sql" && isNullable(t):
		if c, err = build(t.Field(0).Type, depth+1); err == nil {
			c = nullable(t, c)
		}
	case scans && values:
		c = placeable(t, custom(t))
	case scans:
		err = fmt.Errorf("%v has a Scan method and no Value method", t)
	case values:
		err = fmt.Errorf("%v has a Value method and no Scan method", t)
	case t.Kind() == reflect.Slice && t.Elem().Kind() != reflect.Uint8:
		if c, err = build(t.Elem(), depth+1); err == nil {
			c = list(t, c)
		}
	default:
		c = placeable(t, basic(t))
	}
	if errors.Is(err, ErrUnsupported) || err == nil && c == nil {
		return nil, fmt.Errorf("%v %w", t, ErrUnsupported)
	}
	if err != nil {
		return nil, err
	}
	c.Type = t
	return c, nil
}

// Encode returns the value of x, which has the codec's type.
func (c *Codec) Encode(x any) (value.Value, error) {
	p := mem.New(c.Type)
	p.Value(c.Type).Set(reflect.ValueOf(x))
	return c.Get(p)
}

// Decode returns v as a new value of the codec's type.
func (c *Codec) Decode(v value.Value) (any, error) {
	p := mem.New(c.Type)
	err := c.Set(p, v)
	return p.Value(c.Type).Interface(), err
}

// Pointer returns the codec of t, a pointer to elem's type. Nil is NULL.
func Pointer(t reflect.Type, elem *Codec) *Codec {
	return &Codec{
		Type: t, Suits: elem.Suits, Element: elem.Element, Inner: elem, Ref: elem.Ref, Nullable: true,
		at: func(p Place) *Codec { return Pointer(t, elem.At(p)) },
		Get: func(p mem.Ptr) (value.Value, error) {
			if p = p.Deref(); p.IsNil() {
				return value.Null, nil
			}
			return elem.Get(p)
		},
		Set: func(p mem.Ptr, v value.Value) error {
			var target mem.Ptr
			if !v.IsNull() {
				target = mem.New(elem.Type)
				if err := elem.Set(target, v); err != nil {
					return err
				}
			}
			p.Store(target)
			return nil
		},
	}
}

// isNullable reports whether t has the shape of sql.Null.
func isNullable(t reflect.Type) bool {
	return t.Kind() == reflect.Struct && t.NumField() == 2 &&
		t.Field(1).Name == "Valid" && t.Field(1).Type.Kind() == reflect.Bool
}

func nullable(t reflect.Type, elem *Codec) *Codec {
	valid := t.Field(1).Offset
	return &Codec{
		Suits: elem.Suits, Element: elem.Element, Inner: elem, Nullable: true, Flat: elem.Flat,
		at: func(p Place) *Codec { return nullable(t, elem.At(p)) },
		Get: func(p mem.Ptr) (value.Value, error) {
			if !*mem.As[bool](p.Add(valid)) {
				return value.Null, nil
			}
			return elem.Get(p)
		},
		Set: func(p mem.Ptr, v value.Value) error {
			if v.IsNull() || *mem.As[bool](p.Add(valid)) {
				p.Value(t).SetZero()
			}
			if v.IsNull() {
				return nil
			}
			*mem.As[bool](p.Add(valid)) = true
			return elem.Set(p, v)
		},
	}
}

// NullAsZero returns a codec that reads NULL as the zero value.
func NullAsZero(c *Codec) *Codec {
	lenient := *c
	lenient.ZeroForNull = !c.Nullable
	lenient.at = func(p Place) *Codec { return NullAsZero(c.At(p)) }
	lenient.Set = func(p mem.Ptr, v value.Value) error {
		if v.IsNull() {
			p.Value(c.Type).SetZero()
			return nil
		}
		return c.Set(p, v)
	}
	return &lenient
}
