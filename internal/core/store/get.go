package store

import (
	"context"
	"errors"
	"fmt"

	"github.com/granary-go/granary/internal/aggregate/assemble"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/part"
	"github.com/granary-go/granary/internal/aggregate/plan"
	"github.com/granary-go/granary/internal/aggregate/query"
	"github.com/granary-go/granary/internal/core/unit"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/values/mem"
)

// Reading says how aggregates are read.
type Reading struct {
	Lock      bool
	Fetch     []string
	Strict    bool
	Uncached  bool
	BatchSize int // of a lazy load, in aggregates; 0 for all
	Mistake   error

	via     string // the path of the references that led here
	further bool   // the read is not the first page or batch of its kind
}

// A loading is a Reading that has been checked against the model.
type loading struct {
	Reading
	fetch     *query.Fetch // nil for none
	selection *model.Selection
	snapshots bool
	group     *part.Group
	record    bool // the aggregates get payloads
}

func (c *call) loading(how Reading) (l loading, err error) {
	l = loading{Reading: how, selection: c.model.Whole, snapshots: c.unit != nil && c.unit.Snapshots()}
	l.group = c.group(how, l.snapshots)
	switch {
	case how.Mistake != nil:
		return l, how.Mistake
	case how.Lock && c.custom != nil:
		return l, c.tablesOnly("lock")
	case how.Lock && c.unit == nil:
		return l, errors.New("a lock would end at once outside a unit; use ForUpdate within DB.Transact")
	case how.Lock && c.unit.ReadOnly():
		return l, fmt.Errorf("cannot lock: %w", fault.ErrReadOnly)
	case how.Lock:
		c.unit.Claim()
	}
	if len(how.Fetch) > 0 {
		if l.fetch, err = c.resolver().Fetch(c.model, how.Fetch); err == nil {
			l.selection = c.model.Fetching(l.fetch.Parts)
		}
	}
	return l, err
}

func (l *loading) options(keep []*model.Column) assemble.Options {
	return assemble.Options{Snapshots: l.snapshots, Record: l.record, Group: l.group, Keep: keep}
}

// forDiff is how the stored state is read in order to compare with it.
func (c *call) forDiff(lock bool) *loading {
	return &loading{Reading: Reading{Lock: lock}, selection: c.model.Whole, snapshots: true, group: c.group(Reading{}, true)}
}

// Get returns the aggregate whose ID is at id.
func (s *Store) Get(ctx context.Context, id mem.Ptr, how Reading) (root mem.Ptr, err error) {
	err = s.read(ctx, func(c *call) error {
		k, err := c.keyOfID(id)
		if err != nil {
			return err
		}
		roots, err := c.get([]key{k}, how)
		if err != nil {
			return err
		}
		if roots[0].IsNil() {
			return notFound(k)
		}
		err = c.present(roots)
		root = roots[0]
		return err
	})
	return root, s.failed("get", err)
}

func notFound(k key) error { return fault.New(fault.ErrNotFound, "%v was not found", k) }

// GetAll returns an aggregate, or nil, for each of ids.
func (s *Store) GetAll(ctx context.Context, ids []mem.Ptr, how Reading) (roots []mem.Ptr, err error) {
	err = s.read(ctx, func(c *call) (err error) {
		roots, err = c.getAll(ids, how)
		return err
	})
	return roots, s.failed("get", err)
}

func (c *call) getAll(ids []mem.Ptr, how Reading) (_ []mem.Ptr, err error) {
	keys := make([]key, len(ids))
	for i, id := range ids {
		if keys[i], err = c.keyOfID(id); err != nil {
			return nil, err
		}
	}
	roots, err := c.get(keys, how)
	if err != nil {
		return nil, err
	}
	return roots, c.present(roots)
}

func (c *call) get(keys []key, how Reading) ([]mem.Ptr, error) {
	l, err := c.loading(how)
	if err != nil {
		return nil, err
	}
	roots, missing := make([]mem.Ptr, len(keys)), keys
	if c.unit != nil {
		missing = nil
		for i, k := range keys {
			if roots[i] = c.current(k, how.Lock); roots[i].IsNil() {
				missing = append(missing, k)
			}
		}
	}
	loaded, err := c.loadCached(missing, &l)
	if err != nil {
		return nil, err
	}
	if c.unit == nil {
		for i := range loaded {
			roots[i] = loaded[i].Root
		}
		return roots, c.complete(roots, &l)
	}
	admitted, err := c.admitAll(loaded, how.Lock)
	if err != nil {
		return nil, err
	}
	for i := range roots {
		if !roots[i].IsNil() {
			continue
		}
		if roots[i], admitted = admitted[0], admitted[1:]; roots[i].IsNil() {
			c.unit.Put(&c.kind, unit.Entry{Key: keys[i].id}) // it may have been there before
		}
	}
	return roots, c.complete(roots, &l)
}

// load reads an aggregate, or the zero Aggregate, for each of keys.
func (c *call) load(keys []key, l *loading) ([]assemble.Aggregate, error) {
	root, cells := c.model.Root, flatten(keys)
	if len(cells) == 0 {
		return make([]assemble.Aggregate, len(keys)), nil
	}
	if c.custom != nil {
		return c.loadCustom(keys, l)
	}
	for {
		b := &backend.Batch{Read: &backend.Read{Keys: cells, Locked: l.Lock}}
		if l.Lock {
			// The lock is a statement of its own. One that waits for a writer
			// would see that writer's root beside the children from before.
			b.Steps = []plan.Step{{Op: plan.Lock, Entity: root, Match: root.Key, Cells: cells, Len: len(cells) / len(root.Key)}}
		}
		loaded, err := c.assemble(b, l, nil)
		if err != nil {
			return nil, err
		}
		if !l.Lock || len(loaded) <= b.Steps[0].Found { // else one was added between the two
			return c.arrange(keys, loaded)
		}
	}
}

// assemble runs a batch, and builds the aggregates that it reads.
func (c *call) assemble(b *backend.Batch, l *loading, keep []*model.Column) ([]assemble.Aggregate, error) {
	opts := l.options(keep)
	if opts.Most = len(b.Read.Keys); b.Read.Query != nil {
		opts.Most = b.Read.Query.Limit
	}
	into := assemble.New(l.selection, opts)
	b.Read.Selection, b.Read.Into = l.selection, into
	err := c.run(b)
	return into.Close(), err
}
