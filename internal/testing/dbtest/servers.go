package dbtest

import (
	"context"
	"crypto/rand"
	"database/sql"
	"flag"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	gomysql "github.com/go-sql-driver/mysql"
	"github.com/jackc/pgx/v5/pgxpool"
	_ "github.com/jackc/pgx/v5/stdlib" // the outside client's driver

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/mysql"
	"github.com/granary-go/granary/postgres"
	"github.com/granary-go/granary/sqlite"
)

// Server returns the address in an environment variable, or skips the test.
func Server(t testing.TB, variable string) string {
	t.Helper()
	address := os.Getenv(variable)
	if address == "" {
		t.Skip(variable + " is not set")
	}
	return address
}

// Unique returns a name that no other test uses.
func Unique() string { return "granary_" + strings.ToLower(rand.Text()[:12]) }

// Backend returns the engine's backend for an address.
func (e Engine) Backend(address string) granary.Backend {
	switch e {
	case Postgres:
		return postgres.URL(address)
	case MySQL:
		return mysql.DSN(address)
	default:
		return sqlite.File(address)
	}
}

// Driver returns the name of the engine's database/sql driver.
func (e Engine) Driver() string {
	if e == Postgres {
		return "pgx"
	}
	return string(e)
}

// With adds a setting to a URL or a DSN.
func With(address, name, value string) string {
	separator := "?"
	if strings.Contains(address, "?") {
		separator = "&"
	}
	return address + separator + name + "=" + url.QueryEscape(value)
}

func (env *Env) create() {
	t := env.t
	t.Helper()
	switch env.Schema = Unique(); env.Engine {
	case SQLite:
		env.Schema, env.Address = "main", filepath.Join(t.TempDir(), "test.db")
		env.Outside = env.connect(env.Address + sqlitePragmas)
	case Postgres:
		server := Server(t, "GRANARY_POSTGRES")
		env.provide(server, "CREATE SCHEMA "+env.Schema, "DROP SCHEMA "+env.Schema+" CASCADE")
		env.Address = With(With(server, "search_path", env.Schema), "synchronous_commit", "off")
		env.Outside = env.connect(env.Address)
	case MySQL:
		server := Server(t, "GRANARY_MYSQL")
		env.provide(server, "CREATE DATABASE "+env.Schema, "DROP DATABASE "+env.Schema)
		config, err := gomysql.ParseDSN(server)
		Must(t, err)
		config.DBName = env.Schema
		env.Address = config.FormatDSN()
		env.Outside = env.connect(With(env.Address, "sql_mode", "'ANSI_QUOTES,STRICT_ALL_TABLES'"))
	}
}

const sqlitePragmas = "?_pragma=busy_timeout(30000)&_pragma=foreign_keys(1)&_pragma=journal_mode(wal)&_pragma=synchronous(off)"

func (env *Env) provide(server, create, drop string) {
	env.t.Helper()
	admin := env.connect(server)
	_, err := admin.ExecContext(env.t.Context(), create)
	Must(env.t, err)
	env.t.Cleanup(func() {
		_, err := admin.ExecContext(context.Background(), drop)
		Must(env.t, err)
	})
}

// connect opens a pool, and fails the test if it leaks one of its connections.
func (env *Env) connect(address string) *sql.DB {
	env.t.Helper()
	db, err := sql.Open(env.Engine.Driver(), address)
	Must(env.t, err)
	env.t.Cleanup(func() {
		if leaked := db.Stats().InUse; leaked > 0 {
			env.t.Errorf("%d connections are still in use", leaked)
		}
		Must(env.t, db.Close())
	})
	Must(env.t, db.PingContext(env.t.Context()))
	return db
}

// pool returns the backend for a pool with the driver's default settings.
func (env *Env) pool(address string) granary.Backend {
	env.t.Helper()
	switch env.Engine {
	case Postgres:
		pool, err := pgxpool.New(context.Background(), address)
		Must(env.t, err)
		env.t.Cleanup(pool.Close) // it waits for a leaked connection, until the test times out
		return postgres.Pool(pool)
	case MySQL:
		return mysql.Pool(env.connect(address))
	default:
		return sqlite.Pool(env.connect(address + sqlitePragmas))
	}
}

// OpenNarrow opens another DB on the database, with only so many connections.
func (env *Env) OpenNarrow(connections int, opts ...granary.Option) *granary.DB {
	env.t.Helper()
	if env.Engine == Postgres {
		return env.OpenAt(With(env.Address, "pool_max_conns", strconv.Itoa(connections)), opts...)
	}
	pool := env.connect(env.Address + env.Pick(sqlitePragmas, "", ""))
	pool.SetMaxOpenConns(connections)
	pool.SetMaxIdleConns(connections)
	b := mysql.Pool(pool)
	if env.Engine == SQLite {
		b = sqlite.Pool(pool)
	}
	return env.open(b, opts...)
}

// SeedProperties makes property tests repeatable and quick. A TestMain calls it;
// the flags -rapid.seed and -rapid.checks still override it.
func SeedProperties(checks int) {
	for name, setting := range map[string]int{"rapid.seed": 1, "rapid.checks": checks} {
		if f := flag.Lookup(name); f != nil {
			_ = f.Value.Set(strconv.Itoa(setting))
		}
	}
}

// Chinook returns a copy of the Chinook SQLite file that GRANARY_CHINOOK names,
// or skips the test.
func Chinook(t testing.TB) string {
	t.Helper()
	data, err := os.ReadFile(Server(t, "GRANARY_CHINOOK"))
	Must(t, err)
	path := filepath.Join(t.TempDir(), "chinook.sqlite")
	Must(t, os.WriteFile(path, data, 0o600))
	return path
}
