package unit

import (
	"context"
	"database/sql"
	"errors"
	"reflect"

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

// Tenure says how a unit holds a transaction that the caller has begun.
type Tenure uint8

// The tenures.
const (
	Joined  Tenure = iota // the unit is a savepoint in it
	Adopted               // the unit ends it
)

// Foreign returns the option for a unit within the caller's transaction.
func Foreign(tx any, tenure Tenure) Option {
	return Option{func(o *Options) error {
		if tx == nil || isNilPointer(tx) {
			return errors.New("the transaction is nil")
		}
		o.foreign = tx
		o.tenure = tenure
		return nil
	}}
}

func isNilPointer(x any) bool {
	v := reflect.ValueOf(x)
	return v.Kind() == reflect.Pointer && v.IsNil()
}

// enterForeign makes a new transaction stand for the caller's.
func (t *transaction) enterForeign(m *Manager, opts Options) error {
	if opts.Attempts > 1 || opts.Isolation != sql.LevelDefault {
		return errors.New("a unit in the caller's transaction can neither retry nor set the isolation level")
	}
	session, err := m.Pool.Join(opts.foreign, opts.tenure == Adopted)
	if err != nil {
		return err
	}
	t.session = session
	t.primary = session
	t.begun = true
	t.guest = opts.tenure == Joined

	// What the caller has done in it, or will do, is not known.
	t.Journal.Private = true
	t.Journal.Renamed = m.Mark != nil // which matters only to a shared cache
	t.Results.limit = 0
	if t.guest {
		t.pending = []backend.Savepoint{{Op: backend.Set}}
	} else {
		t.Journal.Add(reach.Touch{})
	}
	return nil
}

// abandon rolls back a transaction that was handed to a unit which cannot begin.
func (m *Manager) abandon(ctx context.Context, opts Options) {
	if opts.tenure != Adopted {
		return
	}
	if session, err := m.Pool.Join(opts.foreign, true); err == nil {
		session.Rollback(ctx)
	}
}

// leaveHost ends a unit that is a savepoint in the caller's transaction.
func (u *Unit) leaveHost(failure error) error {
	neverSent := len(u.pending) > 0 && u.pending[0] == u.savepoint(backend.Set)
	if neverSent {
		return failure
	}
	var b backend.Batch
	if failure != nil {
		b.Savepoints = append(b.Savepoints, u.savepoint(backend.RollBackTo))
	}
	b.Savepoints = append(b.Savepoints, u.savepoint(backend.Release))
	ctx, cancel := u.patientContext()
	defer cancel()
	if err := u.session.Run(ctx, &b); err != nil {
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
	b := &backend.Batch{Lends: true}
	u.prepend(b)
	err = errInterrupted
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
