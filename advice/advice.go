// Package advice finds missing indexes in real use. It asks the database how it would
// run the reads of a recording, which may come from any data library.
//
//	ctx, rec := sqlwatch.Record(ctx)
//	listInvoices(ctx)
//	scans, err := advice.Scans(ctx, db, rec)
//
// It only explains statements, and never runs one.
package advice

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/core/store"
	"github.com/granary-go/granary/internal/schemas/schema"
	"github.com/granary-go/granary/internal/schemas/survey"
	"github.com/granary-go/granary/internal/sql/sqltext"
	"github.com/granary-go/granary/sqlwatch"
)

// A Scan is a read that goes through a whole large table, where an index could
// spare it that.
type Scan struct {
	Table   string
	Columns []string // of the suggested index
	Fix     string   // the statement that creates it
	SQL     string   // the first read that needs it
	Caller  string   // "file:line" of that read
}

func (s Scan) String() string {
	return fmt.Sprintf("%s scans the table %q: %s\n\ttry: %s", s.Caller, s.Table, s.SQL, s.Fix)
}

// An Option configures the advice. The zero Option does nothing.
type Option struct{ apply func(*advisor) }

// MinRows sets how many rows make a table large. The default is 10,000.
func MinRows(n int) Option { return Option{func(a *advisor) { a.minRows = max(n, 0) }} }

type advisor struct {
	db      *granary.DB
	core    *store.DB
	minRows int
	scans   []Scan
}

// Scans explains each distinct read in rec on db, and returns a Scan for each index
// that is worth adding. Reads that cannot be explained are named in the error, and do
// not keep the others from being returned.
func Scans(ctx context.Context, db *granary.DB, rec *sqlwatch.Recorder, opts ...Option) ([]Scan, error) {
	if db == nil || rec == nil {
		return nil, errors.New("advice: the DB or the recorder is nil")
	}
	a := &advisor{db: db, core: store.Of(store.Handle(*db)), minRows: 10_000}
	if a.core.Units.From(ctx) != nil {
		return nil, errors.New("advice: call it outside any unit")
	}
	for _, opt := range opts {
		if opt.apply != nil {
			opt.apply(a)
		}
	}
	own, cancel := context.WithCancel(context.Background()) // so that ctx's recordings stay as they are
	defer cancel()
	defer context.AfterFunc(ctx, cancel)()

	var failures []error
	syntax, seen := a.core.Units.Pool.Syntax(), map[string]bool{}
	for _, s := range rec.Statements() {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if s.Kind != sqlwatch.Select || s.Err != nil || seen[s.Shape()] || len(sqltext.Split(s.SQL, syntax)) != 1 || sqltext.Classify(s.SQL, syntax) != sqltext.Select {
			continue
		}
		seen[s.Shape()] = true
		if err := a.consider(own, s); err != nil {
			failures = append(failures, fmt.Errorf("advice: %s: %w", s.Shape(), err))
		}
	}
	return a.scans, errors.Join(failures...)
}

func (a *advisor) consider(ctx context.Context, s sqlwatch.Statement) error {
	pool := a.core.Units.Pool
	plan, err := a.core.Raw.Explain(ctx, s.SQL, s.Args)
	if err != nil {
		return err
	}
	text := parse(s.SQL, pool.Syntax())
	aliases, names := text.sources(pool.Dialect().Scanned(plan))
	tables, err := survey.Some(ctx, pool, names)
	if err != nil {
		return err
	}
	for i, alias := range aliases {
		t := tables[names[i]]
		if t == nil || t.Kind != survey.Base {
			continue
		}
		columns := text.wanted(alias, t)
		if len(columns) == 0 || t.Indexed(columns) {
			continue
		}
		count := fmt.Sprintf("SELECT count(*) FROM (SELECT 1 AS one FROM %s LIMIT %d) AS sample", pool.Dialect().Table(t.Name), a.minRows)
		rows, err := granary.Select[int](a.db, count).One(ctx)
		if err != nil {
			return err
		}
		fix := pool.Dialect().CreateIndex(t.Name, schema.Index{Columns: columns}, &t.Table)
		if rows >= a.minRows && !slices.ContainsFunc(a.scans, func(s Scan) bool { return s.Fix == fix }) {
			a.scans = append(a.scans, Scan{t.Name.String(), columns, fix, s.Shape(), s.Caller})
		}
	}
	return nil
}

// T is the part of a testing.TB that [NoScans] needs.
type T interface {
	Helper()
	Context() context.Context
	Errorf(format string, args ...any)
}

// NoScans fails a test for each of the [Scans].
func NoScans(t T, db *granary.DB, rec *sqlwatch.Recorder, opts ...Option) {
	t.Helper()
	scans, err := Scans(t.Context(), db, rec, opts...)
	if err != nil {
		t.Errorf("%v", err)
	}
	for _, s := range scans {
		t.Errorf("%v", s)
	}
}
