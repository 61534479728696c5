package sqlwatch_test

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5/stdlib"

	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/sqlwatch"
)

var must = dbtest.Must

func equal[T any](t *testing.T, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("got %+v, want %+v", got, want)
	}
}

func counts(rec *sqlwatch.Recorder) [4]int {
	return [4]int{rec.Count(sqlwatch.Select), rec.Count(sqlwatch.Insert), rec.Count(sqlwatch.Update), rec.Count(sqlwatch.Delete)}
}

// watched returns a watched pool on a table t, and the first placeholder.
func watched(t *testing.T, env *dbtest.Env) (*sql.DB, string) {
	env.Exec("CREATE TABLE t (n int)", "INSERT INTO t VALUES (1), (2), (3)")
	db, err := sqlwatch.Open(env.Engine.Driver(), env.Address)
	must(t, err)
	db.SetMaxOpenConns(4)
	t.Cleanup(func() { must(t, db.Close()) })
	return db, env.Pick("?", "$1", "?")
}

func TestAStatementIsRecordedOnce(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *dbtest.Env) {
		db, param := watched(t, env)
		ctx, rec := sqlwatch.Record(t.Context())
		_, err := db.ExecContext(ctx, "/* select */ UPDATE t SET n = n + 10 WHERE n > "+param, 1) // MySQL answers ErrSkip
		must(t, err)
		_, err = db.ExecContext(ctx, "DELETE FROM nowhere WHERE n = "+param, 1)

		s := rec.Statements()
		equal(t, counts(rec), [4]int{0, 0, 1, 1})
		equal(t, []any{s[0].Err, s[0].Rows, fmt.Sprint(s[0].Args), s[0].Duration > 0, s[1].Err}, []any{nil, int64(2), "[1]", true, err})
		equal(t, s[0].Caller, dbtest.Line(t, "sqlwatch_test.go", "answers ErrSkip"))
		equal(t, s[0].RoundTrips, map[dbtest.Engine]int{dbtest.SQLite: 1, dbtest.Postgres: 1, dbtest.MySQL: 2}[env.Engine])
		equal(t, s[0].System, env.Pick("sqlite", "postgresql", "mysql"))
	})
}

func TestRepeatsAndDuplicatesAreToldApart(t *testing.T) {
	db, _ := watched(t, dbtest.New(t, dbtest.SQLite))
	ask := func(ctx context.Context, lists ...string) {
		for _, list := range lists {
			must(t, db.QueryRowContext(ctx, "SELECT count(*) FROM t WHERE n IN ("+list+")").Scan(new(int)))
		}
	}
	ctx, outer := sqlwatch.Record(t.Context(), sqlwatch.Threshold(4))
	ctx, inner := sqlwatch.Record(ctx)
	ask(ctx, "1", "1")
	equal(t, []int{len(inner.Repeats()), len(inner.Duplicates())}, []int{0, 1})
	ask(ctx, "2, -3, 'x'")
	ask(sqlwatch.Allow(ctx), "4", "4")
	must(t, db.QueryRowContext(ctx, "SELECT count(*) FROM t WHERE n IN (5)").Scan(new(int))) // another caller
	equal(t, inner.Repeats(), []sqlwatch.Finding{{
		Kind: sqlwatch.Select, Shape: "SELECT count(*) FROM t WHERE n IN (?)", Count: 3, Caller: dbtest.Line(t, "sqlwatch_test.go", `"+list+"`),
	}})
	equal(t, []int{outer.Count(sqlwatch.Select), len(outer.Repeats())}, []int{6, 0})

	ctx, few := sqlwatch.Record(t.Context(), sqlwatch.Keep(2))
	ask(ctx, "1", "2", "3"+strings.Repeat(", 3", 20_000))
	equal(t, []int{len(few.Statements()), few.Count(sqlwatch.Select)}, []int{2, 3})
}

func TestParallelTestsSeeOnlyTheirOwnStatements(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *dbtest.Env) {
		db, param := watched(t, env)
		shared, err := db.PrepareContext(t.Context(), "SELECT count(*) FROM t WHERE n < "+param)
		must(t, err)
		var running sync.WaitGroup
		for i := range 50 {
			running.Go(func() {
				t.Run(fmt.Sprint(i), func(t *testing.T) {
					ctx, rec := sqlwatch.Record(t.Context())
					for range 1 + i%5 {
						must(t, shared.QueryRowContext(ctx, i).Scan(new(int)))
					}
					equal(t, counts(rec), [4]int{1 + i%5})
					for _, s := range rec.Statements() {
						equal(t, fmt.Sprint(s.Args, s.Rows), fmt.Sprint([]int{i}, 1))
					}
				})
			})
		}
		running.Wait()
	})
}

func TestCodeThatPassesNoContext(t *testing.T) {
	db, _ := watched(t, dbtest.New(t, dbtest.SQLite))
	var whole sqlwatch.Recorder
	detach, err := sqlwatch.Attach(db, &whole)
	must(t, err)
	ctx, rec := sqlwatch.Record(t.Context())
	tx, err := db.BeginTx(sqlwatch.Watch(ctx, &whole), nil)
	must(t, err)
	_, err = tx.Exec("DELETE FROM t")
	must(t, errors.Join(err, tx.Commit(), db.QueryRow("SELECT 1").Scan(new(int))))
	detach()
	must(t, db.QueryRow("SELECT 1").Scan(new(int)))
	equal(t, [][4]int{counts(rec), counts(&whole)}, [][4]int{{0, 0, 0, 1}, {1, 0, 0, 1}})
	equal(t, rec.RoundTrips(), 3)
}

func TestAWrappedDriverBehavesAsUnwrapped(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *dbtest.Env) {
		wrapped, param := watched(t, env)
		plain, err := sql.Open(env.Engine.Driver(), env.Address)
		must(t, err)
		defer func() { must(t, plain.Close()) }()
		ctx, _ := sqlwatch.Record(t.Context())
		equal(t, behaviour(ctx, t, wrapped, param), behaviour(ctx, t, plain, param))
	})
}

// behaviour asks a pool for all that is optional in a driver.
func behaviour(ctx context.Context, t *testing.T, db *sql.DB, param string) (answers []string) {
	note := func(answer ...any) { answers = append(answers, fmt.Sprint(answer...)) }
	conn, err := db.Conn(ctx)
	must(t, err)
	must(t, errors.Join(conn.Raw(func(c any) error {
		_, resets := c.(driver.SessionResetter)
		_, validates := c.(driver.Validator)
		note(resets, validates, reflect.TypeOf(sqlwatch.Unwrap(c)))
		if native, ok := sqlwatch.Unwrap(c).(*stdlib.Conn); ok {
			return native.Conn().Ping(ctx)
		}
		return nil
	}), conn.Close()))

	for _, level := range []sql.IsolationLevel{sql.LevelSerializable, sql.LevelLinearizable} {
		tx, err := db.BeginTx(ctx, &sql.TxOptions{Isolation: level, ReadOnly: true})
		if note(err); err == nil {
			_, err = tx.ExecContext(ctx, "DELETE FROM t")
			note(err, tx.Rollback())
		}
	}

	query := "SELECT concat(CAST(" + param + " AS " + map[string]string{"$1": "int8[]", "?": "CHAR"}[param] + "))"
	prepared, err := db.PrepareContext(ctx, query)
	must(t, err)
	for _, arg := range []any{[]int64{1, 2}, uint64(1 << 63), struct{}{}} { // each suits at most one driver
		var got string
		note(db.QueryRowContext(ctx, query, arg).Scan(&got), got)
		note(prepared.QueryRowContext(ctx, arg).Scan(&got), got)
	}

	rows, err := db.QueryContext(ctx, "SELECT n, CAST(n AS DECIMAL(5,2)) AS d FROM t")
	must(t, err)
	types, err := rows.ColumnTypes()
	must(t, err)
	for _, c := range types {
		note(fmt.Sprintf("%+v", *c))
	}
	note(rows.NextResultSet(), rows.Err(), rows.Close())
	return answers
}

// oldDriver hides all of a real driver's optional interfaces.
type oldDriver struct{ driver.Driver }

type oldConn struct{ driver.Conn }

func (d oldDriver) Open(dsn string) (driver.Conn, error) {
	c, err := d.Driver.Open(dsn)
	return oldConn{c}, err
}

func (c oldConn) Prepare(query string) (driver.Stmt, error) {
	s, err := c.Conn.Prepare(query)
	return struct{ driver.Stmt }{s}, err
}

func TestADriverWithNoOptionalInterfacesGainsNone(t *testing.T) {
	env := dbtest.New(t, dbtest.SQLite)
	env.Exec("CREATE TABLE t (n int)", "INSERT INTO t VALUES (1)")
	ctx, rec := sqlwatch.Record(t.Context())
	var answers [][]string
	for _, d := range []driver.Driver{oldDriver{env.Outside.Driver()}, sqlwatch.WrapDriver(oldDriver{env.Outside.Driver()})} {
		name := dbtest.Unique()
		sql.Register(name, d)
		db, err := sql.Open(name, env.Address)
		must(t, err)
		answers = append(answers, behaviour(ctx, t, db, "?"))
		must(t, db.Close())
	}
	equal(t, answers[1], answers[0])
	equal(t, counts(rec), [4]int{1})
}
