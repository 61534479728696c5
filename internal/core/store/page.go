package store

import (
	"cmp"
	"context"

	"github.com/granary-go/granary/internal/aggregate/query"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// Page is some of the aggregates that a search finds.
type Page struct {
	Values []mem.Ptr
	More   bool
	Cursor string // leads on from the last of them; set by Search.Page

	last  []value.Value // the last root's cells of the order
	fresh []mem.Ptr     // the roots that were new to the unit
}

// defaultPage is the size of a page that has no limit.
const defaultPage = 100

// Page returns the aggregates that follow a cursor.
func (s Search) Page(ctx context.Context, cursor string) (Page, error) {
	var p Page
	err := s.run(ctx, func(c *call, q *query.Query) (err error) {
		size := defaultPage
		if q.Limited {
			size = q.Limit
		}
		if size == 0 || q.Offset > 0 {
			return fault.New(fault.ErrQuery, "a page needs a limit above 0 and no offset")
		}
		var after []value.Value
		if cursor != "" {
			if after, err = q.Cells(cursor); err != nil {
				return err
			}
		}
		limit(q, max(size, size+1)) // one more shows whether a page follows
		p, err = s.findAfter(c, q, after, size)
		if err != nil || len(p.Values) == 0 {
			return err
		}
		p.Cursor, err = q.Cursor(p.last)
		return err
	})
	return p, err
}

// findAfter is find for the roots that follow the given cells of the order, if there are any.
func (s Search) findAfter(c *call, q *query.Query, after []value.Value, size int) (Page, error) {
	if after == nil {
		return s.find(c, q, size)
	}
	rest, err := q.After(after)
	if err != nil {
		return Page{}, err
	}
	c.Continued = true
	s.How.further = true
	return s.find(c, rest, size)
}

// stride is how many aggregates Each reads at a time, without a batch size.
const stride = 500

// Each passes the aggregates to yield until it returns false. It holds no
// connection meanwhile, and the unit forgets those that it brought in unedited.
func (s Search) Each(ctx context.Context, yield func(mem.Ptr) bool) error {
	s.streaming = !s.Sharing.On
	p, seen := Page{More: true}, 0
	for p.More {
		var err error
		p, err = s.nextBatch(ctx, p.last, seen)
		if err != nil {
			return err
		}
		for _, aggregate := range p.Values {
			if !yield(aggregate) {
				return nil
			}
		}
		seen += len(p.Values)
		if err := s.Store.forgetIf(ctx, p.fresh, s.Store.unedited); err != nil {
			return err
		}
	}
	return nil
}

// nextBatch reads on, after seen aggregates.
func (s Search) nextBatch(ctx context.Context, after []value.Value, seen int) (Page, error) {
	var p Page
	err := s.run(ctx, func(c *call, q *query.Query) (err error) {
		size := cmp.Or(s.How.BatchSize, stride)
		reachesLimit := q.Limited && q.Limit-seen <= size
		if reachesLimit {
			size = q.Limit - seen
		}
		limit(q, size)
		p, err = s.findAfter(c, q, after, size)
		p.More = !reachesLimit && len(p.Values) == size
		return err
	})
	return p, err
}
