package model

import (
	"reflect"
	"slices"

	"github.com/granary-go/granary/internal/values/mem"
)

// A location is where a row holds a column or some children.
type location struct {
	offset uintptr // if the field is in the row itself
	routes []Route // otherwise; several if cases share what is stored

	// sure says that every stored row has the field. Behind a nil pointer it counts as zero.
	sure bool
}

// A Route leads through embedded pointers and cases to a field.
type Route struct {
	Field  string // its path within the entity
	via    []hop
	offset uintptr
}

// A hop leads through a pointer to an embedded value, or through an interface to one of its cases.
type hop struct {
	offset uintptr
	target reflect.Type
	into   *Case // nil for a pointer
}

// follow returns where h leads from a struct, or nil.
func (h *hop) follow(from mem.Ptr) mem.Ptr {
	at := from.Add(h.offset)
	switch {
	case h.into == nil:
		return at.Deref()
	case h.into.held.IsIn(at):
		return h.into.held.In(at)
	}
	return mem.Ptr{}
}

// pointer returns the pointer that h follows from a struct, which can be set, if there is one.
func (h *hop) pointer(from mem.Ptr) (reflect.Value, bool) {
	at := from.Add(h.offset)
	if h.into != nil {
		at = h.into.held.PointerIn(at)
	}
	if at.IsNil() {
		return reflect.Value{}, false
	}
	return at.Value(reflect.PointerTo(h.target)), true
}

// Cases returns those that r leads through, the outermost first.
func (r *Route) Cases() []*Case {
	var cases []*Case
	for _, h := range r.via {
		if h.into != nil {
			cases = append(cases, h.into)
		}
	}
	return cases
}

// isOpen reports whether row has all the cases that r leads through.
func (r *Route) isOpen(row mem.Ptr) bool {
	for i := range r.via {
		if !row.IsNil() {
			row = r.via[i].follow(row)
		}
		if row.IsNil() && r.via[i].into != nil {
			return false
		}
	}
	return true
}

// Routes returns the ways to the field. There are none if it is in the row itself.
func (l *location) Routes() []Route { return l.routes }

// RouteIn returns the one that row has the cases for, or nil.
func (l *location) RouteIn(row mem.Ptr) *Route {
	for i := range l.routes {
		if l.routes[i].isOpen(row) {
			return &l.routes[i]
		}
	}
	return nil
}

// Indirect reports whether the field is behind an embedded pointer or an interface.
func (l *location) Indirect() bool { return len(l.routes) > 0 }

// Optional reports whether a stored row may lack the field.
func (l *location) Optional() bool { return l.Indirect() && !l.sure }

// InCase reports whether the field is behind an interface.
func (l *location) InCase() bool {
	return l.Indirect() && slices.ContainsFunc(l.routes[0].via, func(h hop) bool { return h.into != nil })
}

// Within reports whether the field is in some case of u.
func (l *location) Within(u *Union) bool {
	return slices.ContainsFunc(l.routes, func(r Route) bool {
		return slices.ContainsFunc(r.via, func(h hop) bool { return h.into != nil && h.into.Union == u })
	})
}

// HeldBy reports whether row is of a kind that has the field.
func (l *location) HeldBy(row mem.Ptr) bool { return !l.Indirect() || l.RouteIn(row) != nil }

// find returns the field in row, or nil if row lacks it.
func (l *location) find(row mem.Ptr) mem.Ptr {
	if !l.Indirect() {
		return row.Add(l.offset)
	}
	r := l.RouteIn(row)
	if r == nil {
		return mem.Ptr{}
	}
	for i := range r.via {
		row = r.via[i].follow(row)
		if row.IsNil() {
			return row
		}
	}
	return row.Add(r.offset)
}

// furnish is find, but allocates the embedded pointers on the way.
func (l *location) furnish(row mem.Ptr) mem.Ptr {
	r := l.RouteIn(row)
	if r == nil {
		return l.find(row)
	}
	for _, h := range r.via {
		if h.follow(row).IsNil() {
			row.Add(h.offset).Store(mem.New(h.target))
		}
		row = h.follow(row)
	}
	return row.Add(r.offset)
}

// Rebox must come before a write to the field in a row that the user has seen. Go shares the
// struct in an interface among all copies of that interface, and so row needs one of its own.
func (l *location) Rebox(row mem.Ptr) {
	r := l.RouteIn(row)
	for i := 0; r != nil && i < len(r.via) && !row.IsNil(); i++ {
		h := &r.via[i]
		if h.into != nil {
			h.into.held.Rebox(row.Add(h.offset))
		}
		row = h.follow(row)
	}
}

// Embeddings returns the pointers on the way to the field in row, up to and with the first
// that is nil. They can be set.
func (l *location) Embeddings(row mem.Ptr) []reflect.Value {
	var pointers []reflect.Value
	r := l.RouteIn(row)
	for i := 0; r != nil && i < len(r.via) && !row.IsNil(); i++ {
		if pointer, ok := r.via[i].pointer(row); ok {
			pointers = append(pointers, pointer)
		}
		row = r.via[i].follow(row)
	}
	return pointers
}

// Shared returns the field in row if it is behind a pointer that other rows may hold too, or nil.
func (l *location) Shared(row mem.Ptr) mem.Ptr {
	r := l.RouteIn(row)
	if r == nil {
		return mem.Ptr{}
	}
	if last := r.via[len(r.via)-1].into; last != nil && last.Type.Kind() != reflect.Pointer {
		return mem.Ptr{}
	}
	return l.find(row)
}

// Embedded returns the first struct behind a pointer on the way to the field, and its type,
// or nil. It reads nothing but the row itself.
func (l *location) Embedded(row mem.Ptr) (mem.Ptr, reflect.Type) {
	for _, r := range l.routes {
		first := &r.via[0]
		_, byPointer := first.pointer(row)
		if at := first.follow(row); byPointer && !at.IsNil() {
			return at, first.target
		}
	}
	return mem.Ptr{}, nil
}

// locate returns the location of the field at an offset within a place.
func (at place) locate(path string, offset uintptr) location {
	if len(at.via) == 0 {
		return location{offset: at.offset + offset}
	}
	return location{routes: []Route{{Field: path, via: at.via, offset: at.offset + offset}}}
}

// excludes reports whether no row can have both fields.
func (l *location) excludes(other *location) bool {
	for _, a := range l.routes {
		for _, b := range other.routes {
			if !a.partsFrom(&b) {
				return false
			}
		}
	}
	return l.Indirect() && other.Indirect()
}

// partsFrom reports whether two routes lead into different cases of one interface.
func (r *Route) partsFrom(other *Route) bool {
	for i := range min(len(r.via), len(other.via)) {
		a, b := r.via[i], other.via[i]
		if a != b {
			return a.offset == b.offset && a.into != nil && b.into != nil
		}
	}
	return false
}
