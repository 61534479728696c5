package store

import (
	"context"
	"reflect"

	"github.com/granary-go/granary/internal/aggregate/assemble"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/query"
	"github.com/granary-go/granary/internal/caching"
	"github.com/granary-go/granary/internal/core/home"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/values/value"
)

// This file has the searches whose results are plain values, not aggregates.

// Project decodes some columns of each root that the search finds into a value of
// type t.
func (s Search) Project(ctx context.Context, t reflect.Type, into query.Results) error {
	return s.run(ctx, func(c *call, q *query.Query) error {
		p, err := c.projection(t)
		if err != nil {
			return err
		}
		return s.rows(c, p.selection, q, caching.Rows{
			Start: func(names []string) error {
				into.Reset()
				if len(names) != p.selection.Top.Width() {
					return assemble.ErrPayload
				}
				return nil
			},
			Each: func(row []value.Value) error { return into.Add(p.decoder, row[len(c.model.Root.Key):]) },
		})
	})
}

type projection struct {
	selection *model.Selection
	decoder   *query.Decoder
}

func (c *call) projection(t reflect.Type) (*projection, error) {
	if known, ok := c.model.Keys.Memo.Load(t); ok {
		return known.(*projection), nil
	}
	decoder, cols, err := c.DB.Shapes.Of(t).Project(c.model.Root)
	if err != nil {
		return nil, err
	}
	p := &projection{c.model.View(cols), decoder}
	c.model.Keys.Memo.Store(t, p)
	return p, nil
}

// Exists reports whether any aggregate meets the search's conditions.
func (s Search) Exists(ctx context.Context) (bool, error) {
	found := false
	err := s.run(ctx, func(c *call, q *query.Query) error {
		first := q.Unordered()
		limit(first, 1)
		return s.rows(c, c.model.Keys, first, caching.Rows{Start: anyColumns, Each: func([]value.Value) error {
			found = true
			return nil
		}})
	})
	return found, err
}

// Count returns the number of aggregates that meet the search's conditions.
func (s Search) Count(ctx context.Context) (int, error) {
	count := 0
	into := caching.Rows{Start: anyColumns, Each: func(row []value.Value) error {
		count = int(row[0].Num())
		return nil
	}}
	err := s.run(ctx, func(c *call, q *query.Query) error {
		all := q.Unordered()
		return c.ask(s.question(countKind, c.model.Keys, all), into, func(into caching.Rows) error {
			if err := c.DB.indexes.inform(&c.Call, all); err != nil {
				return err
			}
			var n int
			if err := c.Run(&backend.Batch{Read: &backend.Read{Selection: c.model.Keys, Query: all, Count: &n}}); err != nil {
				return err
			}
			if err := into.Start([]string{"count"}); err != nil {
				return err
			}
			return into.Each([]value.Value{value.Int(int64(n))})
		})
	})
	return count, err
}

// These are part of the keys of cached entries.
const (
	countKind = "true"
	rowsKind  = "false"
)

func anyColumns([]string) error { return nil }

// rows reads a selection that has no parts.
func (s Search) rows(c *call, selection *model.Selection, q *query.Query, into caching.Rows) error {
	return c.ask(s.question(rowsKind, selection, q), into, func(into caching.Rows) error {
		if err := into.Start(make([]string, selection.Top.Width())); err != nil {
			return err
		}
		if err := c.DB.indexes.inform(&c.Call, q); err != nil {
			return err
		}
		return home.Rows(&c.Call, &backend.Read{Selection: selection, Query: q}, into.Each)
	})
}

// ask gets plain rows from the caches, or else from read.
func (c *call) ask(q caching.Question, into caching.Rows, read func(caching.Rows) error) error {
	q.Replay = into.Replay
	q.Load = func(record bool) (string, error) { return into.Load(record, read) }
	return c.DB.Cache.Ask(&c.Call, q)
}
