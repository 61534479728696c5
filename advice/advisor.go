package advice

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/granary-go/granary/internal/schemas/planner"
	"github.com/granary-go/granary/internal/sql/sqltext"
	"github.com/granary-go/granary/sqlwatch"
)

// An Advisor gives advice on one database. [For], [ForSQL] and [ForPgx] make one. It borrows one
// connection at a time for each call, and never closes or reconfigures the pool. It is safe for
// concurrent use.
type Advisor struct {
	db      database
	minRows int
	planner atomic.Pointer[planner.Planner] // once the engine is known

	excusesWrites bool // one that cannot be explained is no error
}

// A database is a pool of any kind.
type database interface {
	planner.Database

	// check reports whether the pool can be used under ctx, and its syntax if that is known.
	check(ctx context.Context) (sqltext.Syntax, error)
}

func newAdvisor(db database, opts []Option) *Advisor {
	a := &Advisor{db: db, minRows: 10_000}
	for _, opt := range opts {
		if opt.apply != nil {
			opt.apply(a)
		}
	}
	return a
}

// Scans explains each distinct select, update and delete in rec, and returns a Scan for each
// index that is worth adding. Statements that the database cannot explain are named in the
// error, and do not keep the others from being returned. Those that failed, scripts, and those
// of another engine are passed over.
func (a *Advisor) Scans(ctx context.Context, rec *sqlwatch.Recorder) ([]Scan, error) {
	if rec == nil {
		return nil, errors.New("advice: the recorder is nil")
	}
	own, cancel := unrecorded(ctx)
	defer cancel()
	tables, err := a.begin(ctx, own)
	if err != nil {
		return nil, failure(ctx, err)
	}
	var scans []Scan
	var failures []error
	seen := map[string]bool{}
	for _, s := range rec.Statements() {
		if !findsRows(s) || seen[s.Shape()] {
			continue
		}
		found, err := scansOf(own, tables, s)
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if errors.Is(err, errRefused) {
			continue
		}
		seen[s.Shape()] = true
		excused := a.excusesWrites && s.Kind != sqlwatch.Select
		if err != nil && !excused {
			failures = append(failures, fmt.Errorf("advice: %s: %w", s.Shape(), err))
		}
		scans = appendNew(scans, found...)
	}
	return scans, errors.Join(failures...)
}

// NoScans fails a test for each of the [Advisor.Scans].
func (a *Advisor) NoScans(t T, rec *sqlwatch.Recorder) {
	t.Helper()
	scans, err := a.Scans(t.Context(), rec)
	if err != nil {
		t.Errorf("%v", err)
	}
	for _, s := range scans {
		t.Errorf("%v", s)
	}
}

// Explain returns the engine's plan for one select, insert, update or delete, as text, and the
// CREATE INDEX statements that would improve it. The statement does not run. Anything else, such
// as a script or an EXPLAIN, is an error and is not sent. If only the advice fails, the plan is
// returned with the error.
//
// A plan can show the statement's arguments.
func (a *Advisor) Explain(ctx context.Context, s sqlwatch.Statement) (plan string, fixes []string, err error) {
	own, cancel := unrecorded(ctx)
	defer cancel()
	tables, err := a.begin(ctx, own)
	if err != nil {
		return "", nil, failure(ctx, err)
	}
	request, err := prepare(s, tables.planner.Engine)
	if err != nil {
		return "", nil, failure(ctx, err)
	}
	plan, err = tables.planner.Text(own, request)
	if err != nil {
		return "", nil, failure(ctx, fmt.Errorf("the database cannot explain the statement: %w", err))
	}
	scans, err := scansOf(own, tables, s)
	if err != nil {
		return plan, nil, failure(ctx, err)
	}
	for _, scan := range scans {
		fixes = append(fixes, scan.Fix)
	}
	return plan, fixes, nil
}

// begin starts a call, whose statements are sent under own.
func (a *Advisor) begin(ctx, own context.Context) (*tables, error) {
	if a == nil || a.db == nil {
		return nil, errors.New("the Advisor has no database; give For, ForSQL or ForPgx one that is not nil")
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	syntax, err := a.db.check(ctx)
	if err != nil {
		return nil, err
	}
	if a.planner.Load() == nil {
		p, err := planner.New(own, a.db, syntax)
		if err != nil {
			return nil, err
		}
		a.planner.Store(p)
	}
	return newTables(a.planner.Load(), a.minRows), nil
}

// unrecorded returns a context that ends with ctx, and has none of its recordings.
func unrecorded(ctx context.Context) (context.Context, context.CancelFunc) {
	own, cancel := context.WithCancel(context.Background())
	stop := context.AfterFunc(ctx, cancel)
	return sqlwatch.Allow(own), func() {
		stop()
		cancel()
	}
}

// failure prefers the error of ctx, which tells a deadline from a cancellation.
func failure(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return fmt.Errorf("advice: %w", err)
}

func findsRows(s sqlwatch.Statement) bool {
	kinds := []sqlwatch.Kind{sqlwatch.Select, sqlwatch.Update, sqlwatch.Delete}
	return s.Err == nil && slices.Contains(kinds, s.Kind)
}

func appendNew(scans []Scan, more ...Scan) []Scan {
	for _, scan := range more {
		if !slices.ContainsFunc(scans, func(s Scan) bool { return s.Fix == scan.Fix }) {
			scans = append(scans, scan)
		}
	}
	return scans
}
