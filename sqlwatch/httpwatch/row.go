package httpwatch

import (
	"database/sql"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/granary-go/granary/sqlwatch"
)

const (
	maxRuns      = 20       // of one row, whose own figures and arguments are kept
	maxExplained = 64 << 10 // bytes of a statement and its arguments
)

// A row is the statements of a request that have one shape and one stack.
type row struct {
	ID                 int
	SQL, Caller, Fetch string
	Err                string // the first
	Stack              []string
	Count              int
	Rows               int64
	Duration           time.Duration
	Slow, Repeated     bool
	Runs               []run // the first ones
	Bars               []bar

	// explainable is the first statement in full, if there is an Explainer.
	explainable *sqlwatch.Statement
}

// A run is one statement of a row.
type run struct {
	SQL      string // if it is not the row's
	Args     string
	Rows     int64
	Duration time.Duration
}

// A bar is a place on the timeline, in percent.
type bar struct{ Left, Width float64 }

// Explainable reports whether the page can ask for the row's plan.
func (r *row) Explainable() bool { return r.explainable != nil }

// fold returns the rows of a request's statements.
func (w *Watcher) fold(statements []sent, of *request, repeats []sqlwatch.Finding) []*row {
	type key struct{ shape, stack string }
	var rows []*row
	byKey := map[key]*row{}
	for i, s := range statements {
		k := key{s.Shape(), s.stack.Key}
		if byKey[k] == nil {
			if len(rows) == maxShown {
				continue
			}
			r := w.newRow(s, k.shape)
			r.ID = len(rows) + 1
			r.Repeated = slices.ContainsFunc(repeats, func(f sqlwatch.Finding) bool { return f.Shape == k.shape && r.endsWith(f.Stack()) })
			rows = append(rows, r)
			byKey[k] = r
		}
		w.addRun(byKey[k], s.Statement)
		if i < maxShown {
			byKey[k].addBar(s.Statement, of)
		}
	}
	return rows
}

func (r *row) endsWith(stack []string) bool {
	return len(stack) <= len(r.Stack) && slices.Equal(r.Stack[len(r.Stack)-len(stack):], stack)
}

func (w *Watcher) newRow(s sent, shape string) *row {
	r := &row{SQL: clip(shape), Caller: s.Caller, Fetch: s.Fetch}
	if w.config.ShowArguments {
		r.SQL = clip(s.SQL)
	}
	for _, f := range s.stack.Within(nil) {
		r.Stack = append(r.Stack, f.Place())
	}
	if w.config.Explainer != nil && canExplain(s.Statement) {
		r.explainable = &s.Statement
	}
	return r
}

func canExplain(s sqlwatch.Statement) bool {
	if s.Kind == sqlwatch.Other || s.Err != nil {
		return false
	}
	return len(s.SQL)+len(fmt.Sprint(s.Args...)) <= maxExplained
}

func (w *Watcher) addRun(r *row, s sqlwatch.Statement) {
	r.Count++
	r.Rows += s.Rows
	r.Duration += s.Duration
	r.Slow = r.Slow || s.Duration >= w.config.Slow
	if s.Err != nil && r.Err == "" {
		r.Err = w.textOf(s.Err)
	}
	if len(r.Runs) == maxRuns {
		return
	}
	one := run{Rows: s.Rows, Duration: s.Duration}
	if w.config.ShowArguments {
		one.Args = arguments(s.Args)
		one.SQL = clip(s.SQL)
	}
	if one.SQL == r.SQL {
		one.SQL = ""
	}
	r.Runs = append(r.Runs, one)
}

// textOf hides an error unless values may be shown, since a driver's may quote them.
func (w *Watcher) textOf(err error) string {
	if !w.config.ShowArguments {
		return "failed"
	}
	return clip(err.Error())
}

// addBar draws s on the timeline.
func (r *row) addBar(s sqlwatch.Statement, of *request) {
	const narrowest = 0.5
	percent := func(d time.Duration) float64 { return 100 * float64(d) / float64(of.Duration) }
	r.Bars = append(r.Bars, bar{Left: percent(s.Start.Sub(of.Start)), Width: max(percent(s.Duration), narrowest)})
}

func arguments(args []any) string {
	var shown []string
	for _, arg := range args[:min(len(args), 50)] {
		shown = append(shown, argument(arg))
	}
	return clip(strings.Join(shown, ", "))
}

func argument(arg any) string {
	switch arg := arg.(type) {
	case sql.NamedArg:
		return arg.Name + " = " + argument(arg.Value)
	case string, []byte:
		return fmt.Sprintf("%.100q", arg)
	case nil:
		return "NULL"
	}
	return fmt.Sprint(arg)
}
