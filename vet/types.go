package vet

import (
	"go/types"
	"reflect"
	"slices"
	"strings"
)

// This file sees Go's types as Granary does.

func indirect(t types.Type) types.Type {
	pointer, ok := t.Underlying().(*types.Pointer)
	if !ok {
		return types.Unalias(t)
	}
	return types.Unalias(pointer.Elem())
}

// is reports whether the underlying type of t is a U.
func is[U types.Type](t types.Type) bool {
	_, ok := t.Underlying().(U)
	return ok
}

// nameIn returns the name of t if it is declared in a package, or else "".
func nameIn(path string, t types.Type) string {
	named, ok := types.Unalias(t).(*types.Named)
	if !ok || named.Obj().Pkg() == nil || named.Obj().Pkg().Path() != path {
		return ""
	}
	return named.Obj().Name()
}

func lazyKind(t types.Type) string { return nameIn(library+"/lazy", t) }

func isRef(t types.Type) bool { return lazyKind(t) == "Ref" }

func isTime(t types.Type) bool { return nameIn("time", t) == "Time" }

func typeArg(t types.Type, i int) types.Type {
	return types.Unalias(types.Unalias(t).(*types.Named).TypeArgs().At(i))
}

// content returns what a lazy part holds, or else t.
func content(t types.Type) types.Type {
	switch lazyKind(t) {
	case "Value", "Live":
		return typeArg(t, 0)
	case "List":
		return types.NewSlice(typeArg(t, 0))
	}
	return t
}

// layers returns t, and then each type within it, through pointers, lazy parts and collections.
func layers(t types.Type) []types.Type {
	all := []types.Type{types.Unalias(t)}
	for range maxSteps {
		last := all[len(all)-1]
		inner := content(last)
		wrapper, wraps := last.Underlying().(interface{ Elem() types.Type })
		if wraps {
			inner = wrapper.Elem()
		}
		if inner == last {
			break
		}
		all = append(all, types.Unalias(inner))
	}
	return all
}

func innermost(t types.Type) types.Type {
	all := layers(t)
	return all[len(all)-1]
}

// isGeneric reports whether t depends on a type parameter, so that it cannot be compared.
func isGeneric(t types.Type) bool {
	switch t := types.Unalias(t).(type) {
	case *types.TypeParam:
		return true
	case *types.Named:
		return slices.ContainsFunc(listed(t.TypeArgs()), isGeneric)
	case *types.Map:
		return isGeneric(t.Key()) || isGeneric(t.Elem())
	case interface{ Elem() types.Type }:
		return isGeneric(t.Elem())
	case *types.Struct:
		for field := range t.Fields() {
			if isGeneric(field.Type()) {
				return true
			}
		}
	}
	return false
}

func isTypeParam(t types.Type) bool {
	_, ok := types.Unalias(t).(*types.TypeParam)
	return ok
}

// mayEqual reports whether two types are identical, or might be once their parameters are known.
func mayEqual(a, b types.Type) bool { return types.Identical(a, b) || isGeneric(a) || isGeneric(b) }

func mayBeAmong(t types.Type, all []types.Type) bool {
	return slices.ContainsFunc(all, func(other types.Type) bool { return mayEqual(t, other) })
}

// scans reports whether a type decides for itself how it is stored.
func scans(t types.Type) bool {
	method, _, _ := types.LookupFieldOrMethod(t, true, nil, "Scan")
	_, ok := method.(*types.Func)
	return ok
}

// nullContent returns the value's type if t has the shape of sql.Null, or else nil.
func nullContent(t types.Type) types.Type {
	s, ok := t.Underlying().(*types.Struct)
	if !ok || s.NumFields() != 2 || !scans(t) {
		return nil
	}
	return s.Field(0).Type()
}

// soleField returns the type of the only field of a struct, or else nil.
func soleField(t types.Type) types.Type {
	s, ok := t.Underlying().(*types.Struct)
	if !ok || s.NumFields() != 1 {
		return nil
	}
	return s.Field(0).Type()
}

// A field is one of a struct, or of a struct that is anonymous in it.
type field struct {
	*types.Var
	column string // from its tag
}

// fieldsOf returns no fields for a type that is not a struct, or whose fields no mapping can name.
func fieldsOf(t types.Type) []field { return appendFields(nil, t, map[types.Type]bool{}) }

func appendFields(all []field, t types.Type, seen map[types.Type]bool) []field {
	s, ok := t.Underlying().(*types.Struct)
	if !ok || seen[t] || lazyKind(t) != "" {
		return all
	}
	seen[t] = true
	for i := range s.NumFields() {
		column, _, _ := strings.Cut(reflect.StructTag(s.Tag(i)).Get("db"), ",")
		all = append(all, field{s.Field(i), column})
		if s.Field(i).Anonymous() {
			all = appendFields(all, indirect(s.Field(i).Type()), seen)
		}
	}
	return all
}
