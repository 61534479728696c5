package store

import (
	"context"
	"database/sql"
	"embed"
	"errors"
	"io/fs"
	"net/url"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/pressly/goose/v3"
	"github.com/pressly/goose/v3/lock"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/postgres"
	"github.com/granary-go/granary/sqlite"
)

//go:embed migrations
var migrations embed.FS

// A Database says where the data is: in a [SQLite] file or on a [Postgres] server.
type Database interface {
	migrate(ctx context.Context) error
	backend() granary.Backend
}

// SQLite is the path of a file, which is created if it is missing.
type SQLite string

func (path SQLite) backend() granary.Backend { return sqlite.File(string(path)) }

func (path SQLite) migrate(ctx context.Context) error {
	// Granary keeps the journal mode of a file that exists, and this is what creates the file.
	db, err := sql.Open("sqlite", "file:"+url.PathEscape(string(path))+"?_pragma=journal_mode(WAL)")
	if err != nil {
		return err
	}
	err = applyMigrations(ctx, db, goose.DialectSQLite3, "migrations/sqlite")
	return errors.Join(err, db.Close())
}

// Postgres is the URL of a database that exists.
type Postgres string

func (address Postgres) backend() granary.Backend { return postgres.URL(string(address)) }

func (address Postgres) migrate(ctx context.Context) error {
	// This takes out settings such as pool_max_conns, which the server would refuse.
	config, err := pgxpool.ParseConfig(string(address))
	if err != nil {
		return err
	}
	// Instances that start together take turns.
	locker, err := lock.NewPostgresSessionLocker()
	if err != nil {
		return err
	}
	db := stdlib.OpenDB(*config.ConnConfig)
	err = applyMigrations(ctx, db, goose.DialectPostgres, "migrations/postgres", goose.WithSessionLocker(locker))
	return errors.Join(err, db.Close())
}

func applyMigrations(ctx context.Context, db *sql.DB, dialect goose.Dialect, dir string, opts ...goose.ProviderOption) error {
	files, err := fs.Sub(migrations, dir)
	if err != nil {
		return err
	}
	provider, err := goose.NewProvider(dialect, db, files, opts...)
	if err != nil {
		return err
	}
	_, err = provider.Up(ctx)
	return err
}
