package caching

import (
	"strings"

	"github.com/granary-go/granary/cache"
	"github.com/granary-go/granary/internal/caching/guard"
	"github.com/granary-go/granary/internal/core/unit"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/reach"
)

// This file reads the results of queries through both caches.

// Sharing says whether a query's result goes into the shared cache.
type Sharing struct {
	On     bool
	Region string
}

// unitRegion is the name under which hits in a unit's own cache are reported.
const unitRegion = "unit"

// Question is a read whose result can be cached.
type Question struct {
	Key     func() string // equal only for reads that give the same rows
	Sources func() (tables []catalog.Name, texts []string)
	Sharing Sharing
	Bypass  bool

	Replay func(payload string) error
	Load   func(record bool) (payload string, err error)
}

// Ask answers q from the unit, the shared cache or the database, in that order.
func (c *Cache) Ask(call *unit.Call, q Question) error {
	inUnit := call.Unit != nil && call.Unit.Results.Enabled()
	inShared := c.shared != nil && q.Sharing.On
	anywhere := inUnit || inShared
	if q.Bypass || !anywhere {
		_, err := q.Load(false)
		return err
	}
	key := c.partition(call.Ctx).Str() + q.Key()
	if !inUnit {
		_, err := c.askShared(call, q, key, false)
		return err
	}
	answered, err := c.askUnit(call, q, key)
	if answered || err != nil {
		return err
	}
	payload, err := c.askShared(call, q, key, true)
	if err != nil {
		return err
	}
	call.Unit.Results.Put(key, unit.Result{Payload: payload, Clock: call.Unit.Journal.Clock})
	return nil
}

func (c *Cache) sourcesOf(call *unit.Call, q Question) (reach.Sources, error) {
	tables, texts := q.Sources()
	return c.graph.Reads(call.Ctx, call.Catalog(), tables, texts...)
}

func (c *Cache) askUnit(call *unit.Call, q Question, key string) (answered bool, err error) {
	result, ok := call.Unit.Results.Get(key)
	if !ok {
		return false, nil
	}
	if result.Clock != call.Unit.Journal.Clock {
		sources, err := c.sourcesOf(call, q)
		if err != nil || sources.Opaque {
			return false, err
		}
		written, err := c.writtenSince(call, result.Clock, sources.Tables)
		if err != nil || written {
			return false, err
		}
	}
	c.notify(call.Ctx, unitRegion, cache.Stats{Hits: 1})
	return true, q.Replay(result.Payload)
}

// askShared answers q from the shared cache where it may, and else from the database.
// With record, it returns the payload either way.
func (c *Cache) askShared(call *unit.Call, q Question, key string, record bool) (payload string, err error) {
	r, err := c.sharedRead(call, q, key)
	if err != nil {
		return "", err
	}
	if r == nil {
		return q.Load(record)
	}
	use := func(_ int, cached string) bool {
		payload = cached
		return q.Replay(cached) == nil
	}
	load := func(_ []int, keep bool) (_ []*string, err error) {
		payload, err = q.Load(keep || record)
		return []*string{new(payload)}, err
	}
	err = c.shared.Read(call.Ctx, r, use, load)
	return payload, err
}

// sharedRead returns the read of q's entry, or nil if the shared cache cannot serve the call.
func (c *Cache) sharedRead(call *unit.Call, q Question, key string) (*guard.Read, error) {
	if c.shared == nil || !q.Sharing.On {
		return nil, nil
	}
	if err := c.CheckRegion(q.Sharing.Region); err != nil || !c.admits(call) {
		return nil, err
	}
	sources, err := c.sourcesOf(call, q)
	if err != nil || sources.Opaque {
		return nil, err
	}
	use, err := c.usageFor(call, sources.Tables)
	if use == bypass {
		return nil, err
	}
	tables := strings.Join(sources.Tables, separator)
	subjects, ok := c.subjects.Load(tables)
	if !ok {
		subjects, _ = c.subjects.LoadOrStore(tables, &guard.Subjects{Names: sources.Tables})
	}
	region := c.shared.Region(q.Sharing.Region)
	r := &guard.Read{
		Region:   region,
		Subjects: subjects.(*guard.Subjects),
		Fill:     use == readAndFill,
		Spoiled:  &c.sessions.vary,
		Items:    []guard.Item{{Key: region.Entry(guard.Digest(c.view, tables, key))}},
	}
	for _, table := range sources.Tables {
		r.Guards = append(r.Guards, c.tableGuard(table))
	}
	return r, nil
}
