package advice_test

import (
	"context"
	"database/sql"
	"errors"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/advice"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/mapping"
	"github.com/granary-go/granary/sqlwatch"
	"github.com/granary-go/granary/sqlwatch/pgxwatch"
)

func watched(t *testing.T, env *dbtest.Env) *sql.DB {
	db, err := sqlwatch.Open(env.Engine.Driver(), env.Address)
	must(t, err)
	db.SetMaxOpenConns(1)
	t.Cleanup(func() { must(t, db.Close()) })
	return db
}

func watchedPgx(t *testing.T, env *dbtest.Env) *pgxpool.Pool {
	config, err := pgxpool.ParseConfig(env.Address)
	must(t, err)
	config.MaxConns = 1
	pgxwatch.Install(config.ConnConfig)
	pool, err := pgxpool.NewWithConfig(t.Context(), config)
	must(t, err)
	t.Cleanup(pool.Close)
	return pool
}

// eachAdvisor runs a test, one after another, for each way to reach env's database.
func eachAdvisor(t *testing.T, env *dbtest.Env, test func(*testing.T, *advice.Advisor)) {
	advisors := map[string]*advice.Advisor{
		"granary": advice.For(env.DB),
		"plain":   advice.ForSQL(env.Outside),
		"watched": advice.ForSQL(watched(t, env)),
	}
	if env.Engine == dbtest.Postgres {
		advisors["pgx"] = advice.ForPgx(watchedPgx(t, env))
	}
	for name, advisor := range advisors {
		t.Run(name, func(t *testing.T) { test(t, advisor) })
	}
}

func wantFix(t *testing.T, advisor *advice.Advisor, s sqlwatch.Statement, index string) {
	t.Helper()
	plan, fixes, err := advisor.Explain(t.Context(), s)
	if err != nil || len(fixes) != 1 || !strings.Contains(fixes[0], index) || !strings.Contains(plan, "ticket") {
		t.Errorf("%s: got %q, %v and the plan\n%s", s.SQL, fixes, err, plan)
	}
}

func TestEveryPoolGivesAdvice(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *dbtest.Env) {
		fill(env)
		s := statement(env, "SELECT * FROM ticket WHERE a = ? AND deleted_at IS NULL", 7)
		eachAdvisor(t, env, func(t *testing.T, advisor *advice.Advisor) {
			var calls sync.WaitGroup
			for range 4 {
				calls.Go(func() { wantFix(t, advisor, s, "ticket_a_idx") })
			}
			calls.Wait()

			ctx, rec := sqlwatch.Record(t.Context())
			rec.Observe(ctx, statement(env, "SELECT * FROM nowhere"))
			rec.Observe(ctx, s)
			scans, err := advisor.Scans(ctx, rec)
			if len(scans) != 1 || err == nil || len(rec.Statements()) != 2 {
				t.Fatalf("got %v and %v, with %d statements recorded", scans, err, len(rec.Statements()))
			}
			dbtest.Mentions(t, dbtest.Failure(t, func(t testing.TB) { advisor.NoScans(t, rec) }), "nowhere", scans[0].Fix)

			env.Exec(scans[0].Fix)
			defer env.Exec("DROP INDEX ticket_a_idx" + env.Pick("", "", " ON ticket"))
			analyse(env)
			plan, fixes, err := advisor.Explain(ctx, s)
			must(t, err)
			dbtest.Mentions(t, plan, "ticket_a_idx", env.Pick("SEARCH ticket", "cost=", "possible_keys"))
			if fixes != nil {
				t.Errorf("got %q", fixes)
			}
		})
	})
}

func TestNamedArguments(t *testing.T) {
	dbtest.On(t, []dbtest.Engine{dbtest.SQLite, dbtest.Postgres}, func(t *testing.T, env *dbtest.Env) {
		fill(env)
		// With the values swapped, it would be serial that finds few rows.
		const text = "SELECT '@low' FROM ticket WHERE serial > @low AND a > @high AND b <> @low"
		named := []any{sql.Named("high", 19990), sql.Named("low", 1)}
		statements := []sqlwatch.Statement{
			{SQL: text, Args: named},
			{SQL: strings.ReplaceAll(text, "@", ":"), Args: named},
			{SQL: strings.ReplaceAll(text, "@", "$"), Args: named},
			{SQL: text, Args: []any{1, 19990}},
			{SQL: "SELECT * FROM ticket WHERE serial > ?2 AND a > ?1", Args: []any{19990, 1}},
			{SQL: "SELECT * FROM ticket WHERE serial > ? AND a > :high", Args: []any{1, named[0]}},
		}
		if env.Engine == dbtest.Postgres {
			statements = []sqlwatch.Statement{
				{SQL: text, Args: []any{pgx.StrictNamedArgs{"high": 19990, "low": 1}}},
				{SQL: text + " AND @absent::int IS NULL AND NOT '{}'::jsonb ? 'x'", Args: []any{pgx.NamedArgs{"high": 19990, "low": 1}}},
				{SQL: "SELECT * FROM ticket WHERE serial > $2 AND a > $1", Args: named},
				{SQL: "SELECT * FROM ticket WHERE a = ANY(@list)", Args: []any{pgx.NamedArgs{"list": []int{7, 8}}}},
			}
		}
		eachAdvisor(t, env, func(t *testing.T, advisor *advice.Advisor) {
			for _, s := range statements {
				wantFix(t, advisor, s, "ticket_a_idx")
			}
		})
	})
}

func TestNothingIsRun(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *dbtest.Env) {
		fill(env)
		env.Audit("ticket", "id")
		writes := []string{
			"UPDATE ticket SET b = 0 WHERE a = 7",
			"DELETE FROM ticket;",
			"INSERT INTO ticket (id) SELECT id + 50000 FROM ticket WHERE a = 7",
		}
		if env.Engine == dbtest.Postgres {
			env.Exec("CREATE SEQUENCE calls") // a rollback would not hide its use
			writes = append(writes,
				"WITH gone AS (DELETE FROM ticket WHERE a = 7 RETURNING id) SELECT * FROM gone",
				"UPDATE ticket SET b = nextval('calls') WHERE a = 7 AND b < nextval('calls')")
		}
		eachAdvisor(t, env, func(t *testing.T, advisor *advice.Advisor) {
			for _, text := range writes {
				_, _, err := advisor.Explain(t.Context(), statement(env, text))
				must(t, err)
			}
		})
		if len(env.Written()) > 0 {
			t.Error("rows were written")
		}
		if env.Engine == dbtest.Postgres && env.Rows("SELECT nextval('calls')")[0] != "1" {
			t.Error("a function was called")
		}
	})
}

func TestNoSequenceIsAdvanced(t *testing.T) {
	dbtest.On(t, []dbtest.Engine{dbtest.MySQL}, func(t *testing.T, env *dbtest.Env) {
		if !strings.Contains(env.Rows("SELECT version()")[0], "MariaDB") {
			t.Skip("MySQL has no sequences")
		}
		env.Exec("CREATE SEQUENCE calls", "CREATE TABLE ticket (id integer PRIMARY KEY)")
		ctx, rec := sqlwatch.Record(t.Context())
		rec.Observe(ctx, statement(env, "DELETE FROM ticket WHERE id = (SELECT NEXTVAL(calls))"))
		rec.Observe(ctx, statement(env, "DELETE FROM ticket WHERE id = (SELECT NEXT VALUE FOR calls)"))
		rec.Observe(ctx, statement(env, "DELETE FROM ticket WHERE id = (SELECT SETVAL(calls, 50))"))
		advice.NoScans(t, env.DB, rec)
		next := env.Rows("SELECT NEXTVAL(calls)")[0]
		if next != "1" {
			t.Errorf("the sequence is at %s", next)
		}
	})
}

func TestOnlyOneStatementWithAPlanIsSent(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *dbtest.Env) {
		refused := []sqlwatch.Statement{{SQL: "SELECT 1", System: "oracle"}}
		for _, text := range []string{
			"", ";", "BEGIN", "TRUNCATE ticket", "COPY ticket TO STDOUT", "CREATE INDEX x ON ticket (a)",
			"EXPLAIN ANALYZE DELETE FROM ticket",
			"ANALYZE DELETE FROM ticket",
			"(ANALYZE) DELETE FROM ticket",
			"SELECT 1; DELETE FROM ticket",
			"SELECT (1; DELETE FROM ticket",
			`SELECT '\', '; DELETE FROM ticket; --'`,
			"SELECT 1 -- \r; DELETE FROM ticket",
		} {
			refused = append(refused, sqlwatch.Statement{Kind: sqlwatch.Select, SQL: text})
		}
		advisor := advice.For(env.DB)
		ctx, rec := sqlwatch.Record(t.Context())
		env.Log.Take()
		for _, s := range refused {
			_, _, err := advisor.Explain(ctx, s)
			if err == nil || !strings.Contains(err.Error(), "cannot be explained") {
				t.Errorf("%q: got %v", s.SQL, err)
			}
			rec.Observe(ctx, s)
		}
		advisor.NoScans(t, rec)
		sent := env.Log.Take()
		if len(sent) > 0 {
			t.Errorf("sent %q", sent)
		}
	})
}

type observer func(sqlwatch.Statement)

func (o observer) Observe(_ context.Context, s sqlwatch.Statement) { o(s) }

func TestItsOwnStatementsAreIntended(t *testing.T) {
	env := dbtest.New(t, dbtest.SQLite)
	fill(env)
	db := watched(t, env)
	sent := 0
	detach, err := sqlwatch.Attach(db, observer(func(s sqlwatch.Statement) {
		sent++
		if !s.Intended && s.Kind != sqlwatch.Other {
			t.Errorf("%s is not intended", s.SQL)
		}
	}))
	must(t, err)
	defer detach()
	wantFix(t, advice.ForSQL(db), statement(env, "DELETE FROM ticket WHERE a = 7"), "ticket_a_idx")
	if sent == 0 {
		t.Error("nothing was observed")
	}
}

func TestMisuseIsAnError(t *testing.T) {
	env := dbtest.New(t, dbtest.SQLite)
	s := statement(env, "SELECT 1")
	for _, advisor := range []*advice.Advisor{nil, {}, advice.For(nil), advice.ForSQL(nil), advice.ForPgx((*pgxpool.Pool)(nil))} {
		_, _, err := advisor.Explain(t.Context(), s)
		dbtest.Mentions(t, err.Error(), "no database")
	}
	_, _, err := advice.For(env.DB).Explain(t.Context(), statement(env, "SELECT :lost", sql.Named("other", 1)))
	dbtest.Mentions(t, err.Error(), "no argument was recorded for :lost")

	late, cancel := context.WithDeadline(t.Context(), time.Time{})
	defer cancel()
	_, _, err = advice.ForSQL(env.Outside).Explain(late, s)
	if !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v", err)
	}
}

func TestAdviceOnGranarysOwnQueries(t *testing.T) {
	type ticket struct {
		ID    int64
		A     int64
		Queue int64
		Code  string
	}
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *dbtest.Env) {
		fill(env)
		repo, err := granary.NewRepository(env.DB, mapping.Of[ticket, int64]("ticket"))
		must(t, err)
		a, queue := granary.Field[ticket, int64]("A"), granary.Field[ticket, int64]("Queue")
		for want, query := range map[string]granary.Query[ticket]{
			"(code":     repo.Query().Where(granary.Field[ticket, string]("Code").Eq("7")),
			"(a":        repo.Query().Where(a.In(7, 8)),
			"(queue, a": repo.Query().Where(queue.Eq(3)).OrderBy(a.Desc()).Limit(5),
		} {
			ctx, rec := sqlwatch.Record(t.Context())
			_, err := query.All(ctx)
			must(t, err)
			statements := rec.Statements()
			s := statements[len(statements)-1]
			scans := scansOf(t, env, s)
			if len(scans) != 1 || !strings.HasPrefix(keysOf(scans), want) {
				t.Errorf("%s\ngot %q, want %s...)", s.SQL, keysOf(scans), want)
			}
			prove(t, env, s, scans)
		}
	})
}

func TestGranarysListsOfBytesCanBeExplained(t *testing.T) {
	type file struct {
		ID     [16]byte
		Digest []byte
	}
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *dbtest.Env) {
		env.Exec("CREATE TABLE file (id " + env.Pick("blob", "uuid", "binary(16)") + " PRIMARY KEY, digest " + env.Pick("blob", "bytea", "varbinary(9)") + ")")
		repo := dbtest.Repository(env, mapping.Of[file, [16]byte]("file"))
		ctx, rec := sqlwatch.Record(t.Context())
		_, err := repo.Query().Where(
			granary.Field[file, []byte]("Digest").In([]byte{0, 255}, []byte(`\`)),
			granary.Field[file, [16]byte]("ID").In([16]byte{1}, [16]byte{255}),
		).All(ctx)
		must(t, err)
		eachAdvisor(t, env, func(t *testing.T, advisor *advice.Advisor) { advisor.NoScans(t, rec) })
	})
}

func TestTheFunctionsPassOverAWriteThatTheyCannotExplain(t *testing.T) {
	env := dbtest.New(t, dbtest.Postgres)
	env.Exec("CREATE TABLE setting (id int PRIMARY KEY, body jsonb)")
	ctx, rec := sqlwatch.Record(t.Context())
	rec.Observe(ctx, sqlwatch.Statement{Kind: sqlwatch.Update, SQL: "UPDATE setting SET body = $1", Args: []any{map[string]int{"a": 1}}})
	advice.NoScans(t, env.DB, rec)
	if _, err := advice.For(env.DB).Scans(ctx, rec); err == nil {
		t.Error("an Advisor does not name the update")
	}
}
