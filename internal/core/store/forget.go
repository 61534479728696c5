package store

import (
	"context"

	"github.com/granary-go/granary/internal/aggregate/diff"
	"github.com/granary-go/granary/internal/core/tracking"
	"github.com/granary-go/granary/internal/core/unit"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/values/mem"
)

// ForgetResults makes the unit in ctx forget the results of its queries.
func (db *DB) ForgetResults(ctx context.Context) error {
	return db.forget(ctx, func(*unit.Unit) {})
}

// Forget makes it forget all its aggregates as well.
func (db *DB) Forget(ctx context.Context) error {
	return db.forget(ctx, func(u *unit.Unit) { u.Tracker.Forget() })
}

// forget drops the results of the unit in ctx, if there is one, and lets more drop the rest.
func (db *DB) forget(ctx context.Context, more func(*unit.Unit)) error {
	return fault.Op("forget", db.Units.Do(ctx, unit.ToRemember, func(call *unit.Call) error {
		if call.Unit != nil {
			call.Unit.Results.Clear()
			more(call.Unit)
		}
		return nil
	}))
}

// Forget makes the unit in ctx forget some aggregates.
func (s *Store) Forget(ctx context.Context, values []mem.Ptr) error {
	return s.forgetIf(ctx, values, func(*tracking.Entry) bool { return true })
}

// forgetIf makes the unit in ctx forget those of some aggregates for which drop returns true.
func (s *Store) forgetIf(ctx context.Context, pointers []mem.Ptr, drop func(*tracking.Entry) bool) error {
	if s.DB.Units.From(ctx) == nil {
		return nil
	}
	return s.DB.forget(ctx, func(u *unit.Unit) {
		shelf := u.Tracker.Shelf(&s.kind)
		for _, p := range pointers {
			if e := shelf.ByPointer(p); e != nil && drop(e) {
				shelf.Forget(e)
			}
		}
	})
}

// unedited reports whether forgetting an aggregate would lose nothing.
func (s *Store) unedited(e *tracking.Entry) bool {
	if e.Snapshot == nil {
		return true
	}
	_, err := s.records.RootOf(e.Value, e.Root)
	return err == nil && !e.Entity.Events.Pending(e.Value) && !diff.Edited(e.Entity, e.Snapshot, e.Root)
}
