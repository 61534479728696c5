package store

import (
	"context"
	"slices"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/part"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
	"github.com/granary-go/granary/lazy"
)

// A loader loads the lazy parts of the aggregates of one read.
type loader struct {
	*Store
	how Reading
}

// group returns a group for a read's lazy parts, or nil if there can be none.
func (c *call) group(how Reading, snapshots bool) *part.Group {
	if !c.model.Root.HasLazy {
		return nil
	}
	return &part.Group{Loader: &loader{c.Store, how}, Snapshots: snapshots}
}

// Load implements part.Loader.
func (l *loader) Load(ctx context.Context, slot *part.Slot) (content any, err error) {
	if slot.Column != nil {
		return l.follow(ctx, slot)
	}
	needs := func(c *call, s *part.Slot) bool {
		if s != slot {
			return !s.Has(c.unit.Life())
		}
		content = s.Hand(c.unit.Life())
		return content == nil
	}
	err = l.together(ctx, slot, needs, func(c *call, batch []*part.Slot) error {
		return c.loadSlots(c.model.Entities[slot.Entity.Index], nil, batch, l.how)
	})
	return content, err
}

// Count implements part.Loader.
func (l *loader) Count(ctx context.Context, slot *part.Slot) (n int, err error) {
	needs := func(c *call, s *part.Slot) bool {
		t := s.Tally()
		if t == nil || !t.Life.VisibleIn(c.unit.Life()) {
			return true
		}
		if s == slot {
			n = t.Count
		}
		return false
	}
	err = l.together(ctx, slot, needs, func(c *call, batch []*part.Slot) error {
		return c.loadSlots(c.model.Entities[slot.Entity.Index].Tally, nil, batch, l.how)
	})
	return n, err
}

// together runs load, if slot needs it, for slot and its neighbours that need it too.
func (l *loader) together(ctx context.Context, slot *part.Slot, needs func(*call, *part.Slot) bool, load func(*call, []*part.Slot) error) error {
	path, group := join(l.how.via, slot.Path()), slot.Member.Group
	if l.how.Strict && !slot.Planned() {
		return l.failed("load "+slot.Path()+" of", fault.New(lazy.ErrNotLoaded, "the read is strict; add granary.Fetch(%q)", path))
	}
	if l.DB.Units.From(ctx) == nil { // a unit's goroutines take turns anyway
		if !needs(&call{}, slot) {
			return nil
		}
		if err := group.Begin(ctx); err != nil {
			return l.failed("load "+slot.Path()+" of", err)
		}
		defer group.End()
	}
	return l.failed("load "+slot.Path()+" of", l.read(ctx, func(c *call) error {
		// Another unit's load for the group may take the place of this one's.
		for limit := l.how.BatchSize; needs(c, slot); limit = 1 {
			c.hint, c.continued = path, group.Again(path) || l.how.further
			batch := slot.Batch(limit, c.unit.Life(), func(s *part.Slot) bool { return needs(c, s) })
			if err := load(c, batch); err != nil || slot.Column != nil {
				return err
			}
			if slot.Member.Behind() && needs(c, slot) {
				return movedOn(slot)
			}
		}
		return nil
	}))
}

func movedOn(slot *part.Slot) error {
	return fault.New(fault.ErrConflict, "conflict: %s was changed or deleted since it was read; read it again", value.Describe(slot.Member.Key))
}

func join(path, field string) string {
	if path == "" {
		return field
	}
	return path + "." + field
}

// loadSlots reads e, a lazy part or its tally, with the listed parts within it. It
// leaves out the slots of aggregates that have changed.
func (c *call) loadSlots(e *model.Entity, inner []*model.Entity, slots []*part.Slot, how Reading) error {
	read := &backend.Read{Selection: c.model.Part(e, inner)}
	var life *part.Life
	if c.unit != nil && c.unit.Begun() {
		life, read.Locked = c.unit.Life(), slices.ContainsFunc(slots, func(slot *part.Slot) bool {
			entry, _ := c.unit.ByKey(&c.kind, c.keyOf(slices.Clone(slot.Member.Key)).id)
			return entry.Locked
		})
	}
	return c.readSlots(read, slots, life, how)
}

// follow returns a reference's target. A unit has its own pointer for that,
// whatever was loaded before.
func (l *loader) follow(ctx context.Context, slot *part.Slot) (found any, err error) {
	target, err := l.DB.target(slot.Column.Codec.Ref)
	if err != nil {
		return nil, l.failed("load "+slot.Path()+" of", err)
	}
	needs := func(c *call, s *part.Slot) bool {
		content := s.Content()
		known := content != nil && content.Life.VisibleIn(c.unit.Life())
		if c.unit != nil && s == slot {
			if found = c.on(target).tracked(s.ID); found != nil {
				s.Fill(&part.Content{Pointer: found, Life: c.unit.Life()})
			}
			return found == nil && (!known || content.Pointer != nil || content.Life != c.unit.Life() || !c.unit.Snapshots())
		}
		if known && s == slot {
			found = content.Pointer
		}
		return !known || c.unit != nil
	}
	err = l.together(ctx, slot, needs, func(c *call, batch []*part.Slot) error {
		targets, err := c.resolve(batch, l.how, nil)
		if err == nil {
			found = targets[0]
		}
		return err
	})
	if err != nil || found != nil {
		return found, err
	}
	return nil, target.failed("get", fault.New(fault.ErrNotFound, "%v was not found", slot.ID.Value(target.id)))
}

// tracked returns the unit's *T for an id, or nil.
func (c *call) tracked(id mem.Ptr) any {
	b := c.bound.Load()
	if b == nil {
		return nil
	}
	c.model = b.model
	if k, err := c.keyOfID(id); err == nil {
		if roots := []mem.Ptr{c.current(k, false)}; c.present(roots) == nil {
			return c.pointer(roots[0])
		}
	}
	return nil
}

// pointer returns root as a *T, or nil.
func (c *call) pointer(root mem.Ptr) any {
	if root.IsNil() {
		return nil
	}
	return root.Value(c.face).Addr().Interface()
}

// resolve loads and returns the targets of references that belong to one column.
func (c *call) resolve(slots []*part.Slot, how Reading, paths []string) ([]any, error) {
	if len(slots) == 0 {
		return nil, nil
	}
	target, err := c.target(slots[0].Column.Codec.Ref)
	if err != nil {
		return nil, err
	}
	ids, targets := make([]mem.Ptr, len(slots)), make([]any, len(slots))
	for i, slot := range slots {
		ids[i] = slot.ID
	}
	onward := Reading{
		Fetch: paths, Strict: how.Strict, Uncached: how.Uncached, BatchSize: how.BatchSize,
		via: join(how.via, slots[0].Path()), further: how.further || c.continued && c.hint != "",
	}
	return targets, c.on(target).attempt(func(c *call) error {
		roots, err := c.getAll(ids, onward)
		for i := 0; i < len(roots) && err == nil; i++ {
			targets[i] = c.pointer(roots[i])
			slots[i].Fill(&part.Content{Pointer: targets[i], Life: c.unit.Life()})
		}
		return err
	})
}
