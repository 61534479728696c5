package patch

import (
	"reflect"

	"github.com/granary-go/granary/internal/values/codec"
	"github.com/granary-go/granary/internal/values/mem"
)

// Walk calls visit for each pointer, slice and map through which target holds something
// that is stored. It goes on into those for which visit returns true.
//
// Guide is a value of the same type that was built from the stored form alone. What it
// leaves nil is not stored, and what it has in common with target belongs to neither.
func Walk(target, guide reflect.Value, visit func(target, guide reflect.Value) bool) {
	switch target.Kind() {
	case reflect.Struct:
		if isOneValue(target.Type()) && !holdsMemory(target.Type()) {
			return
		}
		target, guide = addressable(target), addressable(guide)
		for i := range target.NumField() {
			Walk(field(target, i), field(guide, i), visit)
		}
	case reflect.Array:
		for i := range target.Len() {
			Walk(target.Index(i), guide.Index(i), visit)
		}
	case reflect.Interface:
		if !target.IsNil() && !guide.IsNil() {
			walkDynamic(target.Elem(), guide.Elem(), visit)
		}
	case reflect.Pointer, reflect.Slice, reflect.Map:
		if isEmptyMap(target) && guide.IsNil() { // the stored form need not tell it from nil
			visit(target, target)
			return
		}
		own := !target.IsNil() && !guide.IsNil() && target.Pointer() != guide.Pointer()
		if own && visit(target, guide) {
			walkInto(target, guide, visit)
		}
	}
}

func isEmptyMap(v reflect.Value) bool { return v.Kind() == reflect.Map && !v.IsNil() && v.Len() == 0 }

func walkInto(target, guide reflect.Value, visit func(target, guide reflect.Value) bool) {
	switch target.Kind() {
	case reflect.Pointer:
		Walk(target.Elem(), guide.Elem(), visit)
	case reflect.Slice:
		if target.Type().Elem().Kind() <= reflect.Complex128 {
			return
		}
		for i := range min(target.Len(), guide.Len()) {
			Walk(target.Index(i), guide.Index(i), visit)
		}
	case reflect.Map:
		for key, elem := range target.Seq2() {
			if other := guide.MapIndex(key); other.IsValid() {
				Walk(elem, other, visit)
			}
		}
	}
}

// walkDynamic is Walk for what two interfaces hold. JSON reads a []string back as an []any,
// so the guide may not lead into a slice or a map, which is then visited alone.
func walkDynamic(target, guide reflect.Value, visit func(target, guide reflect.Value) bool) {
	switch kind := target.Kind(); {
	case target.Type() == guide.Type():
		Walk(target, guide, visit)
	case kind == reflect.Slice, kind == reflect.Map, kind == reflect.Pointer:
		if !target.IsNil() {
			visit(target, target)
		}
	}
}

// isOneValue reports whether t is stored whole, in one column or as a lazy part.
func isOneValue(t reflect.Type) bool {
	_, err := codec.For(t)
	return err == nil || codec.LazyKind(t) != ""
}

// holdsMemory reports whether a value of t can change without its own bytes changing.
func holdsMemory(t reflect.Type) bool {
	c, err := codec.For(t)
	return err == nil && !c.Flat
}

// field returns a field of an addressable struct, settable even if it is unexported.
func field(v reflect.Value, i int) reflect.Value {
	f := v.Field(i)
	return mem.Target(f.Addr()).Value(f.Type())
}

func addressable(v reflect.Value) reflect.Value {
	if v.CanAddr() {
		return v
	}
	own := reflect.New(v.Type()).Elem()
	own.Set(v)
	return own
}
