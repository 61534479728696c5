package conformance

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"testing"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/mapping"
)

type counter struct {
	Org     int
	ID      int
	Version int
	Name    *string
	Count   int
}

func newCounter() *counter { return new(counter) }

func countOne(_ context.Context, c *counter) error {
	c.Count++
	return nil
}

func TestRacingUpdateOrAddLosesNothing(t *testing.T) {
	const goroutines, ids = 16, 50
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		ctx := granary.ForTenant(t.Context(), 1)
		for name, opt := range map[string]mapping.Option{"versioned": mapping.Version("Version"), "plain": mapping.Tenant("Org")} {
			repo := dbtest.Repository(env, mapping.Of[counter, int](name, opt))
			must(t, together(goroutines, func(i int) error {
				for id := 1; id <= ids; id++ {
					if err := repo.UpdateOrAdd(ctx, id, newCounter, countOne); err != nil {
						return fmt.Errorf("goroutine %d: %w", i, err)
					}
				}
				return nil
			}))
			rows(t, env.Rows("SELECT count(*), min(count), max(count) FROM "+name), fmt.Sprint(ids, goroutines, goroutines))
		}
	})
}

func TestUnitsThatLoseTheRaceForAnIDGoOn(t *testing.T) {
	const units = 4 // no more than a pool has connections
	dbtest.On(t, servers, func(t *testing.T, env *env) {
		repo := dbtest.Repository(env, mapping.Of[counter, int]("counter", mapping.Version("Version")))
		env.Exec("CREATE TABLE trace (n int)")
		for id := 1; id <= 5; id++ {
			var allAbsent sync.WaitGroup
			allAbsent.Add(units)
			must(t, together(units, func(int) error {
				return env.DB.Transact(t.Context(), func(ctx context.Context) error {
					execIn(t, ctx, env, "INSERT INTO trace VALUES (1)")
					return repo.UpdateOrAdd(ctx, id, func() *counter {
						allAbsent.Done()
						allAbsent.Wait()
						return new(counter)
					}, countOne)
				})
			}))
			equal(t, get(t, t.Context(), repo, id).Count, units)
		}
		rows(t, env.Rows("SELECT count(*) FROM trace"), fmt.Sprint(5*units))
	})
}

func TestUpdateOrAddTakesOverNoOtherRow(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := dbtest.Repository(env, mapping.Of[counter, int]("counter", mapping.Tenant("Org"), mapping.SoftDelete("gone"), mapping.Unique("Name")))
		ctx := granary.ForTenant(t.Context(), 1)
		must(t, repo.Add(ctx, &counter{ID: 1, Name: new("taken")}))
		must(t, repo.Add(ctx, &counter{ID: 2}))
		must(t, repo.DeleteByID(ctx, 2))
		must(t, repo.Add(granary.ForTenant(ctx, 2), &counter{ID: 3}))
		before := env.Rows("SELECT * FROM counter ORDER BY id")
		check := func(ctx context.Context) {
			violates(t, repo.UpdateOrAdd(ctx, 4, func() *counter { return &counter{Name: new("taken")} }, countOne), granary.ErrDuplicate, "counter", "Name")
			for _, hidden := range []int{2, 3} {
				err := repo.UpdateOrAdd(ctx, hidden, newCounter, countOne)
				violates(t, err, granary.ErrDuplicate, "counter", "ID")
				equal(t, errors.Is(err, granary.ErrConflict), false)
			}
			fails(t, repo.UpdateOrAdd(ctx, 4, func() *counter { return &counter{ID: 5} }, countOne), granary.ErrInvalid, "in place of")
			fails(t, repo.UpdateOrAdd(ctx, 4, func() *counter { return nil }, countOne), granary.ErrInvalid, "nil")
			fails(t, repo.UpdateOrAdd(ctx, 4, newCounter, func(context.Context, *counter) error { return errGiveUp }), errGiveUp)
		}
		check(ctx)
		inUnit(t, env, func(ctx context.Context) { check(granary.ForTenant(ctx, 1)) })
		equal(t, env.Rows("SELECT * FROM counter ORDER BY id"), before)
	})
}

func TestALostRaceIsRetriedWhicheverIndexReportsIt(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		env.Exec("CREATE TABLE counter (org int NOT NULL, id int NOT NULL, version int NOT NULL, name varchar(9) NOT NULL, count int NOT NULL)",
			"CREATE UNIQUE INDEX a_name ON counter (name)", "CREATE UNIQUE INDEX b_id ON counter (id)")
		repo := dbtest.Repository(env, mapping.Of[counter, int]("counter", mapping.Version("Version")))
		must(t, repo.UpdateOrAdd(t.Context(), 1, func() *counter {
			env.Exec("INSERT INTO counter VALUES (0, 1, 1, 'same', 5)")
			return &counter{Name: new("same")}
		}, countOne))
		rows(t, env.Rows("SELECT count FROM counter"), "6")
	})
}
