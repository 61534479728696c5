package guard

import (
	"context"
	"sync/atomic"
	"time"
)

// The registry is how instances agree on what is cached, so that a write to anything
// else needs no call to the store. It is a key that lists the subjects, and for each
// instance that writes, how many of them it knows. Writers use it through lease.go, and
// readers through watch.go.
type registry struct {
	key      string
	view     atomic.Pointer[view] // nil until the store has been asked
	underway underway

	turn     chan struct{} // held while talking to the store; it guards the fields below
	id       string        // of this instance among the writers
	listing  sighting
	subjects map[string]time.Time // when each was first found in that listing
	failure  error                // of the last turn that failed
	failedAt time.Time
}

// inTurn runs talk while no other goroutine does. Those that have waited through a failure
// get its error, so that a store which stalls does not make each of them wait in turn.
func (c *Cache) inTurn(ctx context.Context, talk func() error) error {
	r := &c.registry
	asked := time.Now()
	select {
	case r.turn <- struct{}{}:
		defer func() { <-r.turn }()
		c.Woken(ctx)
	case <-ctx.Done():
		return ctx.Err()
	}
	if r.failedAt.After(asked) {
		return r.failure
	}
	err := talk()
	if err != nil && ctx.Err() == nil {
		r.failure = err
		r.failedAt = time.Now()
	}
	return err
}

// A role is what an instance registers as.
type role uint8

const (
	asReader role = iota
	asWriter
)

// register adds names to the registry, and returns the listing as it has left it. By then
// the view has all its subjects. The caller has the turn.
func (c *Cache) register(ctx context.Context, names []string, as role) (l listing, err error) {
	r := &c.registry
	err = c.updateListing(ctx, func(old string) string {
		var ok bool
		l, ok = decodeListing(old)
		if !ok {
			l = newListing()
		}
		l.add(names)
		if c.maySettle(r.listing, l.id()) {
			l.settle()
		}
		r.view.Store(r.view.Load().with(l.Subjects)) // before others are told, for the writes that start meanwhile
		if as == asWriter {
			l.addWriter(r.id, r.underway.allKnow(l.Subjects))
		}
		return l.encode()
	})
	if err != nil || l.id() == r.listing.id {
		return l, err
	}
	return l, c.meetListing(ctx, &l)
}

// meetListing is for a listing that this instance has not seen before. The store may still
// have entries whose subjects only an earlier listing had. Whoever settles one has dropped them.
func (c *Cache) meetListing(ctx context.Context, l *listing) error {
	if !l.settled() {
		if err := c.editGuards(ctx, []string{c.all}, state.invalidated); err != nil {
			return err
		}
	}
	c.registry.listing.note(l.id())
	c.registry.subjects = map[string]time.Time{}
	return nil
}

func (c *Cache) updateListing(ctx context.Context, change func(old string) string) error {
	keys := []string{c.registry.key}
	return c.update(ctx, c.store, keys, recordTTL, func(_ int, old string) string { return change(old) })
}
