package sqldb

import (
	"cmp"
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
	control      bool
	prepares     int // round trips that are known to have gone into preparing it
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
	switch once := st.once || st.housekeeping || len(st.text) > maxPreparedText; {
	case s.tx == nil && once:
		return use(unprepared{s.db, st.text})
	case s.tx == nil:
		entry := s.prepared.find(st.text, false)
		if entry == nil {
			var err error
			if entry, err = s.prepared.prepare(ctx, st.text); err != nil {
				return err
			}
			st.prepares++
		}
		defer s.prepared.release(entry)
		return use(entry.stmt)
	case once || s.hosted:
		return use(unprepared{s.tx, st.text})
	}
	stmt := s.inTx[st.text]
	if stmt == nil {
		if len(s.inTx) == maxPrepared {
			return use(unprepared{s.tx, st.text})
		}
		if entry := s.prepared.find(st.text, true); entry != nil {
			stmt = s.tx.StmtContext(ctx, entry.stmt)
			s.prepared.release(entry)
		} else if fresh, err := s.tx.PrepareContext(ctx, st.text); err == nil {
			stmt, st.prepares = fresh, 1
		} else {
			return err
		}
		if s.inTx == nil {
			s.inTx = map[string]*sql.Stmt{}
		}
		s.inTx[st.text] = stmt // the transaction closes it
	}
	err := use(stmt)
	if err != nil {
		delete(s.inTx, st.text) // a statement remembers a failure to prepare it
	}
	return err
}

func (s *session) exec(ctx context.Context, st *statement) (result sql.Result, err error) {
	start := s.now()
	var affected int64
	err = s.with(ctx, st, func(r runner) (err error) {
		s.sent = true
		if result, err = r.ExecContext(ctx, st.args...); err == nil {
			affected, err = result.RowsAffected()
		}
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
		names, err := rows.Columns()
		if err == nil && columns != nil {
			err = columns(names)
		}
		row, cells, dest := make([]value.Value, len(names)), make([]cell, len(names)), make([]any, len(names))
		for i := range names {
			cells[i], dest[i] = cell{s.engine, &row[i]}, &cells[i]
		}
		for ; err == nil && rows.Next(); count++ {
			if err = rows.Scan(dest...); err == nil {
				err = each(row)
			}
		}
		return cmp.Or(err, rows.Err())
	})
	return s.report(st, start, count, err)
}

func (s *session) raw(ctx context.Context, raw *backend.Raw) error {
	st := &statement{text: raw.SQL, args: make([]any, len(raw.Args)), once: raw.Row == nil && len(raw.Args) == 0, housekeeping: raw.Housekeeping}
	for i, v := range raw.Args {
		_, st.args[i] = s.engine.Param(nil, v)
	}
	if raw.Row != nil {
		return s.query(ctx, st, raw.Columns, raw.Row)
	}
	result, err := s.exec(ctx, st)
	if err == nil {
		raw.Affected, err = result.RowsAffected()
	}
	return err
}
