package conformance

import (
	"context"
	"fmt"
	"slices"
	"testing"

	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/lazy"
	"github.com/granary-go/granary/mapping"
)

func TestValuesInALazyListTradePositions(t *testing.T) {
	type recipe struct {
		ID, Version int
		Steps       lazy.Value[[]string]
	}
	each(t, func(t *testing.T, env *env) {
		repo := dbtest.Repository(env, mapping.Of[recipe, int]("recipe", mapping.Version("Version"),
			mapping.Children("Steps", "step", mapping.Position("place"))))
		must(t, repo.Add(t.Context(), &recipe{ID: 1, Steps: lazy.Of([]string{"a", "b", "c", "d", "e"})}))
		must(t, repo.Update(t.Context(), 1, func(ctx context.Context, r *recipe) error {
			slices.Reverse(load(t, ctx, r.Steps)[:2])
			return nil
		}))
		rows(t, env.Rows("SELECT value FROM step ORDER BY place"), "b", "a", "c", "d", "e")
	})
}

func TestALongListShiftsInATableWithoutAnIndex(t *testing.T) {
	type recipe struct {
		ID, Version int
		Steps       []string
	}
	each(t, func(t *testing.T, env *env) {
		env.Exec("CREATE TABLE step (recipe_id bigint NOT NULL, place int NOT NULL, value varchar(20) NOT NULL)")
		repo := dbtest.Repository(env, mapping.Of[recipe, int]("recipe", mapping.Version("Version"),
			mapping.Children("Steps", "step", mapping.Position("place"))))
		long := &recipe{ID: 1}
		for i := range 1100 {
			long.Steps = append(long.Steps, fmt.Sprint("v", 9999-i))
		}
		must(t, repo.Add(t.Context(), long))
		edit(t, repo, 1, func(r *recipe) { r.Steps = slices.Insert(r.Steps, 0, "z") })
	})
}

func TestChildrenTradeAFlagUnderAPartialUniqueIndex(t *testing.T) {
	type phone struct {
		ID   int
		Main bool
	}
	type person struct {
		ID, Version int
		Phones      []phone
	}
	dbtest.On(t, []dbtest.Engine{dbtest.SQLite, dbtest.Postgres}, func(t *testing.T, env *env) {
		repo := dbtest.Repository(env, mapping.Of[person, int]("person", mapping.Version("Version"), mapping.Children("Phones", "phone")))
		env.Exec("CREATE UNIQUE INDEX one_main ON phone (person_id) WHERE main")
		must(t, repo.Add(t.Context(), &person{ID: 1, Phones: []phone{{1, true}, {2, false}}}))
		for range 2 { // there and back
			edit(t, repo, 1, func(p *person) { p.Phones[0].Main, p.Phones[1].Main = p.Phones[1].Main, p.Phones[0].Main })
		}
	})
}
