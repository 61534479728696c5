package postgres

import (
	"context"
	"database/sql"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"
)

// This file reaches the connection of the caller's transaction, unless that has ended: the
// connection may then be somebody else's.

func cannotBorrow(refusal error) error {
	return fmt.Errorf("the caller's transaction has ended, or is not one of pgx: %w", refusal)
}

func borrowFromPgx(ctx context.Context, tx pgx.Tx, use func(*pgx.Conn) error) error {
	// An empty batch is neither sent nor traced.
	if err := tx.SendBatch(ctx, &pgx.Batch{}).Close(); err != nil {
		return cannotBorrow(err)
	}
	return use(tx.Conn())
}

func borrowFromSQL(ctx context.Context, tx *sql.Tx, use func(*pgx.Conn) error) (err error) {
	reached := false
	_, refusal := tx.ExecContext(ctx, "", borrower(func(conn *pgx.Conn) {
		reached = true
		err = use(conn)
	}))
	if !reached {
		return cannotBorrow(refusal)
	}
	return err
}

// A borrower poses as a statement's rewriter, which is the one way through a *sql.Tx.
type borrower func(*pgx.Conn)

var errBorrowed = errors.New("there is no statement to run")

// RewriteQuery fails, which spares the statement its round trip. A tracer would report that
// failure, so with one the empty statement is run.
func (b borrower) RewriteQuery(_ context.Context, conn *pgx.Conn, _ string, _ []any) (string, []any, error) {
	b(conn)
	if isTraced(conn) {
		return ";", nil, nil
	}
	return "", nil, errBorrowed
}

// isTraced keeps its answer with the connection, since Config makes a deep copy.
func isTraced(conn *pgx.Conn) bool {
	const key = pipelineKey + " traced"
	data := conn.PgConn().CustomData()
	traced, known := data[key].(bool)
	if !known {
		traced = conn.Config().Tracer != nil
		data[key] = traced
	}
	return traced
}
