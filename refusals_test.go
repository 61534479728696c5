package granary_test

import (
	"bytes"
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	modernc "modernc.org/sqlite"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/mysql"
	"github.com/granary-go/granary/sqlite"
)

// refusal returns what Open says against a backend, or "" if it opens.
func refusal(t *testing.T, b granary.Backend) string {
	t.Helper()
	db, err := granary.Open(t.Context(), b)
	if err != nil {
		return err.Error()
	}
	dbtest.Must(t, db.Close())
	return ""
}

func TestAnOldPostgreSQLIsRefused(t *testing.T) {
	major := regexp.MustCompile(`server_version\x00(\d\d)`)
	env := dbtest.New(t, dbtest.Postgres)
	refusalOf := func(version string) string {
		proxy := env.Proxy()
		proxy.Rewrite(func(answer []byte) {
			if match := major.FindSubmatch(answer); match != nil {
				copy(match[1], version)
			}
		})
		return refusal(t, env.Engine.Backend(proxy.Address))
	}
	dbtest.Mentions(t, refusalOf("12"), "is PostgreSQL 12", "needs PostgreSQL 13 or later")
	if said := refusalOf("13"); said != "" {
		t.Error(said)
	}
}

func TestAnOldMySQLOrMariaDBIsRefused(t *testing.T) {
	env := dbtest.New(t, dbtest.MySQL)
	own := []byte(env.Rows("SELECT VERSION()")[0])
	for version, want := range map[string]string{
		"10.4.34-MariaDB": "needs MariaDB 10.5 or later",
		"10.5.0-MariaDB":  "",
		"5.7.44":          "needs MySQL 8.0.17 or later",
		"8.0.9":           "needs MySQL 8.0.17 or later",
		"8.0.17":          "",
	} {
		if len(version) > len(own) {
			continue
		}
		proxy := env.Proxy()
		proxy.Rewrite(func(answer []byte) {
			if at := bytes.Index(answer, own); at >= 0 {
				copy(answer[at:], version+strings.Repeat(" ", len(own)-len(version)))
			}
		})
		said := refusal(t, env.Engine.Backend(proxy.Address))
		if !strings.Contains(said, want) || (said == "") != (want == "") {
			t.Errorf("%s: got %q, want %q", version, said, want)
		}
	}
}

func TestAURIIsNoSQLitePath(t *testing.T) {
	t.Chdir(t.TempDir())
	paths := []string{"file:a.db?mode=ro", "file:a.db", "a.db?_pragma=foreign_keys(1)", "file::memory:?cache=shared", "sqlite://a.db"}
	for _, path := range paths {
		dbtest.Mentions(t, refusal(t, sqlite.File(path)), "looks like a URI", "sqlite.Pool")
	}
	if made, _ := filepath.Glob("*"); len(made) > 0 {
		t.Errorf("the files %q were made", made)
	}
	if runtime.GOOS == "windows" {
		return // no file has such a name
	}
	dbtest.Must(t, os.WriteFile(paths[0], nil, 0o600))
	if said := refusal(t, sqlite.File(paths[0])); said != "" {
		t.Errorf("an existing file: %s", said)
	}
}

// A wrapper is a driver of its own around the real one, whose errors it translates.
type wrapper struct {
	path      string
	translate func(error) error
}

func (w wrapper) Driver() driver.Driver { return w }

func (w wrapper) Connect(context.Context) (driver.Conn, error) { return w.Open(w.path) }

func (w wrapper) Open(path string) (driver.Conn, error) {
	conn, err := new(modernc.Driver).Open(path)
	return wrappedConn{conn, w.translate}, err
}

type wrappedConn struct {
	driver.Conn
	translate func(error) error
}

func (c wrappedConn) ExecContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Result, error) {
	result, err := c.Conn.(driver.ExecerContext).ExecContext(ctx, query, args)
	if err != nil {
		return nil, c.translate(err)
	}
	return result, nil
}

func TestAPoolOfAnotherDriverIsRefused(t *testing.T) {
	pool := func(translate func(error) error) granary.Backend {
		db := sql.OpenDB(wrapper{filepath.Join(t.TempDir(), "a.db"), translate})
		t.Cleanup(func() { dbtest.Must(t, db.Close()) })
		return sqlite.Pool(db)
	}
	foreign := pool(func(err error) error { return errors.New(err.Error()) })
	dbtest.Mentions(t, refusal(t, foreign), "granary_test.wrapper", "modernc.org/sqlite")
	if said := refusal(t, pool(func(err error) error { return err })); said != "" {
		t.Errorf("a wrapper that passes errors on: %s", said)
	}
	if refusal(t, mysql.Pool(dbtest.New(t, dbtest.SQLite).Outside)) == "" {
		t.Error("a pool of SQLite opens as MySQL")
	}
}
