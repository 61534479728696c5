package sqldb

import (
	"context"
	"database/sql"
	"errors"
	"fmt"

	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/sql/backend"
)

// This file lets saves that wait for an engine's one writer share a commit. Where a save would
// commit, it hands its transaction to the next, which works in a savepoint. The last one commits,
// and only then does any of them return. Those that have failed wait too, since a duplicate or a
// conflict may come from a write that nobody can see yet.

// Sharing is what an engine must tell for one save's failure to stay its own.
type Sharing struct {
	// Hazard is a query that returns true if a statement could roll back the whole transaction.
	Hazard string

	// Unresolved reports whether a commit on the driver's connection would fail for a deferred constraint.
	Unresolved func(driverConn any) (bool, error)
}

const (
	// These bound how long a save waits for those after it.
	maxSharers    = 64
	maxSharedRows = 256 // in a save's first batch

	setSavepoint     = "SAVEPOINT granary_save"
	releaseSavepoint = "RELEASE granary_save"
	undoSavepoint    = "ROLLBACK TO granary_save"
)

// A sharedTx belongs to the session that has the turn, until done is closed.
type sharedTx struct {
	conn    *sql.Conn
	tx      *sql.Tx
	endTx   context.CancelFunc
	inTx    map[string]*sql.Stmt
	sharers int // after the first

	done chan struct{}
	err  error // what became of it
}

func (s *session) mayShare(b *backend.Batch) bool {
	if !b.Brief || !s.merges || s.can.Sharing == nil {
		return false
	}
	rows := 0
	for i := range b.Steps {
		rows += b.Steps[i].Len
	}
	return rows <= maxSharedRows
}

// lead takes the connection for a transaction that others may join.
func (s *session) lead(ctx context.Context) (Beginner, error) {
	conn, err := s.db.Conn(ctx)
	if err != nil {
		return nil, err
	}
	s.shared = &sharedTx{conn: conn, done: make(chan struct{})}
	return conn, nil
}

// join goes on in the transaction of the save before.
func (s *session) join(ctx context.Context, shared *sharedTx) error {
	shared.sharers++
	s.shared, s.tx, s.endTx, s.inTx = shared, shared.tx, shared.endTx, shared.inTx
	start := s.now()
	err := s.control(ctx, setSavepoint)
	if err != nil {
		s.abandon(err)
	}
	return s.report(&statement{text: "BEGIN", control: true}, start, 0, err)
}

// hasJoined reports whether the transaction holds the saves of others.
func (s *session) hasJoined() bool { return s.shared != nil && s.shared.sharers > 0 }

// shielded returns the context for statements. To cancel one would roll back the whole transaction.
func (s *session) shielded(ctx context.Context) context.Context {
	if !s.hasJoined() {
		return ctx
	}
	return context.WithoutCancel(ctx)
}

// control runs a statement that the caller would not have sent alone, and is not told of.
func (s *session) control(ctx context.Context, text string) error {
	ctx = context.WithoutCancel(ctx)
	return s.with(ctx, &statement{text: text}, func(r runner) error {
		_, err := r.ExecContext(ctx)
		return err
	})
}

// commitAsFirst commits alone unless it is safe for others to join.
func (s *session) commitAsFirst(ctx context.Context) error {
	unresolved, err := s.unresolved()
	if err != nil || unresolved || s.hasHazard(ctx) {
		return s.finish()
	}
	return s.passOrFinish()
}

func (s *session) commitAsJoiner(ctx context.Context) error {
	unresolved, err := s.unresolved()
	if unresolved {
		err = fault.Violation(fault.New(fault.ErrConstraint, "FOREIGN KEY constraint failed"), "", "", nil)
	}
	if err != nil {
		s.rollBackAsJoiner(ctx)
		return err
	}
	if err := s.control(ctx, releaseSavepoint); err != nil {
		s.abandon(err)
		return err
	}
	return s.passOrFinish()
}

func (s *session) rollBackAsJoiner(ctx context.Context) {
	err := errors.Join(s.control(ctx, undoSavepoint), s.control(ctx, releaseSavepoint))
	if err != nil {
		s.abandon(err)
		return
	}
	_ = s.passOrFinish() // the outcome is for the others
}

func (s *session) unresolved() (found bool, err error) {
	err = s.shared.conn.Raw(func(driverConn any) error {
		found, err = s.can.Sharing.Unresolved(driverConn)
		return err
	})
	return found, err
}

func (s *session) hasHazard(ctx context.Context) bool {
	var found bool
	err := s.tx.QueryRowContext(context.WithoutCancel(ctx), s.can.Sharing.Hazard).Scan(&found)
	return found || err != nil
}

// passOrFinish returns when the transaction has ended, here or in a later save.
func (s *session) passOrFinish() error {
	shared := s.shared
	shared.tx, shared.endTx, shared.inTx = s.tx, s.endTx, s.inTx
	if shared.sharers == maxSharers || !s.writers.handOn(shared) {
		return s.finish()
	}
	s.reset()
	<-shared.done
	return shared.err
}

func (s *session) finish() error {
	shared := s.shared
	shared.err = s.tx.Commit()
	s.end()
	close(shared.done)
	return shared.err
}

// abandon is for a transaction that the engine has lost, as it does when the disk is full.
func (s *session) abandon(cause error) {
	shared := s.shared
	_ = s.tx.Rollback() // it may be gone already
	s.end()
	shared.err = fmt.Errorf("the transaction that this save shared with others was rolled back: %v", cause) //nolint:errorlint // its kinds are another save's
	close(shared.done)
}
