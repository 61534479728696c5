package granary

import (
	"context"
	"database/sql"
	"errors"
	"fmt"

	"github.com/granary-go/granary/internal/core/store"
	"github.com/granary-go/granary/internal/core/unit"
	"github.com/granary-go/granary/internal/fault"
)

// Transact runs fn in a unit of work: a transaction, an identity map and the
// snapshots of what was loaded, all carried by the context that fn receives. The
// unit commits if fn returns nil. It rolls back if fn fails or panics, and then
// restores the versions and generated keys of the structs that it saved.
//
// Within a unit one id gives one pointer, and a second read never overwrites your
// edits. Writes happen when you call Save, never behind your back. A failed write
// is undone or dooms the unit, so ignoring its error cannot commit a part of it.
//
// A Transact inside another is a savepoint, and is the way to recover from a
// failed write. Goroutines may share a unit's context; their calls, and the units
// that they nest, take turns. So a nested function must use the context that it
// was given, not the outer one.
func (db *DB) Transact(ctx context.Context, fn func(context.Context) error, opts ...TxOption) error {
	return transact(ctx, db.core(), opts, fn)
}

func transact(ctx context.Context, db *store.DB, opts []TxOption, fn func(context.Context) error) error {
	var options unit.Options
	for _, opt := range opts {
		if err := options.Apply(unit.Option(opt)); err != nil {
			return fault.Op("begin", err)
		}
	}
	if fn == nil {
		return fault.Op("begin", errNilFunc)
	}
	return db.Units.Transact(ctx, options, func(u *unit.Unit) error { return fn(u) })
}

var errNilFunc = errors.New("the function is nil")

// AfterCommit calls hook once the outermost unit in ctx has committed, and never
// if the unit that added it rolls back. Hooks run in the order added, before
// Transact returns, with a context that has no unit and is not cancelled. Outside
// a unit, hook runs at once.
func (db *DB) AfterCommit(ctx context.Context, hook func(context.Context)) error {
	if hook == nil {
		return fault.Op("AfterCommit", errNilFunc)
	}
	u := db.core().Units.From(ctx)
	if u == nil {
		hook(context.WithoutCancel(ctx))
		return nil
	}
	if u.Guest() {
		return fault.Op("AfterCommit", unit.ErrGuest)
	}
	if err := u.Enter(unit.ToRemember); err != nil {
		return fault.Op("AfterCommit", err)
	}
	defer u.Leave()
	u.AfterCommit(hook)
	return nil
}

// A TxOption configures a unit of work. The zero TxOption does nothing.
type TxOption unit.Option

func txOption(apply func(*unit.Options) error) TxOption { return TxOption(unit.NewOption(apply)) }

// ReadOnly refuses writes and locks with [ErrReadOnly], and takes no snapshots.
// For several reads to see one state, add [Isolation] with repeatable read.
func ReadOnly() TxOption {
	return txOption(func(o *unit.Options) error {
		o.ReadOnly = true
		return nil
	})
}

// Isolation sets the level: read committed, repeatable read or serializable.
//
// The default is read committed on every engine. Such a unit begins its
// transaction, and takes a connection for good, only at its first write, lock or
// raw statement. A nested unit cannot raise the level.
func Isolation(level sql.IsolationLevel) TxOption {
	return txOption(func(o *unit.Options) error {
		switch level {
		case sql.LevelDefault, sql.LevelReadCommitted, sql.LevelRepeatableRead, sql.LevelSerializable:
			o.Isolation = level
			return nil
		default:
			return fmt.Errorf("the isolation level %v is not supported; use read committed, repeatable read or serializable", level)
		}
	})
}

// Retry runs the function up to n more times while it ends in [ErrConflict], each
// time in a new unit and after a short random pause. The function must be safe to
// repeat. A nested unit leaves retrying to the outermost.
func Retry(n int) TxOption {
	return txOption(func(o *unit.Options) error {
		if o.Attempts = max(n, n+1); n < 0 {
			return fmt.Errorf("cannot retry %d times", n)
		}
		return nil
	})
}
