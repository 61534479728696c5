// Package watchtest fails a test whose code sends more SQL than it should.
//
//	watchtest.Run(t, func(ctx context.Context) { listZoos(ctx, db) },
//		watchtest.Exactly(sqlwatch.Select, 1), watchtest.NoRepeats())
//
// A kind of statement that no expectation names is not checked. All the unmet
// expectations are reported together, with the statements and their callers. Code that
// drops its context would meet any expectation, so that fails the test too.
package watchtest

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/granary-go/granary/internal/sql/sqltext"
	"github.com/granary-go/granary/sqlwatch"
)

// An Expectation is something that a recording should meet.
type Expectation struct {
	unmet  func(*sqlwatch.Recorder) []string
	exact  bool
	ignore *sqlwatch.Ignore
}

func count(what string, met func(got int) bool, expected string, got func(*sqlwatch.Recorder) int) Expectation {
	return Expectation{unmet: func(r *sqlwatch.Recorder) []string {
		n := got(r)
		if met(n) {
			return nil
		}
		return []string{fmt.Sprintf("%s: expected %s, got %d", what, expected, n)}
	}}
}

func atMost(what string, most int, got func(*sqlwatch.Recorder) int) Expectation {
	return count(what, func(n int) bool { return n <= most }, fmt.Sprint("at most ", most), got)
}

func ofKind(kind sqlwatch.Kind) func(*sqlwatch.Recorder) int {
	return func(r *sqlwatch.Recorder) int { return r.Count(kind) }
}

// Exactly expects n statements of a kind.
func Exactly(kind sqlwatch.Kind, n int) Expectation {
	e := count(string(kind)+"s", func(got int) bool { return got == n }, fmt.Sprint(n), ofKind(kind))
	e.exact = true
	return e
}

// AtMost expects no more than n statements of a kind.
func AtMost(kind sqlwatch.Kind, n int) Expectation { return atMost(string(kind)+"s", n, ofKind(kind)) }

// RoundTripsAtMost expects no more than n round trips.
func RoundTripsAtMost(n int) Expectation {
	return atMost("round trips", n, (*sqlwatch.Recorder).RoundTrips)
}

// NoRepeats expects no N+1 query.
func NoRepeats() Expectation { return none("N+1", (*sqlwatch.Recorder).Repeats) }

// NoDuplicates expects that no statement is sent twice with the same values.
func NoDuplicates() Expectation { return none("duplicate", (*sqlwatch.Recorder).Duplicates) }

// Ignoring keeps the statements that ignore names from being reported as an N+1, a
// duplicate or a dropped context. They are still counted.
func Ignoring(ignore sqlwatch.Ignore) Expectation { return Expectation{ignore: &ignore} }

func none(what string, find func(*sqlwatch.Recorder) []sqlwatch.Finding) Expectation {
	return Expectation{unmet: func(r *sqlwatch.Recorder) (unmet []string) {
		for _, f := range find(r) {
			unmet = append(unmet, fmt.Sprintf("%s: %d like %s at %s", what, f.Count, plural(f.Kind), strings.Join(f.Stack(), "\n    at ")))
		}
		return unmet
	}}
}

// plural names the statements of a finding. The only others that make one are calls.
func plural(kind sqlwatch.Kind) string {
	if kind == sqlwatch.Other {
		return "calls"
	}
	return string(kind) + "s"
}

func dropped(rec *sqlwatch.Recorder) (unmet []string) {
	for _, f := range rec.Dropped() {
		unmet = append(unmet, "the context was dropped before "+f.String())
	}
	return unmet
}

func record(t testing.TB, scenario func(context.Context)) *sqlwatch.Recorder {
	ctx, rec := sqlwatch.Record(t.Context())
	sqlwatch.Follow(ctx, func() { scenario(ctx) })
	return rec
}

const nothingRecorded = "nothing was recorded; the scenario must use its context, on a watched database"

// Run records scenario, and checks the recording. Unless a count is expected
// Exactly, it also fails if nothing was recorded, which would meet any other.
func Run(t testing.TB, scenario func(context.Context), expect ...Expectation) {
	t.Helper()
	rec := record(t, scenario)
	empty := len(rec.Statements())+len(rec.Cache()) == 0
	if empty && !slices.ContainsFunc(expect, func(e Expectation) bool { return e.exact }) {
		fail(t, []string{nothingRecorded}, rec)
	}
	Check(t, rec, expect...)
}

// Check reports the expectations that a recording does not meet, and the statements
// that dropped its context under [sqlwatch.Follow].
func Check(t testing.TB, rec *sqlwatch.Recorder, expect ...Expectation) {
	t.Helper()
	for _, e := range expect {
		if e.ignore != nil {
			rec = rec.Ignoring(*e.ignore)
		}
	}
	var unmet []string
	for _, e := range expect {
		if e.unmet != nil {
			unmet = append(unmet, e.unmet(rec)...)
		}
	}
	fail(t, append(unmet, dropped(rec)...), rec)
}

// DoesNotGrow runs a scenario at two sizes, and fails if the larger sends more
// statements of any kind, or more without its context. Prepare sets up the data for a
// size, unrecorded, and returns the scenario.
func DoesNotGrow(t testing.TB, small, large int, prepare func(size int) func(context.Context)) {
	t.Helper()
	if small >= large {
		t.Errorf("sqlwatch: the size %d is not smaller than %d", small, large)
		return
	}
	few := record(t, prepare(small))
	many := record(t, prepare(large))
	var unmet []string
	grows := func(what string, count func(*sqlwatch.Recorder) int) bool {
		if count(many) <= count(few) {
			return false
		}
		unmet = append(unmet, fmt.Sprintf("%s: %d at size %d, but %d at size %d", what, count(few), small, count(many), large))
		return true
	}
	for _, kind := range []sqlwatch.Kind{sqlwatch.Select, sqlwatch.Insert, sqlwatch.Update, sqlwatch.Delete} {
		grows(plural(kind), ofKind(kind))
	}
	grows("calls", countCalls)
	if grows("statements without the context", countDropped) {
		unmet = append(unmet, dropped(many)...)
	}
	if len(many.Statements()) == 0 {
		unmet = append(unmet, nothingRecorded)
	}
	if len(unmet) > 0 {
		unmet = append(unmet, NoRepeats().unmet(many)...) // it names the loop
	}
	fail(t, unmet, many)
}

func countCalls(rec *sqlwatch.Recorder) (n int) {
	for _, s := range rec.Statements() {
		if s.Kind == sqlwatch.Other && sqltext.Calls(s.SQL, sqltext.Unknown) {
			n++
		}
	}
	return n
}

func countDropped(rec *sqlwatch.Recorder) (n int) {
	for _, f := range rec.Dropped() {
		n += f.Count
	}
	return n
}

func fail(t testing.TB, unmet []string, rec *sqlwatch.Recorder) {
	t.Helper()
	if len(unmet) == 0 {
		return
	}
	const most = 30
	lines, groups := slices.Concat(unmet, []string{"", "statements:"}), rec.Groups()
	for _, g := range groups[:min(len(groups), most)] {
		lines = append(lines, g.String())
	}
	if len(groups) > most {
		lines = append(lines, fmt.Sprintf("and %d more groups", len(groups)-most))
	} else if len(groups) == 0 {
		lines = append(lines, "none; is the database watched, and does the code pass its context on?")
	}
	t.Errorf("sqlwatch:\n%s", strings.Join(lines, "\n"))
}
