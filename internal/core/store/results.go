package store

import (
	"strings"

	"github.com/granary-go/granary/cache"
	"github.com/granary-go/granary/internal/aggregate/assemble"
	"github.com/granary-go/granary/internal/caching/guard"
	"github.com/granary-go/granary/internal/core/unit"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/reach"
	"github.com/granary-go/granary/internal/values/value"
)

// This file reads the results of queries through both caches.

// Caching says whether a query's result goes into the shared cache.
type Caching struct {
	On     bool
	Region string
}

// UnitRegion is the name under which hits in a unit's own cache are reported.
const UnitRegion = "unit"

// A question is a read whose result can be cached.
type question struct {
	key     func() string // equal only for reads that give the same rows
	sources func() (tables []catalog.Name, texts []string)
	shared  Caching
	bypass  bool

	replay func(payload string) error
	load   func(record bool) (payload string, err error)
}

// ask answers q from the unit, the shared cache or the database, in that order.
func (a *access) ask(q question) error {
	own := a.unit != nil && a.unit.Results.Enabled() && !q.bypass
	shared := a.cache != nil && q.shared.On && !q.bypass
	if !own && !shared {
		_, err := q.load(false)
		return err
	}
	key := q.key()
	if own {
		if answered, err := a.askUnit(q, key); answered || err != nil {
			return err
		}
	}
	payload, answered, err := "", false, error(nil)
	if shared {
		payload, answered, err = a.askShared(q, key, own)
	}
	if !answered && err == nil {
		payload, err = q.load(own)
	}
	if own && err == nil {
		a.unit.Results.Put(key, unit.Result{Payload: payload, Clock: a.unit.Journal.Clock})
	}
	return err
}

func (a *access) sourcesOf(q question) (reach.Sources, error) {
	tables, texts := q.sources()
	return a.graph.Reads(a.ctx, a.to, tables, texts...)
}

func (a *access) askUnit(q question, key string) (answered bool, err error) {
	result, ok := a.unit.Results.Get(key)
	if !ok {
		return false, nil
	}
	if result.Clock != a.unit.Journal.Clock {
		sources, err := a.sourcesOf(q)
		if err != nil || sources.Opaque {
			return false, err
		}
		if written, err := a.writtenSince(result.Clock, sources.Tables); written {
			return false, err
		}
	}
	a.notify(a.ctx, UnitRegion, cache.Stats{Hits: 1})
	return true, q.replay(result.Payload)
}

func (a *access) askShared(q question, key string, record bool) (payload string, answered bool, err error) {
	region, err := a.region(q.shared.Region)
	if err != nil {
		return "", false, err
	}
	sources, err := a.sourcesOf(q)
	if err != nil || sources.Opaque {
		return "", false, err
	}
	use, fill, err := a.usable(sources.Tables)
	if !use {
		return "", false, err
	}
	tables := strings.Join(sources.Tables, "\x00")
	subjects, ok := a.subjects.Load(tables)
	if !ok {
		subjects, _ = a.subjects.LoadOrStore(tables, &guard.Subjects{Names: sources.Tables})
	}
	r := &guard.Read{
		Region: region, Subjects: subjects.(*guard.Subjects), Fill: fill,
		Items: []guard.Item{{Key: region.Entry(guard.Digest(a.view, tables, key))}},
		Hit: func(_ int, cached string) bool {
			payload = cached
			return q.replay(cached) == nil
		},
		Load: func(_ []int, keep bool) (_ []*string, err error) {
			payload, err = q.load(keep || record)
			return []*string{new(payload)}, err
		},
	}
	for _, table := range sources.Tables {
		r.Guards = append(r.Guards, a.cache.Guard(tableGuard(table)))
	}
	err = a.cache.Read(a.ctx, r)
	return payload, true, err
}

// flatRows takes rows of plain values. Their payload is the number of columns, their
// names, and then the cells.
type flatRows struct {
	start func(names []string) error // also forgets earlier rows
	each  func([]value.Value) error
}

// load runs read, which passes on its columns and rows.
func (f flatRows) load(record bool, read func(flatRows) error) (string, error) {
	if !record {
		return "", read(f)
	}
	var payload []byte
	err := read(flatRows{
		start: func(names []string) error {
			payload = value.Int(int64(len(names))).AppendPacked(payload[:0])
			for _, name := range names {
				payload = value.Text(name).AppendPacked(payload)
			}
			return f.start(names)
		},
		each: func(row []value.Value) error {
			for _, cell := range row {
				payload = cell.AppendPacked(payload)
			}
			return f.each(row)
		},
	})
	return string(payload), err
}

func (f flatRows) replay(payload string) error {
	width, payload, ok := value.UnpackOne(payload)
	if !ok || width.Num() < 1 || width.Num() > int64(len(payload)) {
		return assemble.ErrPayload
	}
	row, names := make([]value.Value, width.Num()), make([]string, width.Num())
	if payload, ok = value.UnpackInto(row, payload); !ok {
		return assemble.ErrPayload
	}
	for i, name := range row {
		names[i] = name.Str()
	}
	err := f.start(names)
	for payload != "" && err == nil {
		if payload, ok = value.UnpackInto(row, payload); !ok {
			return assemble.ErrPayload
		}
		err = f.each(row)
	}
	return err
}
