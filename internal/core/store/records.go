package store

import (
	"cmp"
	"errors"
	"reflect"

	"github.com/granary-go/granary/internal/aggregate/diff"
	"github.com/granary-go/granary/internal/core/unit"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/values/codec"
	"github.com/granary-go/granary/internal/values/mem"
)

// This file goes between a root and its face: the value that the user holds. They
// are the same, unless the mapping is one of records.

// present replaces roots with their faces.
func (c *call) present(roots []mem.Ptr) error {
	records := c.model.Records
	if records == nil {
		return nil
	}
	made := map[mem.Ptr]mem.Ptr{}
	for i, root := range roots {
		var entry unit.Entry
		if c.unit != nil {
			entry, _ = c.unit.ByRoot(&c.kind, root)
		}
		if !entry.Face.IsNil() {
			made[root] = entry.Face
		} else if !root.IsNil() && made[root].IsNil() {
			made[root] = mem.New(records.Domain)
			if err := records.From(root, made[root]); err != nil {
				k, _ := c.keyOfRoot(root)
				return fault.New(fault.ErrInvalid, "the record %v: %w", k, err)
			}
			if entry.Face = made[root]; !entry.Root.IsNil() {
				c.unit.Put(&c.kind, entry)
			}
		}
		roots[i] = made[root]
	}
	return nil
}

// rootOf returns the root that stands for a face as it is now.
func (c *call) rootOf(face mem.Ptr) (mem.Ptr, error) {
	records := c.model.Records
	if records == nil {
		return face, nil
	}
	root := mem.New(records.Record)
	if c.unit != nil {
		if entry, ok := c.unit.ByRoot(&c.kind, face); ok {
			root = entry.Root
		}
	}
	if v := face.Value(records.Domain); v.Kind() == reflect.Interface && v.IsNil() {
		return root, errors.New("the aggregate is a nil interface")
	}
	return root, records.To(face, root)
}

// pull brings a root up to date with its face, which may be nil, and returns the
// function that carries later changes of the root back.
func (c *call) pull(face, root mem.Ptr) (push func() error, err error) {
	records := c.model.Records
	if records == nil || face.IsNil() {
		return func() error { return nil }, nil
	}
	if err := records.To(face, root); err != nil {
		return nil, err
	}
	return c.follow(face, root)
}

// follow is pull for a root that is up to date.
func (c *call) follow(face, root mem.Ptr) (push func() error, err error) {
	records := c.model.Records
	before := mem.New(records.Domain)
	return func() error {
		after := mem.New(records.Domain)
		err := records.From(root, after)
		if err == nil {
			patch(face.Value(records.Domain), before.Value(records.Domain), after.Value(records.Domain))
		}
		return err
	}, records.From(root, before)
}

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

// executeRecords is execute, which also carries the roots' new versions and keys to
// their faces, and on a rollback the old ones.
func (c *call) executeRecords(changes []*diff.Change, subjects []subject) error {
	var pushes []func() error
	each := func(prepare func(face, root mem.Ptr) (func() error, error)) (err error) {
		pushes = nil
		for _, s := range subjects {
			if s.changed && !s.deleted {
				push, failure := prepare(s.face, s.root)
				if err = cmp.Or(err, failure); failure == nil {
					pushes = append(pushes, push)
				}
			}
		}
		return err
	}
	pushAll := func() (err error) {
		for _, push := range pushes {
			err = cmp.Or(err, push())
		}
		return err
	}
	if err := each(c.follow); err != nil {
		return err
	}

	// A rollback runs backwards: it pulls, lets the plan restore the roots, and pushes.
	// The functions have converted these values before, so it expects no errors.
	c.unit.OnRollback(func() { _ = pushAll() })
	if err := c.execute(changes, subjects); err != nil {
		pushes = nil
		return err
	}
	c.unit.OnRollback(func() { _ = each(c.pull) })
	err := pushAll()
	if err != nil {
		c.unit.Doom(err)
	}
	return err
}
