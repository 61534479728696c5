package query

import (
	"reflect"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/values/mem"
)

// This file finds the path of the field that a function points to.

const (
	// nowhere is the path of a pointer to no field.
	nowhere = "\x00"

	// or stands between the spellings of a path. The name of an anonymous struct is part of one
	// only if the mapping says so.
	or = "\x01"

	// maxPointers is how many pointers a path may lead through.
	maxPointers = 4
)

// PathOf calls point with a T whose pointers are all set, and returns the path of the V that it
// gets back. That is resolved as any other, and refused if there is none.
func PathOf[T, V any](point func(*T) *V) (path string) {
	defer func() {
		if recover() != nil { // it is nil, or has looked into a slice or a map
			path = nowhere
		}
	}()
	probe := new(T)
	var fields []probed
	furnish(&fields, mem.Of(probe), reflect.TypeFor[T](), nil, nil)
	wanted := mem.Of(point(probe))
	at := slices.IndexFunc(fields, func(f probed) bool { return f.at == wanted && f.typ == reflect.TypeFor[V]() })
	if at < 0 {
		return nowhere
	}
	return strings.Join(spellings(reflect.TypeFor[T](), fields[at].path), or)
}

// A probed is a field, or what a field points to.
type probed struct {
	at   mem.Ptr
	typ  reflect.Type
	path []reflect.StructField
}

// furnish lists the value at an address and all that is within it. Passed has the types of the
// pointers that lead there.
func furnish(fields *[]probed, at mem.Ptr, t reflect.Type, path []reflect.StructField, passed []reflect.Type) {
	*fields = append(*fields, probed{at, t, path})
	switch t.Kind() {
	case reflect.Pointer:
		if len(passed) < maxPointers && !slices.Contains(passed, t) {
			at.Store(mem.New(t.Elem()))
			furnish(fields, at.Deref(), t.Elem(), path, append(slices.Clip(passed), t))
		}
	case reflect.Struct:
		for f := range t.Fields() {
			furnish(fields, at.Add(f.Offset), f.Type, append(slices.Clip(path), f), passed)
		}
	default:
	}
}

// spell returns a path as e's mapping has it.
func (r Resolver) spell(e *model.Entity, path string) (string, error) {
	if path == nowhere {
		return "", mistake("the function of a FieldOf must return the address of a field of its %s, outside any slice or map", e.Name)
	}
	if !strings.Contains(path, or) {
		return r.focus.path + path, nil
	}
	candidates := strings.Split(path, or)
	for i := range candidates {
		candidates[i] = r.focus.path + candidates[i]
	}
	at := slices.IndexFunc(candidates, func(path string) bool { return leadsToColumn(e, path) })
	return candidates[max(at, 0)], nil
}

// spellings returns the ways in which Go can name the fields of a path from t, the shortest first.
func spellings(t reflect.Type, path []reflect.StructField) (all []string) {
	if len(path) == 0 {
		return []string{""}
	}
	for t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	var index []int
	for i, f := range path {
		index = append(index, f.Index...)
		if named, ok := t.FieldByName(f.Name); ok && slices.Equal(named.Index, index) {
			var own []string
			for _, rest := range spellings(f.Type, path[i+1:]) {
				own = append(own, strings.TrimSuffix(f.Name+"."+rest, "."))
			}
			all = append(own, all...)
		}
		if !f.Anonymous {
			break
		}
	}
	return all
}

func leadsToColumn(e *model.Entity, path string) bool {
	col, child, rest := step(e, path)
	if child != nil {
		return leadsToColumn(child, rest)
	}
	return col != nil && rest == ""
}
