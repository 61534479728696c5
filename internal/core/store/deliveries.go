package store

import (
	"context"

	"github.com/granary-go/granary/internal/values/mem"
)

// This file keeps the events of one aggregate in their order. A handler may save an aggregate
// whose earlier events are still waiting for their turn, and those must then go first.

// A delivery is one handler's call with some events.
type delivery struct {
	handler       Handler
	value, events mem.Ptr
	begun         bool
}

// A queue is the deliveries of one save, by value. Outer is that of the save whose handler has made it.
type queue struct {
	outer   *queue
	byValue map[mem.Ptr][]*delivery
}

type queueKey struct{ store *Store }

// waiting returns the deliveries for a value that have not begun, the oldest first. Q may be nil.
func (q *queue) waiting(value mem.Ptr) []*delivery {
	if q == nil {
		return nil
	}
	found := q.outer.waiting(value)
	for _, d := range q.byValue[value] {
		if !d.begun {
			found = append(found, d)
		}
	}
	return found
}

// deliveries returns the calls that deliver what has been taken from the recorders.
func (c *call) deliveries(recorders []recorder) []hookCall {
	if len(recorders) == 0 {
		return nil
	}
	outer, _ := c.Ctx.Value(queueKey{c.Store}).(*queue)
	q := &queue{outer: outer, byValue: map[mem.Ptr][]*delivery{}}
	var calls []hookCall
	for _, r := range recorders {
		if r.taken.IsNil() {
			continue
		}
		for _, older := range outer.waiting(r.value) {
			c.Unit.OnRollback(func() { older.begun = false }) // its own save may outlive this one
		}
		for _, h := range c.handlers {
			q.byValue[r.value] = append(q.byValue[r.value], &delivery{handler: h, value: r.value, events: r.taken})
		}
		for _, d := range q.waiting(r.value) {
			run := func(ctx context.Context) error { return d.run(context.WithValue(ctx, queueKey{c.Store}, q)) }
			calls = append(calls, hookCall{key: c.keyOf(r.write.Change), run: run})
		}
	}
	return calls
}

func (d *delivery) run(ctx context.Context) error {
	if d.begun {
		return nil
	}
	d.begun = true
	return d.handler.Handle(ctx, d.value, d.events)
}
