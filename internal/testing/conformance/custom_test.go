package conformance

import (
	"context"
	"errors"
	"testing"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
)

func TestAUnitRemembersASaveThatARollbackCannotUndo(t *testing.T) {
	db, repo := inRedis(t, dbtest.RedisPrefix(t))
	must(t, repo.Add(t.Context(), newInvoice(1)))
	must(t, db.Transact(t.Context(), func(ctx context.Context) error {
		inv := get(t, ctx, repo, 1)
		fails(t, db.Transact(ctx, func(ctx context.Context) error {
			inv.paid = false
			return errors.Join(repo.Save(ctx, inv), errGiveUp)
		}), errGiveUp)
		equal(t, inv.version, 2)
		inv.paid = true
		return repo.Save(ctx, inv)
	}))
	stored := get(t, t.Context(), repo, 1)
	equal(t, stored.version == 3 && stored.paid, true)
}

type panickingStore struct{ granary.Store[invoice, int64] }

func (panickingStore) Apply(context.Context, int64, *invoice, granary.Diff) error { panic(errGiveUp) }

func TestAStoreThatPanicsLeavesTheVersion(t *testing.T) {
	db, err := granary.Open(t.Context(), granary.NoDatabase())
	must(t, err)
	repo, err := granary.NewRepository(db, invoiceMapping, granary.WithStore(panickingStore{}))
	must(t, err)
	inv := newInvoice(1)
	defer func() {
		equal(t, recover() != nil, true)
		equal(t, inv.version, 0)
	}()
	must(t, repo.Add(t.Context(), inv))
}
