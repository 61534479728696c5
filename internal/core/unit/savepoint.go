package unit

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/granary-go/granary/internal/aggregate/part"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/sql/backend"
)

// This file has nested units, and going back to an earlier moment.

// Checkpoint is a moment in a unit's life.
type Checkpoint struct {
	begun           bool
	undo, callbacks int
}

// Checkpoint returns the present moment.
func (u *Unit) Checkpoint() Checkpoint {
	return Checkpoint{begun: u.begun, undo: u.Tracker.Undo.Len(), callbacks: len(u.callbacks)}
}

// nest runs fn at a savepoint. Savepoints are a stack, so units that are nested
// in the same one take turns.
func (u *Unit) nest(ctx context.Context, opts Options, fn func(*Unit) error) error {
	u.mu.Lock()
	if u.nesting == nil {
		u.nesting = make(chan struct{}, 1)
	}
	u.mu.Unlock()
	select {
	case u.nesting <- struct{}{}:
		defer func() { <-u.nesting }()
	case <-ctx.Done():
		return fault.Op("begin", ctx.Err())
	}
	inner, err := u.open(ctx, opts)
	if err != nil {
		return fault.Op("begin", err)
	}
	return inner.run(fn)
}

func (u *Unit) open(ctx context.Context, opts Options) (*Unit, error) {
	if err := u.Enter(ToRead); err != nil {
		return nil, err
	}
	defer u.Leave()
	if opts.Isolation > max(u.opts.Isolation, sql.LevelReadCommitted) {
		return nil, fmt.Errorf("a nested unit cannot raise the isolation level to %v; set it on the outermost", opts.Isolation)
	}
	u.inner = &Unit{
		Context:     ctx,
		transaction: u.transaction,
		manager:     u.manager,
		outer:       u,
		depth:       u.depth + 1,
		readOnly:    u.readOnly || opts.ReadOnly,
		start:       u.Checkpoint(),
	}
	u.pending = append(u.pending, u.inner.savepoint(backend.Set))
	return u.inner, nil
}

func (u *Unit) savepoint(op backend.SavepointOp) backend.Savepoint {
	return backend.Savepoint{Op: op, Depth: u.depth}
}

// endSavepoint ends a nested unit, which has failed unless failure is nil.
func (u *Unit) endSavepoint(failure error) {
	last := len(u.pending) - 1
	neverSent := last >= 0 && u.pending[last] == u.savepoint(backend.Set)
	switch {
	case neverSent:
		u.pending = u.pending[:last]
	case failure == nil:
		u.pending = append(u.pending, u.savepoint(backend.Release))
	case !u.start.begun && !u.mixed:
		u.unbegin(u.Context)
	default:
		u.rollBackSavepoint()
	}
	if failure != nil {
		u.rewind(u.start)
	}
}

var errMixed = errors.New("a write or a lock made with its context was rolled back with a nested unit; pass on the nested unit's context")

func (u *Unit) rollBackSavepoint() {
	ctx, cancel := u.patientContext()
	defer cancel()
	u.pending = []backend.Savepoint{u.savepoint(backend.Release)}
	err := u.session.Run(ctx, &backend.Batch{Savepoints: []backend.Savepoint{u.savepoint(backend.RollBackTo)}})
	if err != nil { // the savepoint is gone if the engine has rolled back the whole transaction
		u.outer.Doom(cmp.Or(u.doomed, err))
	} else if u.mixed {
		u.outer.Doom(errMixed)
	}
}

// patientContext is for cleaning up after the unit's own context may have ended.
func (u *Unit) patientContext() (context.Context, context.CancelFunc) {
	return context.WithTimeout(context.WithoutCancel(u.Context), time.Minute)
}

// Recover reports whether the unit can go on after an operation that started at
// cp has failed. If that operation began the transaction, there is nothing else
// in it, and it is rolled back.
func (u *Unit) Recover(ctx context.Context, cp Checkpoint) bool {
	if u.doomed == nil {
		return !u.done
	}
	if cp.begun || errors.Is(u.doomed, fault.ErrOutcomeUnknown) {
		return false
	}
	u.unbegin(ctx)
	u.rewind(cp)
	u.doomed = nil
	return true
}

// unbegin rolls back the transaction, and leaves the open units as they were before it began.
func (t *transaction) unbegin(ctx context.Context) {
	t.session.Rollback(ctx)
	t.Tracker.ReleaseLocks()
	t.begun = false
	t.pending = nil
	for depth := 1; depth <= t.inner.depth; depth++ {
		t.pending = append(t.pending, backend.Savepoint{Op: backend.Set, Depth: depth})
	}
}

// rewind takes the unit's memory back to a checkpoint. The callbacks that outer units
// have added since are theirs, and stay.
func (u *Unit) rewind(cp Checkpoint) {
	u.life.End(part.RolledBack)
	u.life = nil
	u.Results.Clear()
	u.Tracker.RollBack(cp.undo, u.depth)
	kept := slices.DeleteFunc(u.callbacks[cp.callbacks:], func(c callback) bool { return c.depth >= u.depth })
	u.callbacks = u.callbacks[:cp.callbacks+len(kept)]
}

// Inspect is for a unit that a failed statement has doomed. It rolls back now what is bound
// to be rolled back, since the engine may refuse any statement until then, and passes look a
// session on which to read. The unit's memory is rewound only when it ends.
func (u *Unit) Inspect(ctx context.Context, look func(backend.Session) error) error {
	innermost := u.inner
	if innermost.depth == 0 && !u.guest {
		u.session.Rollback(ctx)
		return look(u.manager.Pool.Session())
	}
	if err := u.session.Run(ctx, &backend.Batch{Savepoints: []backend.Savepoint{innermost.savepoint(backend.RollBackTo)}}); err != nil {
		return err
	}
	return look(u.session)
}

// Redoom replaces the cause of the unit's doom with one that says more.
func (u *Unit) Redoom(cause error) { u.doomed = cause }
