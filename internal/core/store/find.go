package store

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/aggregate/assemble"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/query"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/values/codec"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// Search is a query on a store.
type Search struct {
	Store   *Store
	Spec    query.Spec
	How     Reading
	Caching Caching

	streaming bool // its results are not worth keeping
}

func (c *call) resolver() query.Resolver {
	return query.Resolver{Syntax: c.Units.Pool.Syntax(), Target: func(ref *codec.Ref) (*model.Model, error) {
		target, err := c.target(ref)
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

func (s Search) run(ctx context.Context, op func(*call, *query.Query) error) error {
	if s.Store == nil {
		return fault.Op("query", fault.New(fault.ErrQuery, "the Query is empty; start from Repository.Query"))
	}
	return s.Store.failed("query", s.Store.read(ctx, func(c *call) error {
		q, err := c.resolver().Resolve(c.model, s.Spec)
		if err = cmp.Or(c.tablesOnly("be queried"), err); err != nil {
			return err
		}
		return op(c, q)
	}))
}

// All returns the aggregates that the search finds.
func (s Search) All(ctx context.Context) (roots []mem.Ptr, err error) {
	err = s.run(ctx, func(c *call, q *query.Query) error {
		p, err := s.find(c, q, -1)
		roots = p.Roots
		return err
	})
	return roots, err
}

// One returns the only aggregate that the search finds.
func (s Search) One(ctx context.Context) (root mem.Ptr, err error) {
	err = s.run(ctx, func(c *call, q *query.Query) error {
		if !q.Limited || q.Limit > 2 {
			q.Limited, q.Limit = true, 2
		}
		p, err := s.find(c, q, 1)
		if err == nil {
			err = exactlyOne(len(p.Roots), p.More)
		}
		if err == nil {
			root = p.Roots[0]
		}
		return err
	})
	return root, err
}

func exactlyOne(found int, more bool) error {
	if found == 0 {
		return fault.New(fault.ErrNotFound, "nothing was found")
	}
	if more || found > 1 {
		return fault.New(fault.ErrTooMany, "more than one was found; narrow the query, or limit it to 1")
	}
	return nil
}

// Page is some of the aggregates that a search finds.
type Page struct {
	Roots  []mem.Ptr
	More   bool
	Cursor string // leads on from the last root; set by Search.Page

	last  []value.Value // the last root's cells of the order
	fresh []mem.Ptr     // the roots that were new to the unit
}

// defaultPage is the size of a page that has no limit.
const defaultPage = 100

// Page returns the aggregates that follow a cursor.
func (s Search) Page(ctx context.Context, cursor string) (p Page, err error) {
	err = s.run(ctx, func(c *call, q *query.Query) (err error) {
		size := defaultPage
		if q.Limited {
			size = q.Limit
		}
		if size == 0 || q.Offset > 0 {
			return fault.New(fault.ErrQuery, "a page needs a limit above 0 and no offset")
		}
		if cursor != "" {
			cells, err := q.Cells(cursor)
			if err != nil {
				return err
			}
			if q, err = q.After(cells); err != nil {
				return err
			}
			c.continued, s.How.further = true, true
		}
		q.Limited, q.Limit = true, max(size, size+1) // one more shows whether a page follows
		if p, err = s.find(c, q, size); err == nil && len(p.Roots) > 0 {
			p.Cursor, err = q.Cursor(p.last)
		}
		return err
	})
	return p, err
}

// stride is how many aggregates Each reads at a time, without a batch size.
const stride = 500

// Each passes the aggregates to yield until it returns false. It holds no
// connection meanwhile, and the unit forgets those that it brought in unedited.
func (s Search) Each(ctx context.Context, yield func(mem.Ptr) bool) error {
	var p Page
	s.streaming = !s.Caching.On
	for seen := 0; ; seen += len(p.Roots) {
		err := s.run(ctx, func(c *call, q *query.Query) (err error) {
			if p.last != nil {
				if q, err = q.After(p.last); err != nil {
					return err
				}
				c.continued, s.How.further = true, true
			}
			size := cmp.Or(s.How.BatchSize, stride)
			last := q.Limited && q.Limit-seen <= size
			if last {
				size = q.Limit - seen
			}
			q.Limited, q.Limit = true, size
			p, err = s.find(c, q, size)
			p.More = !last && len(p.Roots) == size
			return err
		})
		if err != nil {
			return err
		}
		for _, root := range p.Roots {
			if !yield(root) {
				return nil
			}
		}
		if err := s.Store.forget(ctx, p.fresh, true); err != nil || !p.More {
			return s.Store.failed("query", err)
		}
	}
}

// find loads the first size aggregates that q finds, or with -1 all of them.
func (s Search) find(c *call, q *query.Query, size int) (p Page, err error) {
	how := s.How
	l, err := c.loading(how)
	if err != nil {
		return p, err
	}
	var keep []*model.Column
	if size >= 0 {
		keep = q.Columns()
	}
	var loaded []assemble.Aggregate
	if how.Lock {
		loaded, err = c.findLocked(q, &l, keep)
	} else {
		ask := s.question("aggregates", l.selection, q)
		ask.replay = func(payload string) (err error) {
			loaded, err = c.replay(payload, &l, keep, nil)
			return err
		}
		ask.load = func(record bool) (_ string, err error) {
			l.record = record
			loaded, err = c.assemble(&backend.Batch{Read: &backend.Read{Query: q}}, &l, keep)
			var payload strings.Builder
			for _, a := range loaded {
				payload.WriteString(a.Payload)
			}
			return payload.String(), err
		}
		err = c.ask(ask)
	}
	if p.More = size >= 0 && len(loaded) > size; p.More {
		loaded = loaded[:size]
	}
	if err == nil {
		p.Roots, err = c.admitAll(loaded, how.Lock)
	}
	if err != nil {
		return Page{}, err
	}
	for i, a := range loaded {
		if p.last = a.Kept; c.unit != nil && p.Roots[i] == a.Root {
			p.fresh = append(p.fresh, a.Root)
		}
	}
	if err := c.complete(p.Roots, &l); err != nil {
		return Page{}, err
	}
	return p, c.present(p.Roots)
}

// question describes a read of q, of one kind, to the caches.
func (s Search) question(kind string, selection *model.Selection, q *query.Query) question {
	return question{
		shared: s.Caching, bypass: s.How.Uncached || s.How.Lock || s.streaming,
		key: func() string { return kind + fingerprint(selection) + q.Key() },
		sources: func() ([]catalog.Name, []string) {
			tables, texts := q.Sources()
			for _, e := range append([]*model.Entity{selection.Top}, selection.Parts...) {
				tables = append(tables, e.Table)
			}
			return tables, texts
		},
	}
}

// findLocked locks the roots that q finds, and then reads their aggregates.
func (c *call) findLocked(q *query.Query, l *loading, keep []*model.Column) ([]assemble.Aggregate, error) {
	var keys []key
	err := c.rows(c.model.Keys, q, true, func(row []value.Value) error {
		keys = append(keys, c.keyOf(slices.Clone(row[:len(c.model.Root.Key)])))
		return nil
	})
	if err != nil || len(keys) == 0 {
		return nil, err
	}
	loaded, err := c.assemble(&backend.Batch{Read: &backend.Read{Keys: flatten(keys), Locked: true}}, l, keep)
	if err == nil {
		loaded, err = c.arrange(keys, loaded)
	}
	return slices.DeleteFunc(loaded, func(a assemble.Aggregate) bool { return a.Root.IsNil() }), err
}
