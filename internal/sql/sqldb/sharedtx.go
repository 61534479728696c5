package sqldb

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
)

// This file lets saves that wait for an engine's one writer share a commit. Where a save would
// commit, it hands its transaction to the next, which works in a savepoint. The last one commits,
// and only then does any of them return. Those that have failed wait too, since a duplicate or a
// conflict may come from a write that nobody can see yet.

const (
	maxJoiners = 64 // it bounds how long a save waits for those after it

	setSavepoint     = "SAVEPOINT granary_save"
	releaseSavepoint = "RELEASE granary_save"
	undoSavepoint    = "ROLLBACK TO granary_save"
)

// A sharedTx belongs to the session that has the turn, until done is closed.
type sharedTx struct {
	tx      *sql.Tx
	endTx   context.CancelFunc
	inTx    map[variant]*sql.Stmt
	joiners int

	done chan struct{}
	err  error // what became of it
}

// errShared has none of its cause's kinds, which are another save's.
func errShared(cause error) error {
	return fmt.Errorf("the transaction that this save shared with others was rolled back: %v", cause) //nolint:errorlint // see above
}

var errInterrupted = errShared(errors.New("one of them panicked"))

// join goes on in the transaction of the save before.
func (s *session) join(ctx context.Context, shared *sharedTx) error {
	shared.joiners++
	s.shared, s.tx, s.endTx, s.inTx = shared, shared.tx, shared.endTx, shared.inTx
	start := s.now()
	err := s.control(ctx, setSavepoint)
	if err != nil {
		s.abandon(err)
	}
	return s.report(&statement{text: "BEGIN", control: true}, start, 0, err)
}

// shielded returns the context for statements. To cancel one would roll back the whole transaction.
func (s *session) shielded(ctx context.Context) context.Context {
	if s.shared == nil {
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

// commitOwnPart returns when the transaction has ended, here or in a later save.
func (s *session) commitOwnPart(ctx context.Context) error {
	if s.shared != nil {
		if err := s.control(ctx, releaseSavepoint); err != nil {
			s.abandon(err)
			return err
		}
		return s.passOrCommit()
	}
	if s.shares && s.writers.nextShares() && !s.hasHazard(ctx) {
		s.shared = &sharedTx{tx: s.tx, endTx: s.endTx, done: make(chan struct{}), err: errInterrupted}
		return s.passOrCommit()
	}
	defer s.end()
	return s.tx.Commit()
}

func (s *session) hasHazard(ctx context.Context) (found bool) {
	ctx = context.WithoutCancel(ctx)
	err := s.with(ctx, &statement{text: s.can.SharingHazard}, func(r runner) error {
		rows, err := r.QueryContext(ctx)
		if err != nil {
			return err
		}
		rows.Next()
		return errors.Join(rows.Scan(&found), rows.Close())
	})
	return found || err != nil
}

// rollBackOwnPart is for a save that has joined. It waits for the others' commit.
func (s *session) rollBackOwnPart(ctx context.Context) {
	err := cmp.Or(s.control(ctx, undoSavepoint), s.control(ctx, releaseSavepoint))
	if err != nil {
		s.abandon(cmp.Or(s.failure, err))
		return
	}
	if err := s.passOrCommit(); err != nil {
		s.lost = s.classify(err)
	}
}

// Lost implements backend.Sharer.
func (s *session) Lost() error { return s.lost }

func (s *session) passOrCommit() error {
	shared := s.shared
	shared.inTx = s.inTx
	if shared.joiners < maxJoiners && s.writers.handOn(shared) {
		s.reset()
		<-shared.done
		return shared.err
	}
	defer s.end()
	shared.err = s.tx.Commit()
	return shared.err
}

// abandon is for a transaction that the engine has lost, as it does when the disk is full.
func (s *session) abandon(cause error) {
	defer s.end()
	s.shared.err = errShared(cause)
	_ = s.tx.Rollback() // it may be gone already
}
