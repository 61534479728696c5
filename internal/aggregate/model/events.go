package model

import (
	"reflect"
	"strings"

	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/values/mem"
)

// Events is the field in which the value that the user holds keeps its pending events.
// Its methods accept nil.
type Events struct {
	Field string
	Type  reflect.Type // a slice

	inDomain bool // the value is not the root
	via      []hop
	offset   uintptr
}

// Addr returns the field in value, or nil if it has none.
func (e *Events) Addr(value mem.Ptr) mem.Ptr {
	if e == nil || value.IsNil() {
		return mem.Ptr{}
	}
	for _, h := range e.via {
		value = h.follow(value)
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

// PendingBehind reports whether a root has events that it would lose with an embedded pointer.
func (e *Events) PendingBehind(root, pointer mem.Ptr) bool {
	if e == nil || e.inDomain || !e.Pending(root) {
		return false
	}
	for _, h := range e.via {
		if root.Add(h.offset) == pointer {
			return true
		}
		root = h.follow(root)
	}
	return false
}

// CheckNodes refuses events below the top of a root that is a tree, which nothing would deliver.
func (e *Entity) CheckNodes(root mem.Ptr) (err error) {
	if e.Events == nil || e.Events.inDomain || e.Lower() == nil || root.IsNil() {
		return nil
	}
	e.Walk(root, func(level *Entity, node mem.Ptr) bool {
		if level == e.Lower() && e.Events.Pending(node) {
			err = fault.New(fault.ErrInvalid, "a node in %s has events, and only the root's are delivered; record them there", level.Path)
		}
		return false
	})
	return err
}

// eventsField returns the path of the events in the struct that is stored, or "". A record may
// have any field of that name.
func (d *Declaration) eventsField() string {
	if d.Records != nil && fieldType(d.Records.Record, d.Events) != fieldType(d.Records.Domain, d.Events) {
		return ""
	}
	return d.Events
}

// fieldType returns the type of the field at path, or nil.
func fieldType(t reflect.Type, path string) reflect.Type {
	for name := range strings.SplitSeq(path, ".") {
		t = indirect(t)
		if t.Kind() != reflect.Struct {
			return nil
		}
		f, ok := t.FieldByName(name)
		if !ok {
			return nil
		}
		t = f.Type
	}
	return t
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
		found.inDomain = true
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
		if i < len(names)-1 {
			if err := d.checkWayToEvents(strings.Join(names[:i+1], "."), f); err != nil {
				return err
			}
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

// checkWayToEvents refuses a field that leads to the events, if they would be stored with it.
func (d *draft) checkWayToEvents(path string, f reflect.StructField) error {
	options := d.aimAt(place{}, path)
	storedWhole := options.JSON || options.Converter != nil || options.child != nil
	switch {
	case f.Anonymous && !options.Embed:
		return d.mistake(d.decl.Events, "the fields of %s count as its owner's own; leave it out of the name", f.Name)
	case storedWhole && d.decl.eventsField() != "":
		return d.mistake(d.decl.Events, "the events would be stored with %s; move them to the root, or use mapping.Embed", path)
	}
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
