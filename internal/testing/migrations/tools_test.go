package migrations

import (
	"database/sql"
	"errors"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/golang-migrate/migrate/v4"
	"github.com/golang-migrate/migrate/v4/database"
	migratemysql "github.com/golang-migrate/migrate/v4/database/mysql"
	migratepgx "github.com/golang-migrate/migrate/v4/database/pgx/v5"
	migratesqlite "github.com/golang-migrate/migrate/v4/database/sqlite"
	"github.com/golang-migrate/migrate/v4/source/iofs"
	"github.com/pressly/goose/v3"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
)

var must = dbtest.Must

// A project is a database, and a directory of migrations for one tool.
type project struct {
	*dbtest.Env
	t      *testing.T
	format granary.MigrationFormat
	dir    string
}

func eachProject(t *testing.T, test func(*testing.T, project)) {
	t.Parallel()
	for _, format := range []granary.MigrationFormat{granary.Goose, granary.GolangMigrate} {
		t.Run(string(format), func(t *testing.T) {
			dbtest.Each(t, func(t *testing.T, env *dbtest.Env) { test(t, project{env, t, format, t.TempDir() + "/migrations"}) })
		})
	}
}

func (p project) write(db *granary.DB, name string) ([]string, error) {
	return db.WriteMigration(p.t.Context(), p.dir, name, p.format)
}

func (p project) up() error {
	if p.format == granary.Goose {
		_, err := p.goose().Up(p.t.Context())
		return err
	}
	return p.migrate((*migrate.Migrate).Up)
}

func (p project) down() error {
	if p.format == granary.Goose {
		_, err := p.goose().Down(p.t.Context())
		return err
	}
	return p.migrate(func(m *migrate.Migrate) error { return m.Steps(-1) })
}

// force takes back golang-migrate's note that a migration has failed. Goose makes none.
func (p project) force(version int) {
	if p.format == granary.GolangMigrate {
		must(p.t, p.migrate(func(m *migrate.Migrate) error { return m.Force(version) }))
	}
}

func (p project) connect() *sql.DB {
	address := p.Address
	if p.Engine == dbtest.SQLite {
		address = dbtest.With(address, "_pragma", "foreign_keys(1)")
	}
	if p.Engine == dbtest.MySQL && p.format == granary.GolangMigrate {
		address = dbtest.With(address, "multiStatements", "true")
	}
	db, err := sql.Open(p.Engine.Driver(), address)
	must(p.t, err)
	p.t.Cleanup(func() { must(p.t, db.Close()) })
	return db
}

func (p project) goose() *goose.Provider {
	provider, err := goose.NewProvider(goose.Dialect(p.Pick("sqlite3", "postgres", "mysql")), p.connect(), os.DirFS(p.dir))
	must(p.t, err)
	return provider
}

func (p project) migrate(run func(*migrate.Migrate) error) error {
	var driver database.Driver
	var err error
	switch p.Engine {
	case dbtest.SQLite:
		driver, err = migratesqlite.WithInstance(p.connect(), &migratesqlite.Config{})
	case dbtest.Postgres:
		driver, err = migratepgx.WithInstance(p.connect(), &migratepgx.Config{})
	case dbtest.MySQL:
		driver, err = migratemysql.WithInstance(p.connect(), &migratemysql.Config{})
	}
	must(p.t, err)
	source, err := iofs.New(os.DirFS(p.dir), ".")
	must(p.t, err)
	m, err := migrate.NewWithInstance("iofs", source, string(p.Engine), driver)
	must(p.t, err)
	defer func() { must(p.t, errors.Join(m.Close())) }()
	return run(m)
}

// schema returns the engine's own account of all but the tools' tables.
func (p project) schema() (facts []string) {
	queries := map[dbtest.Engine][]string{
		dbtest.SQLite: {"SELECT tbl_name, name, sql FROM sqlite_schema WHERE name <> 'sqlite_sequence'"},
		dbtest.Postgres: {
			"SELECT table_name, column_name, udt_name, is_nullable, column_default FROM information_schema.columns WHERE table_schema = current_schema",
			"SELECT indexdef FROM pg_indexes WHERE schemaname = current_schema",
			"SELECT conrelid::regclass::text, conname, pg_get_constraintdef(oid) FROM pg_constraint WHERE connamespace = current_schema::regnamespace",
		},
		dbtest.MySQL: {
			"SELECT table_name, column_name, column_type, is_nullable, column_default FROM information_schema.columns WHERE table_schema = DATABASE()",
			"SELECT table_name, index_name, seq_in_index, column_name, non_unique FROM information_schema.statistics WHERE table_schema = DATABASE()",
			"SELECT table_name, constraint_name, constraint_type FROM information_schema.table_constraints WHERE table_schema = DATABASE()",
		},
	}
	for _, query := range queries[p.Engine] {
		facts = append(facts, p.Rows(query)...)
	}
	slices.Sort(facts)
	return slices.DeleteFunc(facts, func(fact string) bool {
		return strings.Contains(fact, "goose_db_version") || strings.Contains(fact, "schema_migrations")
	})
}
