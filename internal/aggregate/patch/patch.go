// Package patch changes Go values whose layout no model describes: a domain value that
// is stored as a record, and a document. It changes only what differs, in place.
package patch

import (
	"reflect"

	"github.com/granary-go/granary/internal/values/codec"
)

// Trust says how far a target is known to correspond to the value that a patch starts from.
type Trust uint8

// The degrees of trust.
const (
	// Converted says that the elements of its slices may be in another order.
	Converted Trust = iota

	// Unedited says that it corresponds part by part.
	Unedited

	// MaybeEdited says that its parts which differ have been edited, and are to stay.
	MaybeEdited
)

// Apply makes in target the changes that lead from before to after, in the smallest
// parts that are sure to correspond. It may take after apart. It does not write through a
// pointer, a slice or a map for which heldElsewhere returns true.
func Apply(target, before, after reflect.Value, trust Trust, heldElsewhere func(reflect.Value) bool) {
	p := patcher{trust: trust, heldElsewhere: heldElsewhere, top: [2]reflect.Value{target, before}, seen: map[address]bool{}}
	p.compare(target, before, after)
	for _, change := range p.changes {
		change()
	}
}

// A patcher finds all the changes before it makes any, since a part may point back
// to its owner.
type patcher struct {
	trust   Trust
	top     [2]reflect.Value // the whole target, and the whole of before
	changes []func()
	seen    map[address]bool
	shared  map[address]bool // nil until it is needed

	heldElsewhere func(reflect.Value) bool
}

// An address is where a pointer, a slice or a map leads.
type address struct {
	typ reflect.Type
	at  uintptr
}

func addressOf(v reflect.Value) address { return address{v.Type(), v.Pointer()} }

func equal(a, b reflect.Value) bool { return reflect.DeepEqual(a.Interface(), b.Interface()) }

func (p *patcher) compare(target, before, after reflect.Value) {
	if equal(before, after) || p.compareParts(target, before, after) {
		return
	}
	if p.trust == MaybeEdited && !equal(target, before) {
		return
	}
	if !sameReference(target, after) {
		p.changes = append(p.changes, func() { target.Set(after) })
	}
}

// compareParts compares three values part by part, and reports whether it could.
func (p *patcher) compareParts(target, before, after reflect.Value) bool {
	if isOneValue(target.Type()) {
		return false
	}
	switch target.Kind() {
	case reflect.Struct:
		for i := range target.NumField() {
			p.compare(field(target, i), field(before, i), field(after, i))
		}
		return true
	case reflect.Pointer:
		return p.comparePointees(target, before, after)
	case reflect.Interface:
		return p.comparePointees(target.Elem(), before.Elem(), after.Elem())
	case reflect.Slice:
		return p.compareSlices(target, before, after)
	case reflect.Map:
		return p.compareMaps(target, before, after)
	}
	return false
}

// sameReference reports whether two values are lazy.Refs to one aggregate. The target's
// can be followed, and one that was just decoded cannot.
func sameReference(target, after reflect.Value) bool {
	if codec.LazyKind(target.Type()) != "Ref" || target.IsZero() || after.IsZero() {
		return false
	}
	const id, source = 0, 2
	return equal(field(target, id), field(after, id)) && field(after, source).IsNil()
}

// comparePointees compares what three pointers of one type point to.
func (p *patcher) comparePointees(target, before, after reflect.Value) bool {
	for _, v := range []reflect.Value{target, before, after} {
		if v.Kind() != reflect.Pointer || v.IsNil() || v.Type() != target.Type() {
			return false
		}
	}
	// A pointer that a conversion hands out again is not the aggregate's to write through.
	if target.Pointer() == before.Pointer() || p.isShared(target) {
		return false
	}
	if !p.seen[addressOf(target)] {
		p.seen[addressOf(target)] = true
		p.compare(target.Elem(), before.Elem(), after.Elem())
	}
	return true
}

// isShared reports whether v is in two places that are stored apart.
func (p *patcher) isShared(v reflect.Value) bool {
	if p.heldElsewhere(v) {
		return true
	}
	if p.shared != nil {
		return p.shared[addressOf(v)]
	}
	p.shared = map[address]bool{}
	standsFor := map[address]uintptr{}
	Walk(p.top[0], p.top[1], func(target, before reflect.Value) bool {
		at := addressOf(target)
		first, met := standsFor[at]
		if met {
			p.shared[at] = p.shared[at] || first != before.Pointer()
			return false
		}
		standsFor[at] = before.Pointer()
		return true
	})
	return p.shared[addressOf(v)]
}

func (p *patcher) compareMaps(target, before, after reflect.Value) bool {
	if target.IsNil() || after.IsNil() || target.Pointer() == before.Pointer() || p.isShared(target) {
		return false
	}
	for key, was := range before.Seq2() {
		has := target.MapIndex(key)
		if !has.IsValid() || after.MapIndex(key).IsValid() {
			continue
		}
		if p.trust != MaybeEdited || equal(has, was) {
			p.changes = append(p.changes, func() { target.SetMapIndex(key, reflect.Value{}) })
		}
	}
	for key, is := range after.Seq2() {
		has, was := target.MapIndex(key), before.MapIndex(key)
		switch {
		case has.IsValid() && was.IsValid() && !equal(was, is):
			has = addressable(has)
			p.compare(has, addressable(was), addressable(is))
			p.changes = append(p.changes, func() { target.SetMapIndex(key, has) })
		case !has.IsValid() && !was.IsValid():
			p.changes = append(p.changes, func() { target.SetMapIndex(key, is) })
		}
	}
	return true
}
