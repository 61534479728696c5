// Package document writes Go values as JSON and reads them back, with their
// unexported fields. It leaves to encoding/json the types that marshal themselves.
package document

import (
	"cmp"
	"encoding"
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/values/mem"
)

// Rules says how the fields of a struct are named and which are left out.
type Rules struct {
	// Tag is "json" to follow encoding/json, or "db" to take only a name, or "-",
	// from that tag. The outermost struct's own methods then do not count.
	Tag string

	Skip   []string                 // paths of fields in the outermost struct
	Refuse func(reflect.Type) error // may be nil
	Unions Unions

	// WriteOnly leaves to encoding/json the interfaces that could not be read back.
	WriteOnly bool
}

// Shape is how values of one type are written.
type Shape struct {
	typ    reflect.Type
	opaque bool   // encoding/json does it all
	elem   *Shape // of a pointer, a slice, an array or a map
	fields []field

	member   string // of an interface: the one that has its kind
	variants []variant
}

type field struct {
	name, key string // key is the name as JSON, with its colon
	path      []int  // several for the field of an embedded struct
	shape     *Shape
	omitEmpty bool
	omitZero  bool
}

// Of returns the shape of t.
func Of(t reflect.Type, rules Rules) (*Shape, error) {
	b := builder{rules, map[reflect.Type]*Shape{}}
	if rules.Tag == "json" || t.Kind() != reflect.Struct {
		return b.shape(t, nil)
	}
	s := &Shape{typ: t}
	return s, b.fields(s, t, nil, rules.Skip)
}

type builder struct {
	Rules
	known map[reflect.Type]*Shape
}

func (b builder) shape(t reflect.Type, skip []string) (s *Shape, err error) {
	if s := b.known[t]; s != nil && len(skip) == 0 {
		return s, nil
	}
	if b.Refuse != nil {
		if err := b.Refuse(t); err != nil {
			return nil, err
		}
	}
	if s = (&Shape{typ: t}); len(skip) == 0 {
		b.known[t] = s
	}
	switch kind := t.Kind(); {
	case kind != reflect.Pointer && marshalsItself(t), kind == reflect.Slice && t.Elem().Kind() == reflect.Uint8:
		s.opaque = true
	case kind == reflect.Struct:
		err = b.fields(s, t, nil, skip)
	case kind == reflect.Map && !isKey(keyWithin(t.Key())):
		err = fmt.Errorf("JSON cannot hold a map whose key is a %v", t.Key())
	case kind == reflect.Pointer, kind == reflect.Slice, kind == reflect.Array, kind == reflect.Map:
		s.elem, err = b.shape(t.Elem(), skip)
	case b.Unions[t].Cases != nil:
		err = b.union(s, b.Unions[t])
	case kind == reflect.Interface && t.NumMethod() > 0 && !b.WriteOnly:
		err = fmt.Errorf("JSON cannot be read back into the interface %v until mapping.OneOf lists its cases", t)
	case kind == reflect.Interface:
		s.opaque = true
	case kind > reflect.Float64 && kind != reflect.String:
		err = fmt.Errorf("JSON cannot hold a %v", t)
	}
	return s, err
}

func (b builder) fields(s *Shape, t reflect.Type, path []int, skip []string) error {
	var embedded []reflect.StructField
	for f := range t.Fields() {
		tag := f.Tag.Get(b.Tag)
		name, options, _ := strings.Cut(tag, ",")
		if tag == "-" || f.Name == "_" || slices.Contains(skip, f.Name) {
			continue
		}
		inner := f.Type
		if inner.Kind() == reflect.Pointer {
			inner = inner.Elem()
		}
		if f.Anonymous && name == "" && inner.Kind() == reflect.Struct && !marshalsItself(inner) && len(path) < 8 {
			embedded = append(embedded, f)
			continue
		}
		var within []string
		for _, path := range skip {
			if rest, ok := strings.CutPrefix(path, f.Name+"."); ok {
				within = append(within, rest)
			}
		}
		shape, err := b.shape(f.Type, within)
		has := func(option string) bool {
			return b.Tag == "json" && slices.Contains(strings.Split(options, ","), option)
		}
		name = cmp.Or(name, f.Name)
		switch {
		case err != nil:
			return fmt.Errorf("field %s: %w", f.Name, err)
		case has("string"):
			return fmt.Errorf("field %s: the json option \"string\" is not supported", f.Name)
		case slices.ContainsFunc(s.fields, func(other field) bool { return other.name == name }):
			return fmt.Errorf("two fields are called %q; rename one with a %s tag", name, b.Tag)
		}
		key, _ := json.Marshal(name)
		s.fields = append(s.fields, field{name, string(key) + ":", append(slices.Clip(path), f.Index[0]), shape, has("omitempty"), has("omitzero")})
	}
	for _, f := range embedded {
		if f.Type.Kind() == reflect.Pointer {
			f.Type = f.Type.Elem()
		}
		if err := b.fields(s, f.Type, append(slices.Clip(path), f.Index[0]), skip); err != nil {
			return err
		}
	}
	return nil
}

func implements[I any](t reflect.Type) bool {
	return reflect.PointerTo(t).Implements(reflect.TypeFor[I]())
}

// marshalsItself reports whether t has methods for both directions.
func marshalsItself(t reflect.Type) bool {
	return implements[json.Marshaler](t) && implements[json.Unmarshaler](t) ||
		implements[encoding.TextMarshaler](t) && implements[encoding.TextUnmarshaler](t)
}

func isKey(t reflect.Type) bool {
	return t.Kind() == reflect.String || reflect.Int <= t.Kind() && t.Kind() <= reflect.Uintptr ||
		t.Implements(reflect.TypeFor[encoding.TextMarshaler]()) && implements[encoding.TextUnmarshaler](t)
}

// keyWithin returns the type that stands for a map's key in JSON: that of its field, for an id
// that is a struct of one. The two have the same memory.
func keyWithin(t reflect.Type) reflect.Type {
	if isKey(t) || t.Kind() != reflect.Struct || t.NumField() != 1 {
		return t
	}
	return keyWithin(t.Field(0).Type)
}

// retyped returns a copy of a map's key as another type with the same memory.
func retyped(key reflect.Value, t reflect.Type) reflect.Value {
	if key.Type() == t {
		return key
	}
	own := mem.New(key.Type())
	own.Value(key.Type()).Set(key)
	return own.Value(t)
}
