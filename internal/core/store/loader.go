package store

import (
	"context"

	"github.com/granary-go/granary/internal/aggregate/part"
	"github.com/granary-go/granary/internal/core/lazyload"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/lazy"
)

// A loader is what the lazy fields of one read's aggregates call. It implements part.Loader.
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
			return !s.Has(c.Unit.Life())
		}
		content = s.Hand(c.Unit.Life())
		return content == nil
	}
	err = l.together(ctx, slot, needs, func(c *call, batch []*part.Slot) error {
		return l.parts(c).Load(c.model.Entities[slot.Entity.Index], nil, batch)
	})
	return content, err
}

// Count implements part.Loader.
func (l *loader) Count(ctx context.Context, slot *part.Slot) (n int, err error) {
	needs := func(c *call, s *part.Slot) bool {
		t := s.Tally()
		if t == nil || !t.Life.VisibleIn(c.Unit.Life()) {
			return true
		}
		if s == slot {
			n = t.Count
		}
		return false
	}
	err = l.together(ctx, slot, needs, func(c *call, batch []*part.Slot) error {
		return l.parts(c).Load(c.model.Entities[slot.Entity.Index].Tally, nil, batch)
	})
	return n, err
}

func (l *loader) parts(c *call) lazyload.Reader {
	r := c.parts()
	if !l.how.Uncached {
		r.Cache = l.DB.Cache
	}
	return r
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
			c.Hint, c.Continued = path, group.Again(path) || l.how.further
			batch := slot.Batch(limit, c.Unit.Life(), func(s *part.Slot) bool { return needs(c, s) })
			if err := load(c, batch); err != nil || slot.Column != nil {
				return err
			}
			if slot.Member.Behind() && needs(c, slot) {
				return lazyload.MovedOn(slot)
			}
		}
		return nil
	}))
}

func join(path, field string) string {
	if path == "" {
		return field
	}
	return path + "." + field
}
