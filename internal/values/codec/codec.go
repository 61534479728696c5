// Package codec converts between Go fields and column values. A Codec is built
// once for a type, and then works on addresses without looking anything up.
package codec

import (
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"reflect"
	"time"

	"github.com/granary-go/granary/internal/schemas/catalog"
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
}

// ErrNull is what Set returns when a type has no value for NULL.
var ErrNull = errors.New("NULL does not fit")

// ErrUnsupported is what For returns for a type that is not one column's value.
var ErrUnsupported = errors.New("cannot be stored in one column")

var (
	timeType    = reflect.TypeFor[time.Time]()
	scannerType = reflect.TypeFor[sql.Scanner]()
	valuerType  = reflect.TypeFor[driver.Valuer]()
)

// For returns the codec of type t.
func For(t reflect.Type) (*Codec, error) { return build(t, 0) }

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
		c = custom(t)
	case scans:
		err = fmt.Errorf("%v has a Scan method and no Value method", t)
	case values:
		err = fmt.Errorf("%v has a Value method and no Scan method", t)
	case t.Kind() == reflect.Slice && t.Elem().Kind() != reflect.Uint8:
		if c, err = build(t.Elem(), depth+1); err == nil {
			c = list(t, c)
		}
	default:
		c = basic(t)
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
	lenient.Set = func(p mem.Ptr, v value.Value) error {
		if v.IsNull() {
			p.Value(c.Type).SetZero()
			return nil
		}
		return c.Set(p, v)
	}
	return &lenient
}

// list stores a slice of single values. It returns nil for other slices.
func list(t reflect.Type, elem *Codec) *Codec {
	if elem.Element != nil || elem.Ref != nil || elem.Suits.Class == catalog.Bytes {
		return nil
	}
	size := t.Elem().Size()
	return &Codec{
		Suits: catalog.Type{Class: catalog.Array}, Element: elem, Nullable: true, Empty: value.Text("[]"),
		Get: func(p mem.Ptr) (_ value.Value, err error) {
			first, n := p.Slice()
			if first.IsNil() {
				return value.Null, nil
			}
			elems := make([]value.Value, n)
			for i := range elems {
				if elems[i], err = elem.Get(first.Add(uintptr(i) * size)); err != nil {
					return value.Null, fmt.Errorf("element %d: %w", i, err)
				}
			}
			return value.List(elems)
		},
		Set: func(p mem.Ptr, v value.Value) error {
			if v.IsNull() {
				p.Value(t).SetZero()
				return nil
			}
			elems, err := v.AsList()
			if err != nil {
				return err
			}
			slice := reflect.MakeSlice(t, len(elems), len(elems))
			for i, e := range elems {
				if err := elem.Set(mem.Target(slice).Add(uintptr(i)*size), e); err != nil {
					return fmt.Errorf("element %d: %s", i, err.Error()) // not the column's own NULL
				}
			}
			p.Value(t).Set(slice)
			return nil
		},
	}
}
