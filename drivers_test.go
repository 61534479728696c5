package granary_test

import (
	"context"
	"database/sql/driver"
	"errors"
	"net/url"
	"testing"
	"time"

	modernc "modernc.org/sqlite"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/mapping"
)

func TestARawWriteThatSQLiteFinishesAfterACancelHasAnUnknownOutcome(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	late := dbtest.Unique()
	dbtest.Must(t, modernc.RegisterScalarFunction(late, 0, func(*modernc.FunctionContext, []driver.Value) (driver.Value, error) {
		cancel()
		time.Sleep(50 * time.Millisecond) // for the driver to notice
		return int64(1), nil
	}))
	env := dbtest.New(t, dbtest.SQLite)
	env.Exec("CREATE TABLE t (c)")
	_, err := env.DB.Exec(ctx, "INSERT INTO t VALUES ("+late+"())")
	if written := env.Rows("SELECT c FROM t"); len(written) > 0 && err != nil && !errors.Is(err, granary.ErrOutcomeUnknown) {
		t.Errorf("the row was written, and the error is %v", err)
	}
}

func TestTextKeepsItsMeaningInAPostgresDatabaseThatIsNotUTF8(t *testing.T) {
	type city struct {
		ID   int
		Name string
	}
	env := dbtest.New(t, dbtest.Postgres)
	env.Exec("CREATE DATABASE " + env.Schema + " ENCODING 'LATIN1' LOCALE 'C' TEMPLATE template0")
	defer env.Exec("DROP DATABASE " + env.Schema + " WITH (FORCE)")
	address, err := url.Parse(dbtest.Server(t, "GRANARY_POSTGRES"))
	dbtest.Must(t, err)
	address.Path = "/" + env.Schema
	db := env.OpenAt(address.String())
	repo := dbtest.RepositoryOn(t, db, mapping.Of[city, int]("city"))
	_, err = db.Exec(t.Context(), "INSERT INTO city VALUES (1, 'Troms' || chr(248))")
	dbtest.Must(t, err)
	got, err := repo.Get(t.Context(), 1)
	if dbtest.Must(t, err); got.Name != "Tromsø" {
		t.Errorf("got %q", got.Name)
	}
}
