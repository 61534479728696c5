package postgres

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/granary-go/granary/internal/aggregate/plan"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/sql/dialect"
)

// A pipeline sends statements on one connection in a single round trip. It knows
// its parameters' types, so even a new statement is prepared and run in the same
// trip. It lives as long as the connection, and keeps its buffers.
type pipeline struct {
	builder
	pg       *pgconn.PgConn
	maxBytes int
	commits  bool

	watch  func(*backend.Statement)
	tracer pgx.QueryTracer // of the caller's pool
	conn   *pgx.Conn

	prepared *simplelru.LRU[string, *prepared] // nil to prepare nothing
	evicted  []string                          // names to deallocate
	serial   int
}

type prepared struct {
	name        string
	description *pgconn.StatementDescription // nil until the server has answered
}

// A statement is one entry of a pipeline.
type statement struct {
	sql    string
	params [2]int // its range in the builder's
	shown  []any  // the arguments, if somebody watches

	step *plan.Step // at most one of these
	read *backend.Read
	raw  *backend.Raw

	bare      bool // see load
	once      bool // not worth preparing
	prepared  *prepared
	preparing bool
	rows      int64 // returned or affected
}

const pipelineKey = "github.com/granary-go/granary"

func pipelineOf(pg *pgconn.PgConn, db *database) *pipeline {
	p, ok := pg.CustomData()[pipelineKey].(*pipeline)
	if !ok {
		p = &pipeline{pg: pg}
		p.Writer = dialect.Writer{Quote: '"', Binder: &p.builder, Comparer: &p.builder, NullsHigh: true}
		if db.prepared > 0 {
			p.prepared, _ = simplelru.NewLRU(db.prepared, func(_ string, old *prepared) {
				p.evicted = append(p.evicted, old.name)
			})
		}
		pg.CustomData()[pipelineKey] = p
	}
	p.maxBytes = db.maxBytes
	return p
}

func (p *pipeline) reset() {
	p.builder.reset()
	p.commits, p.watch = false, nil
}

// trace says who is told of the next statements.
func (p *pipeline) trace(tracer pgx.QueryTracer, conn *pgx.Conn, watch func(*backend.Statement)) {
	p.tracer, p.conn, p.watch, p.show = tracer, conn, watch, watch != nil || tracer != nil
}

// write queues the statements of a batch.
func (p *pipeline) write(b *backend.Batch, inTx bool) {
	p.commits = b.Commit
	// A pipeline is a transaction by itself. The server's default isolation
	// serves, because the statements of a save do not depend on it.
	implicit := b.Begin != nil && b.Commit && *b.Begin == defaultTx && len(b.Savepoints) == 0 || !inTx
	if b.Begin != nil && !implicit {
		p.control(begin(b.Begin))
	}
	for _, s := range b.Savepoints {
		p.control(s.SQL())
	}
	for i := range b.Steps {
		s := &b.Steps[i]
		for from := 0; from == 0 || from < s.Len; {
			n := s.Fits(from, s.Len, p.maxBytes)
			p.step(s, from, n)
			from += n
		}
	}
	if b.Read != nil {
		p.load(b.Read, !inTx)
	}
	if b.Raw != nil {
		p.rawStatement(b.Raw)
	}
	if b.Commit && !implicit {
		p.control("COMMIT")
	}
}

var (
	binaryResults = []int16{1}
	errAborted    = errors.New("the transaction had failed, and was rolled back")
)

func (p *pipeline) run(ctx context.Context) error {
	if len(p.statements) == 0 {
		return nil
	}
	wire := p.pg.StartPipeline(ctx)
	closing := len(p.evicted)
	for _, name := range p.evicted {
		wire.SendDeallocate(name)
	}
	p.evicted = p.evicted[:0]
	for i := range p.statements {
		p.send(wire, &p.statements[i])
	}
	var start time.Time
	if p.watch != nil {
		start = time.Now()
	}
	err := wire.Sync()
	for ; closing > 0 && err == nil; closing-- {
		_, err = wire.GetResults()
	}

	var failed *statement
	for i := 0; i < len(p.statements) && (err == nil || i == 0); i++ {
		s := &p.statements[i]
		var tag pgconn.CommandTag
		traced := ctx
		if p.tracer != nil {
			traced = p.tracer.TraceQueryStart(ctx, p.conn, pgx.TraceQueryStartData{SQL: s.sql, Args: s.shown})
		}
		if err == nil {
			tag, err = p.receive(wire, s)
		}
		if p.tracer != nil {
			p.tracer.TraceQueryEnd(traced, p.conn, pgx.TraceQueryEndData{CommandTag: tag, Err: err})
		}
		if err != nil {
			failed = s
		}
		if p.watch != nil {
			now := time.Now()
			p.watch(&backend.Statement{
				SQL: s.sql, Args: s.shown, Start: start, Duration: now.Sub(start), Rows: s.rows, Err: explain(s, err),
				System: "postgresql", RoundTrips: 1 - min(i, 1), Control: s.step == nil && s.read == nil && s.raw == nil,
				Housekeeping: s.raw != nil && s.raw.Housekeeping,
			})
			start = now
		}
	}
	if closeErr := wire.Close(); err == nil { // an implicit commit can still fail here
		err = closeErr
	}
	if err == nil {
		return nil
	}
	p.forget(err)
	if _, local := errors.AsType[readerError](err); p.commits && !local && mayHaveCommitted(err, failed != nil && failed.sql != "COMMIT") {
		return fault.Wrap(fault.ErrOutcomeUnknown, err)
	}
	return explain(failed, err)
}

func (p *pipeline) send(wire *pgconn.Pipeline, s *statement) {
	values, formats := p.params(s), p.formats[s.params[0]:s.params[1]]
	results := binaryResults
	if s.raw != nil {
		results = nil
	}
	if s.once || p.prepared == nil {
		wire.SendQueryParams(s.sql, values, nil, formats, results)
		return
	}
	var ok bool
	if s.prepared, ok = p.prepared.Get(s.sql); !ok {
		p.serial++
		s.prepared, s.preparing = &prepared{name: "granary_" + strconv.Itoa(p.serial)}, true
		p.prepared.Add(s.sql, s.prepared)
		wire.SendPrepare(s.prepared.name, s.sql, nil)
	}
	if known := s.prepared.description; known != nil && s.raw == nil {
		wire.SendQueryStatement(known, values, formats, results)
	} else {
		wire.SendQueryPrepared(s.prepared.name, values, formats, results)
	}
}

// forget drops the statements that a failed pipeline did not prepare, or all of
// them if one has gone stale.
func (p *pipeline) forget(err error) {
	if p.prepared != nil && isStale(err) {
		p.prepared.Purge()
	}
	for _, s := range p.statements {
		if s.preparing && s.prepared.description == nil {
			p.prepared.Remove(s.sql)
		}
	}
}

// A readerError arose on this side of the connection.
type readerError struct{ error }

func (e readerError) Unwrap() error { return e.error }

func (p *pipeline) receive(wire *pgconn.Pipeline, s *statement) (tag pgconn.CommandTag, err error) {
	result, err := wire.GetResults()
	if description, ok := result.(*pgconn.StatementDescription); ok && err == nil {
		description.Name, description.SQL = s.prepared.name, s.sql
		s.prepared.description = description
		result, err = wire.GetResults()
	}
	if err != nil {
		return tag, err
	}
	reader, ok := result.(*pgconn.ResultReader)
	if !ok {
		return tag, fmt.Errorf("the server answered with an unexpected %T", result)
	}
	var local error
	switch {
	case s.read != nil:
		local = decodeLoad(reader, s.read, s.bare)
	case s.raw != nil:
		local = decodeRaw(reader, s.raw)
	case s.step != nil:
		s.rows, local = decodeStep(reader, s.step)
	}
	tag, err = reader.Close()
	if s.step == nil || !s.step.Check && s.step.Op != plan.Lock {
		s.rows = tag.RowsAffected()
	}
	switch {
	case err != nil:
		return tag, err
	case local != nil:
		return tag, readerError{local}
	case s.raw != nil:
		s.raw.Affected += s.rows
	case s.sql == "COMMIT" && tag.String() != "COMMIT":
		return tag, readerError{errAborted}
	}
	return tag, nil
}

// explain turns the error of s, which may be nil, into the one that callers see.
func explain(s *statement, err error) error {
	switch {
	case err == nil:
		return nil
	case s == nil || s.step == nil:
		return classify(err)
	case isConflictMark(err):
		return fault.Hide(s.step.Conflict(), err)
	}
	return s.step.Blame(classify(err))
}
