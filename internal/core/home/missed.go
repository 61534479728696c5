package home

import (
	"context"
	"errors"

	"github.com/granary-go/granary/internal/aggregate/plan"
	"github.com/granary-go/granary/internal/core/unit"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/sql/reach"
)

// This file tells a write that another writer has beaten from one that the database has
// swallowed. Both find no row, but only the first is worth a retry.

// explainMiss returns the error of a write, or a truer one. Locked says that no other writer
// can have changed the roots.
func explainMiss(call *unit.Call, failure error, locked bool) error {
	miss, ok := errors.AsType[plan.Miss](failure)
	if !ok || !call.Dialect().SwallowsWrites {
		return failure
	}
	step, swallowed := miss.Step, false
	// If the look fails, the conflict is all that is known.
	_ = call.Unit.Inspect(call.Ctx, func(s backend.Session) (err error) {
		certain := locked && step.Entity.Owner == nil
		if !certain {
			b := &backend.Batch{Steps: []plan.Step{*step.Recount()}}
			if err := s.Run(call.Ctx, b); err != nil || b.Steps[0].Found < step.Len {
				return err
			}
		}
		swallowed, err = intercepts(call.Ctx, s, step.Entity.Table)
		return err
	})
	if !swallowed {
		return failure
	}
	call.Unit.Redoom(step.Swallowed())
	return step.Swallowed()
}

// intercepts reports whether a table has, now, anything that could swallow a write.
func intercepts(ctx context.Context, cat reach.Catalog, table catalog.Name) (bool, error) {
	relations, err := cat.Relate(ctx, []catalog.Name{table})
	r := relations[table]
	if err != nil || r == nil {
		return false, err
	}
	return r.Opaque || r.View != "" || len(r.Triggers) > 0 || len(r.Kin) > 0, nil
}

// explainUnlocked returns the error for a root that can be read, and that a lock keeps missing.
func explainUnlocked(call *unit.Call, lock *plan.Step) error {
	swallowed, err := intercepts(call.Ctx, call.Catalog(), lock.Entity.Table)
	switch {
	case err != nil:
		return err
	case swallowed:
		return lock.Swallowed()
	}
	return fault.New(fault.ErrConflict, "conflict: a row of %q was added and deleted faster than it could be locked", lock.Entity.Table.String())
}
