package store

import (
	"cmp"
	"context"
	"slices"

	"github.com/granary-go/granary/internal/aggregate/query"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// Page is some of the aggregates that a search finds.
type Page struct {
	Values []mem.Ptr
	More   bool // there are further ones, the way that it was read

	first, last []value.Value // the cells of the order in the first and the last root that were read
	fresh       []mem.Ptr     // the roots that were new to the unit
}

// Cursors lead on from a page. Each is "" if nothing is there.
type Cursors struct {
	Prev, Next string
	End        string // leads on from the last root, whether or not any follows
	Backward   bool   // the page was reached by going back
}

// defaultPage is the size of a page that has no limit.
const defaultPage = 100

// Page returns the aggregates that a cursor leads to.
func (s Search) Page(ctx context.Context, cursor string) (p Page, around Cursors, err error) {
	err = s.run(ctx, func(c *call, q *query.Query) (err error) {
		size := defaultPage
		if q.Limited {
			size = q.Limit
		}
		if size == 0 || q.Offset > 0 {
			return fault.New(fault.ErrQuery, "a page needs a limit above 0 and no offset")
		}
		var from query.Cursor
		if cursor != "" {
			if from, err = q.Decode(cursor); err != nil {
				return err
			}
		}
		limit(q, max(size, size+1)) // one more shows whether a page follows
		p, err = s.findFrom(c, q, from, size)
		if err != nil {
			return err
		}
		if from.Heading.Backward() {
			slices.Reverse(p.Values)
		}
		around, err = p.cursors(q, from)
		return err
	})
	return p, around, err
}

// cursors returns those of a page that was read from a cursor, which may be the zero one.
func (p *Page) cursors(q *query.Query, from query.Cursor) (c Cursors, err error) {
	onward, back := query.After, query.Before
	if from.Heading.Backward() {
		onward, back = back, onward
	}
	var ahead, behind string
	if p.last != nil {
		c.End, err = q.Encode(query.Cursor{Heading: onward, Cells: p.last})
		if err != nil {
			return c, err
		}
	}
	if p.More {
		ahead = c.End
	}
	if from.Cells != nil {
		behind, err = q.Encode(query.Cursor{Heading: back, Cells: p.first})
		if p.first == nil || err != nil { // the gap that it was read from does as well
			behind, err = q.Encode(from.Turned())
		}
	}
	c.Backward = from.Heading.Backward()
	c.Next, c.Prev = ahead, behind
	if c.Backward {
		c.Next, c.Prev = behind, ahead
	}
	return c, err
}

// findFrom is find for the roots that a cursor leads to, unless that has no cells.
func (s Search) findFrom(c *call, q *query.Query, from query.Cursor, size int) (Page, error) {
	if from.Cells == nil {
		return s.find(c, q, size)
	}
	rest, err := q.Beyond(from)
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
		p, err = s.findFrom(c, q, query.Cursor{Heading: query.After, Cells: after}, size)
		p.More = !reachesLimit && len(p.Values) == size
		return err
	})
	return p, err
}
