package unit

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"github.com/granary-go/granary/internal/aggregate/undo"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/sql/reach"
)

// Manager runs the units of one database.
type Manager struct {
	Pool     backend.Pool
	Replicas []*Replica

	// Mark, if it is set, is called before a commit, and what it returns after.
	Mark func(context.Context, reach.Catalog, *reach.Journal) (release func(known bool), err error)

	closed atomic.Bool
}

// Commit runs a batch that commits what the journal lists.
func (m *Manager) Commit(ctx context.Context, s backend.Session, j *reach.Journal, b *backend.Batch) error {
	if m.Mark == nil || len(j.Touches) == 0 {
		return s.Run(ctx, b)
	}
	release, err := m.Mark(ctx, s, j)
	if err != nil {
		return err
	}
	err = fault.ErrOutcomeUnknown // in case of a panic
	defer func() { release(!errors.Is(err, fault.ErrOutcomeUnknown)) }()
	err = s.Run(ctx, b)
	return err
}

// Close closes the pool, once.
func (m *Manager) Close() error {
	if m.closed.Swap(true) {
		return nil
	}
	err := m.Pool.Close()
	for _, r := range m.Replicas {
		err = errors.Join(err, r.close())
	}
	return err
}

// Session returns a session for work outside any unit.
func (m *Manager) Session() (backend.Session, error) {
	if m.closed.Load() {
		return nil, errors.New("the database is closed")
	}
	return m.Pool.Session(), nil
}

// From returns the unit that ctx carries, or nil.
func (m *Manager) From(ctx context.Context) *Unit {
	u, _ := ctx.Value(m).(*Unit)
	return u
}

// Options describe a unit.
type Options struct {
	ReadOnly    bool
	Isolation   sql.IsolationLevel
	ResultBytes *int // nil for the default
	Attempts    int  // of an outermost unit that ends in a conflict

	Replica  bool   // it may run on one
	Position string // that the replica must have reached

	foreign any // see Foreign
	adopt   bool
}

// Transact runs fn in a unit, which is nested if ctx carries one. An error of
// fn's own is returned as it is.
func (m *Manager) Transact(ctx context.Context, opts Options, fn func(*Unit) error) error {
	if outer := m.From(ctx); outer != nil && opts.foreign != nil {
		return fault.Op("begin", errors.New("the context has a unit already, in another transaction"))
	} else if outer != nil {
		return outer.nest(ctx, opts, fn)
	}
	for attempt := 1; ; attempt++ {
		err := m.outermost(ctx, opts, attempt > 1, fn)
		if attempt >= opts.Attempts || !errors.Is(err, fault.ErrConflict) || errors.Is(err, fault.ErrOutcomeUnknown) {
			return err
		}
		select {
		case <-time.After(rand.N(time.Millisecond << min(attempt-1, 7))):
		case <-ctx.Done():
			return fmt.Errorf("%w, after: %w", ctx.Err(), err)
		}
	}
}

func (m *Manager) outermost(ctx context.Context, opts Options, retrying bool, fn func(*Unit) error) error {
	session, err := m.Session()
	if err = cmp.Or(err, ctx.Err()); err != nil {
		m.abandon(ctx, opts)
		return fault.Op("begin", err)
	}
	if opts.Isolation == sql.LevelReadCommitted {
		opts.Isolation = sql.LevelDefault
	}
	t := &transaction{session: session, primary: session, retrying: retrying, opts: sql.TxOptions{Isolation: opts.Isolation, ReadOnly: opts.ReadOnly}}
	u := &Unit{Context: ctx, transaction: t, manager: m, readOnly: opts.ReadOnly}
	t.inner, t.Results.limit = u, DefaultResultBytes
	if opts.ResultBytes != nil {
		t.Results.limit = *opts.ResultBytes
	}
	if opts.foreign != nil {
		if err := t.enterForeign(m, opts); err != nil {
			return fault.Op("begin", err)
		}
		t.primary = t.session
	} else if opts.Replica {
		if replica := m.replica(ctx, opts.Position); replica != nil {
			t.session, t.Journal.Private = replica, true
		}
	}
	if err := u.run(fn); err != nil {
		return err
	}
	for _, hook := range t.after {
		hook(context.WithoutCancel(ctx))
	}
	return nil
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

	if err := u.Enter(false); err != nil {
		return fault.Op("begin", err)
	}
	if opts.Isolation > max(u.opts.Isolation, sql.LevelReadCommitted) {
		u.Leave()
		return fault.Op("begin", fmt.Errorf("a nested unit cannot raise the isolation level to %v; set it on the outermost", opts.Isolation))
	}
	inner := &Unit{
		Context: ctx, transaction: u.transaction, manager: u.manager,
		outer: u, depth: u.depth + 1, readOnly: u.readOnly || opts.ReadOnly, start: u.Checkpoint(),
	}
	u.inner, u.pending = inner, append(u.pending, backend.Savepoint{Op: backend.Set, Depth: inner.depth})
	u.Leave()
	return inner.run(fn)
}

var errInterrupted = errors.New("the function panicked or its goroutine exited")

// run calls fn and ends the unit, whichever way fn leaves.
func (u *Unit) run(fn func(*Unit) error) (err error) {
	err = errInterrupted
	defer func() { err = u.end(err) }()
	return fn(u)
}

func (u *Unit) end(err error) error {
	u.mu.Lock()
	defer u.mu.Unlock()
	if u.ended {
		return cmp.Or(err, fault.Op("commit", fault.ErrUnitEnded))
	}
	if u.inner != u {
		u.doomed = cmp.Or(u.doomed, errors.New("a nested unit was still running"))
	}
	if err == nil && !u.done {
		err = fault.Op("commit", u.usable())
	}
	for ; u.inner != u; u.inner = u.inner.outer {
		u.inner.ended = true
	}
	if u.ended = true; u.outer != nil {
		u.inner = u.outer
		u.endSavepoint(err)
		return err
	}

	if u.guest {
		err = u.leaveHost(err)
		u.life.End(false) // its commit will not be seen
		u.life = nil
	} else if err == nil && u.begun && !u.done {
		err = fault.Op("commit", u.send(u.Context, &backend.Batch{Commit: true}))
	}
	if err != nil && !u.done {
		if !u.guest {
			u.session.Rollback(u.Context)
		}
		u.rewind(Checkpoint{})
	}
	u.life.End(true)
	u.Results.Clear()
	u.identityMap, u.Undo = identityMap{}, undo.Log{} // a context that is kept must not keep the aggregates
	return err
}

func (u *Unit) endSavepoint(failure error) {
	set := backend.Savepoint{Op: backend.Set, Depth: u.depth}
	release := backend.Savepoint{Op: backend.Release, Depth: u.depth}
	switch n := len(u.pending); {
	case n > 0 && u.pending[n-1] == set: // it was never needed
		u.pending = u.pending[:n-1]
	case failure == nil:
		u.pending = append(u.pending, release)
	case !u.start.begun && !u.mixed:
		u.unbegin(u.Context, u.outer)
	default:
		ctx, cancel := context.WithTimeout(context.WithoutCancel(u.Context), time.Minute)
		defer cancel()
		u.pending = []backend.Savepoint{release}
		// The savepoint is gone if the engine has rolled back the whole transaction.
		if err := u.session.Run(ctx, &backend.Batch{Savepoints: []backend.Savepoint{{Op: backend.RollBackTo, Depth: u.depth}}}); err != nil {
			u.outer.Doom(cmp.Or(u.doomed, err))
		} else if u.mixed {
			u.outer.Doom(errors.New("a write or a lock made with its context was rolled back with a nested unit; pass on the nested unit's context"))
		}
	}
	if failure != nil {
		u.rewind(u.start)
	}
}
