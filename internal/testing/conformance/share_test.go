package conformance

import (
	"context"
	"database/sql"
	"errors"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/postgres"
)

// A foreignTx is a transaction that Granary did not begin.
type foreignTx struct {
	join, adopt granary.TxOption
	exec        func(string)
	end         func(commit bool)
}

// eachForeignTx runs test with each kind of transaction that the engine has.
func eachForeignTx(t *testing.T, test func(t *testing.T, env *env, begin func() foreignTx)) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		test(t, env, func() foreignTx {
			tx, err := env.Outside.BeginTx(t.Context(), nil)
			must(t, err)
			return foreignTx{granary.JoinTx(tx), granary.AdoptTx(tx),
				func(text string) { _, err := tx.ExecContext(t.Context(), text); must(t, err) },
				func(commit bool) { must(t, map[bool]func() error{true: tx.Commit, false: tx.Rollback}[commit]()) }}
		})
	})
	t.Run("pgx", func(t *testing.T) {
		env, ctx := dbtest.New(t, dbtest.Postgres), t.Context()
		conn, err := pgx.Connect(ctx, env.Address)
		must(t, err)
		defer func() { must(t, conn.Close(ctx)) }()
		test(t, env, func() foreignTx {
			tx, err := conn.Begin(ctx)
			must(t, err)
			return foreignTx{postgres.JoinTx(tx), postgres.AdoptTx(tx),
				func(text string) { _, err := tx.Exec(ctx, text); must(t, err) },
				func(commit bool) {
					must(t, map[bool]func(context.Context) error{true: tx.Commit, false: tx.Rollback}[commit](ctx))
				}}
		})
	})
}

func TestJoiningTheCallersTransaction(t *testing.T) {
	eachForeignTx(t, func(t *testing.T, env *env, begin func() foreignTx) {
		repo, ctx := invoices(t, env, 1), t.Context()
		for _, commit := range []bool{false, true} {
			tx := begin()
			tx.exec("UPDATE line SET product = 'theirs' WHERE id = 1")
			must(t, env.DB.Transact(ctx, func(ctx context.Context) error {
				equal(t, get(t, ctx, repo, 1).lines[0].product, "theirs")
				fails(t, env.DB.AfterCommit(ctx, func(context.Context) {}), nil, "AdoptTx")
				return repo.Add(ctx, newInvoice(2))
			}, tx.join))
			fails(t, env.DB.Transact(ctx, func(ctx context.Context) error {
				return errors.Join(repo.Add(ctx, newInvoice(3)), repo.Add(ctx, newInvoice(2)))
			}, tx.join), granary.ErrDuplicate)
			rows(t, env.Rows("SELECT id FROM invoice"), "1")
			tx.end(commit)
			if err := env.DB.Transact(ctx, func(ctx context.Context) error { return repo.Add(ctx, newInvoice(4)) }, tx.join); err == nil {
				t.Fatal("a unit has joined a transaction that had ended")
			}
		}
		rows(t, env.Rows("SELECT id FROM invoice ORDER BY id"), "1", "2")
	})
}

func TestAdoptingKeepsTheCacheRightAndJoiningRefuses(t *testing.T) {
	eachForeignTx(t, func(t *testing.T, env *env, begin func() foreignTx) {
		db, ctx := cached{env, t, dbtest.Store(t, "memory")}.instance(), t.Context()
		repo := dbtest.RepositoryOn(t, db, cachedInvoices)
		must(t, repo.Add(ctx, newInvoice(1)))
		equal(t, reads(t, ctx, quantity(repo, 1)), "1 miss")

		tx := begin()
		fails(t, db.Transact(ctx, func(ctx context.Context) error { return setQuantity(ctx, repo, 1, 4) }, tx.join), nil, "AdoptTx")
		tx.exec("UPDATE line SET quantity = 5")
		committed := false
		must(t, db.Transact(ctx, func(ctx context.Context) error {
			return errors.Join(repo.Add(ctx, newInvoice(2)), db.AfterCommit(ctx, func(context.Context) { committed = true }))
		}, tx.adopt))
		equal(t, committed, true)
		equal(t, reads(t, ctx, quantity(repo, 1)), "5 miss")

		tx = begin()
		tx.exec("UPDATE line SET quantity = 6")
		fails(t, db.Transact(ctx, func(context.Context) error { return errGiveUp }, tx.adopt), errGiveUp)
		rows(t, env.Rows("SELECT max(quantity) FROM line"), "5")
	})
}

func TestLendingTheUnitsTransaction(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		db, ctx := cached{env, t, dbtest.Store(t, "memory")}.instance(), t.Context()
		repo := dbtest.RepositoryOn(t, db, cachedInvoices)
		must(t, repo.Add(ctx, newInvoice(1)))
		lend := func(ctx context.Context, text string) error {
			if env.Engine == dbtest.Postgres {
				return postgres.Lend(ctx, db, func(tx pgx.Tx) error { _, err := tx.Exec(ctx, text); return err }, "line")
			}
			return db.Lend(ctx, func(tx *sql.Tx) error { _, err := tx.ExecContext(ctx, text); return err }, "line")
		}
		for _, c := range []struct {
			outcome error
			want    string
		}{{errGiveUp, "1 hit"}, {nil, "7 miss"}} {
			reads(t, ctx, quantity(repo, 1))
			err := db.Transact(ctx, func(ctx context.Context) error {
				must(t, lend(ctx, "UPDATE line SET quantity = 7"))
				equal(t, reads(t, ctx, quantity(repo, 1)), "7 miss")
				return c.outcome
			})
			equal(t, errors.Is(err, c.outcome), true)
			equal(t, reads(t, ctx, quantity(repo, 1)), c.want)
		}
		fails(t, db.Transact(ctx, func(ctx context.Context) error {
			must(t, repo.Add(ctx, newInvoice(2)))
			_ = lend(ctx, "UPDATE nowhere SET x = 1")
			return nil
		}), nil, "nowhere")
		rows(t, env.Rows("SELECT id FROM invoice"), "1")
	})
}

func TestLendingForAnUnknownTableInvalidatesEverything(t *testing.T) {
	dbtest.On(t, []dbtest.Engine{dbtest.SQLite, dbtest.MySQL}, func(t *testing.T, env *env) {
		db, ctx := cached{env, t, dbtest.Store(t, "memory")}.instance(), t.Context()
		repo := dbtest.RepositoryOn(t, db, cachedInvoices)
		must(t, repo.Add(ctx, newInvoice(1)))
		twice(t, quantity(repo, 1), "1")
		must(t, db.Transact(ctx, func(ctx context.Context) error {
			return db.Lend(ctx, func(tx *sql.Tx) error { _, err := tx.ExecContext(ctx, "UPDATE line SET quantity = 7"); return err }, "lines")
		}))
		equal(t, reads(t, ctx, quantity(repo, 1)), "7 miss")
	})
}

func TestAnAdoptedTransactionEndsEvenIfTheContextIsCancelled(t *testing.T) {
	eachForeignTx(t, func(t *testing.T, env *env, begin func() foreignTx) {
		repo, tx := invoices(t, env), begin()
		cancelled, cancel := context.WithCancel(t.Context())
		cancel()
		add := func(ctx context.Context) error { return repo.Add(ctx, newInvoice(1)) }
		fails(t, env.DB.Transact(cancelled, add, tx.adopt), context.Canceled)
		fails(t, env.DB.Transact(t.Context(), add, tx.adopt), nil)
		rows(t, env.Rows("SELECT id FROM invoice"))
	})
}
