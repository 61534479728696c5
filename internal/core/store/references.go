package store

import (
	"context"

	"github.com/granary-go/granary/internal/aggregate/part"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/values/codec"
	"github.com/granary-go/granary/internal/values/mem"
)

// target returns the store of the aggregates that a reference leads to.
func (db *DB) target(ref *codec.Ref) (*Store, error) {
	var found *Store
	for _, s := range db.Stores() {
		if s.valueType != ref.Target {
			continue
		}
		root := s.Declared.Root
		if s.idType != ref.ID || len(root.Key) > 1 {
			return nil, fault.New(fault.ErrQuery, "a reference to %v has a %v as its id, and that repository has a %v", ref.Target, ref.ID, s.idType)
		}
		if found == nil {
			found = s
		}
		if first := found.Declared.Root.Table; first != root.Table {
			return nil, fault.New(fault.ErrQuery, "a reference to %v could lead to table %q or %q; give each a type of its own", ref.Target, first.String(), root.Table.String())
		}
	}
	if found == nil {
		return nil, fault.New(fault.ErrQuery, "a reference leads to %v, which has no repository; make one on the same DB", ref.Target)
	}
	return found, nil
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
		known := content != nil && content.Life.VisibleIn(c.Unit.Life())
		if c.Unit != nil && s == slot {
			if found = c.on(target).tracked(s.ID); found != nil {
				s.Fill(&part.Content{Pointer: found, Life: c.Unit.Life()})
			}
			return found == nil && (!known || content.Pointer != nil || content.Life != c.Unit.Life() || !c.Unit.Snapshots())
		}
		if known && s == slot {
			found = content.Pointer
		}
		return !known || c.Unit != nil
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
	return nil, target.failed("get", fault.New(fault.ErrNotFound, "%v was not found", slot.ID.Value(target.idType)))
}

// tracked returns the unit's *T for an id, or nil.
func (c *call) tracked(id mem.Ptr) any {
	b := c.bound.Load()
	if b == nil {
		return nil
	}
	c.model = b.model
	if k, err := c.model.KeyOfID(id); err == nil {
		if roots := []mem.Ptr{c.current(k, false)}; c.present(roots) == nil {
			return c.pointer(roots[0])
		}
	}
	return nil
}

// pointer returns a value as a *T, or nil.
func (s *Store) pointer(value mem.Ptr) any {
	if value.IsNil() {
		return nil
	}
	return value.Value(s.valueType).Addr().Interface()
}

// resolve loads and returns the targets of references that belong to one column.
func (c *call) resolve(slots []*part.Slot, how Reading, paths []string) ([]any, error) {
	if len(slots) == 0 {
		return nil, nil
	}
	target, err := c.DB.target(slots[0].Column.Codec.Ref)
	if err != nil {
		return nil, err
	}
	ids, targets := make([]mem.Ptr, len(slots)), make([]any, len(slots))
	for i, slot := range slots {
		ids[i] = slot.ID
	}
	onward := Reading{
		Fetch: paths, Strict: how.Strict, Uncached: how.Uncached, BatchSize: how.BatchSize,
		via: join(how.via, slots[0].Path()), further: how.further || c.Continued && c.Hint != "",
	}
	return targets, c.on(target).attempt(func(c *call) error {
		keys, err := c.keysOf(ids)
		if err != nil {
			return err
		}
		roots, err := c.get(keys, onward)
		for i := 0; i < len(roots) && err == nil; i++ {
			targets[i] = c.pointer(roots[i])
			slots[i].Fill(&part.Content{Pointer: targets[i], Life: c.Unit.Life()})
		}
		return err
	})
}
