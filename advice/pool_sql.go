package advice

import (
	"context"
	"database/sql"

	"github.com/granary-go/granary/internal/schemas/planner"
	"github.com/granary-go/granary/internal/sql/sqltext"
)

// ForSQL returns an Advisor for a pool of any driver for PostgreSQL, MySQL, MariaDB or SQLite,
// watched or not. Its first call asks the database which of them it is.
func ForSQL(db *sql.DB, opts ...Option) *Advisor {
	if db == nil {
		return &Advisor{}
	}
	return newAdvisor(sqlPool{db}, opts)
}

type sqlPool struct{ db *sql.DB }

func (sqlPool) check(context.Context) (sqltext.Syntax, error) { return sqltext.Unknown, nil }

func (p sqlPool) Ask(ctx context.Context, mode planner.Mode, requests []planner.Request) (result planner.Result, err error) {
	tx, err := p.db.BeginTx(ctx, &sql.TxOptions{ReadOnly: mode == planner.ReadOnly})
	if err != nil {
		return result, err
	}
	defer func() { _ = tx.Rollback() }() // it fails only if the transaction has ended
	for _, request := range requests {
		result, err = querySQL(ctx, tx, request)
		if err != nil {
			return result, err
		}
	}
	return result, nil
}

func querySQL(ctx context.Context, tx *sql.Tx, request planner.Request) (result planner.Result, err error) {
	rows, err := tx.QueryContext(ctx, request.SQL, request.Args...)
	if err != nil {
		return result, err
	}
	defer func() { _ = rows.Close() }() // Err has reported any failure
	result.Columns, err = rows.Columns()
	if err != nil {
		return result, err
	}
	for rows.Next() {
		row, err := scanTexts(rows.Scan, len(result.Columns))
		if err != nil {
			return result, err
		}
		result.Rows = append(result.Rows, row)
	}
	return result, rows.Err()
}

// scanTexts reads a row of n cells, with NULL as "".
func scanTexts(scan func(...any) error, n int) ([]string, error) {
	cells := make([]sql.NullString, n)
	targets := make([]any, n)
	for i := range cells {
		targets[i] = &cells[i]
	}
	if err := scan(targets...); err != nil {
		return nil, err
	}
	texts := make([]string, n)
	for i, cell := range cells {
		texts[i] = cell.String
	}
	return texts, nil
}
