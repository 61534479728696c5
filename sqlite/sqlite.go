// Package sqlite connects Granary to SQLite, through modernc.org/sqlite. It needs
// no cgo.
//
// SQLite has one writer at a time. Units of one DB wait their turn, from their
// first write to their end; they wait for another process for up to 30 seconds.
package sqlite

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"regexp"

	driver "modernc.org/sqlite"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/aggregate/query"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/sql/dialect"
	"github.com/granary-go/granary/internal/sql/sqldb"
	"github.com/granary-go/granary/internal/sql/sqltext"
)

const memory = ":memory:"

// File is the database at path, with foreign keys enforced. If there is none, it
// is created in WAL mode; an existing one keeps its journal mode. The path
// ":memory:" is a private database on one connection, which ends with the DB.
//
// The path is not a URI. One that looks like it is refused, unless a file has that name.
// For settings such as mode=ro, use [Pool].
func File(path string) granary.Backend {
	return granary.Backend(backend.NewSource(func(ctx context.Context, cfg backend.Config) (backend.Pool, error) {
		db, err := openFile(ctx, path)
		if err != nil {
			return nil, fmt.Errorf("SQLite file %q: %w", path, err)
		}
		return sqldb.New(db, true, engine{immediate: true}, capabilities, cfg), nil
	}))
}

// Pool is the database behind the caller's pool of modernc.org/sqlite connections,
// which DB.Close leaves open. The pool keeps its settings, so open it with
// _pragma=foreign_keys(1) and a _pragma=busy_timeout.
func Pool(db *sql.DB) granary.Backend {
	return granary.Backend(backend.NewSource(func(ctx context.Context, cfg backend.Config) (backend.Pool, error) {
		if db == nil {
			return nil, errors.New("sqlite.Pool was given a nil pool")
		}
		if _, err := db.ExecContext(ctx, probe); err != nil {
			return nil, err
		}
		if err := sqldb.CheckDriver[*driver.Driver, *driver.Error](ctx, db, "modernc.org/sqlite"); err != nil {
			return nil, err
		}
		return sqldb.New(db, false, engine{}, capabilities, cfg), nil
	}))
}

// probe fails for a file that is not a database.
const probe = "SELECT 1 FROM sqlite_schema LIMIT 1"

var capabilities = sqldb.Capabilities{
	Traits: dialect.Traits{
		ExactText:  [2]string{"", " COLLATE BINARY"},
		SameOrNull: "{} IS {}",
		BareUnion:  true, GatesInLimit: true, ReplansForValues: true,
		Indexes: query.Engine{EndsInKey: true, SortsTies: true},
	},
	System: "sqlite", Syntax: sqltext.SQLite, Returning: true, UpdateFrom: true, MatchedRows: true,
	SharingHazard: sharingHazard,
	MaxParams:     32766, MaxBytes: 64 << 20, MaxValue: 1_000_000_000,
}

func openFile(ctx context.Context, path string) (*sql.DB, error) {
	switch path {
	case "":
		return nil, errors.New("the path is empty")
	case memory:
		return connect(ctx, memory, 1, probe)
	}
	abs, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	info, err := os.Stat(abs)
	missing := err != nil
	if missing && looksLikeURI.MatchString(path) {
		return nil, errors.New("it looks like a URI, and File takes a plain path; for settings, open it with sql.Open and use sqlite.Pool")
	}
	if _, err := os.Stat(filepath.Dir(abs)); err != nil {
		return nil, err
	}
	first := probe
	if missing || info.Size() == 0 {
		first = "PRAGMA journal_mode = WAL"
	}
	abs = filepath.ToSlash(abs)
	if abs[0] != '/' { // a drive letter
		abs = "/" + abs
	}
	return connect(ctx, (&url.URL{Scheme: "file", Path: abs}).String(), 16, first)
}

// looksLikeURI matches a scheme at the start of a path, or a setting in its last part.
var looksLikeURI = regexp.MustCompile(`^(?i:file|sqlite3?):|\?\w+=[^/]*$`)

// connect opens a pool of up to conns connections, and runs a first statement.
func connect(ctx context.Context, name string, conns int, first string) (*sql.DB, error) {
	connector, err := driver.NewConnector(name + "?_busy_timeout=30000&_foreign_keys=1&_txlock=immediate&_error_rc=1")
	if err != nil {
		return nil, err
	}
	db := sql.OpenDB(connector)
	db.SetMaxOpenConns(conns)
	db.SetMaxIdleConns(conns)
	if _, err := db.ExecContext(ctx, first); err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return db, nil
}
