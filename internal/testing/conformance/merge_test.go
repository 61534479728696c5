package conformance

import (
	"context"
	"database/sql"
	"testing"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/lazy"
	"github.com/granary-go/granary/mapping"
)

type basket struct {
	ID, Version int
	Name        string
	Items       lazy.Value[[]item]
}

type item struct{ ID, Quantity int }

// baskets returns a repository that holds basket 1, with two items.
func baskets(t *testing.T, env *env, opts ...mapping.Option) *granary.Repository[basket, int] {
	t.Helper()
	repo := dbtest.Repository(env, mapping.Of[basket, int]("basket", append(opts, mapping.Children("Items", "item"))...))
	must(t, repo.Add(t.Context(), &basket{ID: 1, Name: "new", Items: lazy.Of([]item{{1, 1}, {2, 2}})}))
	return repo
}

func TestARawWriteIsMergedIntoAnEditedLazyPart(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := baskets(t, env, mapping.Version("Version"))
		must(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			load(t, ctx, get(t, ctx, repo, 1).Items)[0].Quantity = 10
			exec(t, ctx, env.DB, "INSERT INTO item (basket_id, id, quantity) VALUES (1, 3, 3)")
			exec(t, ctx, env.DB, "UPDATE item SET quantity = 20 WHERE id = 2")
			return repo.Save(ctx, get(t, ctx, repo, 1))
		}))
		rows(t, env.Rows("SELECT id, quantity FROM item ORDER BY id"), "1 10", "2 20", "3 3")
	})
}

func TestALazySliceStaysEditableAcrossARefresh(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := baskets(t, env, mapping.Version("Version"))
		env.Exec("CREATE TABLE outbox (n int)")
		must(t, repo.Update(t.Context(), 1, func(ctx context.Context, b *basket) error {
			items := load(t, ctx, b.Items)
			exec(t, ctx, env.DB, "INSERT INTO outbox VALUES (1)")
			get(t, ctx, repo, 1)
			items[0].Quantity = 10
			return nil
		}))
		rows(t, env.Rows("SELECT id, quantity FROM item ORDER BY id"), "1 10", "2 2")
	})
}

func TestLockingOverAnEditedLazyPartThatChangedIsAConflict(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := baskets(t, env)
		fails(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			load(t, ctx, get(t, ctx, repo, 1).Items)[0].Quantity = 10
			must(t, repo.Update(t.Context(), 1, func(ctx context.Context, b *basket) error { //granary:ignore as another writer
				b.Items.Set(append(load(t, ctx, b.Items), item{3, 3}))
				return nil
			}))
			return repo.Update(ctx, 1, func(context.Context, *basket) error { return nil })
		}), granary.ErrConflict)
		rows(t, env.Rows("SELECT id, quantity FROM item ORDER BY id"), "1 1", "2 2", "3 3")
	})
}

func TestALazyLoadUnderALockAndASnapshotLosesNoUpdate(t *testing.T) {
	dbtest.On(t, servers, func(t *testing.T, env *env) {
		repo := baskets(t, env)
		addOne := func(ctx context.Context, b *basket) error { load(t, ctx, b.Items)[0].Quantity++; return nil }
		err := env.DB.Transact(t.Context(), func(ctx context.Context) error {
			_, err := repo.Query().Count(ctx) // takes the snapshot
			must(t, err)
			must(t, repo.Update(t.Context(), 1, addOne)) //granary:ignore as another writer
			return repo.Update(ctx, 1, addOne)
		}, granary.Isolation(sql.LevelRepeatableRead))
		want := "3"
		if err != nil { // PostgreSQL cannot read past its snapshot
			fails(t, err, granary.ErrConflict)
			want = "2"
		}
		rows(t, env.Rows("SELECT quantity FROM item WHERE id = 1"), want)
	})
}

func TestARawVersionBumpUnderALockIsNoConflict(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := invoices(t, env, 1)
		must(t, repo.With(granary.ForUpdate()).Update(t.Context(), 1, func(ctx context.Context, inv *invoice) error {
			inv.paid = false
			exec(t, ctx, env.DB, "UPDATE invoice SET total = 0, version = version + 1 WHERE id = ?", 1)
			return nil
		}))
		inv := get(t, t.Context(), repo, 1)
		equal(t, []any{inv.paid, inv.total.IsZero(), inv.version}, []any{false, true, int64(3)})
	})
}

func TestSavingACopyKeepsTheUnitsPointer(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := invoices(t, env, 1)
		detached := get(t, t.Context(), repo, 1)
		must(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			tracked := get(t, ctx, repo, 1)
			detached.billing.city = "Bergen"
			must(t, repo.Save(ctx, detached))
			equal(t, get(t, ctx, repo, 1) == tracked, true)
			equal(t, tracked.billing.city, "Bergen")
			return nil
		}))
	})
}

func TestAMergeKeepsAnAppendAndTheRowsOfOthers(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo, _ := zoos(t, env, 2)
		must(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			listed := all(t, ctx, repo.Query().With(granary.ForUpdate()))
			load(t, ctx, &listed[0].Visits)
			load(t, ctx, listed[0].Animals)
			z := listed[1]
			z.Visits.Append(&visit{People: 4})
			z.Animals.Set(nil)
			exec(t, ctx, env.DB, "INSERT INTO visit (zoo_id, place, people) VALUES (2, 1, 3)")
			exec(t, ctx, env.DB, "INSERT INTO animal (zoo_id, id, name) VALUES (2, 9, 'cow')")
			exec(t, ctx, env.DB, "UPDATE zoo SET version = version + 1")
			equal(t, len(load(t, ctx, &get(t, ctx, repo, 2).Visits)), 3)
			return repo.Save(ctx, z)
		}))
		rows(t, env.Rows("SELECT people FROM visit WHERE zoo_id = 2 ORDER BY place"), "2", "3", "4")
		rows(t, env.Rows("SELECT id FROM animal WHERE zoo_id = 2"))
	})
}

func TestAMergeKeepsARawReordering(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := shelves(t, env, "UNIQUE (code)")
		must(t, repo.Update(t.Context(), 1, func(ctx context.Context, s *shelf) error {
			s.Books = append(s.Books, book{ID: 4})
			exec(t, ctx, env.DB, "UPDATE book SET place = 2 - place")
			return nil
		}))
		rows(t, env.Rows("SELECT id FROM book ORDER BY place"), "3", "2", "1", "4")
	})
}
