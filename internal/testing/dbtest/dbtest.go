// Package dbtest gives each test a database of its own on every engine, and ways
// to watch it from outside the library.
package dbtest

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/mapping"
)

// Engine is a kind of database.
type Engine string

// The engines.
const (
	SQLite   Engine = "sqlite"
	Postgres Engine = "postgres"
	MySQL    Engine = "mysql"
)

// Engines lists them all.
var Engines = []Engine{SQLite, Postgres, MySQL}

// Env is an empty database that lasts as long as its test.
type Env struct {
	Engine Engine

	// Baseline says that Granary uses a plain pool of the caller's, with the
	// engine's optional capabilities off and very small limits on a statement.
	Baseline bool

	DB      *granary.DB
	Log     *Log    // of DB's statements
	Outside *sql.DB // another client; it takes "quoted" names on every engine
	Address string  // the URL, DSN or path
	Schema  string  // the name by which tables can be qualified

	t testing.TB
}

// Each runs test in parallel on every engine, both as it is and at its baseline.
func Each(t *testing.T, test func(t *testing.T, env *Env)) {
	t.Helper()
	t.Parallel()
	for _, engine := range Engines {
		for _, suffix := range []string{"", "-baseline"} {
			t.Run(string(engine)+suffix, func(t *testing.T) {
				t.Parallel()
				test(t, newEnv(t, engine, suffix != ""))
			})
		}
	}
}

// On runs test in parallel on the given engines, as they are.
func On(t *testing.T, engines []Engine, test func(t *testing.T, env *Env)) {
	t.Helper()
	t.Parallel()
	for _, engine := range engines {
		t.Run(string(engine), func(t *testing.T) {
			t.Parallel()
			test(t, New(t, engine))
		})
	}
}

// New makes a database on one engine. It skips the test if the engine's variable
// is not set, and fails it if the server does not answer.
func New(t testing.TB, engine Engine) *Env { return newEnv(t, engine, false) }

// NewBaseline is New for an engine at its baseline.
func NewBaseline(t testing.TB, engine Engine) *Env { return newEnv(t, engine, true) }

func newEnv(t testing.TB, engine Engine, baseline bool) *Env {
	t.Helper()
	env := &Env{Engine: engine, Baseline: baseline, Log: &Log{}, t: t}
	env.create()
	env.DB = env.Open(granary.WithLogger(slog.New(env.Log)))
	return env
}

// For returns env for a part of its test, at whose end the DBs that it opens are closed.
func (env *Env) For(t testing.TB) *Env {
	part := *env
	part.t = t
	return &part
}

// Open opens another DB on the database.
func (env *Env) Open(opts ...granary.Option) *granary.DB { return env.OpenAt(env.Address, opts...) }

// OpenAt opens a DB on the database by another address.
func (env *Env) OpenAt(address string, opts ...granary.Option) *granary.DB {
	env.t.Helper()
	if env.Baseline {
		return env.open(env.pool(address), opts...)
	}
	return env.open(env.Engine.Backend(address), opts...)
}

func (env *Env) open(b granary.Backend, opts ...granary.Option) *granary.DB {
	env.t.Helper()
	if env.Baseline {
		open := backend.OpenerOf(backend.Source(b))
		b = granary.Backend(backend.NewSource(func(ctx context.Context, cfg backend.Config) (backend.Pool, error) {
			cfg.Baseline, cfg.MaxParams, cfg.MaxBytes = true, 200, 4<<10
			return open(ctx, cfg)
		}))
	}
	db, err := granary.Open(env.t.Context(), b, opts...)
	Must(env.t, err)
	env.t.Cleanup(func() { Must(env.t, db.Close()) })
	return db
}

// Must fails the test if there is an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Repository makes a repository on env.DB, and creates the tables that are missing.
func Repository[T any, ID comparable](env *Env, m mapping.Aggregate[T, ID]) *granary.Repository[T, ID] {
	env.t.Helper()
	return RepositoryOn(env.t, env.DB, m)
}

// RepositoryOn is Repository for any DB.
func RepositoryOn[T any, ID comparable](t testing.TB, db *granary.DB, m mapping.Aggregate[T, ID], opts ...granary.RepositoryOption[T]) *granary.Repository[T, ID] {
	t.Helper()
	repo, err := granary.NewRepository(db, m, opts...)
	Must(t, err)
	before, _ := errors.AsType[*granary.SchemaError](db.CheckSchema(t.Context()))
	Must(t, db.CreateTables(t.Context()))
	if before != nil && !slices.ContainsFunc(before.Drifts, func(d granary.Drift) bool { return d.Kind != granary.MissingTable }) {
		Must(t, db.CheckSchema(t.Context())) // what CreateTables makes must pass
	}
	return repo
}

// Pick returns the text for env's engine.
func (env *Env) Pick(sqlite, postgres, mysql string) string {
	return map[Engine]string{SQLite: sqlite, Postgres: postgres, MySQL: mysql}[env.Engine]
}

// OnMySQL8 reports whether the server is MySQL itself, and not MariaDB.
func (env *Env) OnMySQL8() bool {
	env.t.Helper()
	return env.Engine == MySQL && !strings.Contains(env.Rows("SELECT @@version")[0], "MariaDB")
}

// NeedICU skips a test on a PostgreSQL that was built without ICU's collations.
func (env *Env) NeedICU(t testing.TB) {
	t.Helper()
	if env.Rows("SELECT 1 FROM pg_collation WHERE collprovider = 'i' LIMIT 1") == nil {
		t.Skip("the server has no ICU")
	}
}

// SessionStatus returns the table of a MySQL or MariaDB session's counters.
func (env *Env) SessionStatus() string {
	if env.OnMySQL8() {
		return "performance_schema.session_status"
	}
	return "information_schema.session_status"
}

// Exec runs statements from outside. In them, {serial} is the type of a generated
// primary key, and {time} that of a time without a zone.
func (env *Env) Exec(statements ...string) {
	env.t.Helper()
	types := strings.NewReplacer(
		"{serial}", env.Pick("INTEGER PRIMARY KEY", "bigserial PRIMARY KEY", "BIGINT AUTO_INCREMENT PRIMARY KEY"),
		"{time}", env.Pick("DATETIME", "timestamp(6)", "DATETIME(6)"),
	)
	for _, statement := range statements {
		if _, err := env.Outside.ExecContext(env.t.Context(), types.Replace(statement)); err != nil {
			env.t.Fatalf("%s: %v", statement, err)
		}
	}
}

// Rows runs a query from outside. It returns each row with its columns joined by
// spaces.
func (env *Env) Rows(query string) (out []string) {
	env.t.Helper()
	rows, err := env.Outside.QueryContext(env.t.Context(), query)
	Must(env.t, err)
	defer func() { Must(env.t, cmp.Or(rows.Err(), rows.Close())) }()
	names, err := rows.Columns()
	Must(env.t, err)
	for rows.Next() {
		cells, dest := make([]string, len(names)), make([]any, len(names))
		for i := range dest {
			dest[i] = new(sql.NullString)
		}
		Must(env.t, rows.Scan(dest...))
		for i, d := range dest {
			if cells[i] = "NULL"; d.(*sql.NullString).Valid {
				cells[i] = d.(*sql.NullString).String
			}
		}
		out = append(out, strings.Join(cells, " "))
	}
	return out
}

// Audit puts triggers on a table, which note each row that is written by the value
// of one column.
func (env *Env) Audit(table, column string) {
	env.t.Helper()
	env.Exec("CREATE TABLE IF NOT EXISTS audit (entry varchar(200))")
	for op, row := range map[string]string{"insert": "NEW", "update": "NEW", "delete": "OLD"} {
		entry := fmt.Sprintf(`INSERT INTO audit VALUES (concat('%s %s ', %s."%s"))`, op, table, row, column)
		name := fmt.Sprintf(`"audit_%s_%s"`, table, op)
		trigger := fmt.Sprintf(`CREATE TRIGGER %s AFTER %s ON "%s" FOR EACH ROW `, name, op, table)
		if env.Engine == Postgres {
			env.Exec("CREATE FUNCTION "+name+"() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN "+entry+"; RETURN NULL; END$$",
				trigger+"EXECUTE FUNCTION "+name+"()")
		} else {
			env.Exec(trigger + "BEGIN " + entry + "; END")
		}
	}
}

// Written returns what the triggers have noted since the last call, sorted, such
// as "update line 22".
func (env *Env) Written() []string {
	env.t.Helper()
	entries := env.Rows("SELECT entry FROM audit")
	if len(entries) > 0 {
		env.Exec("DELETE FROM audit")
	}
	slices.Sort(entries)
	return entries
}
