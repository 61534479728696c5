package conformance

import (
	"context"
	"database/sql"
	"fmt"
	"slices"
	"testing"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/sql/sqltext"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/lazy"
	"github.com/granary-go/granary/mapping"
	"github.com/granary-go/granary/sqlwatch"
)

// This file tests what a raw write does to the aggregates that a unit tracks.

// withOutbox adds the hook that the manual shows.
func withOutbox[T any, ID comparable](t *testing.T, env *env, m mapping.Aggregate[T, ID]) *granary.Repository[T, ID] {
	t.Helper()
	env.Exec("CREATE TABLE IF NOT EXISTS outbox (message text)")
	return dbtest.RepositoryOn(t, env.DB, m, granary.OnSave(func(ctx context.Context, _ *T, d granary.Diff) error {
		_, err := env.DB.Exec(ctx, "INSERT INTO outbox (message) VALUES (?)", d.String())
		return err
	}))
}

// eachStrategy runs test on every engine with each way to store an invoice.
func eachStrategy(t *testing.T, test func(*testing.T, *env, mapping.Aggregate[invoice, int64])) {
	t.Parallel()
	for name, m := range strategies {
		t.Run(name, func(t *testing.T) {
			dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) { test(t, env, m) })
		})
	}
}

// selects returns how many have been sent since the last check.
func selects(env *env) int {
	return len(slices.DeleteFunc(env.Log.Take(), func(s string) bool { return sqltext.Classify(s, sqltext.Unknown) != sqltext.Select }))
}

func TestAHookLeavesASliceInItsOrderAndPlace(t *testing.T) {
	eachStrategy(t, func(t *testing.T, env *env, m mapping.Aggregate[invoice, int64]) {
		repo := withOutbox(t, env, m)
		inv := &invoice{id: 1, lines: []line{{2, "rye", 0}, {1, "oat", 0}}}
		must(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			must(t, repo.Add(ctx, inv))
			first := &inv.lines[0]
			for i := range inv.lines {
				exec(t, ctx, env.DB, "UPDATE invoice SET version = version")
				inv.lines[i].quantity++
				must(t, repo.Save(ctx, inv))
			}
			equal(t, first == &inv.lines[0], true)
			return nil
		}))
		equal(t, inv.lines, []line{{2, "rye", 1}, {1, "oat", 1}})
	})
}

func TestAHookOnAnotherTableMakesNothingStale(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		zoos(t, env, 500)
		repo := withOutbox(t, env, mapping.Of[zoo, int]("zoo", zooOptions...))
		must(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			for _, z := range all(t, ctx, repo.Query()) {
				z.Name = load(t, ctx, z.City).Name
				must(t, repo.Save(ctx, z))
			}
			return nil
		}))
		equal(t, selects(env), 2) // the zoos, and their cities
	})
}

type pupil struct {
	ID    int
	Tutor lazy.Ref[tutor, int]
}

type tutor struct{ ID, Hours int }

// pupils returns a repository with pupils 1 to n, each with a tutor of the same id.
func pupils(t *testing.T, env *env, n int) *granary.Repository[pupil, int] {
	t.Helper()
	tutors, repo := dbtest.Repository(env, mapping.Of[tutor, int]("tutor")), dbtest.Repository(env, mapping.Of[pupil, int]("pupil"))
	var newTutors []*tutor
	var newPupils []*pupil
	for id := 1; id <= n; id++ {
		newTutors = append(newTutors, &tutor{ID: id})
		newPupils = append(newPupils, &pupil{id, lazy.To[tutor](id)})
	}
	must(t, tutors.SaveAll(t.Context(), newTutors))
	must(t, repo.SaveAll(t.Context(), newPupils))
	env.Log.Take()
	return repo
}

func TestFollowingAReferenceTouchesNoOtherStruct(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		repo := pupils(t, env, 50)
		must(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			listed := all(t, ctx, repo.Query())
			last := load(t, ctx, listed[49].Tutor)
			exec(t, ctx, env.DB, "UPDATE tutor SET hours = 7")
			env.Log.Take()
			for _, p := range listed {
				equal(t, last.Hours, 0)
				equal(t, load(t, ctx, p.Tutor).Hours, 7)
			}
			equal(t, last.Hours, 7)
			equal(t, selects(env), 1)
			return nil
		}))
	})
}

// rowsRead returns how many rows the selects of a recording have returned.
func rowsRead(rec *sqlwatch.Recorder) (n int) {
	for _, s := range rec.Statements() {
		if s.Kind == sqlwatch.Select {
			n += int(s.Rows)
		}
	}
	return n
}

func TestReadingNeighboursInVainStaysLinear(t *testing.T) {
	const n = 300
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		repo := pupils(t, env, n)
		linear := func(loop func(context.Context)) {
			t.Helper()
			ctx, rec := sqlwatch.Record(t.Context())
			loop(ctx)
			if read := rowsRead(rec); read > 10*n {
				t.Errorf("%d rows were read for %d roots", read, n)
			}
		}
		linear(func(ctx context.Context) { // every turn makes all targets stale
			must(t, env.DB.Transact(ctx, func(ctx context.Context) error {
				for i, p := range all(t, ctx, repo.Query()) {
					equal(t, load(t, ctx, p.Tutor).Hours, min(i, 1))
					exec(t, ctx, env.DB, "UPDATE tutor SET hours = 1 WHERE id = ?", p.ID+1)
				}
				return nil
			}))
		})
		linear(func(ctx context.Context) { // every turn has a unit of its own
			for _, p := range all(t, ctx, repo.Query()) {
				must(t, env.DB.Transact(ctx, func(ctx context.Context) error { return failure(p.Tutor.Get(ctx)) }))
			}
		})
	})
}

func TestAppendsSurviveARefreshAndARollback(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		zoos(t, env, 1)
		repo := withOutbox(t, env, mapping.Of[zoo, int]("zoo", zooOptions...))
		var z *zoo
		fails(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			z = get(t, ctx, repo, 1)
			for _, people := range []int{2, 3} {
				z.Visits.Append(&visit{People: people})
				must(t, repo.Save(ctx, z))
				exec(t, ctx, env.DB, "UPDATE zoo SET version = version")
			}
			return errGiveUp
		}), errGiveUp)
		must(t, repo.Save(t.Context(), z))
		rows(t, env.Rows("SELECT people FROM visit ORDER BY place"), "1", "2", "3")
	})
}

func TestAnEditSurvivesARefreshInASavepointThatFails(t *testing.T) {
	eachStrategy(t, func(t *testing.T, env *env, m mapping.Aggregate[invoice, int64]) {
		repo := withOutbox(t, env, m)
		must(t, repo.Add(t.Context(), newInvoice(1)))
		must(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			inv := get(t, ctx, repo, 1)
			inv.billing.city = "Bergen"
			fails(t, env.DB.Transact(ctx, func(ctx context.Context) error {
				must(t, repo.Save(ctx, inv))
				exec(t, ctx, env.DB, "UPDATE invoice SET version = version + 5")
				equal(t, get(t, ctx, repo, 1).version, 7)
				return errGiveUp
			}), errGiveUp)
			equal(t, inv.version, 1)
			return repo.Save(ctx, inv)
		}))
		equal(t, get(t, t.Context(), repo, 1).billing.city, "Bergen")
	})
}

func TestAPartThatShowedARolledBackWriteIsNotSavedLater(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := baskets(t, env, mapping.Version("Version"))
		b := get(t, t.Context(), repo, 1)
		fails(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			exec(t, ctx, env.DB, "DELETE FROM item")
			equal(t, len(load(t, ctx, b.Items)), 0)
			return errGiveUp
		}), errGiveUp)
		b.Name = "renamed"
		must(t, repo.Save(t.Context(), b))
		rows(t, env.Rows("SELECT id FROM item ORDER BY id"), "1", "2")
	})
}

type spot struct{ City string }

type delivery struct {
	ID                int
	Billing, Shipping *spot
	Pickup, Dropoff   *spot
	Items             []item
}

var deliveryMapping = mapping.Of[delivery, int]("delivery",
	mapping.Embed("Billing", "billing_"), mapping.Embed("Shipping", "shipping_"),
	mapping.Child("Pickup", "pickup"), mapping.Child("Dropoff", "dropoff"), mapping.Children("Items", "item"))

func TestARefreshDoesNotWriteThroughSharedMemory(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := dbtest.Repository(env, deliveryMapping)
		oslo, graz, own, items := &spot{"Oslo"}, &spot{"Graz"}, &spot{"Linz"}, []item{{1, 1}}
		first := &delivery{ID: 1, Billing: oslo, Shipping: oslo, Pickup: graz, Dropoff: graz, Items: items}
		second := &delivery{ID: 2, Billing: own, Shipping: oslo, Items: items}
		must(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			must(t, repo.SaveAll(ctx, []*delivery{first, second}))
			exec(t, ctx, env.DB, "UPDATE delivery SET shipping_city = 'Bergen' WHERE id = 1")
			exec(t, ctx, env.DB, "UPDATE dropoff SET city = 'Wien'")
			must(t, repo.Save(ctx, first))
			exec(t, ctx, env.DB, "UPDATE delivery SET billing_city = 'Hamar', shipping_city = 'Bodø' WHERE id = 2")
			exec(t, ctx, env.DB, "UPDATE item SET quantity = 2 WHERE delivery_id = 2")
			must(t, repo.Save(ctx, second))
			return repo.Save(ctx, first)
		}))
		rows(t, env.Rows("SELECT billing_city, shipping_city FROM delivery ORDER BY id"), "Oslo Bergen", "Hamar Bodø")
		rows(t, env.Rows("SELECT p.city, d.city FROM pickup p, dropoff d"), "Graz Wien")
		rows(t, env.Rows("SELECT quantity FROM item ORDER BY delivery_id"), "1", "2")
		equal(t, second.Billing == own, true) // what is not shared stays in place
	})
}

func TestARefreshUnderALockReadsPastTheSnapshot(t *testing.T) {
	add := func(n int) func(context.Context, *invoice) error {
		return func(_ context.Context, inv *invoice) error { inv.lines[0].quantity += n; return nil }
	}
	for name, lock := range map[string]func(context.Context, *env, *granary.Repository[invoice, int64]){
		"by a lock": func(ctx context.Context, env *env, repo *granary.Repository[invoice, int64]) {
			get(t, ctx, repo.With(granary.ForUpdate()), 1)
			exec(t, ctx, env.DB, "UPDATE invoice SET paid = false WHERE id = 1")
		},
		"by a lock that is forgotten": func(ctx context.Context, env *env, repo *granary.Repository[invoice, int64]) {
			get(t, ctx, repo.With(granary.ForUpdate()), 1)
			must(t, env.DB.Forget(ctx))
		},
		"by raw SQL": func(ctx context.Context, env *env, repo *granary.Repository[invoice, int64]) {
			get(t, ctx, repo, 1)
			exec(t, ctx, env.DB, "UPDATE invoice SET version = version + 1 WHERE id = 1")
		},
	} {
		t.Run(name, func(t *testing.T) {
			env := dbtest.New(t, dbtest.MySQL)
			repo := invoices(t, env, 1)
			must(t, repo.Update(t.Context(), 1, add(99)))
			must(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
				must(t, failure(repo.Query().Count(ctx)))     // takes the snapshot
				must(t, repo.Update(t.Context(), 1, add(50))) //granary:ignore as another writer
				lock(ctx, env, repo)
				inv := get(t, ctx, repo, 1)
				must(t, add(10)(ctx, inv))
				return repo.Save(ctx, inv)
			}, granary.Isolation(sql.LevelRepeatableRead)))
			rows(t, env.Rows("SELECT quantity FROM line WHERE id = 1"), "160")
		})
	}
}

func addToCount(n int) func(context.Context, *tally) error {
	return func(_ context.Context, c *tally) error { c.Count += n; return nil }
}

func TestAFunctionThatWritesIsARawWrite(t *testing.T) {
	dbtest.On(t, servers, func(t *testing.T, env *env) {
		repo := dbtest.Repository(env, tallyMapping)
		must(t, repo.Add(t.Context(), &tally{ID: 1}))
		env.Exec(env.Pick("",
			"CREATE FUNCTION bonus() RETURNS int LANGUAGE sql AS 'UPDATE tally SET count = count + 100; SELECT 1'",
			"CREATE FUNCTION bonus() RETURNS int DETERMINISTIC BEGIN UPDATE tally SET count = count + 100; RETURN 1; END"))
		must(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			must(t, repo.Update(ctx, 1, addToCount(1)))
			must(t, failure(granary.Select[int](env.DB, "SELECT bonus()").One(ctx)))
			return repo.Update(ctx, 1, addToCount(1))
		}))
		rows(t, env.Rows("SELECT count FROM tally"), "102")
	})
}

func TestAnotherRepositorysSaveIsNotOverwritten(t *testing.T) {
	type counter struct{ ID, Count int }
	type bonus struct{ ID int }
	each(t, func(t *testing.T, env *env) {
		repo := dbtest.Repository(env, tallyMapping)
		sameTable := dbtest.Repository(env, mapping.Of[counter, int]("tally"))
		bonuses := dbtest.Repository(env, mapping.Of[bonus, int]("bonus"))
		trigger(env, "AFTER INSERT", "bonus", "UPDATE tally SET count = count + 100")
		must(t, repo.Add(t.Context(), &tally{ID: 1}))
		must(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			must(t, repo.Update(ctx, 1, addToCount(1)))
			must(t, sameTable.Update(ctx, 1, func(_ context.Context, c *counter) error { c.Count += 10; return nil }))
			must(t, repo.Update(ctx, 1, addToCount(1)))
			must(t, bonuses.Add(ctx, &bonus{1}))
			return repo.Update(ctx, 1, addToCount(1))
		}))
		rows(t, env.Rows("SELECT count FROM tally"), "113")
	})
}

// trigger has a statement run for each row. On PostgreSQL, one that runs before a write
// also swallows it.
func trigger(env *env, when, table, statement string) {
	name := dbtest.Unique()
	head := fmt.Sprintf("CREATE TRIGGER %s %s ON %s FOR EACH ROW ", name, when, table)
	if env.Engine != dbtest.Postgres {
		env.Exec(head + "BEGIN " + statement + "; END")
		return
	}
	env.Exec("CREATE FUNCTION "+name+"() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN "+statement+"; RETURN NULL; END$$",
		head+"EXECUTE FUNCTION "+name+"()")
}

func TestUpdateAfterASaveWithoutAVersionLosesNoUpdate(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := dbtest.Repository(env, tallyMapping)
		must(t, repo.Add(t.Context(), &tally{ID: 1}))
		must(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			own := get(t, ctx, repo, 1)
			must(t, repo.Update(t.Context(), 1, addToCount(50))) //granary:ignore as another writer
			own.Marks = []note{{1, "a"}}
			must(t, repo.Save(ctx, own))
			return repo.Update(ctx, 1, addToCount(10))
		}))
		rows(t, env.Rows("SELECT count FROM tally"), "60")
	})
}

func TestAReadOnlyUnitReadsAgainAfterInvalidate(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := baskets(t, env, mapping.Version("Version"))
		must(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			b := get(t, ctx, repo, 1)
			load(t, ctx, b.Items)
			env.Exec("UPDATE basket SET name = 'renamed', version = 2", "UPDATE item SET quantity = 9")
			must(t, repo.Invalidate(ctx, 1))
			equal(t, get(t, ctx, repo, 1) == b, true)
			equal(t, []any{b.Name, load(t, ctx, b.Items)}, []any{"renamed", []item{{1, 9}, {2, 9}}})
			must(t, env.DB.Invalidate(ctx))
			return failure(repo.Changes(ctx, b))
		}, granary.ReadOnly()))
	})
}

func TestARefreshedDocumentKeepsItsIgnoredFields(t *testing.T) {
	type memo struct {
		ID, Version int
		Text        string
		Draft       string `db:"-"`
	}
	each(t, func(t *testing.T, env *env) {
		repo := dbtest.Repository(env, mapping.Of[memo, int]("memo", mapping.Version("Version"), mapping.Document("body")))
		m := &memo{ID: 1, Text: "old", Draft: "mine"}
		must(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			must(t, repo.Add(ctx, m))
			exec(t, ctx, env.DB, `UPDATE memo SET body = '{"Text": "new"}'`)
			equal(t, get(t, ctx, repo, 1), &memo{1, 1, "new", "mine"})
			return nil
		}))
	})
}
