package conformance

import (
	"context"
	"errors"
	"sync"
	"testing"

	"github.com/shopspring/decimal"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/caching/redisurl"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/mapping"
	"github.com/granary-go/granary/redisstore"
)

type invoiceRecord struct {
	ID, Version   int64
	City, Country string
	Total         decimal.Decimal
	Paid          bool
	Lines         []line
}

var strategies = map[string]mapping.Aggregate[invoice, int64]{
	"tables": invoiceMapping,
	"overwrite": mapping.Of[invoice, int64]("invoice",
		mapping.Overwrite(), mapping.Version("version"), mapping.Embed("billing", "billing_"), mapping.Children("lines", "line")),
	"document": mapping.Of[invoice, int64]("invoice", mapping.Version("version"), mapping.Document("body", "billing.country")),
	"records": mapping.Records(mapping.Of[invoiceRecord, int64]("invoice", mapping.Version("Version"), mapping.Children("Lines", "line")),
		func(i invoice) (invoiceRecord, error) {
			return invoiceRecord{i.id, i.version, i.billing.city, i.billing.country, i.total, i.paid, i.lines}, nil
		},
		func(r invoiceRecord) (invoice, error) {
			return invoice{r.ID, r.Version, address{r.City, r.Country}, r.Total, r.Paid, r.Lines}, nil
		}),
}

func TestEveryStrategyKeepsTheContract(t *testing.T) {
	t.Parallel()
	for name, m := range strategies {
		t.Run(name, func(t *testing.T) {
			each(t, func(t *testing.T, env *env) {
				repo := dbtest.Repository(env, m)
				contract(t, env.DB, repo)
				rollbackContract(t, env.DB, repo)
			})
		})
	}
	t.Run("redis", func(t *testing.T) {
		db, repo := inRedis(t, dbtest.RedisPrefix(t))
		contract(t, db, repo)
	})
}

func inRedis(t *testing.T, prefix string) (*granary.DB, *granary.Repository[invoice, int64]) {
	client, err := redisurl.Client(dbtest.Server(t, "GRANARY_REDIS"))
	must(t, err)
	t.Cleanup(func() { must(t, client.Close()) })
	store, err := redisstore.New(client, prefix, invoiceMapping)
	must(t, err)
	db, err := granary.Open(t.Context(), granary.NoDatabase())
	must(t, err)
	return db, dbtest.RepositoryOn(t, db, invoiceMapping, granary.WithStore(store))
}

// contract is what a domain may expect of a repository, wherever its aggregates live.
func contract(t *testing.T, db *granary.DB, repo *granary.Repository[invoice, int64]) {
	ctx := t.Context()
	_, err := repo.Get(ctx, 1)
	fails(t, err, granary.ErrNotFound)

	first := newInvoice(1)
	must(t, repo.Add(ctx, first))
	equal(t, first.version, 1)
	equal(t, get(t, ctx, repo, 1), first)
	fails(t, repo.Add(ctx, newInvoice(1)), granary.ErrDuplicate)
	must(t, repo.SaveAll(ctx, []*invoice{newInvoice(2), newInvoice(3)}))
	found, err := repo.GetAll(ctx, []int64{3, 9, 1})
	must(t, err)
	equal(t, []int64{found[0].id, found[1].id, int64(len(found))}, []int64{3, 1, 2})

	saved := edit(t, repo, 1, func(i *invoice) {
		i.billing.city, i.lines[1].quantity = "Bergen", 9
		i.lines = append(i.lines[1:], line{7, "millet", 1})
	})
	equal(t, saved.version, 2)
	first.paid = false
	fails(t, repo.Save(ctx, first), granary.ErrConflict)
	fails(t, repo.Delete(ctx, first), granary.ErrConflict)
	equal(t, first.version, 1)

	saved.lines = nil // from an earlier unit
	must(t, repo.Save(ctx, saved))
	equal(t, get(t, ctx, repo, 1), saved)

	must(t, db.Transact(ctx, func(ctx context.Context) error {
		a := get(t, ctx, repo, 2)
		for range 2 {
			a.lines[0].quantity++
			equal(t, a == get(t, ctx, repo, 2), true)
			must(t, repo.Save(ctx, a))
		}
		return nil
	}))
	equal(t, get(t, ctx, repo, 2).lines[0].quantity, 3)

	var writers sync.WaitGroup
	for range 12 {
		writers.Go(func() {
			if err := repo.Update(ctx, 3, func(_ context.Context, i *invoice) error { i.lines[0].quantity++; return nil }); err != nil {
				t.Error(err)
			}
		})
	}
	writers.Wait()
	equal(t, get(t, ctx, repo, 3).lines[0].quantity, 13)
	fails(t, repo.Update(ctx, 3, func(_ context.Context, i *invoice) error { i.paid = false; return errGiveUp }), errGiveUp)
	equal(t, get(t, ctx, repo, 3).paid, true)

	old := get(t, ctx, repo, 1)
	must(t, repo.Delete(ctx, saved))
	must(t, repo.DeleteByID(ctx, 2))
	fails(t, repo.Save(ctx, old), granary.ErrConflict)
	for id := range int64(2) {
		_, err = repo.Get(ctx, id+1)
		fails(t, err, granary.ErrNotFound)
	}
}

// rollbackContract is what it may also expect if they live in the database.
func rollbackContract(t *testing.T, db *granary.DB, repo *granary.Repository[invoice, int64]) {
	fresh := newInvoice(20)
	fails(t, db.Transact(t.Context(), func(ctx context.Context) error {
		return errors.Join(repo.Save(ctx, fresh), errGiveUp)
	}), errGiveUp)
	equal(t, fresh.version, 0)
	must(t, repo.Save(t.Context(), fresh))
	equal(t, get(t, t.Context(), repo, 20), fresh)
}
