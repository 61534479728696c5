package store

import (
	"errors"
	"fmt"

	"github.com/granary-go/granary/internal/aggregate/assemble"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/query"
	"github.com/granary-go/granary/internal/aggregate/scope"
	"github.com/granary-go/granary/internal/core/home"
	"github.com/granary-go/granary/internal/core/lazyload"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/values/codec"
	"github.com/granary-go/granary/internal/values/mem"
)

// Reading says how aggregates are read.
type Reading struct {
	Lock       bool
	SkipLocked bool // with Lock
	Fetch      []string
	Strict     bool
	Uncached   bool
	Deleted    scope.Deleted
	BatchSize  int // of a lazy load, in aggregates; 0 for all
	Mistake    error

	via     string // the path of the references that led here
	further bool   // the read is not the first page or batch of its kind

	// neighbours says that only the first key is asked for. The others are read ahead,
	// and no struct that the unit has of them is touched.
	neighbours bool

	arrived arrivals // nil unless the fetch plan, or one that has led here, has references
}

// onward returns the reading of the targets of a column, from which paths are fetched.
func (r Reading) onward(col *model.Column, paths []string) Reading {
	return Reading{
		Fetch:      paths,
		Strict:     r.Strict,
		Uncached:   r.Uncached,
		BatchSize:  r.BatchSize,
		via:        join(r.via, col.Path()),
		further:    r.further,
		neighbours: r.neighbours,
		arrived:    r.arrived,
	}
}

// A loading is a Reading that has been checked against the model.
type loading struct {
	Reading
	fetch   *query.Fetch // nil for none
	request home.Request // without its keys or its query
	epoch   int          // of the shelf, before the read
}

func (c *call) loading(how Reading) (*loading, error) {
	if how.Mistake != nil {
		return nil, how.Mistake
	}
	if how.Lock {
		if err := c.prepareToLock(); err != nil {
			return nil, err
		}
	}
	snapshots := c.Unit != nil && c.Unit.Snapshots()
	l := &loading{Reading: how, request: home.Request{
		Selection:  c.model.Whole,
		Scope:      c.filters(),
		Lock:       how.Lock,
		SkipLocked: how.SkipLocked,
		Options:    assemble.Options{Snapshots: snapshots, Group: c.group(how, snapshots)},
	}}
	if c.shelf != nil {
		l.epoch = c.shelf.Epoch()
	}
	if len(how.Fetch) == 0 {
		return l, nil
	}
	fetch, err := c.resolver().Fetch(c.model, how.Fetch)
	if err != nil {
		return nil, err
	}
	l.fetch = fetch
	if l.arrived == nil && len(fetch.Refs) > 0 {
		l.arrived = arrivals{}
	}
	l.request.Selection = c.model.Fetching(fetch.Parts)
	return l, nil
}

func (c *call) prepareToLock() error {
	switch {
	case !c.can.Locks:
		return home.Refuse("lock")
	case c.Unit == nil:
		return errors.New("a lock would end at once outside a unit; use ForUpdate within DB.Transact")
	case c.Unit.ReadOnly():
		return fmt.Errorf("cannot lock: %w", fault.ErrReadOnly)
	}
	c.Unit.Claim()
	return nil
}

// load reads by key, through the shared cache where that is possible.
func (c *call) load(keys []model.Key, l *loading) ([]assemble.Aggregate, error) {
	if len(keys) == 0 {
		return nil, nil
	}
	r := &l.request
	r.Crowd, r.View = &c.crowd, c.view
	fromHome := func(keys []model.Key) ([]assemble.Aggregate, error) {
		return c.withTargets(l, func() ([]assemble.Aggregate, error) { return c.loadFromHome(keys, r) })
	}
	if l.Lock || l.Uncached || !c.DB.Cache.Covers(c.model) {
		return fromHome(keys)
	}
	return c.DB.Cache.Aggregates(&c.Call, r.Selection, c.view, r.Options, keys, func(missed []model.Key, record bool) ([]assemble.Aggregate, error) {
		r.Options.Record = record
		return fromHome(missed)
	})
}

func (c *call) loadFromHome(keys []model.Key, r *home.Request) ([]assemble.Aggregate, error) {
	r.Keys = keys
	loaded, err := c.home.Load(&c.Call, r)
	if err != nil {
		return nil, err
	}
	return loaded, c.passSnapshot(keys, loaded, *r)
}

// loadStored reads the stored state in order to compare with it. It takes the lock only
// where the home has locks.
func (c *call) loadStored(keys []model.Key, how Reading) ([]assemble.Aggregate, error) {
	return c.loadFromHome(keys, c.requestToWrite(how))
}

func (c *call) requestToWrite(how Reading) *home.Request {
	return &home.Request{
		Selection: c.model.Whole,
		Scope:     c.filters(),
		Lock:      how.Lock && c.can.Locks,
		ToWrite:   true,
		Options:   assemble.Options{Snapshots: true, Group: c.group(Reading{}, withSnapshots)},
	}
}

// complete loads what a fetch plan names and the read did not bring: the parts of
// aggregates that the unit already had, and the targets of references.
func (c *call) complete(roots []mem.Ptr, l *loading) error {
	if l.fetch == nil {
		return nil
	}
	if c.Unit != nil {
		if err := c.parts().Fetch(roots, l.fetch.Parts); err != nil {
			return err
		}
	}
	for _, ref := range l.fetch.Refs {
		slots := lazyload.Slots(c.model, roots, ref.Column.Entity, func(row mem.Ptr) model.Source {
			if source := ref.Column.RefSource(row); source != nil {
				return *source
			}
			return nil
		})
		if _, err := c.resolve(slots, l.Reading, ref.Paths); err != nil {
			return err
		}
	}
	return nil
}

func (c *call) resolver() query.Resolver {
	return query.Resolver{Syntax: c.DB.graph.Syntax, Scope: c.scope, Target: func(ref *codec.Ref) (*model.Model, error) {
		target, err := c.DB.target(ref)
		if err != nil {
			return nil, err
		}
		b, err := c.on(target).binding()
		if err != nil {
			return nil, err
		}
		return b.model, nil
	}}
}
