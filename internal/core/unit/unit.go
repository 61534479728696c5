// Package unit is the unit of work: a transaction that begins only when it must,
// an identity map, and a log that undoes both.
package unit

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"sync"

	"github.com/granary-go/granary/internal/aggregate/part"
	"github.com/granary-go/granary/internal/aggregate/undo"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/sql/reach"
)

// A transaction is what a unit shares with the units nested in it. Its mutex
// guards their fields too.
type transaction struct {
	mu       sync.Mutex
	session  backend.Session
	primary  backend.Session // for the catalog: session, unless that is a replica's
	opts     sql.TxOptions
	guest    bool // it is the caller's to commit
	lent     bool
	retrying bool
	begun    bool
	done     bool                // it has been committed
	pending  []backend.Savepoint // to be sent ahead of the next statement
	inner    *Unit               // the innermost unit that is open

	life *part.Life // since the last rollback; nil until it is asked for

	Journal reach.Journal
	Results Results

	identityMap
	Undo  undo.Log
	after []func(context.Context)
}

// Unit is one level of a unit of work, and the context that carries it. Its
// methods are for the goroutine that has entered it.
type Unit struct {
	context.Context
	*transaction
	manager *Manager

	outer    *Unit
	depth    int
	readOnly bool
	ended    bool
	doomed   error
	start    Checkpoint
	mixed    bool          // an outer unit's write or lock went into this one's savepoint
	nesting  chan struct{} // held by the unit that is nested in this one
}

// Value implements context.Context.
func (u *Unit) Value(key any) any {
	if key == any(u.manager) {
		return u
	}
	return u.Context.Value(key)
}

// Enter takes the unit for one operation. Unless it fails, Leave must follow.
func (u *Unit) Enter(write bool) error {
	u.mu.Lock()
	err := u.usable()
	if err == nil && write && u.readOnly {
		err = fault.ErrReadOnly
	}
	if err == nil && write && u.guest && u.manager.Mark != nil {
		err = fmt.Errorf("cannot write to a DB with a shared cache: %w", ErrGuest)
	}
	if err != nil {
		u.mu.Unlock()
		return err
	}
	if write {
		u.Claim()
	}
	return nil
}

// Claim notes that the unit is about to write or to lock, which a unit that is
// nested in it must not take back unnoticed.
func (u *Unit) Claim() {
	for level := u.inner; level != u; level = level.outer {
		level.mixed = true
	}
}

// Life returns what stands for the uncommitted state that the unit sees now. It is
// nil for a nil unit, and for one that is read-only.
func (u *Unit) Life() *part.Life {
	if u == nil {
		return nil
	}
	if u.life == nil && !u.opts.ReadOnly {
		u.life = new(part.Life)
	}
	return u.life
}

// Begun reports whether the transaction has begun.
func (u *Unit) Begun() bool { return u.begun }

// Committed reports whether it has been committed.
func (u *Unit) Committed() bool { return u.done }

// Leave lets other goroutines use the unit.
func (u *Unit) Leave() { u.mu.Unlock() }

// Return takes the unit again, to finish an operation that has left it.
func (u *Unit) Return() { u.mu.Lock() }

func (u *Unit) usable() error {
	if u.lent {
		return errors.New("the unit's transaction is lent; use the unit before or after that")
	}
	if u.ended || u.done {
		return fmt.Errorf("%w; its context must not outlive the function that it was passed to", fault.ErrUnitEnded)
	}
	for level := u.inner; level != nil; level = level.outer {
		if level.doomed != nil {
			return fmt.Errorf("the unit can only roll back, after an earlier failure: %w", level.doomed)
		}
	}
	return nil
}

// ReadOnly reports whether the unit refuses writes.
func (u *Unit) ReadOnly() bool { return u.readOnly }

// Retrying reports whether the unit repeats one that ended in a conflict.
func (u *Unit) Retrying() bool { return u.retrying }

// Alone reports whether no unit is nested in this one.
func (u *Unit) Alone() bool { return u.inner == u }

// Snapshots reports whether anything that the unit loads could later be saved.
func (u *Unit) Snapshots() bool { return !u.opts.ReadOnly }

// Run sends a batch. A plain read needs no transaction under read committed;
// anything else begins it. A failure within the transaction dooms the unit.
func (u *Unit) Run(ctx context.Context, b *backend.Batch) error {
	if u.begun || len(b.Steps) > 0 || b.Raw != nil || b.Read != nil && b.Read.Locked || u.opts.Isolation != sql.LevelDefault {
		if !u.begun {
			b.Begin, u.begun = &u.opts, true
		}
		b.Savepoints, u.pending = u.pending, nil
	}
	err := u.send(ctx, b)
	if err != nil && u.begun {
		u.Doom(err)
	}
	u.done = err == nil && b.Commit
	return err
}

// send runs a batch, and if it commits keeps the shared cache right.
func (u *Unit) send(ctx context.Context, b *backend.Batch) error {
	if !b.Commit {
		return u.session.Run(ctx, b)
	}
	return u.manager.Commit(ctx, u.session, &u.Journal, b)
}

// Isolation returns the level, which is the default for read committed.
func (u *Unit) Isolation() sql.IsolationLevel { return u.opts.Isolation }

// Relate reads the catalog for the caches.
func (u *Unit) Relate(ctx context.Context, names []catalog.Name) (catalog.Relations, error) {
	relations, err := u.primary.Relate(ctx, names)
	if err != nil && u.begun {
		u.Doom(err)
	}
	return relations, err
}

// Describe reads the catalog.
func (u *Unit) Describe(ctx context.Context, tables []catalog.Name) (catalog.Catalog, error) {
	cat, err := u.primary.Describe(ctx, tables)
	if err != nil && u.begun {
		u.Doom(err)
	}
	return cat, err
}

// Doom makes sure that the innermost unit rolls back.
func (u *Unit) Doom(cause error) {
	if u.inner.doomed == nil {
		u.inner.doomed = cause
	}
}

// OnRollback adds to what is done, last first, if the innermost unit rolls back.
func (u *Unit) OnRollback(step func()) { u.Undo.Add(step) }

// AfterCommit adds to what is done once the outermost unit has committed.
func (u *Unit) AfterCommit(hook func(context.Context)) { u.after = append(u.after, hook) }

// Checkpoint is a moment in a unit's life.
type Checkpoint struct {
	begun       bool
	undo, after int
}

// Checkpoint returns the present moment.
func (u *Unit) Checkpoint() Checkpoint { return Checkpoint{u.begun, u.Undo.Len(), len(u.after)} }

// Recover reports whether the unit can go on after an operation that started at
// cp has failed. If that operation began the transaction, there is nothing else
// in it, and it is rolled back.
func (u *Unit) Recover(ctx context.Context, cp Checkpoint) bool {
	doomed := u.inner.doomed
	if doomed == nil {
		return !u.done
	}
	if cp.begun || errors.Is(doomed, fault.ErrOutcomeUnknown) {
		return false
	}
	u.unbegin(ctx, u.inner)
	u.rewind(cp)
	u.inner.doomed = nil
	return true
}

// unbegin rolls back the transaction, and leaves the units up to inner as they
// were before it began.
func (t *transaction) unbegin(ctx context.Context, inner *Unit) {
	t.session.Rollback(ctx)
	t.begun, t.pending = false, nil
	for depth := 1; depth <= inner.depth; depth++ {
		t.pending = append(t.pending, backend.Savepoint{Op: backend.Set, Depth: depth})
	}
}

func (t *transaction) rewind(cp Checkpoint) {
	t.life.End(false)
	t.life = nil
	t.Results.Clear()
	t.Undo.RollBack(cp.undo)
	t.after = t.after[:cp.after]
}
