package store

import (
	"context"
	"reflect"
	"slices"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/part"
	"github.com/granary-go/granary/internal/aggregate/plan"
	"github.com/granary-go/granary/internal/core/home"
	"github.com/granary-go/granary/internal/core/lazyload"
	"github.com/granary-go/granary/internal/core/unit"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// Read implements part.Loader. It loads a slot of its own, and keeps nothing.
func (l *loader) Read(ctx context.Context, slot *part.Slot) (content any, err error) {
	err = l.read(ctx, func(c *call) error {
		e, k := c.model.Entities[slot.Entity.Index], c.model.KeyOf(slices.Clone(slot.Member.Key))
		entry, read := unit.Entry{}, &backend.Read{Selection: c.liveView(e), Keys: k.Parts}
		if c.Unit != nil {
			entry, _ = c.Unit.ByKey(&c.kind, k.ID)
		}
		var row []value.Value
		read.Locked, read.Into = entry.Locked, &keptRow{make([]value.Value, read.Selection.Top.Width()), &row}
		if err := c.Run(&backend.Batch{Read: read}); err != nil {
			return err
		}
		version := value.Null
		if col := read.Selection.Top.Version; col != nil && row != nil {
			version = row[col.Index]
		}
		if !slot.Member.Check(version, row != nil) {
			return lazyload.MovedOn(slot)
		}
		target := reflect.New(e.Type)
		content = target.Interface()
		return e.Columns[0].Set(mem.Target(target), row[len(row)-1])
	})
	return content, l.failed("read "+slot.Path()+" of", err)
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

// A keptRow is the sink of a read of at most one row.
type keptRow struct {
	space []value.Value
	row   *[]value.Value
}

func (k *keptRow) Add(*model.Entity) []value.Value {
	*k.row = k.space
	return k.space
}

func (k *keptRow) Flush() error { return nil }

// Write implements part.Loader.
func (l *loader) Write(ctx context.Context, slot *part.Slot, content any) error {
	return l.write(ctx, "write "+slot.Path()+" of", func(c *call) error {
		root, e, k := c.model.Root, c.model.Entities[slot.Entity.Index], c.model.KeyOf(slices.Clone(slot.Member.Key))
		v, err := e.Columns[0].Get(mem.Target(reflect.ValueOf(content)))
		if err == nil {
			v, err = e.Inline.Fit(v)
		}
		if err != nil {
			return err
		}
		step := plan.Step{Op: plan.Update, Entity: root, Set: []*model.Column{e.Inline}, Match: root.Key, Len: 1, Check: true}
		step.Cells = append([]value.Value{v}, k.Parts...)
		was, _ := slot.Member.Version().AsInt()
		if col := root.Version; col != nil {
			if _, err := col.Codec.Suits.Fit(value.Int(was + 1)); err != nil {
				return col.Blame(err)
			}
			step.Set, step.Match = append(step.Set, col), append(slices.Clip(step.Match), col)
			step.Cells = append(slices.Insert(step.Cells, 1, value.Int(was+1)), value.Int(was))
		}
		b := &backend.Batch{Steps: []plan.Step{step}, Commit: c.MayCommit}
		c.Unit.Journal.AddSteps(b.Steps)
		c.Unit.Journal.AddRoot(c.model, k.Parts)
		if err := c.Run(b); err != nil || root.Version == nil {
			return err
		}
		c.Unit.OnRollback(func() { c.setVersion(slot.Member, value.Int(was)) })
		c.setVersion(slot.Member, value.Int(was+1))
		if entry, ok := c.Unit.ByKey(&c.kind, k.ID); ok {
			// The unit's copy, which may be another struct, catches up when it is next used.
			entry.Locked, entry.Epoch = true, unit.Stale
			c.Unit.Track(&c.kind, entry)
		}
		return nil
	})
}

// setVersion gives a member's struct a version, and with it all its lazy parts.
func (c *call) setVersion(m *part.Member, version value.Value) {
	m.SetVersion(version)
	root := m.Root.Strong()
	if root.IsNil() {
		return
	}
	_ = c.model.Root.Version.Set(root, version) // Write has checked that it fits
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
func (c *call) attachLive(s home.Write, group *part.Group) {
	for _, e := range c.model.Root.Children {
		if e.Holder.Lazy == nil || !e.Holder.Lazy.Live {
			continue
		}
		version, field := value.Null, s.Root.Add(e.Holder.Offset).Value(e.Holder.Lazy.Type)
		if col := c.model.Root.Version; col != nil {
			version, _ = col.Get(s.Root)
		}
		if slot, ok := e.Source(s.Root).(*part.Slot); ok && slot.Member.Root == s.Root.Weak() {
			continue
		}
		before := reflect.New(field.Type()).Elem()
		before.Set(field)
		c.Unit.OnRollback(func() { field.Set(before) })
		member := group.Join(s.Key.Parts, version)
		member.Root = s.Root.Weak()
		field.SetZero()
		e.Attach(s.Root, member.Add(&part.Slot{Entity: e, Owner: s.Key.Parts}))
	}
}

// claimLive makes the live fields that a merge has taken from fresh raise root's version.
func (c *call) claimLive(root, fresh mem.Ptr) {
	for _, e := range c.model.Root.Children {
		if e.Holder.Lazy == nil || !e.Holder.Lazy.Live {
			continue
		}
		if slot, ok := e.Source(root).(*part.Slot); ok && slot.Member.Root == fresh.Weak() {
			slot.Member.Root = root.Weak()
		}
	}
}
