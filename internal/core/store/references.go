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
		if s.idType != ref.ID || len(s.Declared.IDColumns) > 1 {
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
func (l *loader) follow(ctx context.Context, slot *part.Slot) (any, error) {
	target, err := l.DB.target(slot.Column.Codec.Ref)
	if err != nil {
		return nil, l.failed("load "+slot.Path()+" of", err)
	}
	how := l.how
	how.neighbours = true
	var found any
	loaded := false
	err = l.together(ctx, slot, lazyLoad{
		take: func(c *call) (known bool, err error) {
			if !loaded {
				found, known, err = c.knownTarget(target, slot)
			}
			return loaded || known, err
		},
		lacks: func(c *call, s *part.Slot) bool {
			content := s.Content()
			return c.Unit != nil || content == nil || !content.Life.VisibleIn(nil) || !content.SoughtIn(c.scope)
		},
		load: func(c *call, batch []*part.Slot) (err error) {
			found, err = c.resolve(batch, how, nil)
			loaded = err == nil
			return err
		},
	})
	if err != nil || found != nil {
		return found, err
	}
	return nil, target.failed("get", fault.New(fault.ErrNotFound, "%v was not found", slot.ID.Value(target.idType)))
}

// knownTarget returns a reference's *T, or nil if it has none, where that takes no read.
func (c *call) knownTarget(target *Store, slot *part.Slot) (found any, known bool, err error) {
	content := slot.Content()
	if c.Unit == nil {
		if content == nil || !content.Life.VisibleIn(nil) || !content.SoughtIn(c.scope) {
			return nil, false, nil
		}
		return content.Pointer, true, nil
	}
	err = c.on(target).attempt(func(c *call) error {
		keys, err := c.keysOfRefs([]*part.Slot{slot})
		if err != nil {
			return err
		}
		k := keys[0]
		e := c.shown(k)
		if e == nil && c.foundMissing(content) {
			c.shelf.NoteAbsent(k, c.view)
			known = true
			return nil
		}
		if e == nil || (c.shelf.Stale(e) && !c.shelf.HasAhead(k)) {
			return nil
		}
		values, err := c.get(keys, Reading{})
		if err != nil {
			return err
		}
		found, known = c.fill(slot, values[0]), true
		return nil
	})
	return found, known, err
}

// foundMissing reports whether a reference's content, which may be nil, says that this unit
// has looked for its target in vain and written nothing to that effect since.
func (c *call) foundMissing(content *part.Content) bool {
	if content == nil || content.Pointer != nil || !c.Unit.Snapshots() {
		return false
	}
	return content.Life == c.Unit.Life() && content.Epoch == c.shelf.Epoch() && content.View == c.view
}

// fill gives a reference its target, which may be nil, and returns that as a *T.
func (c *call) fill(slot *part.Slot, target mem.Ptr) any {
	content := &part.Content{Life: c.Unit.Life(), Target: c.model.Root, View: c.view}
	if c.shelf != nil {
		content.Epoch = c.shelf.Epoch()
	}
	if !target.IsNil() {
		content.Pointer = target.Value(c.valueType).Addr().Interface()
	}
	slot.Fill(content)
	return content.Pointer
}

// resolve loads the targets of references that belong to one column, and returns the first.
func (c *call) resolve(slots []*part.Slot, how Reading, paths []string) (first any, err error) {
	if len(slots) == 0 {
		return nil, nil
	}
	target, err := c.DB.target(slots[0].Column.Codec.Ref)
	if err != nil {
		return nil, err
	}
	repeatsLazyLoad := c.Continued && c.Hint != ""
	onward := how.onward(slots[0].Column, paths)
	onward.further = onward.further || repeatsLazyLoad
	err = c.on(target).attempt(func(c *call) error {
		keys, err := c.keysOfRefs(slots)
		if err != nil {
			return err
		}
		targets, err := c.get(keys, onward)
		if err != nil {
			return err
		}
		first = c.fill(slots[0], targets[0])
		for i := 1; i < len(slots); i++ {
			putAside := targets[i].IsNil() && c.shelf != nil && c.shown(keys[i]) != nil
			if !putAside {
				c.fill(slots[i], targets[i])
			}
		}
		return nil
	})
	return first, err
}
