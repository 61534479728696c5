// Package records goes between a value, which the user holds, and its root, which
// Granary compares and stores. They are one struct unless the mapping is one of records.
package records

import (
	"errors"
	"reflect"

	"github.com/granary-go/granary/internal/aggregate/diff"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/patch"
	"github.com/granary-go/granary/internal/aggregate/undo"
	"github.com/granary-go/granary/internal/values/mem"
)

// Adapter converts between the values and the roots of one mapping.
type Adapter interface {
	// ValueOf returns a value for a root that has just been loaded.
	ValueOf(root mem.Ptr) (mem.Ptr, error)

	// RootOf returns the root that stands for a value as it is now. If the value has a
	// root already, that is reused; otherwise known is nil.
	RootOf(value, known mem.Ptr) (mem.Ptr, error)

	// Watch is for just before Granary changes a root that stands for its value. The
	// function that it returns, unless that is nil, carries those changes to the value.
	// Whatever is logged between the two is carried over by a rollback as well.
	Watch(log *undo.Log, value, root mem.Ptr, held diff.Elsewhere) (carry func() error, err error)

	// Keep returns the memento of a value, whose root is an e and was last known.
	Keep(e *model.Entity, value, known mem.Ptr) (*undo.Memento, error)

	// Memory returns the memory in a value that the snapshot of its root does not show.
	Memory(e *model.Entity, value, root mem.Ptr) []diff.Memory
}

// For returns the adapter of a mapping.
func For(m *model.Model) Adapter {
	if m.Records == nil {
		return same{}
	}
	return converted{m.Records}
}

// same is the adapter of a value that is its own root.
type same struct{}

func (same) ValueOf(root mem.Ptr) (mem.Ptr, error) { return root, nil }

func (same) RootOf(value, _ mem.Ptr) (mem.Ptr, error) { return value, nil }

func (same) Watch(*undo.Log, mem.Ptr, mem.Ptr, diff.Elsewhere) (func() error, error) {
	return nil, nil
}

func (same) Keep(e *model.Entity, value, _ mem.Ptr) (*undo.Memento, error) {
	return undo.Keep(e, value), nil
}

func (same) Memory(e *model.Entity, _, root mem.Ptr) []diff.Memory {
	if e.Document == nil {
		return nil
	}
	return diff.MemoryOf(func(visit func(reflect.Value) bool) { e.Document.Codec.Shape.Walk(root, visit) })
}

// converted is the adapter of a domain value that is stored as a record.
type converted struct{ *model.Records }

func (c converted) ValueOf(root mem.Ptr) (mem.Ptr, error) {
	value := mem.New(c.Domain)
	return value, c.From(root, value)
}

func (c converted) RootOf(value, known mem.Ptr) (mem.Ptr, error) {
	if v := value.Value(c.Domain); v.Kind() == reflect.Interface && v.IsNil() {
		return mem.Ptr{}, errors.New("the aggregate is a nil interface")
	}
	if known.IsNil() {
		known = mem.New(c.Record)
	}
	return known, c.To(value, known)
}

func (c converted) Watch(log *undo.Log, value, root mem.Ptr, held diff.Elsewhere) (func() error, error) {
	before, err := c.ValueOf(root)
	if err != nil {
		return nil, err
	}
	// A rollback runs backwards: it brings the root up to date, undoes the changes in it,
	// and carries that over. A value that no longer converts is left as it is.
	var beforeUndo mem.Ptr
	log.Add(func() {
		if !beforeUndo.IsNil() {
			_ = c.carry(value, root, beforeUndo, held)
		}
	})
	return func() error {
		log.Add(func() { beforeUndo = c.convertBack(value, root) })
		return c.carry(value, root, before, held)
	}, nil
}

// Keep covers what the record shares with the value, and what a conversion builds anew.
func (c converted) Keep(e *model.Entity, value, known mem.Ptr) (*undo.Memento, error) {
	root, err := c.RootOf(value, mem.Ptr{})
	if err != nil { // the caller may be about to mend it
		root = known
	}
	guide, err := c.ValueOf(root)
	if err != nil {
		return nil, err
	}
	memento := undo.Keep(e, root)
	memento.KeepValue(c.Domain, value, guide)
	return memento, nil
}

func (c converted) Memory(_ *model.Entity, value, root mem.Ptr) []diff.Memory {
	guide, err := c.ValueOf(root)
	if err != nil {
		return nil
	}
	return diff.MemoryOf(func(visit func(reflect.Value) bool) {
		patch.Walk(value.Value(c.Domain), guide.Value(c.Domain), func(holder, _ reflect.Value) bool { return visit(holder) })
	})
}

// convertBack brings root up to date, and returns the value that it then makes, or nil.
func (c converted) convertBack(value, root mem.Ptr) mem.Ptr {
	if _, err := c.RootOf(value, root); err != nil {
		return mem.Ptr{}
	}
	made, err := c.ValueOf(root)
	if err != nil {
		return mem.Ptr{}
	}
	return made
}

// carry changes in value what root now makes differently from before.
func (c converted) carry(value, root, before mem.Ptr, held diff.Elsewhere) error {
	after, err := c.ValueOf(root)
	if err != nil {
		return err
	}
	patch.Apply(value.Value(c.Domain), before.Value(c.Domain), after.Value(c.Domain), patch.Converted, held.Holder)
	return nil
}
