package sqlwatch

import (
	"context"
	"database/sql/driver"
	"errors"
	"io"
	"reflect"
	"time"
)

type stmt struct {
	driver.Stmt
	conn  *conn
	query string
	fresh bool // its first run shows the round trip that prepared it
}

func (s *stmt) start(ctx context.Context, args []driver.NamedValue) (context.Context, *flight) {
	ctx, f := s.conn.start(ctx, s.query, args)
	if f != nil && s.fresh {
		f.RoundTrips++
		f.call.prepaid = 1
	}
	s.fresh = false
	return ctx, f
}

func (s *stmt) ExecContext(ctx context.Context, args []driver.NamedValue) (driver.Result, error) {
	ctx, f := s.start(ctx, args)
	if inner, ok := s.Stmt.(driver.StmtExecContext); ok {
		return f.result(inner.ExecContext(ctx, args))
	}
	return f.result(legacy(ctx, args, s.Exec)) //nolint:staticcheck // the driver has nothing newer
}

func (s *stmt) QueryContext(ctx context.Context, args []driver.NamedValue) (driver.Rows, error) {
	ctx, f := s.start(ctx, args)
	if inner, ok := s.Stmt.(driver.StmtQueryContext); ok {
		return f.rows(inner.QueryContext(ctx, args))
	}
	return f.rows(legacy(ctx, args, s.Query)) //nolint:staticcheck // the driver has nothing newer
}

// CheckNamedValue must fall back itself, since database/sql asks the connection
// only if the statement has no such method.
func (s *stmt) CheckNamedValue(v *driver.NamedValue) error {
	if inner, ok := s.Stmt.(driver.NamedValueChecker); ok {
		return inner.CheckNamedValue(v)
	}
	return s.conn.CheckNamedValue(v)
}

// rows reports its statement when it is closed. Only the time spent in the driver
// counts, not what the caller does between rows.
type rows struct {
	driver.Rows
	flight *flight // nil once it is reported
}

func (r *rows) Next(dest []driver.Value) error {
	start := time.Now()
	err := r.Rows.Next(dest)
	if f := r.flight; f != nil {
		if f.Duration += time.Since(start); err == nil {
			f.Rows++
		} else if !errors.Is(err, io.EOF) {
			f.Err = err
		}
	}
	return err
}

func (r *rows) Close() error {
	err := r.Rows.Close()
	if f := r.flight; f != nil {
		if r.flight = nil; f.Err == nil {
			f.Err = err
		}
		f.call.Report(f.Statement)
	}
	return err
}

func (r *rows) HasNextResultSet() bool {
	inner, ok := r.Rows.(driver.RowsNextResultSet)
	return ok && inner.HasNextResultSet()
}

func (r *rows) NextResultSet() error {
	if inner, ok := r.Rows.(driver.RowsNextResultSet); ok {
		return inner.NextResultSet()
	}
	return io.EOF
}

func (r *rows) ColumnTypeScanType(i int) reflect.Type {
	if inner, ok := r.Rows.(driver.RowsColumnTypeScanType); ok {
		return inner.ColumnTypeScanType(i)
	}
	return reflect.TypeFor[any]()
}

func (r *rows) ColumnTypeDatabaseTypeName(i int) string {
	if inner, ok := r.Rows.(driver.RowsColumnTypeDatabaseTypeName); ok {
		return inner.ColumnTypeDatabaseTypeName(i)
	}
	return ""
}

func (r *rows) ColumnTypeLength(i int) (length int64, known bool) {
	if inner, ok := r.Rows.(driver.RowsColumnTypeLength); ok {
		return inner.ColumnTypeLength(i)
	}
	return 0, false
}

func (r *rows) ColumnTypeNullable(i int) (nullable, known bool) {
	if inner, ok := r.Rows.(driver.RowsColumnTypeNullable); ok {
		return inner.ColumnTypeNullable(i)
	}
	return false, false
}

func (r *rows) ColumnTypePrecisionScale(i int) (precision, scale int64, known bool) {
	if inner, ok := r.Rows.(driver.RowsColumnTypePrecisionScale); ok {
		return inner.ColumnTypePrecisionScale(i)
	}
	return 0, 0, false
}
