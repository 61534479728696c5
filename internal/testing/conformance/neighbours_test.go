package conformance

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"testing"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/lazy"
	"github.com/granary-go/granary/mapping"
)

// A diary has no version, so no conflict can hide what a stale part would do.
type diary struct {
	ID    int
	Notes lazy.List[note]
}

// diaries returns a repository with two empty diaries, and both from one read.
func diaries(t *testing.T, env *env) (repo *granary.Repository[diary, int], first, second *diary) {
	t.Helper()
	repo = dbtest.Repository(env, mapping.Of[diary, int]("diary", mapping.Children("Notes", "note")))
	must(t, repo.SaveAll(t.Context(), []*diary{{ID: 1}, {ID: 2}}))
	listed := all(t, t.Context(), repo.Query())
	return repo, listed[0], listed[1]
}

func TestANeighboursLoadDoesNotHideAnUncommittedAppend(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo, first, second := diaries(t, env)
		must(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			first.Notes.Append(note{1, "rain"})
			must(t, repo.Save(ctx, first))
			load(t, t.Context(), &second.Notes) // outside the unit
			return nil
		}))
		first.Notes.Append(note{2, "sun"})
		must(t, repo.Save(t.Context(), first))
		rows(t, env.Rows("SELECT id FROM note ORDER BY id"), "1", "2")
	})
}

func TestAnAppendAfterANeighboursLoadDeletesNothing(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo, first, second := diaries(t, env)
		load(t, t.Context(), &first.Notes)
		must(t, repo.Update(t.Context(), 2, func(_ context.Context, d *diary) error { d.Notes.Append(note{1, "rain"}); return nil }))
		second.Notes.Append(note{2, "sun"})
		must(t, repo.Save(t.Context(), second))
		rows(t, env.Rows("SELECT id FROM note ORDER BY id"), "1", "2")
	})
}

func TestANeighbourDoesNotKeepARolledBackPart(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := baskets(t, env)
		must(t, repo.Add(t.Context(), &basket{ID: 2}))
		listed := all(t, t.Context(), repo.Query())
		fails(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			must(t, repo.Update(ctx, 1, func(_ context.Context, b *basket) error { b.Items.Set(nil); return nil }))
			load(t, ctx, listed[1].Items)
			return errGiveUp
		}), errGiveUp)
		listed[0].Name = "renamed"
		must(t, repo.Save(t.Context(), listed[0]))
		rows(t, env.Rows("SELECT id FROM item ORDER BY id"), "1", "2")
	})
}

func TestANeighbourDoesNotKeepARolledBackTarget(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo, cities := zoos(t, env, 4) // zoos 1 and 4 are in Bergen
		listed := all(t, t.Context(), repo.Query())
		fails(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			bergen := load(t, ctx, listed[0].City)
			bergen.Name = "rolled back"
			must(t, cities.Save(ctx, bergen))
			return errGiveUp
		}), errGiveUp)
		equal(t, load(t, t.Context(), listed[3].City).Name, "Bergen")
	})
}

func TestAReferenceFindsATargetAddedAfterANeighboursLoad(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo, cities := zoos(t, env, 2)
		env.Exec("UPDATE zoo SET city_id = 9 WHERE id = 2")
		must(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			listed := all(t, ctx, repo.Query())
			load(t, ctx, listed[0].City)
			must(t, cities.Add(ctx, &city{ID: 9, Name: "Linz"}))
			equal(t, load(t, ctx, listed[1].City).Name, "Linz")
			return nil
		}))
	})
}

func TestNeighboursInConcurrentUnitsEachGetTheirOwnTarget(t *testing.T) {
	dbtest.On(t, []dbtest.Engine{dbtest.Postgres}, func(t *testing.T, env *env) {
		repo, cities := zoos(t, env, 16)
		listed := all(t, t.Context(), repo.Query())
		must(t, together(len(listed), func(i int) (err error) {
			ref := listed[i].City
			for n := 0; n < 1500 && err == nil; n++ { // the units must overlap within a very short window
				err = env.DB.Transact(t.Context(), func(ctx context.Context) error {
					followed, err := ref.Get(ctx)
					if err != nil {
						return err
					}
					own, err := cities.Get(ctx, ref.ID())
					if err == nil && followed != own {
						return errors.New("the reference gave another unit's pointer")
					}
					return err
				})
			}
			return err
		}))
	})
}

func TestNeighboursInConcurrentUnitsEachSeeTheirOwnWrites(t *testing.T) {
	dbtest.On(t, servers, func(t *testing.T, env *env) {
		repo, _ := zoos(t, env, 4)
		for range 20 {
			listed := all(t, t.Context(), repo.Query())
			must(t, together(4, func(i int) error {
				var own string
				err := env.DB.Transact(t.Context(), func(ctx context.Context) (err error) {
					if _, err = env.DB.Exec(ctx, "UPDATE zoo SET history = 'mine' WHERE id = ?", i+1); err == nil {
						own, err = listed[i].History.Get(ctx)
					}
					return cmp.Or(err, errGiveUp)
				})
				if own == "mine" {
					return nil
				}
				return fmt.Errorf("got %q: %w", own, err)
			}))
		}
	})
}

func TestAFailedLazyLoadKeepsTheNeighboursTogether(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		repo, _ := zoos(t, env, 100)
		listed := all(t, t.Context(), repo.Query())
		env.Exec("ALTER TABLE animal RENAME TO away")
		for range 5 {
			fails(t, failure(listed[0].Animals.Get(t.Context())), granary.ErrSchema)
		}
		env.Exec("ALTER TABLE away RENAME TO animal")
		env.Log.Take()
		for _, z := range listed {
			load(t, t.Context(), z.Animals)
		}
		statements(t, env, 1)
	})
}

func TestAppendingSavingAndCountingStaysLinear(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		repo, _ := zoos(t, env, 200)
		must(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			for _, z := range all(t, ctx, repo.Query()) {
				z.Visits.Append(&visit{People: 2})
				must(t, repo.Save(ctx, z))
				n, err := z.Visits.Len(ctx)
				must(t, err)
				equal(t, n, 2)
			}
			return nil
		}))
		if n := selects(env); n > 1+2*200 {
			t.Errorf("%d selects", n)
		}
	})
}

func TestGoroutinesGetAListThatWasAppendedTo(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo, first, _ := diaries(t, env)
		first.Notes.Append(note{1, "rain"})
		got := make([][]note, 8)
		must(t, together(len(got), func(i int) (err error) {
			got[i], err = first.Notes.Get(t.Context())
			return errors.Join(err, failure(first.Notes.Len(t.Context())))
		}))
		for _, notes := range got {
			equal(t, len(notes) == 1 && &notes[0] == &got[0][0], true)
		}
		got[0][0].Text = "sun"
		must(t, repo.Save(t.Context(), first))
		rows(t, env.Rows("SELECT text FROM note"), "sun")
	})
}
