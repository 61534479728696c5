package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"reflect"

	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/sql/reach"
)

// Handle carries a DB through a public type without exposing it.
type Handle struct{ db *DB }

// NewHandle wraps a DB.
func NewHandle(db *DB) Handle { return Handle{db} }

// Of returns the DB in h.
func Of(h Handle) *DB { return h.db }

// Lend passes the transaction of the unit in ctx to use, which may write to the given
// tables, or with none to any.
func Lend[Tx any](ctx context.Context, db *DB, tables []string, use func(Tx) error) (own error) {
	err := db.enter(ctx, true, func(a *access) error {
		if a.unit == nil || use == nil {
			return errors.New("there is no transaction, or no function; call it within DB.Transact")
		}
		if len(tables) == 0 {
			a.unit.Journal.Add(reach.Touch{})
		}
		for _, table := range tables {
			a.unit.Journal.Add(reach.Touch{Table: catalog.ParseName(table)})
		}
		a.unit.NextEpoch()
		err := a.unit.Lend(ctx, func(tx any) error {
			typed, ok := tx.(Tx)
			if !ok {
				return fmt.Errorf("this engine's transaction is not a %v; use DB.Lend on MySQL and SQLite, and postgres.Lend on PostgreSQL", reflect.TypeFor[Tx]())
			}
			own = use(typed)
			return own
		})
		if errors.Is(err, backend.ErrEnded) && db.cache != nil { // it may have been committed
			if w, err := db.commitOf(ctx, db.Units.Pool.Session(), &a.unit.Journal); err == nil {
				_ = db.cache.Invalidate(ctx, w) // the error that matters is already on its way
			}
		}
		return err
	})
	return cmp.Or(own, fault.Op("lend", err))
}
