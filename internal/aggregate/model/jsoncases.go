package model

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/values/codec"
	"github.com/granary-go/granary/internal/values/document"
)

// This file compiles the interfaces that are stored within JSON. There a declaration holds for
// its interface type, wherever the value has one.

// unionsWithin returns the interfaces that are declared at or below the field at path, which is a t.
func (d *draft) unionsWithin(at place, path string, t reflect.Type) (document.Unions, error) {
	found := jsonUnions{all: document.Unions{}}
	for _, c := range append([]clause{{decl: d.decl}}, at.clauses...) {
		for _, u := range c.decl.Unions {
			whole := c.path + u.Field
			rest, isWithin := strings.CutPrefix(whole+".", path+".")
			if !isWithin && path != "" {
				continue
			}
			if err := found.add(u, typeAt(t, strings.TrimSuffix(rest, "."))); err != nil {
				return nil, d.mistake(whole, "%w", err)
			}
			if !slices.Contains(d.paths, whole) {
				d.paths = append(d.paths, whole)
			}
		}
	}
	return found.all, nil
}

// AsDocument returns the codec that stores a whole aggregate of type t as JSON, however d
// spreads it over tables.
func (d *Declaration) AsDocument(t reflect.Type) (*codec.Codec, error) {
	found := jsonUnions{all: document.Unions{}, forTables: true}
	if err := found.addAll(d, t); err != nil {
		return nil, err
	}
	return codec.Document(t, d.Ignored(), found.all)
}

type jsonUnions struct {
	all       document.Unions
	forTables bool // the declarations are, and JSON uses only their cases
}

// kindMember has the kind where the mapping names only columns. No field can be called so.
const kindMember = "$kind"

// addAll adds the interfaces that d declares in a t.
func (j jsonUnions) addAll(d *Declaration, t reflect.Type) error {
	if d.Kinds != nil {
		if err := j.add(d.Kinds, t); err != nil {
			return err
		}
	}
	for _, u := range d.Unions {
		if err := j.addAt(u, t); err != nil {
			return fmt.Errorf("field %s: %w", u.Field, err)
		}
	}
	for _, child := range d.Children {
		held := typeAt(t, child.Field)
		if held == nil { // it is declared for all kinds at once
			continue
		}
		if err := j.addAll(child, held); err != nil {
			return fmt.Errorf("field %s: %w", child.Field, err)
		}
	}
	return nil
}

// addAt adds u for its field in a t, or in any case of t that has it.
func (j jsonUnions) addAt(u *UnionDeclaration, t reflect.Type) error {
	held := typeAt(t, u.Field)
	for _, c := range j.all[t].Cases {
		if held == nil {
			held = typeAt(c.Type, u.Field)
		}
	}
	return j.add(u, held)
}

func (j jsonUnions) add(decl *UnionDeclaration, iface reflect.Type) error {
	if iface == nil || iface.Kind() != reflect.Interface {
		return errors.New("OneOf needs a field that holds interfaces, and there is no such field")
	}
	if err := decl.check(iface); err != nil {
		return err
	}
	u := document.Union{Member: decl.Column}
	if j.forTables {
		u.Member = kindMember
	}
	for _, c := range decl.Cases {
		u.Cases = append(u.Cases, document.Case{Kind: c.Kind, Type: c.Type, Skip: c.Options.Ignored()})
	}
	if other, ok := j.all[iface]; ok && !reflect.DeepEqual(other, u) {
		return fmt.Errorf("within one JSON value, every %v has the same kinds; declare them once", iface)
	}
	j.all[iface] = u
	for _, c := range decl.Cases {
		if !j.forTables && !c.Options.suitsJSON(c.Type) {
			return fmt.Errorf("the case %q is stored as JSON, where only Ignore and OneOf of its fields apply; remove the other options", c.Kind)
		}
		if err := j.addAll(c.Options, c.Type); err != nil {
			return err
		}
	}
	return nil
}

func (d *Declaration) suitsJSON(t reflect.Type) bool {
	isOther := func(f *FieldDeclaration) bool {
		_, exists := indirect(t).FieldByName(strings.Split(f.Path, ".")[0])
		return !exists || *f != FieldDeclaration{Path: f.Path, Ignore: true}
	}
	return len(d.Children) == 0 && len(d.Indexes) == 0 && d.Naming == nil && !slices.ContainsFunc(d.Fields, isOther)
}

// typeAt returns what the field at path holds, within any pointers and collections, or nil.
func typeAt(t reflect.Type, path string) reflect.Type {
	const maxWrapping = 8 // a type may be defined by itself
	wraps := []reflect.Kind{reflect.Pointer, reflect.Slice, reflect.Array, reflect.Map}
	for i := 0; i < maxWrapping && slices.Contains(wraps, t.Kind()); i++ {
		t = t.Elem()
	}
	if path == "" {
		return t
	}
	if t.Kind() != reflect.Struct {
		return nil
	}
	name, rest, _ := strings.Cut(path, ".")
	f, ok := t.FieldByName(name)
	if !ok {
		return nil
	}
	return typeAt(f.Type, rest)
}
