package advice_test

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/granary-go/granary/advice"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/sqlwatch"
)

func TestMain(m *testing.M) {
	dbtest.SeedProperties(15)
	goleak.VerifyTestMain(m)
}

var must = dbtest.Must

// fill makes 20,000 tickets and 2,000 agents. Only the keys have indexes, and the tickets'
// deleted_at, which is all NULL.
func fill(env *dbtest.Env) {
	digits := "(SELECT 0 AS d UNION SELECT 1 UNION SELECT 2 UNION SELECT 3 UNION SELECT 4 UNION SELECT 5 UNION SELECT 6 UNION SELECT 7 UNION SELECT 8 UNION SELECT 9)"
	numbers := fmt.Sprintf("(SELECT a.d + 10*b.d + 100*c.d + 1000*e.d + 10000*f.d AS n FROM %[1]s a, %[1]s b, %[1]s c, %[1]s e, %[1]s f WHERE f.d < 2) numbers", digits)
	env.Exec(
		`CREATE TABLE ticket (id integer PRIMARY KEY, agent_id integer, a integer, b integer, queue integer, serial integer,
			code varchar(20), body text, done boolean, urgent boolean, closed_at {time}, deleted_at {time})`,
		`INSERT INTO ticket SELECT n, n * 7 % 2000, n * 13 % 4001, n * 17 % 3001, n * 3 % 10, n, concat('', n * 19 % 5003),
			concat('a rather long text, to give a row the width of a real one, number ', n), n % 2 = 0, n % 500 = 0, NULL, NULL FROM `+numbers+` ORDER BY n`,
		`UPDATE ticket SET closed_at = '2020-01-01 00:00:00' WHERE id % 400 = 0`,
		`CREATE INDEX ticket_deleted ON ticket (deleted_at)`,
		`CREATE TABLE agent (id integer PRIMARY KEY, name varchar(20), a integer)`,
		`INSERT INTO agent SELECT n, concat('agent ', n), n FROM `+numbers+` WHERE n < 2000`,
		`CREATE VIEW open_ticket AS SELECT * FROM ticket`,
	)
	analyse(env)
}

func analyse(env *dbtest.Env) {
	env.Exec(env.Pick("ANALYZE", "ANALYZE ticket, agent", "ANALYZE TABLE ticket, agent"))
}

// statement spells sql, which has question marks and double quotes, for env's engine.
func statement(env *dbtest.Env, sql string, args ...any) sqlwatch.Statement {
	switch env.Engine {
	case dbtest.MySQL:
		sql = strings.ReplaceAll(sql, `"`, "`")
	case dbtest.Postgres:
		for n := 1; strings.Contains(sql, "?"); n++ {
			sql = strings.Replace(sql, "?", fmt.Sprint("$", n), 1)
		}
	}
	kind := map[string]sqlwatch.Kind{"UPDATE": sqlwatch.Update, "DELETE": sqlwatch.Delete}[strings.Fields(sql)[0]]
	if kind == "" {
		kind = sqlwatch.Select
	}
	return sqlwatch.Statement{Kind: kind, SQL: sql, Args: args, System: env.Pick("sqlite", "postgresql", "mysql")}
}

func scansOf(t *testing.T, env *dbtest.Env, s sqlwatch.Statement) []advice.Scan {
	t.Helper()
	ctx, rec := sqlwatch.Record(t.Context())
	rec.Observe(ctx, s)
	scans, err := advice.Scans(ctx, env.DB, rec)
	must(t, err)
	return scans
}

var (
	indexName = regexp.MustCompile(`^CREATE INDEX .(\w+)`)
	unquote   = strings.NewReplacer(`"`, "", "`", "", "(191)", "")
)

// keysOf returns such as "(a) (b, c DESC)".
func keysOf(scans []advice.Scan) string {
	var keys []string
	for _, scan := range scans {
		_, list, _ := strings.Cut(scan.Fix, "(")
		keys = append(keys, "("+unquote.Replace(list))
	}
	return strings.Join(keys, " ")
}

// prove creates the indexes, and checks that the plan uses each and that the advice is gone.
func prove(t *testing.T, env *dbtest.Env, s sqlwatch.Statement, scans []advice.Scan) {
	t.Helper()
	if len(scans) == 0 {
		return
	}
	var names []string
	for _, scan := range scans {
		name := indexName.FindStringSubmatch(scan.Fix)[1]
		names = append(names, name)
		env.Exec(scan.Fix)
		defer env.Exec("DROP INDEX " + name + env.Pick("", "", " ON "+scan.Table))
	}
	analyse(env)
	used := usedIndexes(t, env, s)
	// MariaDB and MySQL say so when they have used the index while planning.
	provedEmpty := strings.Contains(used, "Impossible WHERE") || strings.Contains(used, "no matching row in const table")
	for _, name := range names {
		if !strings.Contains(used, name) && !provedEmpty {
			t.Errorf("%s %v\ndoes not use %s:\n%s", s.SQL, s.Args, name, used)
		}
	}
	left := scansOf(t, env, s)
	if len(left) > 0 {
		t.Errorf("%s %v\nstill gets %s after %s", s.SQL, s.Args, keysOf(left), keysOf(scans))
	}
}

// usedIndexes explains s without the package's help. It leaves out those that MySQL only considers.
func usedIndexes(t *testing.T, env *dbtest.Env, s sqlwatch.Statement) string {
	t.Helper()
	rows, err := env.Outside.QueryContext(t.Context(), env.Pick("EXPLAIN QUERY PLAN ", "EXPLAIN ", "EXPLAIN FORMAT=TRADITIONAL ")+s.SQL, s.Args...)
	must(t, err)
	defer func() { must(t, rows.Close()) }()
	columns, err := rows.Columns()
	must(t, err)
	var used strings.Builder
	for rows.Next() {
		cells := make([]any, len(columns))
		for i := range cells {
			cells[i] = new(any)
		}
		must(t, rows.Scan(cells...))
		for i, column := range columns {
			if column == "key" || column == "Extra" || column == "detail" || column == "QUERY PLAN" {
				fmt.Fprintf(&used, "%s\n", *cells[i].(*any))
			}
		}
	}
	must(t, rows.Err())
	return used.String()
}
