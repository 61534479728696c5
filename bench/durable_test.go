package bench

import (
	"net/url"
	"strings"
	"testing"

	"github.com/granary-go/granary/internal/testing/dbtest"
)

// makeDurable has the commits of later pools wait for the disk. It changes only their
// sessions, and fails if the server or the file system would not keep a commit.
func (db *database) makeDurable(tb testing.TB) {
	switch db.Engine {
	case dbtest.Postgres:
		db.replaceSetting(tb, "synchronous_commit", "on")
		db.expectSetting(tb, "SHOW synchronous_commit", "on")
		db.expectSetting(tb, "SHOW fsync", "on")
	case dbtest.MySQL:
		db.expectSetting(tb, "SELECT @@innodb_flush_log_at_trx_commit", "1")
	default:
		const full = "2"
		db.replaceSetting(tb, "_synchronous", "full")
		db.expectSetting(tb, "PRAGMA synchronous", full)
		db.expectSetting(tb, "PRAGMA journal_mode", "wal")
		expectOnDisk(tb, db.Address)
	}
}

func (db *database) replaceSetting(tb testing.TB, name, value string) {
	address, query, _ := strings.Cut(db.address, "?")
	settings, err := url.ParseQuery(query)
	dbtest.Must(tb, err)
	settings.Set(name, value)
	db.address = address + "?" + settings.Encode()
}

// expectSetting asks through the address from which every entrant's pool is opened.
func (db *database) expectSetting(tb testing.TB, query, want string) {
	pool := db.sql(tb, db.address)
	var got string
	dbtest.Must(tb, pool.QueryRowContext(tb.Context(), query).Scan(&got))
	dbtest.Must(tb, pool.Close())
	if got != want {
		tb.Fatalf("%s gives %s, and durable commits need %s", query, got, want)
	}
}
