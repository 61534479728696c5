package guard

import (
	"context"
	"maps"
	"slices"
	"strconv"
	"time"
)

// The ledger names the guards of the writes that are pending. It has several pages, so
// that writers seldom contend for one.
type ledger struct {
	keys  [pageCount]string
	edits combiner

	// These are guarded by the registry's turn.
	sightings [pageCount]sighting
	tended    time.Time
}

func newLedger(prefix string) ledger {
	var keys [pageCount]string
	for i := range keys {
		keys[i] = prefix + "ledger:" + strconv.Itoa(i)
	}
	return ledger{keys: keys, edits: newCombiner(recordTTL)}
}

// byPage returns the hashes of guards, by the keys of their pages.
func (l *ledger) byPage(guards []string) map[string][]guardHash {
	hashes := map[string][]guardHash{}
	for _, guard := range guards {
		hash := hashOf(guard)
		key := l.keys[hash.page()]
		hashes[key] = append(hashes[key], hash)
	}
	return hashes
}

// addNotes says in the ledger that writer is about to write under guards.
func (c *Cache) addNotes(ctx context.Context, writer string, guards []string) error {
	hashes := c.ledger.byPage(guards)
	return c.combine(ctx, &c.ledger.edits, slices.Collect(maps.Keys(hashes)), func(key, old string, now time.Time) string {
		return string(page(old).withNotes(writer, hashes[key], now, c.config.WriteDeadline))
	})
}

// removeNotes undoes addNotes.
func (c *Cache) removeNotes(ctx context.Context, writer string, guards []string) error {
	keys := slices.Collect(maps.Keys(c.ledger.byPage(guards)))
	return c.combine(ctx, &c.ledger.edits, keys, func(_, old string, now time.Time) string {
		return string(page(old).withNotes(writer, nil, now, 0))
	})
}

// pages is what a reader has got of the ledger.
type pages [pageCount]page

func (p *pages) clears(guard string, now time.Time) bool {
	hash := hashOf(guard)
	return p[hash.page()].clears(hash, now)
}

// readLedger returns the pages for guards. If one is not settled, it sees to that for
// later readers.
func (c *Cache) readLedger(ctx context.Context, guards []string) (*pages, error) {
	var numbers []int
	var keys []string
	for _, guard := range guards {
		number := hashOf(guard).page()
		if !slices.Contains(numbers, number) {
			numbers = append(numbers, number)
			keys = append(keys, c.ledger.keys[number])
		}
	}
	values, err := c.get(ctx, c.store, keys)
	if err != nil {
		return nil, err
	}
	var found pages
	allSettled := true
	for i, number := range numbers {
		found[number] = page(values[i])
		allSettled = allSettled && found[number].settled()
	}
	if allSettled {
		return &found, nil
	}
	return &found, c.inTurn(ctx, func() error {
		if time.Since(c.ledger.tended) < recheckAfter {
			return nil
		}
		_, err := c.tendLedger(ctx)
		return err
	})
}

// tendLedger makes the pages that are missing, and settles those that are due. The caller
// has the registry's turn.
func (c *Cache) tendLedger(ctx context.Context) (allSettled bool, err error) {
	l := &c.ledger
	var left pages
	err = c.update(ctx, c.store, l.keys[:], recordTTL, func(i int, old string) string {
		left[i] = page(old).orNew()
		if c.maySettle(l.sightings[i], left[i].id()) {
			left[i] = left[i].settle()
		}
		return string(left[i])
	})
	if err != nil {
		return false, err
	}
	l.tended = time.Now()
	allSettled = true
	for i, p := range left {
		l.sightings[i].note(p.id())
		allSettled = allSettled && p.settled()
	}
	return allSettled, nil
}
