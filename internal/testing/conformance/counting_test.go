package conformance

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/mapping"
)

// This file tests that a write which misses its row is an error, and an honest one.

var swallowers = []dbtest.Engine{dbtest.SQLite, dbtest.Postgres}

// swallowed checks that err blames a table, and does not ask for a retry.
func swallowed(t *testing.T, err error, table string) {
	t.Helper()
	fails(t, err, nil, `"`+table+`"`, "policy", "trigger")
	if errors.Is(err, granary.ErrConflict) {
		t.Fatalf("a false conflict: %v", err)
	}
}

// missingWrites has, for each kind of write to a table, a call that makes one.
var missingWrites = map[string]func(context.Context, *granary.Repository[invoice, int64]) error{
	"INSERT invoice": func(ctx context.Context, repo *granary.Repository[invoice, int64]) error {
		return repo.Add(ctx, &invoice{id: 2})
	},
	"UPDATE invoice": changing(func(inv *invoice) { inv.paid = false }),
	"DELETE invoice": func(ctx context.Context, repo *granary.Repository[invoice, int64]) error {
		return repo.DeleteByID(ctx, 1)
	},
	"INSERT line": changing(func(inv *invoice) { inv.lines = append(inv.lines, line{id: 8}, line{id: 9}) }),
	"UPDATE line": changing(func(inv *invoice) { inv.lines[0].quantity, inv.lines[1].quantity = 8, 9 }),
	"DELETE line": changing(func(inv *invoice) { inv.lines = inv.lines[1:] }),
}

func changing(change func(*invoice)) func(context.Context, *granary.Repository[invoice, int64]) error {
	return func(ctx context.Context, repo *granary.Repository[invoice, int64]) error {
		inv, err := repo.Get(ctx, 1)
		if err != nil {
			return err
		}
		change(inv)
		return repo.Save(ctx, inv)
	}
}

// failsEverywhere tries a write by itself, first in a unit, and in a savepoint after another write.
func failsEverywhere(t *testing.T, env *env, write func(context.Context) error, check func(error)) {
	t.Helper()
	env.Exec("CREATE TABLE other (n int)")
	check(write(t.Context()))
	check(env.DB.Transact(t.Context(), write))
	must(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
		exec(t, ctx, env.DB, "INSERT INTO other VALUES (1)")
		check(env.DB.Transact(ctx, write))
		return nil
	}))
	rows(t, env.Rows("SELECT n FROM other"), "1")
}

func TestAWriteThatATriggerSwallowsIsAnError(t *testing.T) {
	t.Parallel()
	for name, write := range missingWrites {
		t.Run(name, func(t *testing.T) {
			dbtest.On(t, swallowers, func(t *testing.T, env *env) {
				repo := invoices(t, env, 1)
				before := get(t, t.Context(), repo, 1)
				verb, table, _ := strings.Cut(name, " ")
				trigger(env, "BEFORE "+verb, table, env.Pick("SELECT RAISE(IGNORE)", "NULL", ""))
				failsEverywhere(t, env, func(ctx context.Context) error { return write(ctx, repo) }, func(err error) { swallowed(t, err, table) })
				equal(t, all(t, t.Context(), repo.Query()), []*invoice{before})
			})
		})
	}
}

func TestAWriteThatARuleSwallowsIsAnError(t *testing.T) {
	t.Parallel()
	for name, write := range missingWrites {
		t.Run(name, func(t *testing.T) {
			env := dbtest.New(t, dbtest.Postgres)
			repo := invoices(t, env, 1)
			before := get(t, t.Context(), repo, 1)
			verb, table, _ := strings.Cut(name, " ")
			env.Exec(fmt.Sprintf("CREATE RULE swallow AS ON %s TO %s DO INSTEAD NOTHING", verb, table))
			failsEverywhere(t, env, func(ctx context.Context) error { return write(ctx, repo) }, func(err error) { swallowed(t, err, table) })
			equal(t, all(t, t.Context(), repo.Query()), []*invoice{before})
		})
	}
}

func TestASwallowedInsertWithAGeneratedKeyLeavesNothing(t *testing.T) {
	dbtest.On(t, swallowers, func(t *testing.T, env *env) {
		repo := dbtest.Repository(env, mapping.Of[tally, int]("tally", mapping.Children("Marks", "mark", mapping.Generated())))
		must(t, repo.Add(t.Context(), &tally{ID: 1}))
		trigger(env, "BEFORE INSERT", "mark", env.Pick("SELECT RAISE(IGNORE)", "NULL", ""))
		for n := 1; n <= 2; n++ {
			swallowed(t, repo.Add(t.Context(), &tally{ID: 2, Marks: make([]note, n)}), "mark")
		}
		rows(t, env.Rows("SELECT id FROM tally"), "1")
	})
}

func TestASecondSaveThatIsSwallowedIsNoConflict(t *testing.T) {
	dbtest.On(t, swallowers, func(t *testing.T, env *env) {
		repo := invoices(t, env)
		trigger(env, "BEFORE UPDATE", "invoice", env.Pick("SELECT RAISE(IGNORE)", "NULL", ""))
		swallowed(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			must(t, repo.Add(ctx, newInvoice(1)))
			return missingWrites["UPDATE invoice"](ctx, repo)
		}), "invoice")
	})
}

func TestASwallowedDeleteOfAPartThatIsNotLoadedIsAnError(t *testing.T) {
	dbtest.On(t, swallowers, func(t *testing.T, env *env) {
		env.Exec("CREATE TABLE item (basket_id int, id int, quantity int)") // nothing cascades to it
		repo := baskets(t, env)
		trigger(env, "BEFORE DELETE", "item", env.Pick("SELECT RAISE(IGNORE)", "NULL", ""))
		swallowed(t, repo.DeleteByID(t.Context(), 1), "item")
		rows(t, env.Rows("SELECT id FROM basket"), "1")
	})
}

func TestRemovingAChildThatIsReallyGoneIsNoError(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := invoices(t, env, 1)
		must(t, repo.Update(t.Context(), 1, func(_ context.Context, inv *invoice) error {
			env.Exec("DELETE FROM line WHERE id = 1")
			inv.lines = inv.lines[2:]
			return nil
		}))
		rows(t, env.Rows("SELECT id FROM line"), "3")
	})
}

func TestAWriteThatLandsInAnotherTableIsNoError(t *testing.T) {
	type reading struct{ ID, Value int }
	for name, c := range map[string]struct {
		engine dbtest.Engine
		set    []string
	}{
		"a view with a trigger": {dbtest.SQLite, []string{
			"CREATE TABLE kept (id INTEGER PRIMARY KEY, value int)", "CREATE VIEW reading AS SELECT * FROM kept",
			"CREATE TRIGGER a INSTEAD OF INSERT ON reading BEGIN INSERT INTO kept VALUES (NEW.id, NEW.value); END",
		}},
		"partitions by a trigger": {dbtest.Postgres, []string{
			"CREATE TABLE reading (id int PRIMARY KEY, value int)", "CREATE TABLE kept () INHERITS (reading)",
			"CREATE FUNCTION route() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN INSERT INTO kept VALUES (NEW.*); RETURN NULL; END$$",
			"CREATE TRIGGER a BEFORE INSERT ON reading FOR EACH ROW EXECUTE FUNCTION route()",
		}},
		"a rule that also writes": {dbtest.Postgres, []string{
			"CREATE TABLE reading (id int PRIMARY KEY, value int)", "CREATE TABLE kept (id int, value int)",
			"CREATE RULE a AS ON INSERT TO reading DO ALSO INSERT INTO kept VALUES (NEW.id, NEW.value)",
		}},
	} {
		t.Run(name, func(t *testing.T) {
			env := dbtest.New(t, c.engine)
			env.Exec(c.set...)
			repo, err := granary.NewRepository(env.DB, mapping.Of[reading, int]("reading"))
			must(t, err)
			must(t, repo.SaveAll(t.Context(), []*reading{{1, 10}, {2, 20}}))
			rows(t, env.Rows("SELECT value FROM kept ORDER BY id"), "10", "20")
		})
	}
}

func TestARowThatAPolicyKeepsFromUpdatesFailsPromptly(t *testing.T) {
	env, role := dbtest.New(t, dbtest.Postgres), dbtest.Unique()
	invoices(t, env, 1)
	env.Exec("CREATE ROLE "+role, "GRANT USAGE ON SCHEMA "+env.Schema+" TO "+role, "GRANT ALL ON invoice, line TO "+role,
		"ALTER TABLE invoice ENABLE ROW LEVEL SECURITY", "CREATE POLICY readers ON invoice FOR SELECT USING (true)")
	t.Cleanup(func() {
		_, err := env.Outside.ExecContext(context.Background(), "DROP OWNED BY "+role+"; DROP ROLE "+role)
		must(t, err)
	})
	db := env.OpenAt(dbtest.With(env.Address, "role", role))
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	plain := mapping.Of[invoice, int64]("invoice", mapping.Embed("billing", "billing_"), mapping.Children("lines", "line"))
	for _, m := range []mapping.Aggregate[invoice, int64]{invoiceMapping, plain} {
		repo, err := granary.NewRepository(db, m)
		must(t, err)
		swallowed(t, repo.Update(ctx, 1, rebalance), "invoice")
		swallowed(t, missingWrites["UPDATE invoice"](ctx, repo), "invoice")
		swallowed(t, repo.DeleteByID(ctx, 1), "invoice")
	}
}
