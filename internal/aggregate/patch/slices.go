package patch

import (
	"reflect"
	"slices"
)

// compareSlices changes the elements that differ, in place if none has come, gone or moved.
// Otherwise it builds a new slice, with the target's own elements where they are unchanged.
func (p *patcher) compareSlices(target, before, after reflect.Value) bool {
	if target.Len() > 0 && p.isShared(target) {
		return false
	}
	if p.trust == MaybeEdited && !equal(target, before) {
		p.compareEditedSlices(target, before, after)
		return true
	}
	if target.Len() != before.Len() {
		return false
	}
	inOrder := func() bool { return p.trust != Converted || equal(target, before) }
	origins, moved := findOrigins(before, after)
	if before.Len() == after.Len() && !moved {
		earlier := len(p.changes)
		for i := range target.Len() {
			p.compare(target.Index(i), before.Index(i), after.Index(i))
		}
		// The elements may differ only in an owner that they point back to.
		if len(p.changes) == earlier || inOrder() {
			return true
		}
		p.changes = p.changes[:earlier]
		return false
	}
	if !inOrder() {
		return false
	}
	p.changes = append(p.changes, func() {
		for i, origin := range origins {
			after.Index(i).Set(target.Index(origin))
		}
		target.Set(after)
	})
	return true
}

// maxSearched bounds the search for moved elements, which is quadratic.
const maxSearched = 128

// findOrigins returns, by the indexes of after, those of equal elements in before. It
// reports whether any has moved between the ends that the two have in common.
func findOrigins(before, after reflect.Value) (origins map[int]int, moved bool) {
	head, tail := commonEnds(before, after)
	origins = make(map[int]int, head+tail)
	for i := range head {
		origins[i] = i
	}
	for i := 1; i <= tail; i++ {
		origins[after.Len()-i] = before.Len() - i
	}
	rest := before.Slice(head, before.Len()-tail)
	if rest.Len() > maxSearched {
		return origins, false
	}
	taken := map[int]bool{}
	for i := head; i < after.Len()-tail; i++ {
		if at := find(rest, after.Index(i), i-head, equal); at >= 0 && !taken[at] {
			taken[at] = true
			origins[i] = head + at
			moved = moved || origins[i] != i
		}
	}
	return origins, moved
}

// commonEnds returns how many elements two slices have in common at each end.
func commonEnds(a, b reflect.Value) (head, tail int) {
	shorter := min(a.Len(), b.Len())
	for head < shorter && equal(a.Index(head), b.Index(head)) {
		head++
	}
	for head+tail < shorter && equal(a.Index(a.Len()-1-tail), b.Index(b.Len()-1-tail)) {
		tail++
	}
	return head, tail
}

// compareEditedSlices looks for the elements that differ by their content, wherever
// they now are. One that the user has edited is not removed.
func (p *patcher) compareEditedSlices(target, before, after reflect.Value) {
	origins, _ := findOrigins(before, after)
	kept := map[int]bool{}
	for _, origin := range origins {
		kept[origin] = true
	}
	var added []int
	for i := range after.Len() {
		if _, unchanged := origins[i]; unchanged {
			continue
		}
		if i >= before.Len() || kept[i] || !alike(before.Index(i), after.Index(i)) {
			added = append(added, i)
			continue
		}
		kept[i] = true
		at := find(target, before.Index(i), i, equal)
		if at < 0 {
			at = find(target, before.Index(i), i, alike)
		}
		if at >= 0 {
			p.compare(target.Index(at), before.Index(i), after.Index(i))
		}
	}
	gone := map[int]bool{}
	for i := range before.Len() {
		if !kept[i] {
			gone[find(target, before.Index(i), i, equal)] = true
		}
	}
	if len(added) > 0 || len(gone) > 0 {
		p.changes = append(p.changes, func() { regroup(target, gone, after, added) })
	}
}

// regroup takes the elements at gone out of target, and puts in those of from at added.
func regroup(target reflect.Value, gone map[int]bool, from reflect.Value, added []int) {
	var elems []reflect.Value
	for i := range target.Len() {
		if !gone[i] {
			elems = append(elems, target.Index(i))
		}
	}
	for _, i := range added {
		elems = slices.Insert(elems, min(i, len(elems)), from.Index(i))
	}
	target.Set(reflect.Append(reflect.Zero(target.Type()), elems...))
}

// alike reports whether two elements seem to be states of one thing. Nothing says what
// their key is, so it goes by a struct's first field.
func alike(a, b reflect.Value) bool {
	a, b = reflect.Indirect(a), reflect.Indirect(b)
	if a.Kind() != reflect.Struct || b.Kind() != reflect.Struct || a.NumField() == 0 {
		return false
	}
	return equal(field(a, 0), field(b, 0))
}

// find returns the index of an element that matches wanted, or -1. It looks at likely first.
func find(slice, wanted reflect.Value, likely int, matches func(a, b reflect.Value) bool) int {
	for n := range slice.Len() {
		at := (likely + n) % slice.Len()
		if matches(slice.Index(at), wanted) {
			return at
		}
	}
	return -1
}
