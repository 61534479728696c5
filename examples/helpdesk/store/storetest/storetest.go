// Package storetest gives each test a database of its own, on each engine.
package storetest

import (
	"context"
	"crypto/rand"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/granary-go/granary/examples/helpdesk/store"
)

// OnEachEngine runs a test on SQLite and on PostgreSQL, in parallel subtests.
func OnEachEngine(t *testing.T, test func(*testing.T, store.Database)) {
	t.Run("sqlite", func(t *testing.T) {
		t.Parallel()
		test(t, SQLite(t))
	})
	t.Run("postgres", func(t *testing.T) {
		t.Parallel()
		test(t, Postgres(t))
	})
}

// Open returns a migrated store, which is closed when the test ends.
func Open(t *testing.T, database store.Database, now func() time.Time) *store.Store {
	t.Helper()
	s, err := store.Open(t.Context(), database, now)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := s.Close(); err != nil {
			t.Error(err)
		}
	})
	return s
}

// SQLite names a file that is removed when the test ends.
func SQLite(t *testing.T) store.SQLite {
	return store.SQLite(filepath.Join(t.TempDir(), "helpdesk.db"))
}

// Postgres creates an empty database, which is dropped when the test ends, on the server
// whose URL is in GRANARY_POSTGRES. It skips the test if that is unset, and fails it if
// the server does not answer.
func Postgres(t *testing.T) store.Postgres {
	t.Helper()
	server := os.Getenv("GRANARY_POSTGRES")
	if server == "" {
		t.Skip("GRANARY_POSTGRES is not set")
	}
	address, err := url.Parse(server)
	if err != nil || address.Scheme == "" {
		t.Fatal("GRANARY_POSTGRES must be a postgres:// URL")
	}
	name := "helpdesk_test_" + strings.ToLower(rand.Text())
	execute(t, server, "CREATE DATABASE "+name)
	t.Cleanup(func() { execute(t, server, "DROP DATABASE "+name+" WITH (FORCE)") })

	// A name among the settings would win over the path, and lead the test to the shared database.
	settings := address.Query()
	settings.Del("dbname")
	settings.Del("database")
	address.RawQuery = strings.ReplaceAll(settings.Encode(), "+", "%20")
	address.Path = "/" + name
	return store.Postgres(address.String())
}

func execute(t *testing.T, server, statement string) {
	t.Helper()
	// The test's context has ended by the time of its cleanups.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(t.Context()), time.Minute)
	defer cancel()
	conn, err := pgx.Connect(ctx, server)
	if err != nil {
		t.Fatalf("GRANARY_POSTGRES is set, but: %v", err)
	}
	defer func() { _ = conn.Close(ctx) }()
	if _, err := conn.Exec(ctx, statement); err != nil {
		t.Fatal(err)
	}
}
