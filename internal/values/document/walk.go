package document

import (
	"reflect"

	"github.com/granary-go/granary/internal/values/mem"
)

// Walk calls visit for each pointer, slice and map through which the value at p holds something
// that is written. It goes on into those for which visit returns true.
func (s *Shape) Walk(p mem.Ptr, visit func(holder reflect.Value) bool) { s.walk(p.Value(s.typ), visit) }

func (s *Shape) walk(v reflect.Value, visit func(reflect.Value) bool) {
	switch v.Kind() {
	case reflect.Struct:
		for _, f := range s.fields {
			f.walk(v, visit)
		}
	case reflect.Interface:
		s.walkUnion(v, visit)
	case reflect.Pointer:
		if !v.IsNil() && visit(v) {
			s.elem.walk(v.Elem(), visit)
		}
	case reflect.Slice, reflect.Map:
		if v.IsNil() || !visit(v) || s.elem == nil {
			return
		}
		for _, elem := range v.Seq2() {
			s.elem.walk(elem, visit)
		}
	default:
	}
}

func (f *field) walk(v reflect.Value, visit func(reflect.Value) bool) {
	for _, index := range f.path {
		if v.Kind() == reflect.Pointer { // an embedded one, which all of its fields lead through
			if v.IsNil() {
				return
			}
			visit(v)
			v = v.Elem()
		}
		v = v.Field(index)
	}
	f.shape.walk(v, visit)
}
