// Package unit is the unit of work: a transaction that begins only when it must, its
// savepoints, and the turns that goroutines take in it.
package unit

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"sync"

	"github.com/granary-go/granary/internal/aggregate/part"
	"github.com/granary-go/granary/internal/aggregate/undo"
	"github.com/granary-go/granary/internal/core/tracking"
	"github.com/granary-go/granary/internal/fault"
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
	lagging  bool // see ReadsLag
	begun    bool
	done     bool                // it has been committed
	pending  []backend.Savepoint // to be sent ahead of the next statement
	inner    *Unit               // the innermost unit that is open

	life *part.Life // since the last rollback; nil until it is asked for

	Journal reach.Journal
	Results Results
	Tracker tracking.Tracker

	callbacks []callback
}

// A callback is to run after the commit, unless the unit that added it rolls back.
type callback struct {
	run   func(context.Context)
	depth int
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
func (u *Unit) Enter(intent Intent) error {
	u.mu.Lock()
	if err := u.admits(intent); err != nil {
		u.mu.Unlock()
		return err
	}
	if intent == ToWrite {
		u.Claim()
	}
	return nil
}

// Leave lets other goroutines use the unit.
func (u *Unit) Leave() { u.mu.Unlock() }

// Return takes the unit again, to finish an operation that has left it.
func (u *Unit) Return() { u.mu.Lock() }

func (u *Unit) admits(intent Intent) error {
	if err := u.usable(); err != nil || intent == ToRemember {
		return err
	}
	for level := u.inner; level != u; level = level.outer {
		if level.doomed != nil {
			return fmt.Errorf("a unit that is nested in this one has failed, and has yet to end: %w", level.doomed)
		}
	}
	switch {
	case intent != ToWrite:
		return nil
	case u.readOnly:
		return fault.ErrReadOnly
	case u.guest && u.manager.Mark != nil:
		return fmt.Errorf("cannot write to a DB with a shared cache: %w", ErrGuest)
	}
	return nil
}

func (u *Unit) usable() error {
	if u.lent {
		return errors.New("the unit's transaction is lent; use the unit before or after that")
	}
	if u.ended || u.done {
		return fmt.Errorf("%w; its context must not outlive the function that it was passed to", fault.ErrUnitEnded)
	}
	for level := u; level != nil; level = level.outer {
		if level.doomed != nil {
			return fmt.Errorf("the unit can only roll back, after an earlier failure: %w", level.doomed)
		}
	}
	return nil
}

// Claim notes that the unit is about to write or to lock, which a unit that is
// nested in it must not take back unnoticed.
func (u *Unit) Claim() {
	for level := u.inner; level.depth > u.depth; level = level.outer {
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

// Depth returns how many units this one is nested in.
func (u *Unit) Depth() int { return u.depth }

// Begun reports whether the transaction has begun.
func (u *Unit) Begun() bool { return u.begun }

// Committed reports whether it has been committed.
func (u *Unit) Committed() bool { return u.done }

// ReadOnly reports whether the unit refuses writes.
func (u *Unit) ReadOnly() bool { return u.readOnly }

// Retrying reports whether the unit repeats one that ended in a conflict.
func (u *Unit) Retrying() bool { return u.retrying }

// Alone reports whether no unit is nested in this one.
func (u *Unit) Alone() bool { return u.inner == u }

// Snapshots reports whether anything that the unit loads could later be saved.
func (u *Unit) Snapshots() bool { return !u.opts.ReadOnly }

// Isolation returns the level, which is the default for read committed.
func (u *Unit) Isolation() sql.IsolationLevel { return u.opts.Isolation }

// ReadsLag reports whether a plain read may show an older state than a lock or a write
// has met, as it does under MySQL's repeatable read. It is false for a nil unit.
func (u *Unit) ReadsLag() bool { return u != nil && u.lagging }

// SavepointLog returns the log for a change that matters only while the transaction goes
// on. It is nil if no savepoint is open, since the unit's memory ends with it.
func (u *Unit) SavepointLog() *undo.Log {
	if u.inner.depth == 0 {
		return nil
	}
	return &u.Tracker.Undo
}

// OnRollback adds to what is done, last first, if the transaction is rolled back to
// before now.
func (u *Unit) OnRollback(step func()) { u.Tracker.Undo.Add(step) }

// AfterCommit adds to what is done once the outermost unit has committed.
func (u *Unit) AfterCommit(run func(context.Context)) {
	u.callbacks = append(u.callbacks, callback{run, u.depth})
}

// Doom makes sure that the unit rolls back.
func (u *Unit) Doom(cause error) {
	if u.doomed == nil {
		u.doomed = cause
	}
}
