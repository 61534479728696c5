package sqlwatch_test

import (
	"context"
	"database/sql"
	"fmt"
	"testing"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/mysql"
	"github.com/granary-go/granary/sqlwatch"
)

// agreesWithSocket checks the round trips of a recording of work against the proxy's. A ping
// on either side takes along the last message before it, if that needs no answer.
func agreesWithSocket(t *testing.T, proxy *dbtest.Proxy, ping func(context.Context) error, work func(context.Context)) {
	t.Helper()
	ctx, rec := sqlwatch.Record(t.Context())
	must(t, ping(t.Context()))
	proxy.Trips()
	work(ctx)
	must(t, ping(t.Context()))
	equal(t, rec.RoundTrips(), proxy.Trips()-1)
}

func TestAPrepareUnderPgxIsARoundTrip(t *testing.T) {
	proxy := dbtest.New(t, dbtest.Postgres).Proxy()
	conn := watchedPgx(t, proxy.Address)
	agreesWithSocket(t, proxy, conn.Ping, func(ctx context.Context) {
		tx, err := conn.Begin(ctx)
		must(t, err)
		for range 2 { // the second is known to the connection
			must(t, second(tx.Prepare(ctx, "one", "SELECT $1::int")))
		}
		must(t, tx.QueryRow(ctx, "one", 1).Scan(new(int)))
		must(t, tx.QueryRow(ctx, "SELECT $1::int + 1", 1).Scan(new(int)))
		must(t, tx.Commit(ctx))
	})
}

func TestAPrepareCountsWhereItHappens(t *testing.T) {
	env := dbtest.New(t, dbtest.MySQL)
	proxy := env.Proxy()
	db, err := sqlwatch.Open(env.Engine.Driver(), proxy.Address)
	must(t, err)
	defer func() { must(t, db.Close()) }()
	early, err := db.Prepare("SELECT ? + 1")
	must(t, err)
	agreesWithSocket(t, proxy, db.PingContext, func(ctx context.Context) {
		must(t, early.QueryRowContext(ctx, 1).Scan(new(int)))
		tx, err := db.BeginTx(ctx, &sql.TxOptions{Isolation: sql.LevelSerializable})
		must(t, err)
		must(t, second(tx.Prepare("SELECT ? + 2"))) // it is never run
		must(t, tx.QueryRow("SELECT ? + 3", 1).Scan(new(int)))
		must(t, tx.Commit())
	})
}

func TestGranaryCountsWhatItPreparesForATransaction(t *testing.T) {
	env := dbtest.New(t, dbtest.MySQL)
	proxy := env.Proxy()
	pool, err := sql.Open(env.Engine.Driver(), proxy.Address)
	must(t, err)
	defer func() { must(t, pool.Close()) }()
	pool.SetMaxOpenConns(1)
	db, err := granary.Open(t.Context(), mysql.Pool(pool))
	must(t, err)
	defer db.Close()
	repo := zoos(t, db)
	for round := range 3 {
		agreesWithSocket(t, proxy, pool.PingContext, func(ctx context.Context) {
			must(t, repo.Update(ctx, 1, func(_ context.Context, z *zoo) error {
				z.Name = fmt.Sprint(round)
				return nil
			}))
		})
	}
}
