package model

import (
	"reflect"
	"strings"

	"github.com/granary-go/granary/internal/values/mem"
)

// Events is the field in which the value that the user holds keeps its pending events.
// Its methods accept nil.
type Events struct {
	Field string
	Type  reflect.Type // a slice

	via    []hop
	offset uintptr
}

// Addr returns the field in value, or nil if it has none.
func (e *Events) Addr(value mem.Ptr) mem.Ptr {
	if e == nil || value.IsNil() {
		return mem.Ptr{}
	}
	for _, h := range e.via {
		value = value.Add(h.offset).Deref()
		if value.IsNil() {
			return value
		}
	}
	return value.Add(e.offset)
}

// Pending reports whether value has events.
func (e *Events) Pending(value mem.Ptr) bool {
	field := e.Addr(value)
	if field.IsNil() {
		return false
	}
	_, n := field.Slice()
	return n > 0
}

// events finds the field of the events. Under Records it is the domain type's.
func (c *compiler) events(d *draft) error {
	path := d.decl.Events
	if path == "" || d.Owner != nil {
		return nil
	}
	found := &Events{Field: path, Type: d.Type}
	if d.decl.Records != nil {
		found.Type = d.decl.Records.Domain
	}
	names := strings.Split(path, ".")
	for i, name := range names {
		holder := indirect(found.Type)
		if holder.Kind() != reflect.Struct {
			return d.mistake(path, "Events needs a field of a struct, and a %v has none", found.Type)
		}
		f, ok := holder.FieldByName(name)
		if !ok {
			return d.mistake(path, "%v has no field %s; give Events the name of its slice of pending events", holder, name)
		}
		embedding := d.decl.field(strings.Join(names[:i+1], "."))
		promotes := f.Anonymous && i < len(names)-1 && (embedding == nil || !embedding.Embed)
		if promotes {
			return d.mistake(path, "the fields of %s count as its owner's own; leave it out of the name", name)
		}
		for _, index := range f.Index {
			found.enter(index)
		}
	}
	if found.Type.Kind() != reflect.Slice {
		return d.mistake(path, "Events needs a slice, and it is a %v", found.Type)
	}
	d.Events = found
	return nil
}

// enter moves on from a struct, or a pointer to one, to one of its fields.
func (e *Events) enter(index int) {
	if e.Type.Kind() == reflect.Pointer {
		e.Type = e.Type.Elem()
		e.via = append(e.via, hop{offset: e.offset, target: e.Type})
		e.offset = 0
	}
	f := e.Type.Field(index)
	e.Type = f.Type
	e.offset += f.Offset
}

// checkUnmapped refuses an option that would store the events.
func (d *draft) checkUnmapped(f *FieldDeclaration) error {
	plain := FieldDeclaration{Path: f.Path, Ignore: f.Ignore}
	if *f != plain || d.decl.child(f.Path) != nil {
		return d.mistake(f.Path, "pending events are not stored; remove the other options about them")
	}
	return nil
}
