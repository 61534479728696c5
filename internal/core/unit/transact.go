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

	"github.com/granary-go/granary/internal/aggregate/part"
	"github.com/granary-go/granary/internal/core/tracking"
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
	tenure  Tenure
}

// Transact runs fn in a unit, which is nested if ctx carries one. An error of
// fn's own is returned as it is.
func (m *Manager) Transact(ctx context.Context, opts Options, fn func(*Unit) error) error {
	if outer := m.From(ctx); outer != nil {
		if opts.foreign != nil {
			return fault.Op("begin", errors.New("the context has a unit already, in another transaction"))
		}
		return outer.nest(ctx, opts, fn)
	}
	for attempt := 1; ; attempt++ {
		err := m.outermost(ctx, opts, attempt, fn)
		worthRetrying := errors.Is(err, fault.ErrConflict) && !errors.Is(err, fault.ErrOutcomeUnknown)
		if !worthRetrying || attempt >= opts.Attempts {
			return err
		}
		select {
		case <-time.After(pauseAfter(attempt)):
		case <-ctx.Done():
			return fmt.Errorf("%w, after: %w", ctx.Err(), err)
		}
	}
}

// pauseAfter returns a random pause below a bound that doubles from 1 ms to 128.
func pauseAfter(attempt int) time.Duration { return rand.N(time.Millisecond << min(attempt-1, 7)) }

func (m *Manager) outermost(ctx context.Context, opts Options, attempt int, fn func(*Unit) error) error {
	u, err := m.begin(ctx, opts)
	if err != nil {
		return fault.Op("begin", err)
	}
	u.retrying = attempt > 1
	if err := u.run(fn); err != nil {
		return err
	}
	for _, c := range u.callbacks {
		c.run(context.WithoutCancel(ctx))
	}
	return nil
}

// begin returns an outermost unit. It sends nothing, unless it must choose a replica.
func (m *Manager) begin(ctx context.Context, opts Options) (*Unit, error) {
	session, err := m.Session()
	if err := cmp.Or(err, ctx.Err()); err != nil {
		m.abandon(ctx, opts)
		return nil, err
	}
	if opts.Isolation == sql.LevelReadCommitted {
		opts.Isolation = sql.LevelDefault
	}
	t := &transaction{session: session, primary: session, opts: sql.TxOptions{Isolation: opts.Isolation, ReadOnly: opts.ReadOnly}}
	t.inner = &Unit{Context: ctx, transaction: t, manager: m, readOnly: opts.ReadOnly}
	t.Results.limit = DefaultResultBytes
	if opts.ResultBytes != nil {
		t.Results.limit = *opts.ResultBytes
	}
	mayHaveSnapshot := opts.Isolation != sql.LevelDefault || opts.foreign != nil
	t.lagging = mayHaveSnapshot && !opts.ReadOnly && m.Pool.Dialect().LocksPassSnapshot

	if opts.foreign != nil {
		return t.inner, t.enterForeign(m, opts)
	}
	if opts.Replica {
		if replica := m.replica(ctx, opts.Position); replica != nil {
			t.session = replica
			t.Journal.Private = true
		}
	}
	return t.inner, nil
}

var errInterrupted = errors.New("the function panicked or its goroutine exited")

// run calls fn and ends the unit, whichever way fn leaves.
func (u *Unit) run(fn func(*Unit) error) (err error) {
	err = errInterrupted
	defer func() { err = u.end(err) }()
	return fn(u)
}

// end commits the unit if it can and failure is nil, and otherwise rolls it back.
func (u *Unit) end(failure error) error {
	u.mu.Lock()
	defer u.mu.Unlock()
	if u.ended {
		return cmp.Or(failure, fault.Op("commit", fault.ErrUnitEnded))
	}
	if u.inner != u {
		u.Doom(errors.New("a nested unit was still running"))
	}
	if failure == nil && !u.done {
		failure = fault.Op("commit", u.usable())
	}
	for u.inner != u {
		u.inner.ended = true
		u.inner = u.inner.outer
	}
	u.ended = true
	if u.outer != nil {
		u.inner = u.outer
		u.endSavepoint(failure)
		return failure
	}

	failure = u.endTransaction(failure)
	if failure != nil && !u.done {
		u.rewind(Checkpoint{})
	}
	u.life.End(part.Committed)
	u.Results.Clear()
	u.Tracker = tracking.Tracker{} // a context that is kept must not keep the aggregates
	return failure
}

func (u *Unit) endTransaction(failure error) error {
	if u.guest {
		u.life.End(part.RolledBack) // its commit will not be seen
		u.life = nil
		return u.leaveHost(failure)
	}
	if u.done {
		return failure
	}
	if failure == nil && u.begun {
		failure = fault.Op("commit", u.send(u.Context, &backend.Batch{Commit: true}))
	}
	if failure == nil {
		return nil
	}
	u.session.Rollback(u.Context)
	if sharer, ok := u.session.(backend.Sharer); ok && sharer.Lost() != nil {
		return fault.Op("commit", sharer.Lost())
	}
	return failure
}
