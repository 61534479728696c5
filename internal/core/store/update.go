package store

import (
	"context"
	"errors"

	"github.com/granary-go/granary/internal/core/tracking"
	"github.com/granary-go/granary/internal/core/unit"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/values/mem"
)

const (
	// attemptsWithLocks is reached only by deadlocks and by conflicts that the caller's
	// function runs into: from the second attempt on, the root is locked.
	attemptsWithLocks = 10

	attemptsWithoutLocks = 100
)

// Update loads an aggregate, lets Change edit it, and saves it.
type Update struct {
	Store  *Store
	ID     mem.Ptr
	How    Reading
	Change func(context.Context, mem.Ptr) error

	// Fresh, unless it is nil, makes the aggregate if none is stored.
	Fresh func() mem.Ptr

	isFresh bool  // the aggregate of this attempt is
	lost    error // the duplicate that the fresh one of the last attempt has met, or nil
}

// Run makes the update, in a unit of its own.
func (u *Update) Run(ctx context.Context) error {
	s := u.Store
	attempts := attemptsWithoutLocks
	if s.can.Locks {
		attempts = attemptsWithLocks
	}
	if s.DB.Units.From(ctx) != nil {
		return u.runNested(ctx, attempts)
	}
	if s.can.Locks && s.Declared.Root.Version == nil {
		u.How.Lock = true
	}
	return s.DB.Units.Transact(ctx, unit.Options{Attempts: attempts}, func(own *unit.Unit) error {
		aggregate, err := u.obtain(own)
		u.How.Lock = s.can.Locks // for the next attempt
		if err != nil {
			return err
		}
		if err := u.Change(own, aggregate); err != nil {
			return err
		}
		return u.save(own, unitEnds, aggregate)
	})
}

// runNested is Run at a savepoint. It locks from the start, since it can try again only
// where there was nothing to lock.
func (u *Update) runNested(ctx context.Context, attempts int) error {
	u.How.Lock = u.How.Lock || u.Store.can.Locks
	for attempt := 1; ; attempt++ {
		err := u.atSavepoint(ctx)
		if u.lost == nil || !errors.Is(err, u.lost) || attempt == attempts {
			return err
		}
	}
}

// atSavepoint makes one attempt. If that fails, it takes Change's edits out of the struct. The
// outer unit goes on with that struct, and its next save would otherwise write what was refused.
// The same goes for the Updates that Change has made, or half of a transfer would stay.
func (u *Update) atSavepoint(ctx context.Context) error {
	s := u.Store
	var before tracking.Restoration
	err := s.DB.Units.Transact(ctx, unit.Options{}, func(own *unit.Unit) error {
		aggregate, err := u.obtain(own)
		if err != nil {
			return err
		}
		if err := s.read(own, u.How.Deleted, func(c *call) error { return c.restoreOnRollback(aggregate, &before) }); err != nil {
			return s.failed("update", err)
		}
		if err := u.Change(context.WithValue(own, enclosing{s.DB}, &before), aggregate); err != nil {
			return err
		}
		return u.save(own, unitGoesOn, aggregate)
	})
	if outer, ok := ctx.Value(enclosing{s.DB}).(*tracking.Restoration); ok && err == nil {
		outer.Include(&before)
	} else {
		before.Cancel() // the edits of an Update that has succeeded are like any others
	}
	return err
}

func (u *Update) obtain(ctx context.Context) (mem.Ptr, error) {
	if u.Fresh == nil {
		return u.Store.Get(ctx, u.ID, u.How)
	}
	return u.getOrMake(ctx)
}

func (u *Update) save(ctx context.Context, then aftermath, aggregate mem.Ptr) error {
	return u.Store.writeIn(ctx, then, "save", u.How.Deleted, func(c *call) error {
		if u.isFresh {
			return u.add(c, aggregate)
		}
		return c.saveValues([]mem.Ptr{aggregate})
	})
}

// enclosing is the key under which a context has the restoration of the Update that it is in.
type enclosing struct{ db *DB }

func (c *call) restoreOnRollback(aggregate mem.Ptr, r *tracking.Restoration) error {
	e := c.shelf.ByPointer(aggregate)
	if e == nil { // it is new, or another goroutine has made the unit forget it
		return nil
	}
	memento, err := c.records.Keep(c.model.Root, aggregate, e.Root)
	if err != nil {
		return fault.New(fault.ErrInvalid, "%w", err)
	}
	memento.KeepEvents(c.model.Root.Events, aggregate)
	r.Arm(e, memento, &c.Unit.Tracker.Undo)
	return nil
}
