package sqldb

import (
	"context"
	"database/sql"

	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/values/value"
)

// A statement is ready to be sent.
type statement struct {
	text         string
	args         []any
	once         bool // not worth keeping prepared
	housekeeping bool
	probe        bool // housekeeping that is worth keeping prepared
	control      bool
	rawArgs      bool // some of its arguments are the user's own, and fitted to no column
	typed        bool // its results are converted by their types
	prepares     int  // round trips that are known to have gone into preparing it

	read *backend.Read // that waits to hear of its answer, or nil
}

// A runner is a *sql.Stmt, or a text with the *sql.DB or *sql.Tx to run it on.
type runner interface {
	ExecContext(context.Context, ...any) (sql.Result, error)
	QueryContext(context.Context, ...any) (*sql.Rows, error)
}

type unprepared struct {
	on interface {
		ExecContext(context.Context, string, ...any) (sql.Result, error)
		QueryContext(context.Context, string, ...any) (*sql.Rows, error)
	}
	text string
}

func (u unprepared) ExecContext(ctx context.Context, args ...any) (sql.Result, error) {
	return u.on.ExecContext(ctx, u.text, args...)
}

func (u unprepared) QueryContext(ctx context.Context, args ...any) (*sql.Rows, error) {
	return u.on.QueryContext(ctx, u.text, args...)
}

// with calls use with the cheapest way to run st.
func (s *session) with(ctx context.Context, st *statement, use func(runner) error) error {
	if len(st.args) > s.can.MaxParams {
		return fault.New(fault.ErrQuery, "%d values are more than the %d that one statement can take", len(st.args), s.can.MaxParams)
	}
	once := st.once || st.housekeeping || len(st.text) > maxPreparedText
	switch {
	case s.tx == nil && once:
		return use(unprepared{s.db, st.text})
	case s.tx == nil:
		return s.withPrepared(ctx, st, use)
	case once || s.hosted:
		return use(unprepared{s.tx, st.text})
	default:
		return s.withPreparedInTx(ctx, st, use)
	}
}

func (s *session) variantOf(st *statement) variant {
	if st.rawArgs && s.can.RemembersTypes {
		return variant{st.text, kindsOf(st.args)}
	}
	return variant{text: st.text}
}

// withPrepared calls use with the statement that the pool keeps for st.
func (s *session) withPrepared(ctx context.Context, st *statement, use func(runner) error) error {
	v := s.variantOf(st)
	entry := s.prepared.find(v)
	if entry == nil {
		var err error
		entry, err = s.prepared.prepare(ctx, v)
		if err != nil {
			return err
		}
		st.prepares++
	}
	defer s.prepared.release(entry)
	return use(entry.stmt)
}

// withPreparedInTx calls use with the statement that the transaction keeps for st,
// or with the text if it has no room for another.
func (s *session) withPreparedInTx(ctx context.Context, st *statement, use func(runner) error) error {
	v := s.variantOf(st)
	stmt := s.inTx[v]
	if stmt == nil {
		if len(s.inTx) == maxPrepared {
			return use(unprepared{s.tx, st.text})
		}
		var err error
		stmt, err = s.prepareInTx(ctx, st, v)
		if err != nil {
			return err
		}
		if s.inTx == nil {
			s.inTx = map[variant]*sql.Stmt{}
		}
		s.inTx[v] = stmt // the transaction closes it
	}
	if err := use(stmt); err != nil {
		delete(s.inTx, v) // a statement remembers a failure to prepare it
		return err
	}
	return nil
}

// prepareInTx makes a statement for the transaction, from the pool's if it has one.
func (s *session) prepareInTx(ctx context.Context, st *statement, v variant) (*sql.Stmt, error) {
	entry := s.prepared.findOrWant(v)
	if entry != nil {
		defer s.prepared.release(entry)
		return s.tx.StmtContext(ctx, entry.stmt), nil
	}
	stmt, err := s.tx.PrepareContext(ctx, st.text)
	if err != nil {
		return nil, err
	}
	st.prepares = 1
	return stmt, nil
}

func (s *session) exec(ctx context.Context, st *statement) (result sql.Result, err error) {
	start := s.now()
	var affected int64
	err = s.with(ctx, st, func(r runner) (err error) {
		s.sent = true
		result, err = r.ExecContext(ctx, st.args...)
		if err != nil {
			return err
		}
		affected, err = result.RowsAffected()
		return err
	})
	return result, s.report(st, start, affected, err)
}

// A cell converts a column as it is scanned, while the driver's bytes are valid.
type cell struct {
	engine Engine
	value  *value.Value
}

// Scan implements sql.Scanner.
func (c *cell) Scan(src any) (err error) {
	if src == nil {
		*c.value = value.Null
		return nil
	}
	*c.value, err = c.engine.Cell(src)
	return err
}

// query runs st. The row that it passes on is valid only during the call.
func (s *session) query(ctx context.Context, st *statement, columns func([]string) error, each func([]value.Value) error) error {
	start := s.now()
	var count int64
	err := s.with(ctx, st, func(r runner) error {
		s.sent = true
		rows, err := r.QueryContext(ctx, st.args...)
		if err != nil {
			return err
		}
		defer func() { _ = rows.Close() }() // Err has reported what matters
		if st.typed {
			if each, err = s.typed(rows, each); err != nil {
				return err
			}
		}
		count, err = s.scan(rows, columns, each)
		return err
	})
	st.read.Answered()
	return s.report(st, start, count, err)
}

// typed returns a function that converts a row of raw SQL, and passes it to each.
func (s *session) typed(rows *sql.Rows, each func([]value.Value) error) (func([]value.Value) error, error) {
	types, err := rows.ColumnTypes()
	return func(row []value.Value) error {
		for i, t := range types {
			row[i] = s.engine.Result(t.DatabaseTypeName(), row[i])
		}
		return each(row)
	}, err
}

// scan passes on the names of the columns, unless columns is nil, and then each row.
// It returns how many rows it has come to.
func (s *session) scan(rows *sql.Rows, columns func([]string) error, each func([]value.Value) error) (count int64, err error) {
	names, err := rows.Columns()
	if err != nil {
		return 0, err
	}
	if columns != nil {
		if err := columns(names); err != nil {
			return 0, err
		}
	}
	row := make([]value.Value, len(names))
	cells := make([]cell, len(names))
	dest := make([]any, len(names))
	for i := range names {
		cells[i] = cell{engine: s.engine, value: &row[i]}
		dest[i] = &cells[i]
	}
	for rows.Next() {
		count++
		if err := rows.Scan(dest...); err != nil {
			return count, err
		}
		if err := each(row); err != nil {
			return count, err
		}
	}
	return count, rows.Err()
}
