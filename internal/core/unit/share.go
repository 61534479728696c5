package unit

import (
	"context"
	"database/sql"
	"errors"
	"reflect"
	"time"

	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/sql/reach"
)

// Option carries a change of Options through a public type without exposing it.
type Option struct{ apply func(*Options) error }

// NewOption wraps a function.
func NewOption(apply func(*Options) error) Option { return Option{apply} }

// Apply applies an option, which may be the zero one.
func (o *Options) Apply(opt Option) error {
	if opt.apply == nil {
		return nil
	}
	return opt.apply(o)
}

// Foreign returns the option for a unit within the caller's transaction. With adopt
// the unit ends that transaction; otherwise it is a savepoint in it.
func Foreign(tx any, adopt bool) Option {
	return Option{func(o *Options) error {
		if tx == nil || reflect.ValueOf(tx).Kind() == reflect.Pointer && reflect.ValueOf(tx).IsNil() {
			return errors.New("the transaction is nil")
		}
		o.foreign, o.adopt = tx, adopt
		return nil
	}}
}

// enterForeign makes a new transaction stand for the caller's.
func (t *transaction) enterForeign(m *Manager, opts Options) (err error) {
	if opts.Attempts > 1 || opts.Isolation != sql.LevelDefault {
		return errors.New("a unit in the caller's transaction can neither retry nor set the isolation level")
	}
	if t.session, err = m.Pool.Join(opts.foreign, opts.adopt); err != nil {
		return err
	}
	// What the caller has done in it, or will do, is not known.
	t.begun, t.guest, t.Journal.Private, t.Results.limit = true, !opts.adopt, true, 0
	if t.guest {
		t.pending = []backend.Savepoint{{Op: backend.Set}}
	} else {
		t.Journal.Add(reach.Touch{})
	}
	return nil
}

// abandon rolls back a transaction that was handed to a unit which cannot begin.
func (m *Manager) abandon(ctx context.Context, opts Options) {
	if !opts.adopt {
		return
	}
	if session, err := m.Pool.Join(opts.foreign, true); err == nil {
		session.Rollback(ctx)
	}
}

// leaveHost ends a unit that is a savepoint in the caller's transaction.
func (u *Unit) leaveHost(failure error) error {
	if len(u.pending) > 0 && u.pending[0] == (backend.Savepoint{Op: backend.Set}) {
		return failure
	}
	b := &backend.Batch{Savepoints: []backend.Savepoint{{Op: backend.RollBackTo}, {Op: backend.Release}}}
	if failure == nil {
		b.Savepoints = b.Savepoints[1:]
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(u.Context), time.Minute)
	defer cancel()
	if err := u.session.Run(ctx, b); err != nil {
		return errors.Join(failure, fault.Op("leave the caller's transaction, which must be rolled back", err))
	}
	return failure
}

// ErrGuest explains what a unit in the caller's transaction refuses.
var ErrGuest = errors.New("the caller's commit would go unseen; let the unit make the commit, with AdoptTx or Lend")

// Guest reports whether the unit's transaction is the caller's to commit.
func (u *Unit) Guest() bool { return u.guest }

// Lend passes the driver's transaction to use. Meanwhile the unit refuses all calls.
func (u *Unit) Lend(ctx context.Context, use func(tx any) error) (err error) {
	b := &backend.Batch{Savepoints: u.pending}
	if !u.begun {
		b.Begin, u.begun = &u.opts, true
	}
	u.pending, err = nil, errInterrupted
	defer func() {
		if err != nil {
			u.Doom(err)
		}
	}()
	if err := u.session.Run(ctx, b); err != nil {
		return err
	}
	return u.session.Lend(ctx, func(tx any) error {
		u.lent = true
		u.Leave()
		defer func() {
			u.Return()
			u.lent = false
		}()
		return use(tx)
	})
}
