package conformance

import (
	"context"
	"sync/atomic"
	"testing"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/mapping"
)

func TestSkipLockedPassesOverWhatOthersHold(t *testing.T) {
	dbtest.On(t, servers, func(t *testing.T, env *env) {
		repo := invoices(t, env, 1, 2, 3, 4)
		skipping := repo.With(granary.SkipLocked())
		inUnit(t, env, func(holder context.Context) {
			get(t, holder, repo.With(granary.ForUpdate()), 1)
			inUnit(t, env, func(ctx context.Context) {
				held := get(t, ctx, repo, 1)
				equal(t, invoiceIDs(all(t, ctx, skipping.Query().Limit(2))), []int64{2, 3})
				fails(t, failure(skipping.Get(ctx, 1)), granary.ErrNotFound)
				some, err := skipping.GetAll(ctx, []int64{4, 1, 9})
				must(t, err)
				equal(t, invoiceIDs(some), []int64{4})
				equal(t, get(t, ctx, repo, 1) == held, true) // it was not taken for deleted

				ids, err := granary.Select[int64](env.DB, "SELECT id FROM ? AS free", skipping.Query().Limit(1)).All(holder)
				must(t, err)
				equal(t, ids, []int64{1})
			})
		})
		fails(t, failure(skipping.Query().All(t.Context())), nil, "outside a unit")
	})
}

func TestWorkersShareAQueue(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := invoices(t, env, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12)
		next := repo.Query().Where(granary.FieldOf(func(i *invoice) *bool { return &i.paid }).Eq(true)).With(granary.SkipLocked()).Limit(2)
		var done atomic.Int64
		must(t, together(3, func(int) error {
			for found := 1; found > 0; {
				err := env.DB.Transact(t.Context(), func(ctx context.Context) error {
					jobs, err := next.All(ctx)
					if err != nil {
						return err
					}
					for _, job := range jobs {
						job.paid = false
					}
					found = len(jobs)
					return repo.SaveAll(ctx, jobs)
				})
				if err != nil {
					return err
				}
				done.Add(int64(found))
			}
			return nil
		}))
		equal(t, done.Load(), 12)
		rows(t, env.Rows("SELECT DISTINCT version FROM invoice"), "2")
	})
}

func TestSkipLockedWithManyCompositeKeys(t *testing.T) {
	type seatKey struct{ Row, Place int }
	type seat struct{ Row, Place int }
	each(t, func(t *testing.T, env *env) {
		repo := dbtest.Repository(env, mapping.Of[seat, seatKey]("seat", mapping.Key("Row", "Place")))
		must(t, repo.SaveAll(t.Context(), []*seat{{0, 0}, {299, 1}}))
		var keys []seatKey
		for n := range 600 {
			keys = append(keys, seatKey{n / 2, n % 2})
		}
		inUnit(t, env, func(ctx context.Context) {
			found, err := repo.With(granary.SkipLocked()).GetAll(ctx, keys)
			must(t, err)
			equal(t, found, []*seat{{0, 0}, {299, 1}})
		})
	})
}
