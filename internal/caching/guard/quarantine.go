package guard

import (
	"context"
	"time"
)

// This file deals with records that are new: the registry, and the pages of the ledger. A
// record that was never written looks like one that was lost, along with the writers that
// it named. So it is trusted only once it is settled, which is when some instance has seen
// it last for longer than those writers count on theirs. No two clocks are compared.

// recordTTL is long, since a record that expires is a record that is lost.
const recordTTL = 30 * 24 * time.Hour

// A sighting is when this instance first saw the record with an id.
type sighting struct {
	id string
	at time.Time
}

func (s *sighting) note(id string) {
	if s.id != id {
		*s = sighting{id: id, at: time.Now()}
	}
}

// maySettle reports whether the record with an id has outlasted its quarantine.
func (c *Cache) maySettle(s sighting, id string) bool {
	return s.id == id && time.Since(s.at) >= c.quarantine
}

// A holder is a store that can keep some keys from being lost, as cache.Memory can.
// NeverLost says that it has not lost them before either.
type holder interface {
	Hold(keys []string) (neverLost bool, release func())
}

// holdRecords spares a holder the quarantine.
func (c *Cache) holdRecords() {
	store, ok := c.store.(holder)
	if !ok {
		return
	}
	neverLost, release := store.Hold(append([]string{c.registry.key}, c.ledger.keys[:]...))
	c.stops = append(c.stops, release)
	if neverLost {
		c.quarantine = 0
	}
}

// Settle sits out the quarantine of a store that is new, so that the first read can fill.
// If the store fails, or ctx has little time, it leaves that to the readers.
func (c *Cache) Settle(ctx context.Context) {
	settled, err := c.tendRecords(ctx)
	if settled || err != nil {
		return
	}
	deadline, limited := ctx.Deadline()
	if limited && time.Until(deadline) < 2*c.quarantine {
		return
	}
	select {
	case <-time.After(c.quarantine):
		_, _ = c.tendRecords(ctx)
	case <-ctx.Done():
	}
}

// tendRecords makes the records that are missing, and settles those that are due.
func (c *Cache) tendRecords(ctx context.Context) (settled bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, lease) // however long a call may take
	defer cancel()
	err = c.inTurn(ctx, func() error {
		l, err := c.register(ctx, nil, asReader)
		if err != nil {
			return err
		}
		pagesSettled, err := c.tendLedger(ctx)
		settled = l.settled() && pagesSettled
		return err
	})
	return settled, err
}
