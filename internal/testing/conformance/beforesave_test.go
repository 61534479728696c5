package conformance

import (
	"cmp"
	"context"
	"fmt"
	"testing"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/lazy"
	"github.com/granary-go/granary/mapping"
)

func TestBeforeSaveRunsOnlyForWhatIsWrittenAndItsEditsGoAlong(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		var seen []int64
		repo := dbtest.RepositoryOn(t, env.DB, invoiceMapping, granary.BeforeSave(func(_ context.Context, inv *invoice) error {
			seen = append(seen, inv.id)
			inv.id = cmp.Or(inv.id, 7)
			inv.billing.city = fmt.Sprint(len(inv.lines), " lines")
			inv.lines[0].quantity++
			if inv.billing.country == "" {
				return errGiveUp
			}
			return nil
		}))
		ctx, first, second := t.Context(), newInvoice(0), newInvoice(2)
		must(t, repo.SaveAll(ctx, []*invoice{first, second}))
		equal(t, get(t, ctx, repo, 7), first)
		second.lines = second.lines[:1]
		must(t, repo.SaveAll(ctx, []*invoice{first, second}))
		equal(t, second.billing.city == "1 lines" && second.version == 2, true)
		equal(t, get(t, ctx, repo, 2), second)
		must(t, repo.Update(ctx, 2, func(context.Context, *invoice) error { return nil }))
		must(t, repo.Delete(ctx, first))
		equal(t, seen, []int64{0, 2, 2})

		inUnit(t, env, func(ctx context.Context) { // a refusal leaves the unit usable
			fails(t, repo.Add(ctx, &invoice{id: 3, lines: second.lines}), errGiveUp)
			must(t, repo.Add(ctx, newInvoice(4)))
		})
		rows(t, env.Rows("SELECT id FROM invoice ORDER BY id"), "2", "4")
	})
}

func TestBeforeSaveCannotBreakASave(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		invoices(t, env, 1)
		var repo *granary.Repository[invoice, int64]
		saveWith := func(hook func(context.Context, *invoice) error) error {
			repo = dbtest.RepositoryOn(t, env.DB, invoiceMapping, granary.BeforeSave(hook))
			inv := get(t, t.Context(), repo, 1)
			inv.paid = !inv.paid
			return repo.Save(t.Context(), inv)
		}
		fails(t, saveWith(func(_ context.Context, inv *invoice) error {
			inv.id = 5
			return nil
		}), granary.ErrInvalid, "key")
		fails(t, saveWith(func(ctx context.Context, inv *invoice) error { return repo.Save(ctx, inv) }), granary.ErrInvalid, "again and again")
		fails(t, saveWith(func(ctx context.Context, _ *invoice) error {
			_, _ = env.DB.Exec(ctx, "DELETE FROM nowhere") // and the hook hides that
			return nil
		}), nil, "can only roll back")
		fails(t, saveWith(func(ctx context.Context, _ *invoice) error {
			return errorOf(env.DB.Exec(ctx, "UPDATE invoice SET version = 9"))
		}), granary.ErrConflict)
		equal(t, get(t, t.Context(), repo, 1).version, 1)
	})
}

func TestBeforeSaveCanGiveManyKeysAndWriteThroughItsRepository(t *testing.T) {
	type thread struct {
		ID, Version int
		Title       string
		Views       lazy.Live[int]
		Replies     []reply
	}
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		last := 0
		repo := dbtest.RepositoryOn(t, env.DB, mapping.Of[thread, int]("thread", mapping.Version("Version"), mapping.Children("Replies", "reply")),
			granary.BeforeSave(func(ctx context.Context, own *thread) error {
				if own.Version > 0 {
					return own.Views.Set(ctx, 5)
				}
				last++
				own.ID = last
				for i := range own.Replies {
					own.Replies[i].ID = int64(i + 1)
				}
				return nil
			}))
		ctx := t.Context()
		must(t, repo.SaveAll(ctx, []*thread{{Replies: make([]reply, 2)}, {}}))
		own := get(t, ctx, repo, 1)
		own.Title = "edited"
		must(t, repo.Save(ctx, own))
		rows(t, env.Rows("SELECT id, version, views FROM thread ORDER BY id"), "1 3 5", "2 1 0")
		fails(t, repo.SaveAll(ctx, []*thread{get(t, ctx, repo, 2), get(t, ctx, repo, 2)}), granary.ErrInvalid, "share the key")
		fails(t, repo.UpdateOrAdd(ctx, 9, func() *thread { return new(thread) }, func(context.Context, *thread) error { return nil }), granary.ErrInvalid, "BeforeSave")
	})
}
