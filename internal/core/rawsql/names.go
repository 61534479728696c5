package rawsql

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/core/unit"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/sql/reach"
	"github.com/granary-go/granary/internal/sql/sqltext"
	"github.com/granary-go/granary/internal/values/value"
)

// This file tells the shared cache of raw SQL that changes which tables names stand for, as a
// search_path does. What its text does not show, the session is asked afterwards.

// LearnNames notes how the pool's sessions resolve names, and has the Runner watch for changes.
// It must come before any other use.
func (r *Runner) LearnNames(ctx context.Context) error {
	dialect := r.Units.Pool.Dialect()
	if dialect.Names == "" {
		return nil
	}
	r.namesRevert = dialect.NamesRevert
	ask := r.askNames(func(answer string) { r.names = append(r.names, strings.Clone(answer)) })
	return r.Units.Pool.Session().Run(ctx, &backend.Batch{Raw: ask})
}

// askNames returns the statement that passes on each of a session's settings.
func (r *Runner) askNames(hear func(setting string)) *backend.Raw {
	return &backend.Raw{SQL: r.Units.Pool.Dialect().Names, Housekeeping: true, Row: func(row []value.Value) error {
		hear(row[0].Str())
		return nil
	}}
}

// compareNames returns the statement that calls differs if a session is not like the first.
func (r *Runner) compareNames(differs func()) *backend.Raw {
	heard := 0
	return r.askNames(func(setting string) {
		if setting != r.names[heard%len(r.names)] {
			differs()
		}
		heard++
	})
}

// A duration is how long a change of names holds.
type duration uint8

const (
	noChange duration = iota
	forTransaction
	mayLast
	lasts
)

// A risk is what a statement may do to names.
type risk struct {
	duration duration

	// hidden says that it may write under names which it sets, so that asking afterwards is too late.
	hidden bool
}

func (r *Runner) riskToNames(call *unit.Call, st statement, intent unit.Intent) (risk, error) {
	if r.names == nil {
		return risk{}, nil
	}
	hidden := len(st.verbs) > 1 || st.verbs[0].Writes()
	switch sqltext.RenamingOf(st.raw.SQL, r.Graph.Syntax) {
	case sqltext.ForSession:
		return risk{lasts, hidden}, nil
	case sqltext.ForTransaction:
		return risk{forTransaction, hidden}, nil
	default:
	}
	plainRead := call.Unit == nil && intent != unit.ToWrite
	codeCanRename := r.namesRevert // a routine of MySQL's cannot
	if plainRead || !codeCanRename || st.comesBeforeSnapshot(r.Graph.Syntax) {
		return risk{}, nil
	}
	return r.riskFromCode(call, st, intent)
}

// riskFromCode reads the catalog, which takes the transaction's snapshot.
func (r *Runner) riskFromCode(call *unit.Call, st statement, intent unit.Intent) (risk, error) {
	if intent == unit.ToWrite {
		effect, err := r.Graph.Effect(call.Ctx, call.Catalog(), reach.Touch{SQL: st.raw.SQL})
		if effect.All || err != nil {
			return risk{duration: mayLast, hidden: true}, err
		}
	}
	sources, err := r.Graph.Reads(call.Ctx, call.Catalog(), nil, st.raw.SQL)
	if !sources.Routines {
		return risk{}, err
	}
	return risk{duration: mayLast}, err
}

// comesBeforeSnapshot reports whether the statement only sets, shows or locks. A user may count on
// those to take no snapshot.
func (st statement) comesBeforeSnapshot(syntax sqltext.Syntax) bool {
	return !slices.ContainsFunc(sqltext.Split(st.raw.SQL, syntax), func(one string) bool {
		first := firstWords(one, syntax, 1)
		return len(first) == 1 && !slices.Contains([]string{"SET", "RESET", "SHOW", "LOCK"}, first[0])
	})
}

// guardAlone prepares for a statement outside a unit, and returns the journal of its transaction.
func (r *Runner) guardAlone(call *unit.Call, st statement, risk risk) reach.Journal {
	r.expect(call, st.raw, risk.duration)
	return reach.Journal{Renamed: risk.duration != noChange && (risk.hidden || risk.duration != mayLast)}
}

// guardInUnit calls run, which runs st.
func (r *Runner) guardInUnit(call *unit.Call, st statement, risk risk, run func() error) error {
	switch {
	case risk.duration == noChange:
		return run()
	case risk.hidden:
		call.Unit.Journal.Rename()
		r.expect(call, st.raw, risk.duration)
		return run()
	}
	return r.checkNamesAfter(call, run(), risk.duration)
}

// expect takes the cache out of use if a change outlasts raw's transaction.
func (r *Runner) expect(call *unit.Call, raw *backend.Raw, d duration) {
	vary := func() {
		r.Cache.SessionsVary(call.Ctx, "raw SQL has changed a connection's search_path, role or database beyond its transaction")
	}
	switch {
	case d == mayLast && r.namesRevert:
		raw.Afterwards = r.compareNames(vary)
	case d == mayLast, d == lasts:
		vary()
	}
}

// checkNamesAfter asks whether a step of a unit has changed its names. Failure is that step's.
func (r *Runner) checkNamesAfter(call *unit.Call, failure error, d duration) error {
	undone := failure != nil && r.namesRevert
	if r.names == nil || undone {
		return failure
	}
	renamed := false
	err := call.Run(&backend.Batch{Raw: r.compareNames(func() { renamed = true })})
	if !renamed && err == nil {
		return failure
	}
	call.Unit.Journal.Rename()
	if err != nil {
		return cmp.Or(failure, err)
	}
	carrier := r.askNames(func(string) {})
	r.expect(call, carrier, d)
	if carrier.Afterwards != nil {
		err = call.Run(&backend.Batch{Raw: carrier})
	}
	return cmp.Or(failure, err)
}
