package store

import (
	"cmp"
	"context"
	"reflect"
	"strconv"

	"github.com/granary-go/granary/internal/aggregate/assemble"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/query"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/values/value"
)

// This file has the searches whose results are plain values, not aggregates.

// flat reads plain rows through the caches: those of a selection with no parts, or
// with count only their number.
func (s Search) flat(c *call, selection *model.Selection, q *query.Query, count bool, into flatRows) error {
	ask := s.question(strconv.FormatBool(count), selection, q)
	ask.replay = into.replay
	ask.load = func(record bool) (string, error) {
		return into.load(record, func(into flatRows) error {
			if !count {
				return cmp.Or(into.start(make([]string, selection.Top.Width())), c.rows(selection, q, false, into.each))
			}
			var n int
			err := c.run(&backend.Batch{Read: &backend.Read{Selection: selection, Query: q, Count: &n}})
			return cmp.Or(err, into.start([]string{"count"}), into.each([]value.Value{value.Int(int64(n))}))
		})
	}
	return c.ask(ask)
}

func anyColumns([]string) error { return nil }

// Project decodes some columns of each root that the search finds into a value of
// type t.
func (s Search) Project(ctx context.Context, t reflect.Type, into Results) error {
	return s.run(ctx, func(c *call, q *query.Query) error {
		p, err := c.projection(t)
		if err != nil {
			return err
		}
		return s.flat(c, p.selection, q, false, flatRows{
			start: func(names []string) error {
				if into.Reset(); len(names) != p.selection.Top.Width() {
					return assemble.ErrPayload
				}
				return nil
			},
			each: func(row []value.Value) error { return into.decode(p.decoder, row[len(c.model.Root.Key):]) },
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
	decoder, cols, err := c.shape(t).Project(c.model.Root)
	if err != nil {
		return nil, err
	}
	p := &projection{c.model.View(cols), decoder}
	c.model.Keys.Memo.Store(t, p)
	return p, nil
}

// rows runs a query whose selection has no parts.
func (c *call) rows(s *model.Selection, q *query.Query, lock bool, each func([]value.Value) error) error {
	into := &rowSink{row: make([]value.Value, s.Top.Width()), each: each}
	return c.run(&backend.Batch{Read: &backend.Read{Selection: s, Query: q, Locked: lock, Into: into}})
}

// A rowSink passes on roots' rows, each of which its backend flushes at once.
type rowSink struct {
	row  []value.Value
	each func([]value.Value) error
}

func (s *rowSink) Add(*model.Entity) []value.Value { return s.row }
func (s *rowSink) Flush() error                    { return s.each(s.row) }

// Count returns the number of aggregates that meet the search's conditions.
func (s Search) Count(ctx context.Context) (n int, err error) {
	err = s.run(ctx, func(c *call, q *query.Query) error {
		return s.flat(c, c.model.Keys, &query.Query{Where: q.Where}, true, flatRows{anyColumns, func(row []value.Value) error {
			n = int(row[0].Num())
			return nil
		}})
	})
	return n, err
}

// Exists reports whether any aggregate meets the search's conditions.
func (s Search) Exists(ctx context.Context) (found bool, err error) {
	err = s.run(ctx, func(c *call, q *query.Query) error {
		return s.flat(c, c.model.Keys, &query.Query{Where: q.Where, Limited: true, Limit: 1}, false, flatRows{anyColumns, func([]value.Value) error {
			found = true
			return nil
		}})
	})
	return found, err
}
