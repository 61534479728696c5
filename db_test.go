package granary_test

import (
	"bytes"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/mapping"
	"github.com/granary-go/granary/mysql"
	"github.com/granary-go/granary/postgres"
	"github.com/granary-go/granary/sqlite"
)

func TestNoErrorShowsAPassword(t *testing.T) {
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	dbtest.Must(t, err)
	closed := listener.Addr().String()
	dbtest.Must(t, listener.Close())
	for i, b := range []granary.Backend{
		postgres.URL("postgres://user:s3cret@" + closed + "/db"),
		postgres.URL("postgres://user:s3cret%zz@" + closed + "/db"),
		postgres.URL("postgres://user:s3cret@" + closed + "/db?sslmode=maybe"),
		postgres.URL("host=127.0.0.1 password='s3cret"),
		mysql.DSN("user:s3cret@tcp(" + closed + ")/db"),
		mysql.DSN("user:s3cret/db"),
		mysql.DSN("mysql://user:s3cret@" + closed + "/db"),
		postgres.Pool(nil), mysql.Pool(nil), sqlite.Pool(nil), {},
	} {
		if _, err := granary.Open(t.Context(), b); err == nil || strings.Contains(fmt.Sprintf("%+v %+v", err, b), "s3cret") {
			t.Errorf("backend %d: got the error %v", i, err)
		}
	}
}

func TestSQLiteFiles(t *testing.T) {
	dir := t.TempDir()
	journal := func(path string) (mode string) {
		db, err := granary.Open(t.Context(), sqlite.File(path))
		dbtest.Must(t, err)
		dbtest.Must(t, errors.Join(db.Close(), db.Close()))
		header, err := os.ReadFile(path)
		dbtest.Must(t, err)
		return map[byte]string{1: "rollback", 2: "wal"}[header[18]]
	}
	if got := journal(filepath.Join(dir, "new #1 100%.db")); got != "wal" {
		t.Errorf("a new file is in %s mode", got)
	}

	existing := filepath.Join(dir, "existing.db")
	pool, err := sql.Open("sqlite", existing)
	dbtest.Must(t, err)
	_, err = pool.ExecContext(t.Context(), "CREATE TABLE t (c)")
	dbtest.Must(t, err)
	if got := journal(existing); got != "rollback" {
		t.Errorf("an existing file was put in %s mode", got)
	}
	db, err := granary.Open(t.Context(), sqlite.Pool(pool))
	dbtest.Must(t, err)
	dbtest.Must(t, errors.Join(db.Close(), pool.PingContext(t.Context()), pool.Close())) // the pool stays open

	text := filepath.Join(dir, "notes.txt")
	dbtest.Must(t, os.WriteFile(text, bytes.Repeat([]byte("not a database "), 20), 0o600))
	for path, want := range map[string]string{text: "not a database", filepath.Join(dir, "no", "such.db"): "no such file", "": "empty"} {
		if _, err := granary.Open(t.Context(), sqlite.File(path)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got the error %v, want %q", path, err, want)
		}
	}
}

func TestTheLogHidesValuesUnlessAsked(t *testing.T) {
	type secret struct{ ID string }
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *dbtest.Env) {
		for _, asked := range []bool{false, true} {
			var log bytes.Buffer
			opts := []granary.Option{granary.WithLogger(slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelDebug})))}
			if asked {
				opts = append(opts, granary.WithLoggedArguments())
			}
			repo := dbtest.RepositoryOn(t, env.Open(opts...), mapping.Of[secret, string]("secret"))
			_ = repo.Add(t.Context(), &secret{"hush"})
			if err := repo.Add(t.Context(), &secret{"hush"}); !errors.Is(err, granary.ErrDuplicate) || !errors.Is(err, granary.ErrConstraint) {
				t.Fatal(err)
			}
			if text := log.String(); !strings.Contains(text, "INSERT INTO") || !strings.Contains(text, "duplicate key") || strings.Contains(text, "hush") != asked {
				t.Errorf("asked: %v, and the log is:\n%s", asked, text)
			}
		}
	})
}

func TestPreparedStatementsAreBounded(t *testing.T) {
	type wide struct{ ID, A, B, C, D, E, F int }
	env := dbtest.New(t, dbtest.Postgres)
	db := env.OpenAt(dbtest.With(dbtest.With(env.Address, "statement_cache_capacity", "8"), "pool_max_conns", "1"))
	repo, w := dbtest.RepositoryOn(t, db, mapping.Of[wide, int]("wide")), &wide{}
	for changed := range 64 { // each set of columns is another statement
		for i, field := range []*int{&w.A, &w.B, &w.C, &w.D, &w.E, &w.F} {
			*field += changed >> i & 1
		}
		dbtest.Must(t, repo.Save(t.Context(), w))
	}
	type session struct{ ID, Prepared int }
	env.Exec("CREATE VIEW session AS SELECT 1 AS id, count(*) AS prepared FROM pg_prepared_statements")
	s, err := dbtest.RepositoryOn(t, db, mapping.Of[session, int]("session")).Get(t.Context(), 1)
	if dbtest.Must(t, err); s.Prepared < 8 || s.Prepared > 10 { // evicted ones go with the next round trip
		t.Errorf("the connection has %d prepared statements", s.Prepared)
	}
}
