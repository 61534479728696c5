package postgres

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/values/value"
)

// grace is how long a cancelled commit, or a rollback, may wait for an answer.
const grace = 5 * time.Second

// What the server says of a connection's transaction.
const (
	txIdle = 'I' // there is none
	txOpen = 'T' // there is one, and it has not failed
)

type session struct {
	db   *database
	conn *pgxpool.Conn // nil between batches, unless inTx
	inTx bool
	host *host // the caller's transaction, in place of conn

	afterwards *backend.Raw // to run before conn is released
}

func (s *session) Run(ctx context.Context, b *backend.Batch) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if s.host != nil {
		return s.runHosted(ctx, b)
	}
	if s.conn == nil {
		conn, err := s.db.pool.Acquire(ctx)
		if err != nil {
			return fmt.Errorf("connect: %w", err)
		}
		s.conn = conn
	}
	if b.Raw != nil && b.Raw.Afterwards != nil {
		s.afterwards = b.Raw.Afterwards
	}
	repeatable := !s.inTx
	if b.Begin != nil {
		s.inTx = true
	}
	defer func() {
		if !s.inTx {
			s.release(ctx)
		}
	}()

	conn := s.conn.Conn()
	err := s.runOn(ctx, conn, b, repeatable)
	plainRead := b.Read != nil && !s.inTx
	worthRepeating := isMissing(err)
	if plainRead {
		worthRepeating = isStale(err)
	}
	if !repeatable || !worthRepeating || !s.undo(ctx, b) {
		return err
	}
	return s.runOn(ctx, conn, b, repeatable) // the connection has now dropped all its statements
}

// undo takes back a batch that began the transaction and failed. It reports whether it could.
func (s *session) undo(ctx context.Context, b *backend.Batch) bool {
	pg := s.conn.Conn().PgConn()
	if !pg.IsClosed() && pg.TxStatus() != txIdle {
		s.sendRollback(ctx, s.conn.Conn())
	}
	for i := range b.Steps {
		b.Steps[i].Found = 0
		b.Steps[i].Keys = nil
	}
	return !pg.IsClosed() && pg.TxStatus() == txIdle
}

// runOn sends a batch. Repeatable says that its transaction, if it has one, holds nothing else.
func (s *session) runOn(ctx context.Context, conn *pgx.Conn, b *backend.Batch, repeatable bool) error {
	tenant, err := s.tenantArguments(ctx, b)
	if err != nil {
		return err
	}
	pg := conn.PgConn()
	p := pipelineOf(pg, s.db)
	defer p.reset()
	p.unprepared = !s.db.reliance.allows(repeatable)
	p.shared = !s.db.reliance.isFull()
	ctx, watch := s.db.observer(ctx, b)
	p.reportTo(s.db.tracer, conn, watch)
	p.write(b, s.inTx, tenant)
	if b.Commit && ctx.Done() != nil {
		err = untilVerdict(ctx, pg, p.run)
	} else {
		err = p.run(ctx)
	}
	if isMissing(err) {
		s.db.reliance.lower()
	}
	if err != nil {
		return withContextError(ctx, err)
	}
	if b.Commit {
		s.inTx = false
	}
	return nil
}

// withContextError makes err match the error of ctx too, if that has ended.
func withContextError(ctx context.Context, err error) error {
	if ctx.Err() == nil || errors.Is(err, ctx.Err()) {
		return err
	}
	return fmt.Errorf("%w: %w", ctx.Err(), err)
}

// ask runs a statement of Granary's own housekeeping.
func (s *session) ask(ctx context.Context, sql string, args []value.Value, row func([]value.Value) error) error {
	return s.Run(ctx, &backend.Batch{Raw: &backend.Raw{SQL: sql, Args: args, Row: row, Housekeeping: true}})
}

// untilVerdict runs a pipeline that ends in a commit. Dropping the connection
// when ctx ends would leave the server to finish it unseen, so this asks the
// server to cancel, and waits to hear whether it did.
func untilVerdict(ctx context.Context, pg *pgconn.PgConn, run func(context.Context) error) error {
	patient, giveUp := context.WithCancel(context.WithoutCancel(ctx))
	done := make(chan struct{})
	stop := context.AfterFunc(ctx, func() {
		defer close(done)
		deadline := time.AfterFunc(grace, giveUp)
		defer deadline.Stop()
		keepCancelling(patient, pg)
	})
	err := run(patient)
	cancelled := !stop()
	giveUp()
	if cancelled {
		<-done
		_ = pg.Close(patient) // a late cancel must not hit the next user's statement
	}
	return err
}

// keepCancelling asks the server to cancel until ctx ends. Once would not do, since
// the server ignores a request between statements.
func keepCancelling(ctx context.Context, pg *pgconn.PgConn) {
	for ctx.Err() == nil {
		_ = pg.CancelRequest(ctx)
		select {
		case <-ctx.Done():
		case <-time.After(100 * time.Millisecond):
		}
	}
}

func (s *session) Rollback(ctx context.Context) {
	if s.host != nil {
		_ = s.host.rollback(context.WithoutCancel(ctx)) // it fails if the transaction has ended already
	}
	if s.conn == nil {
		return
	}
	pg := s.conn.Conn().PgConn()
	if !pg.IsClosed() && !pg.IsBusy() && pg.TxStatus() != txIdle {
		s.sendRollback(ctx, s.conn.Conn())
	}
	s.inTx = false
	s.release(ctx)
}

func (s *session) sendRollback(ctx context.Context, conn *pgx.Conn) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), grace)
	defer cancel()
	p := pipelineOf(conn.PgConn(), s.db)
	ctx, watch := s.db.observer(ctx, &backend.Batch{})
	p.reportTo(s.db.tracer, conn, watch)
	p.control("ROLLBACK")
	_ = p.run(ctx) // the pool destroys a connection that is still in a transaction
	p.reset()
}

func (s *session) release(ctx context.Context) {
	if s.afterwards != nil {
		s.runAfterwards(ctx)
	}
	s.conn.Release()
	s.conn = nil
}

func (s *session) runAfterwards(ctx context.Context) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), grace)
	defer cancel()
	b := &backend.Batch{Raw: s.afterwards}
	s.afterwards = nil
	conn := s.conn.Conn()
	if conn.IsClosed() || conn.PgConn().IsBusy() {
		return
	}
	if s.runOn(ctx, conn, b, notRepeatable) != nil {
		_ = conn.Close(ctx) // nobody knows what it is like now
	}
}
