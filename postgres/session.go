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
)

// grace is how long a cancelled commit, or a rollback, may wait for an answer.
const grace = 5 * time.Second

type session struct {
	db   *database
	conn *pgxpool.Conn // nil between batches, unless inTx
	inTx bool
	host *host // the caller's transaction, in place of conn
}

func (s *session) Run(ctx context.Context, b *backend.Batch) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if s.host != nil {
		return s.runHosted(ctx, b)
	}
	if s.conn == nil {
		var err error
		if s.conn, err = s.db.pool.Acquire(ctx); err != nil {
			return fmt.Errorf("connect: %w", err)
		}
	}
	s.inTx = s.inTx || b.Begin != nil
	defer func() {
		if !s.inTx {
			s.release()
		}
	}()

	err := s.runOn(ctx, s.conn.Conn(), b)
	if b.Read != nil && !s.inTx && isStale(err) { // the connection has now dropped all its statements
		err = s.runOn(ctx, s.conn.Conn(), b)
	}
	return err
}

func (s *session) runOn(ctx context.Context, conn *pgx.Conn, b *backend.Batch) error {
	pg := conn.PgConn()
	p := pipelineOf(pg, s.db)
	defer p.reset()
	ctx, watch := s.db.observer(ctx, b)
	p.trace(s.db.tracer, conn, watch)
	p.write(b, s.inTx)
	var err error
	if b.Commit && ctx.Done() != nil {
		err = untilVerdict(ctx, pg, p.run)
	} else {
		err = p.run(ctx)
	}
	if err == nil && b.Commit {
		s.inTx = false
	}
	if err != nil && ctx.Err() != nil && !errors.Is(err, ctx.Err()) {
		err = fmt.Errorf("%w: %w", ctx.Err(), err)
	}
	return err
}

// untilVerdict runs a pipeline that ends in a commit. Dropping the connection
// when ctx ends would leave the server to finish it unseen, so this asks the
// server to cancel, and waits to hear whether it did.
func untilVerdict(ctx context.Context, pg *pgconn.PgConn, run func(context.Context) error) error {
	patient, giveUp := context.WithCancel(context.WithoutCancel(ctx))
	done := make(chan struct{})
	stop := context.AfterFunc(ctx, func() {
		defer close(done)
		defer time.AfterFunc(grace, giveUp).Stop()
		for patient.Err() == nil {
			_ = pg.CancelRequest(patient) // repeated, since the server ignores one between statements
			select {
			case <-patient.Done():
			case <-time.After(100 * time.Millisecond):
			}
		}
	})
	err := run(patient)
	untouched := stop()
	giveUp()
	if !untouched {
		<-done
		_ = pg.Close(patient) // a late cancel must not hit the next user's statement
	}
	return err
}

func (s *session) Rollback(ctx context.Context) {
	if s.host != nil {
		_ = s.host.rollback(context.WithoutCancel(ctx)) // it fails if the transaction has ended already
	}
	if s.conn == nil {
		return
	}
	if pg := s.conn.Conn().PgConn(); !pg.IsClosed() && !pg.IsBusy() && pg.TxStatus() != 'I' {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), grace)
		defer cancel()
		p := pipelineOf(pg, s.db)
		ctx, watch := s.db.observer(ctx, &backend.Batch{})
		p.trace(s.db.tracer, s.conn.Conn(), watch)
		p.control("ROLLBACK")
		_ = p.run(ctx) // the pool destroys a connection that is still in a transaction
		p.reset()
	}
	s.inTx = false
	s.release()
}

func (s *session) release() {
	s.conn.Release()
	s.conn = nil
}
