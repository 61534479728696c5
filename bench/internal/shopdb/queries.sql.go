// Code generated for sqlwatch's tests. DO NOT EDIT.

// No tool made this file, and it may be edited. It is written in sqlc's manner for
// package programs, and has the header above because sqlwatch goes by it.

// Package shopdb has typed queries over database/sql.
package shopdb

import (
	"context"
	"database/sql"
	"strings"
)

// DBTX is a pool or a transaction.
type DBTX interface {
	ExecContext(context.Context, string, ...any) (sql.Result, error)
	QueryContext(context.Context, string, ...any) (*sql.Rows, error)
	QueryRowContext(context.Context, string, ...any) *sql.Row
}

// Queries has a method for each query.
type Queries struct {
	db     DBTX
	rebind func(string) string
}

// New returns the queries on db. Where sqlc makes a package for each engine, this
// one has rebind turn each ? into the engine's placeholder.
func New(db DBTX, rebind func(string) string) *Queries {
	return &Queries{db: db, rebind: rebind}
}

// WithTx returns the queries in a transaction.
func (q *Queries) WithTx(tx *sql.Tx) *Queries {
	return New(tx, q.rebind)
}

const countItems = `-- name: CountItems :one
SELECT count(*) FROM items WHERE purchase_id = ?
`

func (q *Queries) CountItems(ctx context.Context, purchaseID int64) (int, error) {
	row := q.db.QueryRowContext(ctx, q.rebind(countItems), purchaseID)
	var count int
	err := row.Scan(&count)
	return count, err
}

const countItemsOfAll = `-- name: CountItemsOfAll :one
SELECT count(*) FROM items WHERE purchase_id IN (/*SLICE:ids*/?)
`

func (q *Queries) CountItemsOfAll(ctx context.Context, ids []int64) (int, error) {
	var args []any
	for _, id := range ids {
		args = append(args, id)
	}
	list := "NULL"
	if len(ids) > 0 {
		list = strings.Repeat(",?", len(ids))[1:]
	}
	query := strings.Replace(countItemsOfAll, "/*SLICE:ids*/?", list, 1)
	row := q.db.QueryRowContext(ctx, q.rebind(query), args...)
	var count int
	err := row.Scan(&count)
	return count, err
}

const listPurchaseIDs = `-- name: ListPurchaseIDs :many
SELECT id FROM purchases WHERE id > ? ORDER BY id LIMIT ?
`

type ListPurchaseIDsParams struct {
	After int64
	Limit int32
}

func (q *Queries) ListPurchaseIDs(ctx context.Context, arg ListPurchaseIDsParams) ([]int64, error) {
	rows, err := q.db.QueryContext(ctx, q.rebind(listPurchaseIDs), arg.After, arg.Limit)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	var ids []int64
	for rows.Next() {
		var id int64
		if err := rows.Scan(&id); err != nil {
			return nil, err
		}
		ids = append(ids, id)
	}
	return ids, rows.Err()
}

const setStatus = `-- name: SetStatus :exec
UPDATE purchases SET status = ? WHERE id = ?
`

type SetStatusParams struct {
	Status string
	ID     int64
}

func (q *Queries) SetStatus(ctx context.Context, arg SetStatusParams) error {
	_, err := q.db.ExecContext(ctx, q.rebind(setStatus), arg.Status, arg.ID)
	return err
}

const callShip = `-- name: CallShip :exec
CALL ship(?)
`

func (q *Queries) CallShip(ctx context.Context, id int64) error {
	_, err := q.db.ExecContext(ctx, q.rebind(callShip), id)
	return err
}
