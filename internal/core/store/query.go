package store

import (
	"context"
	"strings"

	"github.com/granary-go/granary/internal/aggregate/assemble"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/query"
	"github.com/granary-go/granary/internal/caching"
	"github.com/granary-go/granary/internal/core/home"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/mem"
)

// Search is a query on a store.
type Search struct {
	Store   *Store
	Spec    query.Spec
	How     Reading
	Sharing caching.Sharing

	streaming bool // its results are not worth keeping
}

var errEmptyQuery = fault.New(fault.ErrQuery, "the Query is empty; start from Repository.Query")

func (s Search) run(ctx context.Context, op func(*call, *query.Query) error) error {
	if s.Store == nil {
		return fault.Op("query", errEmptyQuery)
	}
	return s.Store.failed("query", s.Store.read(ctx, s.How.Deleted, func(c *call) error {
		if !c.can.Tables {
			return home.Refuse("be queried")
		}
		q, err := c.resolver().Resolve(c.model, s.Spec)
		if err != nil {
			return err
		}
		return op(c, q)
	}))
}

// All returns the aggregates that the search finds.
func (s Search) All(ctx context.Context) ([]mem.Ptr, error) {
	var p Page
	err := s.run(ctx, func(c *call, q *query.Query) (err error) {
		p, err = s.find(c, q, everything)
		return err
	})
	return p.Values, err
}

// One returns the only aggregate that the search finds.
func (s Search) One(ctx context.Context) (mem.Ptr, error) {
	var p Page
	err := s.run(ctx, func(c *call, q *query.Query) (err error) {
		if !q.Limited || q.Limit > 2 {
			limit(q, 2)
		}
		p, err = s.find(c, q, 1)
		if err != nil {
			return err
		}
		if p.More {
			return errTooMany
		}
		return exactlyOne(len(p.Values))
	})
	if err != nil {
		return mem.Ptr{}, err
	}
	return p.Values[0], nil
}

func limit(q *query.Query, n int) {
	q.Limited = true
	q.Limit = n
}

var errTooMany = fault.New(fault.ErrTooMany, "more than one was found; narrow the query, or limit it to 1")

// ExactlyOne returns the error for finding n results where one was asked for.
func ExactlyOne(n int) error { return fault.Op("query", exactlyOne(n)) }

func exactlyOne(found int) error {
	switch found {
	case 0:
		return fault.New(fault.ErrNotFound, "nothing was found")
	case 1:
		return nil
	}
	return errTooMany
}

// everything is the size of a page with all that a query finds.
const everything = -1

// find returns the first size aggregates that q finds.
func (s Search) find(c *call, q *query.Query, size int) (Page, error) {
	l, err := c.loading(s.How)
	if err != nil {
		return Page{}, err
	}
	if size != everything {
		l.request.Options.Keep = q.Columns()
		l.request.Selection = l.request.Selection.With(q.Remotes())
	}
	loaded, err := s.load(c, q, l)
	if err != nil {
		return Page{}, err
	}
	p := Page{More: size != everything && len(loaded) > size}
	if p.More {
		loaded = loaded[:size]
	}
	if len(loaded) > 0 {
		p.first = loaded[0].Kept
		p.last = loaded[len(loaded)-1].Kept
	}
	if loaded, err = c.passSnapshotOfQuery(loaded, l.request); err != nil {
		return Page{}, err
	}
	p.Values, err = c.trackLoaded(loaded, l)
	if err != nil {
		return Page{}, err
	}
	for i, a := range loaded {
		if c.Unit != nil && p.Values[i] == a.Root {
			p.fresh = append(p.fresh, a.Root)
		}
	}
	if err := c.complete(p.Values, l); err != nil {
		return Page{}, err
	}
	return p, c.present(p.Values)
}

// load reads what q finds, through both caches.
func (s Search) load(c *call, q *query.Query, l *loading) ([]assemble.Aggregate, error) {
	var loaded []assemble.Aggregate
	r := &l.request
	r.Query = q
	ask := s.question("aggregates", r.Selection, q)
	ask.Replay = func(payload string) (err error) {
		loaded, err = assemble.Replay(r.Selection, r.Options, payload)
		return err
	}
	ask.Load = func(record bool) (_ string, err error) {
		if err := c.DB.indexes.inform(&c.Call, q); err != nil {
			return "", err
		}
		r.Options.Record = record
		loaded, err = c.withTargets(l, func() ([]assemble.Aggregate, error) { return c.home.Load(&c.Call, r) })
		var payload strings.Builder
		for _, a := range loaded {
			payload.WriteString(a.Payload)
		}
		return payload.String(), err
	}
	err := c.DB.Cache.Ask(&c.Call, ask)
	return loaded, err
}

// question describes a read of q, of one kind, to the caches.
func (s Search) question(kind string, selection *model.Selection, q *query.Query) caching.Question {
	return caching.Question{
		Sharing: s.Sharing,
		Bypass:  s.How.Uncached || s.How.Lock || s.streaming,
		Key:     func() string { return kind + caching.Fingerprint(selection) + q.Key() },
		Sources: func() ([]catalog.Name, []string) {
			tables, texts := q.Sources()
			tables = append(tables, selection.Top.Table)
			for _, e := range selection.Parts {
				tables = append(tables, e.Table)
			}
			return tables, texts
		},
	}
}
