// Package advice finds missing indexes in real use. It asks the database how it would
// run the statements of a recording, which may come from any data library.
//
//	ctx, rec := sqlwatch.Record(ctx)
//	listInvoices(ctx)
//	scans, err := advice.ForSQL(db).Scans(ctx, rec)
//
// It only explains statements, and never runs one or creates an index. To tell whether an
// index would be used, it reads a bounded sample of the table.
package advice

import (
	"context"
	"fmt"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/sqlwatch"
)

// A Scan is a statement that goes through much of a large table, or sorts it for a few
// rows, where an index could spare it that.
type Scan struct {
	Table   string
	Columns []string // of the suggested index
	Fix     string   // the statement that creates it
	SQL     string   // the first statement that needs it
	Caller  string   // "file:line" of that statement
}

func (s Scan) String() string {
	return fmt.Sprintf("%s scans the table %q: %s\n\ttry: %s", s.Caller, s.Table, s.SQL, s.Fix)
}

// An Option configures the advice. The zero Option does nothing.
type Option struct{ apply func(*Advisor) }

// MinRows sets how many rows make a table large. The default is 10,000.
func MinRows(n int) Option { return Option{func(a *Advisor) { a.minRows = max(n, 0) }} }

// Scans is [Advisor.Scans] on a Granary DB, but passes over an update or a delete that cannot
// be explained, such as one whose arguments only the recorded library can encode.
func Scans(ctx context.Context, db *granary.DB, rec *sqlwatch.Recorder, opts ...Option) ([]Scan, error) {
	return lenientFor(db, opts).Scans(ctx, rec)
}

func lenientFor(db *granary.DB, opts []Option) *Advisor {
	a := For(db, opts...)
	a.excusesWrites = true
	return a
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
	lenientFor(db, opts).NoScans(t, rec)
}
