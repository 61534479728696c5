package units // want package:"mappings"

import (
	"context"
	"net/http"
	"time"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/lazy"
	"github.com/granary-go/granary/mapping"
)

type item struct {
	ID   int
	Text lazy.Value[string]
}

type store struct {
	db    *granary.DB
	items *granary.Repository[item, int]
}

func calls(ctx context.Context, s store, it *item) {
	s.db.Transact(ctx, func(tx context.Context) error {
		s.items.Save(tx, it)
		s.items.Save(ctx, it)                  // want `Save is called with a context from outside its unit`
		s.items.Query().Count(ctx)             // want `Count is called`
		it.Text.Get(ctx)                       // want `Get is called`
		s.db.Exec(ctx, "")                     // want `Exec is called`
		granary.Select[int](s.db, "").All(ctx) // want `All is called`
		s.items.Save(ctx, it)                  //granary:ignore it must outlive a rollback
		return s.db.AfterCommit(tx, func(context.Context) { s.items.Save(ctx, it) })
	})
	s.db.Transact(ctx, func(ctx context.Context) error { return s.items.Save(ctx, it) })
}

func callbacks(ctx context.Context, s store) {
	s.items.Update(ctx, 1, func(_ context.Context, it *item) error {
		return s.items.Add(ctx, it) // want `Add is called`
	})
	s.items.UpdateOrAdd(ctx, 1, nil, func(_ context.Context, it *item) error {
		return s.items.Add(ctx, it) // want `Add is called`
	})
	work := func(tx context.Context, all []*item) error {
		return s.items.SaveAll(ctx, all) // want `SaveAll is called`
	}
	s.items.Query().InBatches(ctx, "", work)
	granary.OnSave(func(_ context.Context, it *item, _ granary.Diff) error {
		return s.items.Add(ctx, it) // want `Add is called`
	})
}

func derived(ctx context.Context, s store, r *http.Request) {
	s.db.Transact(ctx, func(tx context.Context) error {
		brief, cancel := context.WithTimeout(ctx, time.Second)
		defer cancel()
		s.items.Get(brief, 1)                   // want `Get is called`
		s.items.Get(granary.AllTenants(ctx), 1) // want `Get is called`
		s.items.Get(granary.AllTenants(tx), 1)
		return nil
	})
	s.db.Transact(r.Context(), func(tx context.Context) error {
		return s.items.DeleteByID(r.Context(), 1) // want `DeleteByID is called`
	})
}

func reassigned(ctx context.Context, s store) {
	s.db.Transact(ctx, func(tx context.Context) error {
		ctx = tx
		return s.items.DeleteByID(ctx, 1)
	})
}

func otherDatabases(ctx context.Context, here, there *granary.DB, primary, archive store) {
	near, _ := granary.NewRepository(here, mapping.Of[item, int]("item"))
	far, _ := granary.NewRepository(there, mapping.Of[item, int]("item"))
	here.Transact(ctx, func(context.Context) error {
		there.Exec(ctx, "")
		far.Query().All(ctx)
		return near.DeleteByID(ctx, 1) // want `DeleteByID is called`
	})
	primary.db.Transact(ctx, func(context.Context) error { return archive.items.DeleteByID(ctx, 1) })
}

func fresh(ctx context.Context, s store) {
	s.db.Transact(ctx, func(tx context.Context) error {
		s.items.Get(context.TODO(), 1)                           // want `Get is called`
		s.items.Get(granary.AllTenants(context.Background()), 1) // want `Get is called`
		go func() { s.items.Get(context.Background(), 1) }()
		go s.items.Get(context.WithoutCancel(ctx), 1)
		return nil
	})
}

type scope struct{ unit context.Context }

func enter(_ context.Context, s scope) context.Context { return s.unit }

func carried(ctx context.Context, s store) {
	s.db.Transact(ctx, func(tx context.Context) error {
		return s.items.DeleteByID(enter(ctx, scope{tx}), 1)
	})
}
