package store

import (
	"context"
	"errors"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/granary-go/granary/internal/aggregate/query"
	"github.com/granary-go/granary/internal/core/unit"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/sql/reach"
	"github.com/granary-go/granary/internal/sql/sqltext"
	"github.com/granary-go/granary/internal/values/codec"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// Results collects the rows of a read model.
type Results struct {
	Reset func()         // forgets the rows so far
	Next  func() mem.Ptr // adds a zero row; nil means that no more are wanted
}

func (r Results) decode(d *query.Decoder, row []value.Value) error {
	if into := r.Next(); !into.IsNil() {
		return d.Decode(into, row)
	}
	return nil
}

// ExactlyOne returns the error for finding n results where one was asked for.
func ExactlyOne(n int) error { return fault.Op("query", exactlyOne(n, false)) }

func (db *DB) shape(t reflect.Type) *query.Shape {
	s, ok := db.shapes.Load(t)
	if !ok {
		s, _ = db.shapes.LoadOrStore(t, query.ShapeOf(t))
	}
	return s.(*query.Shape)
}

// Select runs raw SQL, and decodes each row into a value of type t.
func (db *DB) Select(ctx context.Context, sql string, args []any, caching Caching, t reflect.Type, into Results) error {
	st, err := db.parse(sql, args)
	if err == nil && len(st.verbs) != 1 {
		err = fault.New(fault.ErrQuery, "the SQL must be one statement")
	}
	if err != nil {
		return fault.Op("select", err)
	}
	var decoder *query.Decoder
	rows := flatRows{
		start: func(names []string) (err error) {
			into.Reset()
			decoder, err = db.shape(t).Bind(names)
			return err
		},
		each: func(row []value.Value) error { return into.decode(decoder, row) },
	}
	run := func(a *access, write bool, rows flatRows) error {
		st.raw.Columns, st.raw.Row = rows.start, rows.each
		return a.runRaw(st, write)
	}

	write := st.verbs[0].Writes() || st.verbs[0] == sqltext.Define
	if !write {
		err = db.enter(ctx, false, func(a *access) (err error) {
			if write, err = a.callsWriter(st); write || err != nil {
				return err
			}
			return a.ask(question{
				shared: caching, bypass: !caching.On || st.verbs[0] != sqltext.Select || sqltext.Locks(sql, db.graph.Syntax),
				key: func() string {
					return "sql" + value.Tuple(append([]value.Value{value.Text(st.raw.SQL), value.Null}, st.raw.Args...)).Str()
				},
				sources: func() ([]catalog.Name, []string) { return nil, []string{sql} },
				replay:  rows.replay,
				load: func(record bool) (string, error) {
					return rows.load(record, func(rows flatRows) error { return run(a, false, rows) })
				},
			})
		})
	}
	if err != nil || !write {
		return fault.Op("select", err)
	}
	attempt := func(ctx context.Context) error {
		return fault.Op("select", db.enter(ctx, true, func(a *access) error { return run(a, true, rows) }))
	}
	if db.Units.From(ctx) != nil {
		return attempt(ctx)
	}
	// A row that does not decode must undo the write.
	return db.Units.Transact(ctx, unit.Options{}, func(u *unit.Unit) error { return attempt(u) })
}

// callsWriter reports whether a statement that looks like a read calls a routine that
// may write. It is worth a look into the catalog only for the shared cache.
func (a *access) callsWriter(st rawStatement) (bool, error) {
	if a.cache == nil || a.unit != nil && a.unit.ReadOnly() {
		return false, nil
	}
	sources, err := a.graph.Reads(a.ctx, a.to, nil, st.raw.SQL)
	return sources.Writes, err
}

// Exec runs raw SQL, and returns the number of rows that it affected.
func (db *DB) Exec(ctx context.Context, sql string, args []any) (int64, error) {
	st, err := db.parse(sql, args)
	if err == nil {
		err = db.enter(ctx, true, func(a *access) error { return a.runRaw(st, true) })
	}
	if err != nil {
		return 0, fault.Op("exec", err)
	}
	return st.raw.Affected, nil
}

// A rawStatement is the user's SQL, ready for the engine.
type rawStatement struct {
	raw   *backend.Raw
	verbs []sqltext.Verb // one for each statement in it
}

// parse accepts both kinds of placeholder on every engine.
func (db *DB) parse(sql string, args []any) (st rawStatement, err error) {
	syntax := db.Units.Pool.Syntax()
	for _, statement := range sqltext.Split(sql, syntax) {
		if st.verbs = append(st.verbs, sqltext.Classify(statement, syntax)); st.verbs[len(st.verbs)-1] == sqltext.Transact {
			return st, fault.New(fault.ErrQuery, "raw SQL cannot begin or end a transaction; use DB.Transact")
		}
	}
	template, err := sqltext.Parse(sql, syntax, len(args))
	var values []value.Value
	if err == nil {
		values, err = codec.Arguments(args, syntax == sqltext.Postgres)
	}
	if err == nil && (strings.TrimSpace(sql) == "" || len(st.verbs) == 0 || len(st.verbs) > 1 && len(args) > 0) {
		err = errors.New("the SQL must be one statement, or several without arguments")
	}
	if err != nil {
		return st, fault.New(fault.ErrQuery, "%w", err)
	}
	st.raw = &backend.Raw{}
	var text strings.Builder
	for i, arg := range template.Args {
		if text.WriteString(template.Parts[i]); syntax == sqltext.Postgres {
			text.WriteString("$" + strconv.Itoa(arg+1))
		} else {
			text.WriteString("?")
			st.raw.Args = append(st.raw.Args, values[arg])
		}
	}
	if st.raw.SQL = text.String() + template.Parts[len(template.Args)]; syntax == sqltext.Postgres {
		st.raw.Args = values
	}
	return st, nil
}

func (a *access) runRaw(st rawStatement, write bool) (err error) {
	defer func() { a.afterRaw(st, err) }()
	if a.unit == nil {
		var journal reach.Journal
		if write {
			journal.Add(reach.Touch{SQL: st.raw.SQL})
		}
		run := func() error {
			return a.Units.Commit(a.ctx, a.to.(backend.Session), &journal, &backend.Batch{Raw: st.raw, Commit: write})
		}
		if err = run(); errors.Is(err, backend.ErrStale) {
			err = run()
		}
		return err
	}

	u := a.unit
	if a.Units.Pool.Dialect().CommitsOnDDL && endsTransaction(st) {
		return fault.New(fault.ErrQuery, "this engine would commit the unit before this statement; run it outside any unit")
	}
	if write {
		u.NextEpoch()
		u.Journal.Add(reach.Touch{SQL: st.raw.SQL})
	}
	if slices.Contains(st.verbs, sqltext.Other) || strings.Contains(st.raw.SQL, "set_config") {
		u.Journal.Private = true
		u.Results.Clear()
	}
	start := u.Checkpoint()
	err = u.Run(a.ctx, &backend.Batch{Raw: st.raw})
	if errors.Is(err, backend.ErrStale) && u.Recover(a.ctx, start) {
		err = u.Run(a.ctx, &backend.Batch{Raw: st.raw})
	}
	return err
}

// endsTransaction reports whether MySQL commits before running st.
func endsTransaction(st rawStatement) bool {
	for _, statement := range sqltext.Split(st.raw.SQL, sqltext.MySQL) {
		var words []string
		for t := range sqltext.Tokens(statement, sqltext.MySQL) {
			if words = append(words, strings.ToUpper(t.Text)); len(words) == 2 {
				break
			}
		}
		defines := sqltext.Classify(statement, sqltext.MySQL) == sqltext.Define
		if len(words) == 2 && words[1] != "TEMPORARY" && (defines || slices.Contains([]string{"TRUNCATE", "LOCK", "ANALYZE", "OPTIMIZE", "REPAIR", "FLUSH"}, words[0])) {
			return true
		}
	}
	return false
}

// afterRaw has the catalog read again if it may differ from what is known.
func (a *access) afterRaw(st rawStatement, err error) {
	forget := func(context.Context) {
		a.graph.Reset()
		for _, s := range a.Stores() {
			s.bound.Store(nil)
		}
	}
	if defines := slices.Contains(st.verbs, sqltext.Define); defines && a.unit != nil {
		a.unit.AfterCommit(forget)
		a.unit.OnRollback(func() { forget(a.ctx) })
	} else if !defines && !errors.Is(err, fault.ErrSchema) {
		return
	}
	forget(a.ctx)
}
