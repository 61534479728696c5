package postgres

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/granary-go/granary/internal/aggregate/plan"
	"github.com/granary-go/granary/internal/sql/backend"
)

// This file tells the pool's tracer and the batch's watcher about a pipeline's
// statements. Either may be nil.

// reportTo says who is told of the next statements.
func (p *pipeline) reportTo(tracer pgx.QueryTracer, conn *pgx.Conn, watch func(*backend.Statement)) {
	p.tracer = tracer
	p.conn = conn
	p.watch = watch
	p.show = watch != nil || tracer != nil
}

// startClock starts the time of the first statement. That of each other starts when
// the one before it has been answered.
func (p *pipeline) startClock() {
	if p.watch != nil {
		p.lap = time.Now()
	}
}

// reportStart returns the context to pass to reportEnd.
func (p *pipeline) reportStart(ctx context.Context, s *statement) context.Context {
	if p.tracer == nil {
		return ctx
	}
	return p.tracer.TraceQueryStart(ctx, p.conn, pgx.TraceQueryStartData{SQL: s.sql, Args: s.shown})
}

func (p *pipeline) reportEnd(ctx context.Context, s *statement, tag pgconn.CommandTag, err error) {
	if p.tracer != nil {
		p.tracer.TraceQueryEnd(ctx, p.conn, pgx.TraceQueryEndData{CommandTag: tag, Err: err})
	}
	if p.watch == nil {
		return
	}
	roundTrips := 0
	if s == &p.statements[0] { // the others share its trip
		roundTrips = 1
	}
	if s.described {
		roundTrips++
	}
	recounts := s.step != nil && s.step.Op == plan.Count
	now := time.Now()
	p.watch(&backend.Statement{
		SQL:          s.sql,
		Args:         s.shown,
		Start:        p.lap,
		Duration:     now.Sub(p.lap),
		Rows:         s.rows,
		Err:          explain(s, err),
		System:       "postgresql",
		RoundTrips:   roundTrips,
		Control:      s.controlsTx() || recounts,
		Housekeeping: s.raw != nil && s.raw.Housekeeping,
	})
	p.lap = now
}

// reportFailure reports a statement that was never answered.
func (p *pipeline) reportFailure(ctx context.Context, s *statement, err error) {
	s.read.Answered()
	p.reportEnd(p.reportStart(ctx, s), s, pgconn.CommandTag{}, err)
}

// Credit writes the statement only if somebody listens.
func (db *database) Credit(ctx context.Context, b *backend.Batch, outcome backend.Statement) {
	_, watch := db.observer(ctx, b)
	if watch == nil {
		return
	}
	p := newPipeline(nil, 0)
	p.show = true
	p.load(b.Read, bare)
	outcome.SQL = p.statements[0].sql
	outcome.Args = p.statements[0].shown
	outcome.System = "postgresql"
	outcome.RoundTrips = 1
	watch(&outcome)
}
