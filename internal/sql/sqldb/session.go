package sqldb

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"time"

	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/values/value"
)

type session struct {
	*DB
	watch func(*backend.Statement)

	tx       *sql.Tx
	endTx    context.CancelFunc
	snapshot bool // plain reads see the transaction's snapshot, not the latest state
	hosted   bool // tx is the caller's, and may be of another pool
	hasTurn  bool
	shared   *sharedTx // nil unless other saves are in tx
	shares   bool      // tx is brief, so that others may join it
	failure  error     // of the last batch
	lost     error     // see Lost
	sent     bool      // a statement has been handed to the driver
	inTx     map[variant]*sql.Stmt
}

func (s *session) Run(ctx context.Context, b *backend.Batch) error {
	ctx, s.watch = s.observer(ctx, b)
	err := s.run(ctx, b)
	s.failure = err
	if err != nil && ctx.Err() != nil && !errors.Is(err, ctx.Err()) {
		err = fmt.Errorf("%w: %w", ctx.Err(), err)
	}
	return err
}

func (s *session) run(ctx context.Context, b *backend.Batch) error {
	if b.Commit && b.Begin == nil && s.tx == nil {
		return s.autocommit(ctx, b.Raw)
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	if b.Begin != nil {
		if err := s.begin(ctx, b); err != nil {
			return err
		}
	}
	if err := s.work(s.shielded(ctx), b); err != nil {
		return err
	}
	if b.Commit {
		return s.commit(ctx)
	}
	return nil
}

func (s *session) work(ctx context.Context, b *backend.Batch) error {
	for _, savepoint := range b.Savepoints {
		st := &statement{text: savepoint.SQL(), once: true, control: true}
		if _, err := s.exec(ctx, st); err != nil {
			return err
		}
	}
	if err := s.steps(ctx, b.Steps); err != nil {
		return err
	}
	if b.Read != nil {
		if err := s.read(ctx, b.Read); err != nil {
			return err
		}
	}
	if b.Raw != nil {
		return s.raw(ctx, b.Raw)
	}
	return nil
}

func (s *session) read(ctx context.Context, r *backend.Read) error {
	if r.Query != nil {
		return s.find(ctx, r)
	}
	return s.load(ctx, r)
}

// autocommit runs a raw write that is a transaction by itself.
func (s *session) autocommit(ctx context.Context, raw *backend.Raw) error {
	if _, err := s.takeTurn(ctx); err != nil {
		return err
	}
	defer s.end()
	err := s.raw(ctx, raw)
	if err != nil && s.sent && s.engine.MayHaveCommitted(err) {
		return fault.Wrap(fault.ErrOutcomeUnknown, err)
	}
	return err
}

// takeTurn waits, on an engine with one writer, until this session is it. If it shares, it may
// be handed the transaction of the writer before it.
func (s *session) takeTurn(ctx context.Context) (*sharedTx, error) {
	if s.can.RowLocks {
		return nil, ctx.Err()
	}
	shared, err := s.writers.take(ctx, s.shares)
	s.hasTurn = err == nil
	return shared, err
}

func (s *session) begin(ctx context.Context, b *backend.Batch) error {
	opts := *b.Begin
	s.lost = nil
	s.shares = b.Brief && s.merges && s.can.SharingHazard != ""
	if !opts.ReadOnly {
		shared, err := s.takeTurn(ctx)
		if err != nil {
			return err
		}
		if shared != nil {
			return s.join(ctx, shared)
		}
	}
	prepares := s.prepared.prepareWanted(ctx)

	// The transaction outlives ctx, which may belong to one call in the unit.
	life, end := context.WithCancel(context.WithoutCancel(ctx))
	s.endTx = end
	s.snapshot = opts.Isolation >= sql.LevelRepeatableRead

	stop := context.AfterFunc(ctx, end)
	start := s.now()
	tx, setup, err := s.engine.Begin(life, s.db, opts)
	s.tx = tx
	cancelled := !stop()
	if cancelled && err == nil {
		err = ctx.Err()
	}
	return s.report(&statement{text: "BEGIN", control: true, prepares: prepares + setup}, start, 0, err)
}

func (s *session) commit(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	start := s.now()
	err := s.commitOwnPart(ctx)
	if err != nil && s.engine.MayHaveCommitted(err) {
		err = fault.Wrap(fault.ErrOutcomeUnknown, err)
	}
	return s.report(&statement{text: "COMMIT", control: true}, start, 0, err)
}

func (s *session) Rollback(ctx context.Context) {
	defer s.end()
	if s.tx == nil {
		return
	}
	ctx, s.watch = s.observer(ctx, &backend.Batch{})
	start := s.now()
	var err error
	if s.shared != nil {
		s.rollBackOwnPart(ctx)
	} else {
		err = s.tx.Rollback() // it fails only if the engine or the network has already ended the transaction
	}
	_ = s.report(&statement{text: "ROLLBACK", control: true}, start, 0, err)
}

func (s *session) end() {
	if s.endTx != nil {
		s.endTx()
	}
	if s.shared != nil {
		close(s.shared.done)
	}
	if s.hasTurn {
		s.writers.release()
	}
	s.reset()
}

func (s *session) reset() { *s = session{DB: s.DB, watch: s.watch, lost: s.lost} }

func (s *session) Lend(ctx context.Context, use func(any) error) error {
	err := use(s.tx)
	_, probeErr := s.tx.ExecContext(context.WithoutCancel(ctx), "SELECT 1")
	if errors.Is(probeErr, sql.ErrTxDone) {
		return errors.Join(backend.ErrEnded, err)
	}
	return err
}

func (s *session) ask(ctx context.Context, sql string, args []value.Value, row func([]value.Value) error) error {
	return s.Run(ctx, &backend.Batch{Raw: &backend.Raw{SQL: sql, Args: args, Row: row, Housekeeping: true}})
}

func (s *session) Describe(ctx context.Context, names []catalog.Name) (catalog.Catalog, error) {
	return s.engine.Describe(ctx, s.ask, names)
}

func (s *session) Relate(ctx context.Context, names []catalog.Name) (catalog.Relations, error) {
	return s.engine.Relate(ctx, s.ask, names)
}

func (s *session) Identify(ctx context.Context) (catalog.Identity, error) {
	return s.engine.Identify(ctx, s.ask)
}

// now reads the clock only if somebody watches.
func (s *session) now() time.Time {
	if s.watch == nil {
		return time.Time{}
	}
	return time.Now()
}

// report tells the watcher about a statement, and returns err with its kind.
func (s *session) report(st *statement, start time.Time, rows int64, err error) error {
	if err != nil && !errors.Is(err, fault.ErrOutcomeUnknown) {
		err = s.classify(err)
	}
	if s.watch != nil {
		s.watch(&backend.Statement{
			SQL:          st.text,
			Args:         st.args,
			Start:        start,
			Duration:     time.Since(start),
			Rows:         rows,
			Err:          err,
			System:       s.can.System,
			RoundTrips:   1 + st.prepares,
			Control:      st.control,
			Housekeeping: st.housekeeping || st.probe,
		})
	}
	return err
}

// classify gives an engine's error its kind.
func (s *session) classify(err error) error {
	kind := s.engine.Kind(err)
	if !errors.Is(kind, fault.ErrConstraint) {
		return fault.Wrap(kind, err)
	}
	table, name, columns := s.engine.Violated(err)
	return fault.Violation(fault.Wrap(kind, err), table, name, columns)
}
