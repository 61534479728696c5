// Package pgxwatch reports the statements of native pgx to package sqlwatch.
package pgxwatch

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/multitracer"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/granary-go/granary/sqlwatch"
)

// Install makes the queries, batches and copies of connections made from config
// visible to recordings. A tracer that config already has keeps working. The
// observers are told of every statement, whatever its context.
//
//	config, err := pgxpool.ParseConfig(url)
//	pgxwatch.Install(config.ConnConfig)
func Install(config *pgx.ConnConfig, observers ...sqlwatch.Observer) {
	var t pgx.QueryTracer = &tracer{observers}
	if config.Tracer != nil {
		t = multitracer.New(config.Tracer, t)
	}
	config.Tracer = t
}

type tracer struct{ observers []sqlwatch.Observer }

// A flight is a query, a batch or a copy that is on its way.
type flight struct {
	call *sqlwatch.Call
	sqlwatch.Statement
	unread []*pgx.QueuedQuery
	failed bool
}

func (t *tracer) start(ctx context.Context, sql string, args []any) context.Context {
	call := sqlwatch.Start(ctx, t.observers...)
	if call == nil {
		return ctx
	}
	f := &flight{call: call, Statement: sqlwatch.Statement{SQL: sql, Args: values(args), System: "postgresql", Start: time.Now(), RoundTrips: 1}}
	return context.WithValue(call.Below(ctx), t, f)
}

// values returns the arguments without pgx's own options.
func values(args []any) []any {
	return slices.DeleteFunc(slices.Clone(args), func(arg any) bool {
		switch arg.(type) {
		case pgx.QueryExecMode, pgx.QueryResultFormats, pgx.QueryResultFormatsByOID:
			return true
		}
		return false
	})
}

// preparedKey, with a statement's name, is where a connection remembers its SQL.
const preparedKey = "github.com/granary-go/granary/sqlwatch/pgxwatch "

// text returns the SQL that a query, which may be a prepared statement's name, stands for.
func text(conn *pgx.Conn, query string) string {
	if len(query) < 64 {
		if sql, ok := conn.PgConn().CustomData()[preparedKey+query].(string); ok {
			return sql
		}
	}
	return query
}

func (t *tracer) flight(ctx context.Context) *flight {
	f, _ := ctx.Value(t).(*flight)
	return f
}

func (f *flight) land(conn *pgx.Conn, tag pgconn.CommandTag, err error) {
	if f != nil {
		f.SQL, f.Duration, f.Rows, f.Err = text(conn, f.SQL), time.Since(f.Start), tag.RowsAffected(), err
		f.call.Report(f.Statement)
	}
}

func (t *tracer) TraceQueryStart(ctx context.Context, _ *pgx.Conn, data pgx.TraceQueryStartData) context.Context {
	return t.start(ctx, data.SQL, data.Args)
}

func (t *tracer) TraceQueryEnd(ctx context.Context, conn *pgx.Conn, data pgx.TraceQueryEndData) {
	t.flight(ctx).land(conn, data.CommandTag, data.Err)
}

func (t *tracer) TracePrepareStart(ctx context.Context, conn *pgx.Conn, data pgx.TracePrepareStartData) context.Context {
	if data.Name != "" && data.Name != data.SQL && !strings.HasPrefix(data.Name, "stmtcache_") {
		conn.PgConn().CustomData()[preparedKey+data.Name] = data.SQL
	}
	if t.flight(ctx) != nil {
		return ctx
	}
	call := sqlwatch.Start(ctx, t.observers...)
	if call == nil {
		return ctx
	}
	return context.WithValue(call.Below(ctx), prepareKey{t}, call)
}

func (t *tracer) TracePrepareEnd(ctx context.Context, _ *pgx.Conn, data pgx.TracePrepareEndData) {
	if data.AlreadyPrepared {
		return
	}
	if call, ok := ctx.Value(prepareKey{t}).(*sqlwatch.Call); ok {
		call.Prepared()
		return
	}
	f := t.flight(ctx)
	if f != nil && data.Err == nil {
		f.RoundTrips++
	}
}

// prepareKey leads to the call of a Prepare that is not a part of a query.
type prepareKey struct{ *tracer }

func (t *tracer) TraceBatchStart(ctx context.Context, _ *pgx.Conn, data pgx.TraceBatchStartData) context.Context {
	ctx = t.start(ctx, "", nil)
	if f := t.flight(ctx); f != nil {
		f.unread = data.Batch.QueuedQueries
	}
	return ctx
}

// TraceBatchQuery takes a batch for what it is: a loop that costs one round trip.
func (t *tracer) TraceBatchQuery(ctx context.Context, conn *pgx.Conn, data pgx.TraceBatchQueryData) {
	if f := t.flight(ctx); f != nil {
		f.SQL, f.Args = data.SQL, values(data.Args)
		f.land(conn, data.CommandTag, data.Err)
		f.Start, f.RoundTrips, f.Intended = time.Now(), 0, true
		f.unread, f.failed = f.unread[min(1, len(f.unread)):], f.failed || data.Err != nil
	}
}

// TraceBatchEnd reports a batch that failed before any of its results was read.
func (t *tracer) TraceBatchEnd(ctx context.Context, conn *pgx.Conn, data pgx.TraceBatchEndData) {
	if f := t.flight(ctx); f != nil && data.Err != nil && !f.failed && len(f.unread) > 0 {
		t.TraceBatchQuery(ctx, conn, pgx.TraceBatchQueryData{SQL: f.unread[0].SQL, Args: f.unread[0].Arguments, Err: data.Err})
	}
}

func (t *tracer) TraceCopyFromStart(ctx context.Context, _ *pgx.Conn, data pgx.TraceCopyFromStartData) context.Context {
	columns := make([]string, len(data.ColumnNames))
	for i, name := range data.ColumnNames {
		columns[i] = pgx.Identifier{name}.Sanitize()
	}
	return t.start(ctx, "COPY "+data.TableName.Sanitize()+" ("+strings.Join(columns, ", ")+") FROM STDIN", nil)
}

func (t *tracer) TraceCopyFromEnd(ctx context.Context, conn *pgx.Conn, data pgx.TraceCopyFromEndData) {
	t.flight(ctx).land(conn, data.CommandTag, data.Err)
}
