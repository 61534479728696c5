package store

import (
	"context"
	"weak"

	"github.com/granary-go/granary/internal/aggregate/diff"
	"github.com/granary-go/granary/internal/aggregate/part"
	"github.com/granary-go/granary/internal/aggregate/scope"
	"github.com/granary-go/granary/internal/core/lazyload"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/lazy"
)

// A loader is what the lazy fields of one read's aggregates call. It implements part.Loader.
type loader struct {
	*Store
	how Reading
}

// Whether the parts that a group loads get snapshots.
const (
	withSnapshots    = true
	withoutSnapshots = false
)

// group returns a group for a read's lazy parts, or nil if there can be none.
func (c *call) group(how Reading, snapshots bool) *part.Group {
	if !c.model.Root.HasLazy {
		return nil
	}
	how.neighbours = false
	how.arrived = nil
	how.Deleted = c.scope.Deleted
	return &part.Group{Loader: &loader{c.Store, how}, Snapshots: snapshots, Tenant: c.view.Tenant, Deleted: how.Deleted}
}

// A lazyLoad is one kind of thing that a slot can lack.
type lazyLoad struct {
	name string // tells it from the slot's other kinds

	// take gives the caller what the slot has, if that will do in a call. Outside a unit
	// the call may have nothing but its scope.
	take func(*call) (bool, error)

	lacks func(*call, *part.Slot) bool // of a neighbour
	load  func(*call, []*part.Slot) error
}

// Load implements part.Loader.
func (l *loader) Load(ctx context.Context, slot *part.Slot) (content any, err error) {
	if slot.Column != nil {
		return l.follow(ctx, slot)
	}
	err = l.together(ctx, slot, lazyLoad{
		take: func(c *call) (bool, error) {
			if err := c.guardAgainstRollback(slot); err != nil {
				return false, err
			}
			content = slot.Hand(c.Unit.Life())
			return content != nil, nil
		},
		lacks: func(c *call, s *part.Slot) bool { return !s.Has(c.Unit.Life()) },
		load: func(c *call, batch []*part.Slot) error {
			return l.parts(c).Load(c.model.Entities[slot.Entity.Index], nil, batch)
		},
	})
	return content, err
}

// guardAgainstRollback is for a part that is about to be handed out. If it may show what raw
// SQL has written, a rollback of the transaction unloads it, unless the user has edited it.
// A later save would otherwise bring that write back. Within the unit, a refresh sees to it.
func (c *call) guardAgainstRollback(slot *part.Slot) error {
	if c.Unit == nil || !c.Unit.Begun() {
		return nil
	}
	reached, err := c.reachedSince(0)
	if !reached || err != nil {
		return err
	}
	slot.KeepSnapshots()
	weakly, tracker := weak.Make(slot), &c.Unit.Tracker
	c.Unit.OnRollback(func() {
		if slot := weakly.Value(); slot != nil && tracker.UndoingAll() && !diff.PartEdited(slot) {
			slot.TakeBack()
		}
	})
	return nil
}

// Count implements part.Loader.
func (l *loader) Count(ctx context.Context, slot *part.Slot) (n int, err error) {
	tally := func(c *call, s *part.Slot) *part.Tally {
		if t := s.Tally(); t != nil && t.Life.VisibleIn(c.Unit.Life()) {
			return t
		}
		return nil
	}
	err = l.together(ctx, slot, lazyLoad{
		name: " count",
		take: func(c *call) (bool, error) {
			t := tally(c, slot)
			if t != nil {
				n = t.Count
			}
			return t != nil, nil
		},
		lacks: func(c *call, s *part.Slot) bool { return tally(c, s) == nil },
		load: func(c *call, batch []*part.Slot) error {
			return l.parts(c).Load(c.model.Entities[slot.Entity.Index].Tally, nil, batch)
		},
	})
	return n, err
}

// Last implements part.Loader.
func (l *loader) Last(ctx context.Context, slot *part.Slot, n int) (tail any, err error) {
	err = l.together(ctx, slot, lazyLoad{
		name: " last",
		take: func(c *call) (bool, error) {
			tail = slot.Tail(n, c.Unit.Life())
			return tail != nil, nil
		},
		lacks: func(c *call, s *part.Slot) bool { return s.Peek() == nil && s.Tail(n, c.Unit.Life()) == nil },
		load: func(c *call, batch []*part.Slot) error {
			return l.parts(c).LoadTail(c.model.Entities[slot.Entity.Index], n, batch)
		},
	})
	return tail, err
}

func (l *loader) parts(c *call) lazyload.Reader {
	r := c.parts()
	if !l.how.Uncached {
		r.Cache = l.DB.Cache
	}
	return r
}

// together makes a load, if slot needs it, for slot and its neighbours that need it too.
func (l *loader) together(ctx context.Context, slot *part.Slot, job lazyLoad) error {
	if err := l.loadTogether(ctx, slot, job); err != nil {
		return l.failed("load "+slot.Path()+" of", err)
	}
	return nil
}

// maxLazyAttempts is reached only if the loads of other units for the same slot keep
// taking the place of this one's.
const maxLazyAttempts = 100

func (l *loader) loadTogether(ctx context.Context, slot *part.Slot, job lazyLoad) error {
	within := scope.Of(ctx, l.how.Deleted)
	view, err := admit(within, slot)
	if err != nil {
		return err
	}
	path, group := join(l.how.via, slot.Path()), slot.Member.Group
	if l.how.Strict && !slot.Planned() {
		return fault.New(lazy.ErrNotLoaded, "the read is strict; add granary.Fetch(%q)", path)
	}
	demand := group.Request(slot.Path() + job.name)
	if l.DB.Units.From(ctx) == nil { // a unit's goroutines take turns anyway
		if taken, err := job.take(&call{scope: within}); taken || err != nil {
			return err
		}
		if err := group.Begin(ctx); err != nil {
			return err
		}
		defer group.End()
	}
	return l.read(ctx, l.how.Deleted, func(c *call) error {
		limit := l.how.BatchSize
		for attempt := range maxLazyAttempts {
			if taken, err := job.take(c); taken || err != nil {
				return err
			}
			if attempt > 0 && slot.Member.Behind() {
				break
			}
			c.Hint = path
			c.Continued = demand.Again() || l.how.further
			batch := demand.Batch(slot, limit, c.Unit.Life(), func(s *part.Slot) bool {
				return view.HasTenant(s.Member.Tenant) && job.lacks(c, s)
			})
			if err := job.load(c, batch); err != nil {
				demand.Forgive()
				return err
			}
			limit = 1
		}
		return lazyload.MovedOn(slot)
	})
}

// admit refuses a lazy field of another tenant's aggregate. It returns the view of those that it admits.
func admit(within scope.Scope, slot *part.Slot) (scope.View, error) {
	view, err := within.View(slot.Entity.Top())
	if err == nil && !view.HasTenant(slot.Member.Tenant) {
		err = errOtherTenant
	}
	return view, err
}

func join(path, field string) string {
	if path == "" || field == "" {
		return path + field
	}
	return path + "." + field
}
