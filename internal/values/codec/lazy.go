package codec

import (
	"fmt"
	"reflect"
	"strings"

	"github.com/granary-go/granary/lazy"
)

var lazyPath = reflect.TypeFor[lazy.Value[int]]().PkgPath()

// LazyKind returns the name of t without its type arguments, such as "Value", if
// it is a type of package lazy.
func LazyKind(t reflect.Type) string {
	if t.PkgPath() != lazyPath {
		return ""
	}
	name, _, _ := strings.Cut(t.Name(), "[")
	return name
}

// Ref describes a lazy.Ref.
type Ref struct {
	Type, Target, ID reflect.Type
	Valid, Source    uintptr // the offsets of those fields
}

// reference stores a lazy.Ref as its id.
func reference(t reflect.Type) (*Codec, error) {
	id, err := ForID(t.Field(0).Type)
	if err != nil || id.Element != nil {
		return nil, fmt.Errorf("a Ref needs an id that fits one column, not %v", t.Field(0).Type)
	}
	return referenceBy(t, id), nil
}

func referenceBy(t reflect.Type, id *Codec) *Codec {
	get, _ := t.MethodByName("Get")
	source, _ := t.FieldByName("source")
	c := nullable(t, id)
	c.at = func(p Place) *Codec { return referenceBy(t, id.At(p)) }
	c.Ref = &Ref{Type: t, Target: get.Type.Out(0).Elem(), ID: id.Type, Valid: t.Field(1).Offset, Source: source.Offset}
	return c
}
