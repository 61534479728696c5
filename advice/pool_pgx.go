package advice

import (
	"context"
	"reflect"
	"time"

	"github.com/granary-go/granary/internal/schemas/planner"
	"github.com/granary-go/granary/internal/sql/sqltext"
)

// ForPgx returns an Advisor for a *pgxpool.Pool:
//
//	advisor := advice.ForPgx(pool)
//
// The type parameters are inferred. They keep pgx out of programs that do not use it.
func ForPgx[Tx pgxTx[Rows], Rows pgxRows](pool pgxPool[Tx], opts ...Option) *Advisor {
	v := reflect.ValueOf(pool)
	nilPointer := v.Kind() == reflect.Pointer && v.IsNil()
	if pool == nil || nilPointer {
		return &Advisor{}
	}
	return newAdvisor(nativePool[Tx, Rows]{pool}, opts)
}

type pgxPool[Tx any] interface {
	Begin(context.Context) (Tx, error)
	Close() // never called; it tells a pool from a connection, which cannot be shared
}

type pgxTx[Rows any] interface {
	Query(ctx context.Context, sql string, args ...any) (Rows, error)
	Rollback(context.Context) error
}

type pgxRows interface {
	Next() bool
	RawValues() [][]byte
	Scan(...any) error
	Err() error
	Close()
}

type nativePool[Tx pgxTx[Rows], Rows pgxRows] struct{ pool pgxPool[Tx] }

func (nativePool[Tx, Rows]) check(context.Context) (sqltext.Syntax, error) {
	return sqltext.Postgres, nil
}

// Ask ignores the mode, since PostgreSQL's planner sets that with its first request.
func (p nativePool[Tx, Rows]) Ask(ctx context.Context, _ planner.Mode, requests []planner.Request) (result planner.Result, err error) {
	tx, err := p.pool.Begin(ctx)
	if err != nil {
		return result, err
	}
	defer p.rollback(ctx, tx)
	for _, request := range requests {
		result, err = p.query(ctx, tx, request)
		if err != nil {
			return result, err
		}
	}
	return result, nil
}

func (nativePool[Tx, Rows]) rollback(ctx context.Context, tx Tx) {
	const grace = 5 * time.Second
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), grace)
	defer cancel()
	_ = tx.Rollback(ctx) // if it fails, pgx closes the connection
}

func (nativePool[Tx, Rows]) query(ctx context.Context, tx Tx, request planner.Request) (result planner.Result, err error) {
	rows, err := tx.Query(ctx, request.SQL, request.Args...)
	if err != nil {
		return result, err
	}
	defer rows.Close()
	for rows.Next() {
		row, err := scanTexts(rows.Scan, len(rows.RawValues()))
		if err != nil {
			return result, err
		}
		result.Rows = append(result.Rows, row)
	}
	return result, rows.Err()
}
