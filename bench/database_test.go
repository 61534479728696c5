package bench

import (
	"context"
	"database/sql"
	"errors"
	"reflect"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/jackc/pgx/v5/stdlib"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/mysql"
	"github.com/granary-go/granary/postgres"
	"github.com/granary-go/granary/sqlite"
)

// poolSize is the same for every entrant.
const poolSize = 8

// A database has the benchmark's tables, and opens the entrants' pools.
type database struct {
	*dbtest.Env
	address string
}

func newDatabase(tb testing.TB, engine dbtest.Engine) *database {
	return withTables(dbtest.New(tb, engine))
}

func withTables(env *dbtest.Env) *database {
	db := &database{Env: env}
	types := strings.NewReplacer(
		"{key}", db.Pick("INTEGER", "bigint", "bigint")+" PRIMARY KEY",
		"{time}", db.Pick("DATETIME", "timestamptz", "DATETIME(6)"))
	for _, statement := range tables {
		db.Exec(types.Replace(statement))
	}
	db.use(db.Address)
	return db
}

// use makes later pools connect to address.
func (db *database) use(address string) {
	db.address = address + db.Pick(
		"?_foreign_keys=1&_busy_timeout=30000&_synchronous=normal&_txlock=immediate&_time_format=sqlite", "", "?parseTime=true")
}

func (db *database) sql(tb testing.TB, address string) *sql.DB {
	pool, err := sql.Open(db.Engine.Driver(), address)
	dbtest.Must(tb, err)
	if db.Engine == dbtest.Postgres {
		config, err := pgx.ParseConfig(address)
		dbtest.Must(tb, errors.Join(err, pool.Close()))
		pool = stdlib.OpenDB(*config, stdlib.OptionAfterConnect(level))
	}
	tb.Cleanup(func() { dbtest.Must(tb, pool.Close()) })
	pool.SetMaxOpenConns(poolSize)
	pool.SetMaxIdleConns(poolSize)
	return pool
}

// level has a new server process allocate and free one large block, after which glibc
// keeps its freed memory. Otherwise some processes, by the luck of their heap's layout,
// give memory back to the system after every statement, and are far slower.
func level(ctx context.Context, conn *pgx.Conn) error {
	_, err := conn.Exec(ctx, "SELECT length(repeat('x', 16000000))")
	return err
}

func (db *database) pgx(tb testing.TB) *pgxpool.Pool {
	config, err := pgxpool.ParseConfig(db.address)
	dbtest.Must(tb, err)
	config.MaxConns, config.AfterConnect = poolSize, level
	pool, err := pgxpool.NewWithConfig(context.Background(), config)
	dbtest.Must(tb, err)
	tb.Cleanup(pool.Close)
	return pool
}

func (db *database) granary(tb testing.TB, opts ...granary.Option) *granary.DB {
	open := func(backend granary.Backend) *granary.DB {
		opened, err := granary.Open(tb.Context(), backend, opts...)
		dbtest.Must(tb, err)
		tb.Cleanup(func() { dbtest.Must(tb, opened.Close()) })
		return opened
	}
	switch db.Engine {
	case dbtest.Postgres:
		return open(postgres.Pool(db.pgx(tb)))
	case dbtest.MySQL:
		return open(ownMySQLPool(db.address))
	default: // for the same durability as the others
		return open(sqlite.Pool(db.sql(tb, db.address)))
	}
}

// ownMySQLPool is mysql.DSN, cut down to poolSize. That has no setting for its size, and
// mysql.Pool would add a round trip to each write, so this reaches for the private field.
func ownMySQLPool(address string) granary.Backend {
	open := backend.OpenerOf(backend.Source(mysql.DSN(address)))
	return granary.Backend(backend.NewSource(func(ctx context.Context, cfg backend.Config) (backend.Pool, error) {
		opened, err := open(ctx, cfg)
		if err != nil {
			return nil, err
		}
		field := reflect.ValueOf(opened).Elem().FieldByName("db")
		if !field.IsValid() || field.Type() != reflect.TypeFor[*sql.DB]() {
			return nil, errors.Join(errors.New("the backend no longer has its *sql.DB in the field db"), opened.Close())
		}
		pool := (*sql.DB)(field.UnsafePointer())
		pool.SetMaxOpenConns(poolSize)
		return opened, nil
	}))
}

// seed stores n orders from id first on.
func (db *database) seed(tb testing.TB, first int64, n int) {
	all := make([]*Order, n)
	for i := range all {
		all[i] = newOrder(first + int64(i))
		all[i].Version = 0
	}
	dbtest.Must(tb, dbtest.RepositoryOn(tb, db.DB, orderMapping()).SaveAll(tb.Context(), all))
	db.Log.Take()
}

func (db *database) analyze() {
	db.Exec(db.Pick("ANALYZE", "VACUUM ANALYZE purchases, items, payments, addresses", "ANALYZE TABLE purchases, items, payments, addresses"))
}
