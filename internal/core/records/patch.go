package records

import (
	"reflect"

	"github.com/granary-go/granary/internal/values/codec"
	"github.com/granary-go/granary/internal/values/mem"
)

// patch makes in target the changes that lead from before to after, in the smallest
// parts that are sure to correspond.
func patch(target, before, after reflect.Value) {
	p := patcher{seen: map[patched]bool{}}
	p.compare(target, before, after)
	for _, set := range p.sets {
		set.target.Set(set.to)
	}
}

// A patcher finds all the changes before it makes any, since a part may point back
// to its owner.
type patcher struct {
	sets []assignment
	seen map[patched]bool
}

type assignment struct{ target, to reflect.Value }

// patched is a pointer that has been followed.
type patched struct {
	typ reflect.Type
	at  uintptr
}

func (p *patcher) compare(target, before, after reflect.Value) {
	if reflect.DeepEqual(before.Interface(), after.Interface()) {
		return
	}
	open := func(v reflect.Value) reflect.Value { return mem.Target(v.Addr()).Value(v.Type()) }
	_, err := codec.For(target.Type())
	switch kind := target.Kind(); {
	case err == nil || codec.LazyKind(target.Type()) != "": // one value
	case kind == reflect.Struct:
		for i := range target.NumField() {
			p.compare(open(target.Field(i)), open(before.Field(i)), open(after.Field(i)))
		}
		return
	case kind == reflect.Pointer && p.follow(target, before, after),
		kind == reflect.Interface && p.follow(target.Elem(), before.Elem(), after.Elem()):
		return
	case kind == reflect.Slice && before.Len() == after.Len() && target.Len() == after.Len():
		n := len(p.sets)
		for i := range target.Len() {
			p.compare(target.Index(i), before.Index(i), after.Index(i))
		}
		if len(p.sets) == n || reflect.DeepEqual(target.Interface(), before.Interface()) {
			return
		}
		p.sets = p.sets[:n] // the elements may be in another order
	}
	p.sets = append(p.sets, assignment{target, after})
}

// follow compares what three pointers of one type point to, and reports whether it
// could. One that the record's function hands out again is shared, and not the
// aggregate's to change.
func (p *patcher) follow(target, before, after reflect.Value) bool {
	for _, v := range []reflect.Value{target, before, after} {
		if v.Kind() != reflect.Pointer || v.IsNil() || v.Type() != target.Type() {
			return false
		}
	}
	if target.Pointer() == before.Pointer() {
		return false
	}
	if at := (patched{target.Type(), target.Pointer()}); !p.seen[at] {
		p.seen[at] = true
		p.compare(target.Elem(), before.Elem(), after.Elem())
	}
	return true
}
