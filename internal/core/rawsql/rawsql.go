// Package rawsql runs the user's own SQL, and notes what it has touched. It knows
// nothing of aggregates.
package rawsql

import (
	"context"
	"errors"
	"slices"

	"github.com/granary-go/granary/internal/aggregate/query"
	"github.com/granary-go/granary/internal/caching"
	"github.com/granary-go/granary/internal/core/unit"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/sql/reach"
	"github.com/granary-go/granary/internal/sql/sqltext"
	"github.com/granary-go/granary/internal/values/value"
)

// Runner runs raw SQL on one DB. It is safe for concurrent use.
type Runner struct {
	Units *unit.Manager
	Graph *reach.Graph
	Cache *caching.Cache

	// SchemaChanged is called when the catalog may differ from what is known of it.
	SchemaChanged func()

	names       []string // see LearnNames
	namesRevert bool     // see schema.Inquiries
}

// Exec runs raw SQL, and returns the number of rows that it affected.
func (r *Runner) Exec(ctx context.Context, sql string, args []any) (int64, error) {
	st, err := parse(sql, args, r.Graph.Syntax)
	if err != nil {
		return 0, fault.Op("exec", err)
	}
	err = r.Units.Do(ctx, unit.ToWrite, func(call *unit.Call) (err error) {
		st, err = r.resolved(call, st)
		if err != nil {
			return err
		}
		return r.run(call, st, unit.ToWrite)
	})
	if err != nil {
		return 0, fault.Op("exec", err)
	}
	return st.raw.Affected, nil
}

// Select runs raw SQL, and decodes each row into a value of the given shape.
func (r *Runner) Select(ctx context.Context, sql string, args []any, sharing caching.Sharing, shape *query.Shape, into query.Results) error {
	st, err := parse(sql, args, r.Graph.Syntax)
	if err != nil {
		return fault.Op("select", err)
	}
	if len(st.verbs) != 1 {
		return fault.Op("select", fault.New(fault.ErrQuery, "the SQL must be one statement"))
	}
	rows := decodeInto(shape, into)
	writes := st.verbs[0].Writes() || st.verbs[0] == sqltext.Define
	if writes {
		return r.selectWriting(ctx, st, rows)
	}
	err = r.Units.Do(ctx, unit.ToRead, func(call *unit.Call) (err error) {
		st, err = r.resolved(call, st)
		if err != nil {
			return err
		}
		writes, err = r.callsWriter(call, st)
		if writes || err != nil {
			return err
		}
		if call.Unit == nil && st.locksInSubquery() {
			return errors.New("a lock would end at once outside a unit; use ForUpdate within DB.Transact")
		}
		return r.Cache.Ask(call, r.question(call, st, sharing, rows))
	})
	if err == nil && writes {
		return r.selectWriting(ctx, st, rows)
	}
	return fault.Op("select", err)
}

func decodeInto(shape *query.Shape, into query.Results) caching.Rows {
	var decoder *query.Decoder
	return caching.Rows{
		Start: func(names []string) (err error) {
			into.Reset()
			decoder, err = shape.Bind(names)
			return err
		},
		Each: func(row []value.Value) error { return into.Add(decoder, row) },
	}
}

// question describes to the caches a select that writes nothing.
func (r *Runner) question(call *unit.Call, st statement, sharing caching.Sharing, rows caching.Rows) caching.Question {
	cacheable := sharing.On && st.verbs[0] == sqltext.Select && !sqltext.Locks(st.raw.SQL, r.Graph.Syntax)
	return caching.Question{
		Sharing: sharing,
		Bypass:  !cacheable,
		Key:     st.key,
		Sources: func() ([]catalog.Name, []string) { return st.subqueryTables(), []string{st.raw.SQL} },
		Replay:  rows.Replay,
		Load: func(record bool) (string, error) {
			return rows.Load(record, func(rows caching.Rows) error { return r.run(call, st.into(rows), unit.ToRead) })
		},
	}
}

// selectWriting needs a unit, since a row that does not decode must undo the write.
func (r *Runner) selectWriting(ctx context.Context, st statement, rows caching.Rows) error {
	write := func(ctx context.Context) error {
		return fault.Op("select", r.Units.Do(ctx, unit.ToWrite, func(call *unit.Call) error {
			st, err := r.resolved(call, st)
			if err != nil {
				return err
			}
			return r.run(call, st.into(rows), unit.ToWrite)
		}))
	}
	if r.Units.From(ctx) != nil {
		return write(ctx)
	}
	return r.Units.Transact(ctx, unit.Options{}, func(u *unit.Unit) error { return write(u) })
}

// callsWriter reports whether a statement that looks like a read calls a routine that
// may write. That matters only to a unit and to the shared cache.
func (r *Runner) callsWriter(call *unit.Call, st statement) (bool, error) {
	matters := r.Cache.Shared()
	if call.Unit != nil {
		matters = !call.Unit.ReadOnly()
	}
	if !matters {
		return false, nil
	}
	sources, err := r.Graph.Reads(call.Ctx, call.Catalog(), nil, st.raw.SQL)
	return sources.Writes, err
}

func (r *Runner) run(call *unit.Call, st statement, intent unit.Intent) error {
	risk, err := r.riskToNames(call, st, intent)
	if err != nil {
		return err
	}
	if call.Unit == nil {
		err = runAlone(call, st, intent, r.guardAlone(call, st, risk))
	} else {
		err = r.guardInUnit(call, st, risk, func() error { return r.runInUnit(call, st, intent) })
	}
	r.noticeSchema(call, st, err)
	return err
}

func runAlone(call *unit.Call, st statement, intent unit.Intent, journal reach.Journal) error {
	send := func() error {
		if intent == unit.ToWrite {
			return call.Autocommit(st.raw, journal)
		}
		return call.Run(&backend.Batch{Raw: st.raw})
	}
	err := send()
	if errors.Is(err, backend.ErrStale) {
		return send()
	}
	return err
}

func (r *Runner) runInUnit(call *unit.Call, st statement, intent unit.Intent) error {
	u := call.Unit
	if r.Units.Pool.Dialect().CommitsOnDDL && st.commitsOnMySQL() {
		return fault.New(fault.ErrQuery, "this engine would commit the unit before this statement; run it outside any unit")
	}
	if intent == unit.ToWrite || st.analysesWrite(r.Graph.Syntax) {
		u.Journal.Add(reach.Touch{SQL: st.raw.SQL})
	}
	if st.mayChangeSettings() {
		u.Journal.Private = true
		u.Results.Clear()
	}
	if st.changesSettings(r.Graph.Syntax) {
		u.Tracker.Expire()
	}
	start := u.Checkpoint()
	err := u.Run(call.Ctx, &backend.Batch{Raw: st.raw})
	if errors.Is(err, backend.ErrStale) && u.Recover(call.Ctx, start) {
		return u.Run(call.Ctx, &backend.Batch{Raw: st.raw})
	}
	return err
}

// noticeSchema has the catalog read again if it may differ from what is known.
func (r *Runner) noticeSchema(call *unit.Call, st statement, failure error) {
	defines := slices.Contains(st.verbs, sqltext.Define)
	if defines || errors.Is(failure, fault.ErrSchema) {
		r.SchemaChanged()
	}
	if defines && call.Unit != nil {
		call.Unit.AfterCommit(func(context.Context) { r.SchemaChanged() })
		call.Unit.OnRollback(r.SchemaChanged)
	}
}
