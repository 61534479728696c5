package rawsql

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"reflect"

	"github.com/granary-go/granary/internal/core/unit"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/sql/reach"
)

// Lend passes the transaction of the unit in ctx to use, which may write to the given
// tables, or with none to any. An error of use's own is returned as it is.
func Lend[Tx any](ctx context.Context, r *Runner, tables []string, use func(Tx) error) error {
	var own error
	err := r.Units.Do(ctx, unit.ToWrite, func(call *unit.Call) error {
		if call.Unit == nil || use == nil {
			return errors.New("there is no transaction, or no function; call it within DB.Transact")
		}
		return r.lend(call, tables, func(tx any) error {
			typed, ok := tx.(Tx)
			if !ok {
				return fmt.Errorf("this engine's transaction is not a %v; use DB.Lend on MySQL and SQLite, and postgres.Lend on PostgreSQL", reflect.TypeFor[Tx]())
			}
			own = use(typed)
			return own
		})
	})
	return cmp.Or(own, fault.Op("lend", err))
}

func (r *Runner) lend(call *unit.Call, tables []string, use func(tx any) error) error {
	journal := &call.Unit.Journal
	if len(tables) == 0 {
		journal.Add(reach.Touch{})
	}
	for _, table := range tables {
		journal.Add(reach.Touch{Table: catalog.ParseName(table)})
	}
	err := call.Unit.Lend(call.Ctx, use)
	if errors.Is(err, backend.ErrEnded) { // it may have been committed
		_ = r.Cache.Invalidate(call.Ctx, r.Units.Pool.Session(), journal) // the error that matters is already on its way
	}
	journal.Private = true // use may have changed any setting
	return r.checkNamesAfter(call, err, mayLast)
}
