package sqlwatch

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"time"
)

type conn struct {
	driver.Conn
	driver *watchedDriver
	txCtx  context.Context // of the open transaction, or nil
}

// Unwrap returns the driver's own connection.
func (c *conn) Unwrap() driver.Conn { return c.Conn }

// A flight is a statement that is on its way.
type flight struct {
	call *Call
	Statement
}

// start returns nil if nobody listens. A statement without a recording of its own
// belongs to that of its transaction.
func (c *conn) start(ctx context.Context, query string, args []driver.NamedValue) (context.Context, *flight) {
	owner, allowed := ctx, false
	if c.txCtx != nil {
		if s := scopeOf(ctx); len(s.observers)+len(s.told) == 0 && c.txCtx.Value(scopeKey{}) != nil {
			owner, allowed = c.txCtx, s.allowed
		}
	}
	call := Start(owner, *c.driver.attached.Load()...)
	if call == nil {
		return ctx, nil
	}
	f := &flight{call, Statement{SQL: query, System: c.driver.system, RoundTrips: 1, Intended: allowed, Args: make([]any, len(args))}}
	for i, arg := range args {
		f.Args[i] = arg.Value
		if arg.Name != "" {
			f.Args[i] = sql.Named(arg.Name, arg.Value)
		}
	}
	f.Start = time.Now()
	return call.Below(ctx), f
}

// land reports the statement, unless the driver has declined it: database/sql
// then prepares it, or tries another connection, and it is reported there.
func (f *flight) land(err error) error {
	if f != nil && !errors.Is(err, driver.ErrSkip) && !errors.Is(err, driver.ErrBadConn) {
		f.Duration, f.Err = time.Since(f.Start), err
		f.call.Report(f.Statement)
	}
	return err
}

func (f *flight) result(result driver.Result, err error) (driver.Result, error) {
	if f != nil && err == nil && result != nil {
		f.Rows, _ = result.RowsAffected() // 0 where the driver cannot say
	}
	return result, f.land(err)
}

func (f *flight) rows(inner driver.Rows, err error) (driver.Rows, error) {
	if f == nil || err != nil {
		return inner, f.land(err)
	}
	f.Duration = time.Since(f.Start)
	return &rows{inner, f}, nil
}

func (c *conn) ExecContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Result, error) {
	ctx, f := c.start(ctx, query, args)
	switch inner := c.Conn.(type) {
	case driver.ExecerContext:
		return f.result(inner.ExecContext(ctx, query, args))
	case interface {
		Exec(string, []driver.Value) (driver.Result, error)
	}:
		return f.result(legacy(ctx, args, func(values []driver.Value) (driver.Result, error) { return inner.Exec(query, values) }))
	}
	return nil, driver.ErrSkip
}

func (c *conn) QueryContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Rows, error) {
	ctx, f := c.start(ctx, query, args)
	switch inner := c.Conn.(type) {
	case driver.QueryerContext:
		return f.rows(inner.QueryContext(ctx, query, args))
	case interface {
		Query(string, []driver.Value) (driver.Rows, error)
	}:
		return f.rows(legacy(ctx, args, func(values []driver.Value) (driver.Rows, error) { return inner.Query(query, values) }))
	}
	return nil, driver.ErrSkip
}

// legacy calls a method from before drivers knew contexts and names.
func legacy[R any](ctx context.Context, args []driver.NamedValue, method func([]driver.Value) (R, error)) (none R, _ error) {
	values := make([]driver.Value, len(args))
	for i, arg := range args {
		if values[i] = arg.Value; arg.Name != "" {
			return none, errors.New("sql: driver does not support the use of Named Parameters")
		}
	}
	if err := ctx.Err(); err != nil {
		return none, err
	}
	return method(values)
}

func (c *conn) PrepareContext(ctx context.Context, query string) (_ driver.Stmt, err error) {
	ctx, f := c.start(ctx, query, nil)
	s := &stmt{conn: c, query: query, fresh: true}
	if inner, ok := c.Conn.(driver.ConnPrepareContext); ok {
		s.Stmt, err = inner.PrepareContext(ctx, query)
	} else if err = ctx.Err(); err == nil {
		s.Stmt, err = c.Prepare(query)
	}
	if err != nil {
		return nil, f.land(err)
	}
	if f != nil {
		f.call.Prepared()
	}
	if converter, ok := s.Stmt.(columnConverter); ok {
		return struct {
			*stmt
			columnConverter
		}{s, converter}, nil
	}
	return s, nil
}

type columnConverter interface {
	ColumnConverter(int) driver.ValueConverter
}

func (c *conn) Ping(ctx context.Context) error {
	if inner, ok := c.Conn.(driver.Pinger); ok {
		return inner.Ping(ctx)
	}
	return nil
}

func (c *conn) CheckNamedValue(v *driver.NamedValue) error {
	if inner, ok := c.Conn.(driver.NamedValueChecker); ok {
		return inner.CheckNamedValue(v)
	}
	return driver.ErrSkip
}

func (c *conn) BeginTx(ctx context.Context, opts driver.TxOptions) (inner driver.Tx, err error) {
	below, f := c.start(ctx, "BEGIN", nil)
	hasLevel := opts.Isolation != driver.IsolationLevel(sql.LevelDefault)
	if f != nil && hasLevel && f.System == "mysql" {
		f.RoundTrips++ // the level is a statement of its own there
	}
	switch beginner, ok := c.Conn.(driver.ConnBeginTx); {
	case ok:
		inner, err = beginner.BeginTx(below, opts)
	case hasLevel:
		return nil, errors.New("sql: driver does not support non-default isolation level")
	case opts.ReadOnly:
		return nil, errors.New("sql: driver does not support read-only transactions")
	default:
		inner, err = c.Begin() //nolint:staticcheck // the driver has nothing newer
	}
	if f.land(err) != nil {
		return nil, err
	}
	c.txCtx = ctx
	return tx{inner, c}, nil
}

type tx struct {
	inner driver.Tx
	conn  *conn
}

func (t tx) Commit() error   { return t.end("COMMIT", t.inner.Commit) }
func (t tx) Rollback() error { return t.end("ROLLBACK", t.inner.Rollback) }

func (t tx) end(query string, end func() error) error {
	_, f := t.conn.start(t.conn.txCtx, query, nil)
	t.conn.txCtx = nil
	return f.land(end())
}
