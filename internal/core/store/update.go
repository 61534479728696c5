package store

import (
	"context"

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

// Update loads an aggregate, lets change edit it, and saves it.
func (s *Store) Update(ctx context.Context, id mem.Ptr, how Reading, change func(context.Context, mem.Ptr) error) error {
	if s.DB.Units.From(ctx) != nil {
		return s.updateNested(ctx, id, how, change)
	}
	attempts := attemptsWithoutLocks
	if s.can.Locks {
		attempts = attemptsWithLocks
		how.Lock = how.Lock || s.Declared.Root.Version == nil
	}
	return s.DB.Units.Transact(ctx, unit.Options{Attempts: attempts}, func(u *unit.Unit) error {
		aggregate, err := s.Get(u, id, how)
		how.Lock = s.can.Locks // for the next attempt
		if err != nil {
			return err
		}
		if err := change(u, aggregate); err != nil {
			return err
		}
		return s.writeIn(u, unitEnds, "save", func(c *call) error { return c.saveValues([]mem.Ptr{aggregate}) })
	})
}

// updateNested is Update at a savepoint, which cannot retry and so locks from the start.
//
// If it fails, it takes change's edits out of the struct. The outer unit goes on with
// that struct, and its next save would otherwise write what was refused. The same goes
// for the Updates that change has made, or half of a transfer would stay.
func (s *Store) updateNested(ctx context.Context, id mem.Ptr, how Reading, change func(context.Context, mem.Ptr) error) error {
	how.Lock = how.Lock || s.can.Locks
	var before tracking.Restoration
	err := s.DB.Units.Transact(ctx, unit.Options{}, func(u *unit.Unit) error {
		aggregate, err := s.Get(u, id, how)
		if err != nil {
			return err
		}
		if err := s.read(u, func(c *call) error { return c.restoreOnRollback(aggregate, &before) }); err != nil {
			return s.failed("update", err)
		}
		if err := change(context.WithValue(u, enclosing{s.DB}, &before), aggregate); err != nil {
			return err
		}
		return s.Save(u, []mem.Ptr{aggregate})
	})
	if outer, ok := ctx.Value(enclosing{s.DB}).(*tracking.Restoration); ok && err == nil {
		outer.Include(&before)
	} else {
		before.Cancel() // the edits of an Update that has succeeded are like any others
	}
	return err
}

// enclosing is the key under which a context has the restoration of the Update that it is in.
type enclosing struct{ db *DB }

func (c *call) restoreOnRollback(aggregate mem.Ptr, r *tracking.Restoration) error {
	e := c.shelf.ByPointer(aggregate)
	if e == nil { // another goroutine has made the unit forget it
		return nil
	}
	memento, err := c.records.Keep(c.model.Root, aggregate, e.Root)
	if err != nil {
		return fault.New(fault.ErrInvalid, "%w", err)
	}
	r.Arm(e, memento, &c.Unit.Tracker.Undo)
	return nil
}
