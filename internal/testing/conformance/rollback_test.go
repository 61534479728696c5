package conformance

import (
	"context"
	"testing"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/lazy"
	"github.com/granary-go/granary/mapping"
)

func TestARolledBackRawWriteIsNotSavedLater(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := invoices(t, env, 1)
		must(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			get(t, ctx, repo, 1)
			fails(t, repo.Update(ctx, 1, func(ctx context.Context, _ *invoice) error {
				exec(t, ctx, env.DB, "UPDATE invoice SET billing_city = 'rolled back'")
				get(t, ctx, repo, 1)
				return errGiveUp
			}), errGiveUp)
			inv := get(t, ctx, repo, 1)
			inv.paid = false
			return repo.Save(ctx, inv)
		}))
		rows(t, env.Rows("SELECT billing_city FROM invoice"), "Oslo")
	})
}

func TestARollbackZeroesParentKeysAndKeepsDefaults(t *testing.T) {
	type task struct {
		ID, ProjectID int64
		State         string
	}
	type project struct {
		ID, Version int64
		Tasks       []task
	}
	each(t, func(t *testing.T, env *env) {
		repo := dbtest.Repository(env, mapping.Of[project, int64]("project", mapping.Generated(), mapping.Version("Version"),
			mapping.Children("Tasks", "task", mapping.Generated(), mapping.Parent("project_id"), mapping.Default("State", "'new'"))))
		p := &project{Tasks: []task{{}}}
		fails(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			must(t, repo.Add(ctx, p))
			equal(t, p.ID != 0 && p.Tasks[0].ProjectID == p.ID, true)
			return errGiveUp
		}), errGiveUp)
		equal(t, p, &project{Tasks: []task{{State: "new"}}})
	})
}

func TestAListAppendedToAndLoadedCanBeSavedAfterARollback(t *testing.T) {
	type museum struct {
		ID, Version int
		Visits      lazy.List[visit]
	}
	each(t, func(t *testing.T, env *env) {
		repo := dbtest.Repository(env, mapping.Of[museum, int]("museum", mapping.Version("Version"),
			mapping.Children("Visits", "visit", mapping.Generated(), mapping.Position("place"))))
		must(t, repo.Add(t.Context(), &museum{ID: 1, Visits: lazy.ListOf(visit{People: 1})}))
		m := get(t, t.Context(), repo, 1)
		m.Visits.Append(visit{People: 2})
		fails(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			must(t, repo.Save(ctx, m))
			load(t, ctx, &m.Visits)[0].People = 10
			must(t, repo.Save(ctx, m))
			return errGiveUp
		}), errGiveUp)
		must(t, repo.Save(t.Context(), m))
		rows(t, env.Rows("SELECT people FROM visit ORDER BY place"), "10", "2")
	})
}

func TestALockLostWithANestedUnitFailsTheOuterOne(t *testing.T) {
	dbtest.On(t, servers, func(t *testing.T, env *env) {
		repo := baskets(t, env)
		fails(t, env.DB.Transact(t.Context(), func(outer context.Context) error {
			var locked *basket
			fails(t, env.DB.Transact(outer, func(context.Context) error {
				locked = get(t, outer, repo.With(granary.ForUpdate()), 1)
				return errGiveUp
			}), errGiveUp)
			must(t, repo.Update(t.Context(), 1, func(_ context.Context, b *basket) error { b.Name = "another writer's"; return nil })) //granary:ignore as another writer
			locked.Name = "stale"
			return repo.Save(outer, locked)
		}), nil, "rolled back with a nested unit")
		rows(t, env.Rows("SELECT name FROM basket"), "another writer's")
	})
}
