package lazy

import (
	"bytes"
	"context"
	"encoding"
	"encoding/json"
	"fmt"
	"reflect"
)

// Ref refers to another aggregate. Only the id is stored, in the column named
// after the field and "_id". Saving never crosses a Ref.
//
// The zero Ref refers to nothing, and is stored as NULL. A slice of Refs, mapped
// with mapping.Links, is a many-to-many relation.
type Ref[T any, ID comparable] struct {
	id     ID
	valid  bool
	source source
}

// To returns a Ref to the T with the given id. Its Get works once the aggregate
// that holds it has been saved or loaded.
func To[T any, ID comparable](id ID) Ref[T, ID] { return Ref[T, ID]{id: id, valid: true} }

// RefOf returns a Ref whose Get returns target, with no database.
func RefOf[T any, ID comparable](id ID, target *T) Ref[T, ID] {
	return Ref[T, ID]{id: id, valid: true, source: known{target: target}}
}

// known is the source of a target that was given.
type known struct {
	source // a Ref calls only the methods below
	target any
}

func (k known) Load(context.Context) (any, error) { return k.target, nil }
func (k known) Peek() any                         { return k.target }

// ID returns the target's id, which is zero for the zero Ref.
func (r Ref[T, ID]) ID() ID { return r.id }

// IsZero reports whether r refers to nothing.
func (r Ref[T, ID]) IsZero() bool { return !r.valid }

// Equal reports whether two Refs refer to the same aggregate. Use it in place of
// ==, which also compares where they came from.
func (r Ref[T, ID]) Equal(other Ref[T, ID]) bool { return r.valid == other.valid && r.id == other.id }

// Get returns the target from the DB's repository for T, or nil for the zero Ref.
// If the target is not stored, the error is granary.ErrNotFound. Within a unit of
// work it returns that unit's pointer. It is safe for concurrent use.
func (r Ref[T, ID]) Get(ctx context.Context) (*T, error) {
	if !r.valid {
		return nil, nil
	}
	if r.source == nil {
		return nil, fmt.Errorf("%w: the reference to %v %v has no database; save its aggregate first, or make it with RefOf", ErrNotLoaded, reflect.TypeFor[T](), r.id)
	}
	target, err := r.source.Load(ctx)
	if err != nil {
		return nil, err
	}
	return target.(*T), nil
}

// Loaded reports whether the target has been loaded, or there is none.
func (r Ref[T, ID]) Loaded() bool { return !r.valid || r.source != nil && r.source.Peek() != nil }

// String returns the id as fmt prints it, or "<nil>".
func (r Ref[T, ID]) String() string {
	if !r.valid {
		return "<nil>"
	}
	return fmt.Sprint(r.id)
}

// MarshalJSON marshals the id, which is always known, or null.
func (r Ref[T, ID]) MarshalJSON() ([]byte, error) {
	if !r.valid {
		return []byte("null"), nil
	}
	return json.Marshal(visible(&r.id))
}

// visible returns the pointer through which JSON reaches an id. That is one to its field, for a
// struct that would hide its only one.
func visible(id any) any {
	v := reflect.ValueOf(id)
	switch id.(type) {
	case json.Marshaler, encoding.TextMarshaler:
		return id
	}
	t := v.Type().Elem()
	if t.Kind() != reflect.Struct || t.NumField() != 1 || t.Field(0).IsExported() || t.Field(0).Anonymous {
		return id
	}
	return visible(reflect.NewAt(t.Field(0).Type, v.UnsafePointer()).Interface())
}

// UnmarshalJSON reads an id, or null.
func (r *Ref[T, ID]) UnmarshalJSON(data []byte) error {
	text := string(bytes.TrimSpace(data))
	if text == "null" {
		*r = Ref[T, ID]{}
		return nil
	}
	var id ID
	into := visible(&id)
	if text == "{}" { // as encoding/json itself writes an id that hides its field
		into = &id
	}
	if err := json.Unmarshal(data, into); err != nil {
		return err
	}
	*r = To[T](id)
	return nil
}
