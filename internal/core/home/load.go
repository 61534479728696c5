package home

import (
	"slices"

	"github.com/granary-go/granary/internal/aggregate/assemble"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/plan"
	"github.com/granary-go/granary/internal/aggregate/query"
	"github.com/granary-go/granary/internal/core/unit"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/values/value"
)

// This file reads from tables.

func load(call *unit.Call, r *Request, keys []model.Key) ([]assemble.Aggregate, error) {
	cells := r.Selection.Model.Lookups(keys)
	if len(cells) == 0 {
		return make([]assemble.Aggregate, len(keys)), nil
	}
	byKeys := &backend.Read{Keys: cells, Scope: r.Scope, Locked: r.Lock || r.Latest}
	if r.Targets != nil && fitsAQuery(r.Selection.Top, cells) {
		byKeys = &backend.Read{Query: query.ByCells(r.Selection.Top, cells, r.Scope)}
	}
	loaded, err := readByKeys(call, r, keys, &backend.Batch{Read: byKeys})
	if err != nil {
		return nil, err
	}
	return arrange(call, r, keys, loaded, load)
}

func readByKeys(call *unit.Call, r *Request, keys []model.Key, b *backend.Batch) ([]assemble.Aggregate, error) {
	if mayMerge(call, r, keys, b.Read) {
		return readInCrowd(call, r, keys[0], b)
	}
	return read(call, r, b)
}

// fitsAQuery reports whether some keys can be the condition of a single statement.
func fitsAQuery(root *model.Entity, cells []value.Value) bool {
	return len(query.Runs(root, cells)) <= mostRuns
}

const mostRuns = 32

const maxLockAttempts = 8

// lockAndLoad locks in a statement of its own. A locking load that waited for a writer
// would see that writer's root beside the children from before.
func lockAndLoad(call *unit.Call, r *Request, keys []model.Key) ([]assemble.Aggregate, error) {
	m := r.Selection.Model
	cells := m.Lookups(keys)
	if len(cells) == 0 {
		return make([]assemble.Aggregate, len(keys)), nil
	}
	lock := plan.Step{Op: plan.Lock, Entity: m.Root, Match: m.Root.Key, Within: r.Scope, Cells: cells, Len: len(cells) / len(m.Root.Key)}
	for range maxLockAttempts {
		b := &backend.Batch{Steps: []plan.Step{lock}, Read: &backend.Read{Keys: cells, Scope: r.Scope, Locked: true}}
		loaded, err := read(call, r, b)
		if err != nil {
			return nil, err
		}
		if len(loaded) <= b.Steps[0].Found { // else one was added between the two
			return arrange(call, r, keys, loaded, lockAndLoad)
		}
	}
	return nil, explainUnlocked(call, &lock)
}

// lockFreeAndLoad is lockAndLoad for those of the roots that nobody else has locked.
func lockFreeAndLoad(call *unit.Call, r *Request, keys []model.Key) ([]assemble.Aggregate, error) {
	m := r.Selection.Model
	cells := m.Lookups(keys)
	if len(cells) == 0 {
		return make([]assemble.Aggregate, len(keys)), nil
	}
	var loaded []assemble.Aggregate
	for runs := range slices.Chunk(query.Runs(m.Root, cells), mostRuns) {
		byQuery := *r
		byQuery.Query = query.ByCells(m.Root, slices.Concat(runs...), r.Scope)
		found, err := findAndLock(call, &byQuery)
		if err != nil {
			return nil, err
		}
		loaded = append(loaded, found...)
	}
	return arrange(call, r, keys, loaded, lockFreeAndLoad)
}

// findAndLock locks the roots that a query finds, and then reads their aggregates.
func findAndLock(call *unit.Call, r *Request) ([]assemble.Aggregate, error) {
	m := r.Selection.Model
	lock := &backend.Read{Selection: m.Keys.With(r.Options.Keep), Query: r.Query, Locked: true, SkipLocked: r.SkipLocked}
	var keys []model.Key
	var kept [][]value.Value
	err := Rows(call, lock, func(row []value.Value) error {
		keys = append(keys, m.KeyOfCells(row[:len(m.Root.Key)]))
		kept = append(kept, slices.Clone(row[m.Keys.Top.Width():]))
		return nil
	})
	if err != nil {
		return nil, err
	}
	byKey := r.ByKey()
	loaded, err := load(call, &byKey, keys)
	for i := range loaded {
		loaded[i].Kept = kept[i]
	}
	return slices.DeleteFunc(loaded, func(a assemble.Aggregate) bool { return a.Root.IsNil() }), err
}

// read runs a batch, and builds the aggregates that it reads.
func read(call *unit.Call, r *Request, b *backend.Batch) ([]assemble.Aggregate, error) {
	opts := r.Options
	opts.Most = len(b.Read.Keys)
	if b.Read.Query != nil {
		opts.Most = b.Read.Query.Limit
	}
	into := assemble.New(r.Selection, opts)
	b.Read.Selection = r.Selection
	b.Read.Into = into
	for i := 0; i < len(r.Targets) && b.Read.Query != nil; i++ {
		t := r.Targets[i]
		targets := &targetSink{Assembler: assemble.New(t.Selection, t.Options)}
		defer func() { t.Loaded = append(t.Loaded, targets.loaded()...) }()
		t.Into = targets
		b.Read.Targets = append(b.Read.Targets, t.Target)
	}
	err := call.Run(b)
	return into.Close(), err
}

// A targetSink gives up on targets that do not decode. Whoever needs one reads it again, and hears why.
type targetSink struct {
	*assemble.Assembler
	failed bool
}

func (s *targetSink) Flush() error {
	s.failed = s.failed || s.Assembler.Flush() != nil
	return nil
}

func (s *targetSink) loaded() []assemble.Aggregate {
	built := s.Close()
	if s.failed {
		return nil
	}
	return built
}

// Rows runs a read whose selection has no parts. The row is valid only during the call.
func Rows(call *unit.Call, r *backend.Read, each func([]value.Value) error) error {
	r.Into = &rowSink{row: make([]value.Value, len(r.Selection.TopColumns())), each: each}
	return call.Run(&backend.Batch{Read: r})
}

// A rowSink passes on roots' rows. A backend flushes each that a query finds at once.
type rowSink struct {
	row   []value.Value
	added bool
	each  func([]value.Value) error
}

func (s *rowSink) Add(*model.Entity) []value.Value {
	s.added = true
	return s.row
}

func (s *rowSink) Flush() error {
	if !s.added {
		return nil
	}
	s.added = false
	return s.each(s.row)
}
