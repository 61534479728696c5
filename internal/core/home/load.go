package home

import (
	"slices"

	"github.com/granary-go/granary/internal/aggregate/assemble"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/plan"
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
	loaded, err := read(call, r, &backend.Batch{Read: &backend.Read{Keys: cells, Locked: r.Lock || r.Latest}})
	if err != nil {
		return nil, err
	}
	return arrange(call, r, keys, loaded, load)
}

const maxLockAttempts = 8

// lockAndLoad locks in a statement of its own. A locking load that waited for a writer
// would see that writer's root beside the children from before.
func lockAndLoad(call *unit.Call, r *Request, keys []model.Key) ([]assemble.Aggregate, error) {
	m := r.Selection.Model
	cells := m.Lookups(keys)
	if len(cells) == 0 {
		return make([]assemble.Aggregate, len(keys)), nil
	}
	lock := plan.Step{Op: plan.Lock, Entity: m.Root, Match: m.Root.Key, Cells: cells, Len: len(cells) / len(m.Root.Key)}
	for range maxLockAttempts {
		b := &backend.Batch{Steps: []plan.Step{lock}, Read: &backend.Read{Keys: cells, Locked: true}}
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

// findAndLock locks the roots that a query finds, and then reads their aggregates.
func findAndLock(call *unit.Call, r *Request) ([]assemble.Aggregate, error) {
	m := r.Selection.Model
	var keys []model.Key
	err := Rows(call, &backend.Read{Selection: m.Keys, Query: r.Query, Locked: true}, func(row []value.Value) error {
		keys = append(keys, m.KeyOfCells(row[:len(m.Root.Key)]))
		return nil
	})
	if err != nil {
		return nil, err
	}
	loaded, err := load(call, r, keys)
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
	err := call.Run(b)
	return into.Close(), err
}

// Rows runs a read whose selection has no parts. The row is valid only during the call.
func Rows(call *unit.Call, r *backend.Read, each func([]value.Value) error) error {
	r.Into = &rowSink{row: make([]value.Value, r.Selection.Top.Width()), each: each}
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
