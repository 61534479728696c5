package conformance

import (
	"context"
	"database/sql"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/jackc/pgx/v5/stdlib"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/postgres"
)

// These tests are about what users do with their own pgx pools.

func onePool(t *testing.T, env *env, configure func(*pgxpool.Config)) *pgxpool.Pool {
	config, err := pgxpool.ParseConfig(env.Address)
	must(t, err)
	config.MaxConns = 1
	configure(config)
	pool, err := pgxpool.NewWithConfig(t.Context(), config)
	must(t, err)
	t.Cleanup(pool.Close)
	return pool
}

func TestAPoolThatDeallocatesItsStatements(t *testing.T) {
	t.Parallel()
	for name, hooked := range map[string]bool{"on release": true, "between calls": false} {
		t.Run(name, func(t *testing.T) {
			env := dbtest.New(t, dbtest.Postgres)
			invoices(t, env, 1)
			pool := onePool(t, env, func(config *pgxpool.Config) {
				if hooked {
					config.AfterRelease = func(conn *pgx.Conn) bool { return conn.DeallocateAll(context.Background()) == nil }
				}
			})
			db := open(t, postgres.Pool(pool))
			repo := existing(t, db, invoiceMapping)
			for n := 2; n < 8; n++ {
				must(t, db.Transact(t.Context(), func(ctx context.Context) error {
					must(t, repo.Add(ctx, newInvoice(int64(n))))
					return setQuantity(ctx, repo, 1, n)
				}))
				must(t, failure(pool.Exec(t.Context(), "DEALLOCATE ALL")))
				equal(t, get(t, t.Context(), repo, 1).lines[0].quantity, n)
				must(t, repo.DeleteByID(t.Context(), int64(n)))
			}
		})
	}
}

// A tracer keeps the errors that pgx reports.
type tracer struct {
	mu     sync.Mutex
	ended  int
	errors []string
}

func (*tracer) TraceQueryStart(ctx context.Context, _ *pgx.Conn, _ pgx.TraceQueryStartData) context.Context {
	return ctx
}

func (tr *tracer) TraceQueryEnd(_ context.Context, _ *pgx.Conn, data pgx.TraceQueryEndData) {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	tr.ended++
	if data.Err != nil {
		tr.errors = append(tr.errors, data.Err.Error())
	}
}

func TestJoiningATransactionTracesNoErrors(t *testing.T) {
	t.Parallel()
	env, ctx, traces := dbtest.New(t, dbtest.Postgres), t.Context(), &tracer{}
	invoices(t, env, 1)
	pool := onePool(t, env, func(config *pgxpool.Config) {
		config.MaxConns = 3
		config.ConnConfig.Tracer = traces
	})
	db := open(t, postgres.Pool(pool))
	repo := existing(t, db, invoiceMapping)
	set := func(n int, join granary.TxOption) error {
		return db.Transact(ctx, func(ctx context.Context) error { return setQuantity(ctx, repo, 1, n) }, join)
	}
	must(t, pgx.BeginFunc(ctx, pool, func(tx pgx.Tx) error { return set(2, postgres.JoinTx(tx)) }))

	wrapped := stdlib.OpenDBFromPool(pool)
	defer func() { must(t, wrapped.Close()) }()
	tx, err := wrapped.BeginTx(ctx, &sql.TxOptions{})
	must(t, err)
	must(t, set(3, granary.JoinTx(tx)))
	must(t, tx.Commit())

	rows(t, env.Rows("SELECT version FROM invoice"), "3")
	equal(t, traces.ended > 0, true)
	rows(t, traces.errors)
}
