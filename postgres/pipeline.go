package postgres

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/granary-go/granary/internal/aggregate/plan"
	"github.com/granary-go/granary/internal/aggregate/query"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/sql/dialect"
	"github.com/granary-go/granary/internal/values/value"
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
	lap    time.Time // when the statement being read began, if somebody watches

	prepared   *simplelru.LRU[string, *prepared] // nil to prepare nothing
	evicted    []string                          // names to deallocate
	unprepared bool                              // the queued statements must not count on any
	shared     bool                              // another client may have prepared them anew, with other types
}

// A statement is one entry of a pipeline.
type statement struct {
	sql    string
	params span  // its range in the builder's
	shown  []any // the arguments, if somebody watches

	step *plan.Step // at most one of these
	read *backend.Read
	raw  *backend.Raw

	counting counting   // of a step
	wanted   int        // rows of a step
	checks   *plan.Step // the step whose rows this one recounts

	form      rootForm // of a read
	once      bool     // not worth preparing
	prepared  *prepared
	preparing bool
	described bool  // a round trip has gone into the types of its parameters
	rows      int64 // returned or affected
}

// controlsTx reports whether s begins, ends or sets up a transaction or a savepoint.
func (s *statement) controlsTx() bool { return s.step == nil && s.read == nil && s.raw == nil }

const pipelineKey = "github.com/granary-go/granary"

func pipelineOf(pg *pgconn.PgConn, db *database) *pipeline {
	p, ok := pg.CustomData()[pipelineKey].(*pipeline)
	if !ok {
		p = newPipeline(pg, db.prepared)
		pg.CustomData()[pipelineKey] = p
	}
	p.maxBytes = db.maxBytes
	return p
}

func newPipeline(pg *pgconn.PgConn, maxPrepared int) *pipeline {
	p := &pipeline{pg: pg}
	p.Writer = dialect.Writer{Quote: '"', Binder: &p.builder, Comparer: &p.builder}
	p.Traits = dialect.Traits{NullsHigh: true, WidePage: true, ExactText: [2]string{"", `::text COLLATE "C"`}, Indexes: query.Engine{SortsTies: true}}
	if maxPrepared > 0 {
		p.prepared, _ = simplelru.NewLRU(maxPrepared, func(_ string, old *prepared) {
			p.evicted = append(p.evicted, old.name)
		})
	}
	return p
}

func (p *pipeline) reset() {
	p.builder.reset()
	p.commits = false
	p.unprepared = false
	p.watch = nil
}

// write queues the statements of a batch. Tenant has the arguments of setTenant, or is nil.
func (p *pipeline) write(b *backend.Batch, inTx bool, tenant []value.Value) {
	p.commits = b.Commit
	// A pipeline is a transaction by itself. The server's default isolation
	// serves, because the statements of a save do not depend on it.
	wholeDefaultTx := b.Begin != nil && b.Commit && *b.Begin == defaultTx && len(b.Savepoints) == 0
	implicit := wholeDefaultTx || !inTx
	if b.Begin != nil && !implicit {
		p.control(begin(b.Begin))
	}
	for _, s := range b.Savepoints {
		p.control(s.SQL())
	}
	p.setTenant(tenant)
	for i := range b.Steps {
		p.writeStep(&b.Steps[i])
	}
	if b.Read != nil {
		form := bare
		if inTx {
			form = inRecord
		}
		p.load(b.Read, form)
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
	errTooFew     = errors.New("too few rows were written")
	errAborted    = errors.New("the transaction had failed, and was rolled back")
)

// run sends the statements that are queued, and reads the answers.
func (p *pipeline) run(ctx context.Context) error {
	if len(p.undecided) > 0 {
		if err := p.decide(ctx); err != nil {
			return err
		}
	}
	return p.runQueued(ctx)
}

func (p *pipeline) runQueued(ctx context.Context) error {
	if len(p.statements) == 0 {
		return nil
	}
	wire := p.pg.StartPipeline(ctx)
	failed, err := p.exchange(ctx, wire)
	closeErr := wire.Close()
	if err == nil { // an implicit commit can still fail on closing
		err = closeErr
	}
	if err == nil {
		return nil
	}
	p.forget(err)
	if p.outcomeUnknown(failed, err) {
		return fault.Wrap(fault.ErrOutcomeUnknown, err)
	}
	return explain(failed, err)
}

// exchange makes the round trip. It stops at the first statement that fails, and
// returns that.
func (p *pipeline) exchange(ctx context.Context, wire *pgconn.Pipeline) (failed *statement, err error) {
	deallocations := len(p.evicted)
	for _, name := range p.evicted {
		wire.SendDeallocate(name)
	}
	p.evicted = p.evicted[:0]
	for i := range p.statements {
		p.send(wire, &p.statements[i])
	}

	p.startClock()
	if err := flush(wire, deallocations); err != nil {
		first := &p.statements[0] // it takes the blame
		p.reportFailure(ctx, first, err)
		return first, err
	}
	for i := range p.statements {
		s := &p.statements[i]
		traced := p.reportStart(ctx, s)
		tag, err := p.receive(wire, s)
		p.reportEnd(traced, s, tag, err)
		if err != nil {
			return s, err
		}
	}
	return nil, nil
}

// flush sends all that wire holds, and reads past the answers to its deallocations.
func flush(wire *pgconn.Pipeline, deallocations int) error {
	if err := wire.Sync(); err != nil {
		return err
	}
	for range deallocations {
		if _, err := wire.GetResults(); err != nil {
			return err
		}
	}
	return nil
}

// outcomeUnknown reports whether the pipeline can have committed despite err. Failed
// is the statement that gave err, or nil if closing the pipeline did.
func (p *pipeline) outcomeUnknown(failed *statement, err error) bool {
	if !p.commits {
		return false
	}
	if _, local := errors.AsType[readerError](err); local {
		return false
	}
	pg, ok := errors.AsType[*pgconn.PgError](err)
	beforeCommit := failed != nil && failed.sql != "COMMIT"
	if ok && beforeCommit && !fromPooler(pg) {
		return false
	}
	return mayHaveCommitted(err)
}

func (p *pipeline) send(wire *pgconn.Pipeline, s *statement) {
	values := p.params(s)
	formats := p.formats[s.params.start:s.params.end]
	results := binaryResults
	if s.raw != nil {
		results = nil
	}
	if s.once || p.prepared == nil || p.unprepared {
		wire.SendQueryParams(s.sql, values, nil, formats, results)
		return
	}
	p.prepare(wire, s)
	description := s.prepared.description
	if description != nil && s.raw == nil && !p.shared {
		wire.SendQueryStatement(description, values, formats, results)
	} else {
		wire.SendQueryPrepared(s.prepared.name, values, formats, results)
	}
}

// A readerError arose on this side of the connection.
type readerError struct{ error }

func (e readerError) Unwrap() error { return e.error }

// receive reads the answer to s.
func (p *pipeline) receive(wire *pgconn.Pipeline, s *statement) (pgconn.CommandTag, error) {
	reader, err := nextReader(wire, s)
	s.read.Answered()
	if err != nil {
		return pgconn.CommandTag{}, err
	}
	var decodeErr error
	switch {
	case s.read != nil:
		decodeErr = decodeLoad(reader, s.read, s.form)
	case s.raw != nil:
		decodeErr = decodeRaw(reader, s.raw)
	case s.step != nil:
		s.rows, decodeErr = decodeStep(reader, s.step)
	}
	tag, err := reader.Close()
	if !s.counting.onServer() || s.step.Generate {
		s.rows = tag.RowsAffected()
	}
	if err != nil {
		return tag, err
	}
	if decodeErr != nil {
		return tag, readerError{decodeErr}
	}
	if s.counting == byCommandTag && s.rows < int64(s.wanted) {
		return tag, readerError{errTooFew}
	}
	if s.raw != nil {
		s.raw.Affected += s.rows
		return tag, nil
	}
	if s.sql == "COMMIT" && tag.String() != "COMMIT" {
		return tag, readerError{errAborted}
	}
	return tag, nil
}

// nextReader returns the reader of the rows of s. If s is being prepared, its
// description comes first, and is kept.
func nextReader(wire *pgconn.Pipeline, s *statement) (*pgconn.ResultReader, error) {
	if s.preparing {
		if err := receiveDescription(wire, s); err != nil {
			return nil, err
		}
	}
	return nextResult[*pgconn.ResultReader](wire)
}

func nextResult[R any](wire *pgconn.Pipeline) (none R, _ error) {
	result, err := wire.GetResults()
	if err != nil {
		return none, err
	}
	expected, ok := result.(R)
	if !ok {
		return none, fmt.Errorf("the server answered with an unexpected %T", result)
	}
	return expected, nil
}
