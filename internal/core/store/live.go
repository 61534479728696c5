package store

import (
	"context"
	"reflect"
	"slices"
	"time"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/part"
	"github.com/granary-go/granary/internal/aggregate/plan"
	"github.com/granary-go/granary/internal/aggregate/undo"
	"github.com/granary-go/granary/internal/core/home"
	"github.com/granary-go/granary/internal/core/lazyload"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// This file has the write-through fields, lazy.Live.

// Read implements part.Loader. It loads a slot of its own, and keeps nothing.
func (l *loader) Read(ctx context.Context, slot *part.Slot) (any, error) {
	var content any
	err := l.read(ctx, l.how.Deleted, func(c *call) (err error) {
		content, err = c.readLive(slot)
		return err
	})
	return content, l.failed("read "+slot.Path()+" of", err)
}

func (c *call) readLive(slot *part.Slot) (any, error) {
	if _, err := admit(c.scope, slot); err != nil {
		return nil, err
	}
	e, k := c.model.Entities[slot.Entity.Index], c.model.KeyOfCells(slot.Member.Key)
	read := &backend.Read{Selection: c.liveView(e), Keys: k.Address(), Scope: c.filters(), Locked: c.shelf != nil && c.shelf.Holds(k)}
	var stored, version value.Value
	found := false
	err := home.Rows(&c.Call, read, func(row []value.Value) error {
		found = true
		stored = row[len(row)-1]
		if col := read.Selection.Top.Version; col != nil {
			version = col.Sorted(row[col.Index])
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	if !slot.Member.Check(version, found) {
		return nil, lazyload.MovedOn(slot)
	}
	target := reflect.New(e.Type)
	return target.Interface(), e.Columns[0].Set(mem.Target(target), stored)
}

// liveView selects the root's key and version, and then the live column e.
func (c *call) liveView(e *model.Entity) *model.Selection {
	view, ok := c.model.Keys.Memo.Load(e)
	if !ok {
		cols := slices.DeleteFunc([]*model.Column{c.model.Root.Version, e.Inline}, func(col *model.Column) bool { return col == nil })
		view, _ = c.model.Keys.Memo.LoadOrStore(e, c.model.View(cols))
	}
	return view.(*model.Selection)
}

// Write implements part.Loader.
func (l *loader) Write(ctx context.Context, slot *part.Slot, content any) error {
	return l.write(ctx, "write "+slot.Path()+" of", l.how.Deleted, func(c *call) error { return c.writeLive(slot, content) })
}

func (c *call) writeLive(slot *part.Slot, content any) error {
	if _, err := admit(c.scope, slot); err != nil {
		return err
	}
	e, k := c.model.Entities[slot.Entity.Index], c.model.KeyOfCells(slot.Member.Key)
	v, err := e.Columns[0].Get(mem.Target(reflect.ValueOf(content)))
	if err != nil {
		return err
	}
	was, _ := slot.Member.Version().AsInt()
	terms := c.terms()
	step, err := plan.SetColumn(e.Inline, v, k, was, terms)
	if err != nil {
		return err
	}
	if err := home.WriteRoot(&c.Call, c.model, k, step); err != nil {
		return err
	}
	c.hold(k)
	if err := c.stampLive(slot.Member, k, terms.Now); err != nil {
		return err
	}
	if c.model.Root.Version == nil {
		return nil
	}
	c.Unit.OnRollback(func() { c.setVersion(slot.Member, value.Int(was)) })
	c.setVersion(slot.Member, value.Int(was+1))
	if own := c.shelf.ByKey(k); own != nil { // it may be another struct, and catches up when it is next used
		c.shelf.ExpireOne(k)
		if own.StoredVersion() == was {
			c.shelf.Lock(own, c.Unit.SavepointLog())
		}
	}
	return nil
}

// stampLive gives a member's struct the stamp of a write to its live column.
func (c *call) stampLive(m *part.Member, k model.Key, now time.Time) error {
	col, root := c.model.Root.Updated, m.Root.Strong()
	if col == nil || col.Unheld || root.IsNil() {
		return nil
	}
	c.shelf.ExpireOne(k)
	stamp, _ := col.At(now) // the step has it too
	return setField(&c.Unit.Tracker.Undo, col, root, stamp)
}

// setVersion gives a member's struct a version, and with it all its lazy parts.
func (c *call) setVersion(m *part.Member, version value.Value) {
	m.SetVersion(version)
	root := m.Root.Strong()
	if root.IsNil() {
		return
	}
	_ = c.model.Root.Version.Set(root, version) // the step has checked that it fits
	c.model.Root.Walk(root, func(e *model.Entity, row mem.Ptr) bool {
		for _, child := range e.Children {
			if child.Holder.Lazy == nil {
				continue
			}
			if slot, ok := child.Source(row).(*part.Slot); ok {
				slot.Member.SetVersion(version)
			}
		}
		return false
	})
}

// attachLive points the live fields of a saved root at the database.
func (c *call) attachLive(root mem.Ptr, k model.Key, group *part.Group, log *undo.Log) {
	for _, e := range c.model.Root.Children {
		if e.Holder.Lazy == nil || !e.Holder.Lazy.Live {
			continue
		}
		if slot, ok := e.Source(root).(*part.Slot); ok && slot.Member.Root == root.Weak() {
			continue
		}
		version := value.Null
		if col := c.model.Root.Version; col != nil {
			version, _ = col.Get(root) // an integer
		}
		field := e.Holder.In(root).Value(e.Holder.Lazy.Type)
		before := reflect.ValueOf(field.Interface())
		log.Add(func() { field.Set(before) })
		member := group.Join(k.Address(), version, c.model.Root.TenantOf(root))
		member.Root = root.Weak()
		field.SetZero()
		e.Attach(root, member.Add(&part.Slot{Entity: e, Owner: k.Address()}))
	}
}
