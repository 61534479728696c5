package postgres

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/core/rawsql"
	"github.com/granary-go/granary/internal/core/store"
	"github.com/granary-go/granary/internal/core/unit"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/sql/backend"
)

// JoinTx is [granary.JoinTx] for a pgx.Tx.
func JoinTx(tx pgx.Tx) granary.TxOption { return granary.TxOption(unit.Foreign(tx, unit.Joined)) }

// AdoptTx is [granary.AdoptTx] for a pgx.Tx, which must not be a nested one.
func AdoptTx(tx pgx.Tx) granary.TxOption { return granary.TxOption(unit.Foreign(tx, unit.Adopted)) }

// Lend is [granary.DB.Lend] for PostgreSQL. It takes two round trips of its own.
func Lend(ctx context.Context, db *granary.DB, use func(pgx.Tx) error, tables ...string) error {
	return rawsql.Lend(ctx, &store.Of(store.Handle(*db)).Raw, tables, use)
}

// A host is the caller's transaction.
type host struct {
	tx       any
	borrow   func(ctx context.Context, use func(*pgx.Conn) error) error // calls use with its connection
	commit   func(context.Context) error
	rollback func(context.Context) error
}

func (db *database) Join(tx any, adopt bool) (backend.Session, error) {
	h := &host{tx: tx}
	switch tx := tx.(type) {
	case pgx.Tx:
		if adopt && strings.Contains(fmt.Sprintf("%T", tx), "Nested") {
			return nil, errors.New("the commit of a nested pgx.Tx only releases a savepoint; use JoinTx")
		}
		h.commit = tx.Commit
		h.rollback = tx.Rollback
		h.borrow = func(ctx context.Context, use func(*pgx.Conn) error) error { return borrowFromPgx(ctx, tx, use) }
	case *sql.Tx:
		h.commit = func(context.Context) error { return tx.Commit() }
		h.rollback = func(context.Context) error { return tx.Rollback() }
		h.borrow = func(ctx context.Context, use func(*pgx.Conn) error) error { return borrowFromSQL(ctx, tx, use) }
	}
	return &session{db: db, host: h, inTx: true}, nil
}

// notRepeatable is what a batch in the caller's transaction is.
const notRepeatable = false

func (s *session) runHosted(ctx context.Context, b *backend.Batch) error {
	rest := *b
	rest.Commit = false
	err := s.host.borrow(ctx, func(conn *pgx.Conn) error { return s.runOn(ctx, conn, &rest, notRepeatable) })
	if err != nil || !b.Commit {
		return err
	}
	err = s.host.commit(context.WithoutCancel(ctx))
	if err == nil {
		return nil
	}
	rolledBack := errors.Is(err, pgx.ErrTxCommitRollback)
	if !rolledBack && mayHaveCommitted(err) {
		return fault.Wrap(fault.ErrOutcomeUnknown, err)
	}
	return classify(err)
}

func (s *session) Lend(ctx context.Context, use func(any) error) error {
	if s.host != nil {
		return use(s.host.tx)
	}
	// Only pgx can make a pgx.Tx. This one begins and ends with an empty statement.
	tx, err := s.conn.BeginTx(ctx, pgx.TxOptions{BeginQuery: ";", CommitQuery: ";"})
	if err != nil {
		return err
	}
	defer func() { _ = tx.Commit(context.WithoutCancel(ctx)) }() // so that it refuses later use
	err = use(lent{tx})
	pg := s.conn.Conn().PgConn()
	if pg.TxStatus() == txIdle {
		return errors.Join(backend.ErrEnded, err)
	}
	if err != nil {
		return err
	}
	if pg.TxStatus() != txOpen || pg.IsBusy() {
		return errors.New("a statement has failed in the transaction, or its rows were left open")
	}
	return nil
}

// A lent transaction is the unit's to end.
type lent struct{ pgx.Tx }

var errLent = errors.New("granary: a lent transaction ends with its unit")

func (lent) Commit(context.Context) error   { return errLent }
func (lent) Rollback(context.Context) error { return errLent }
