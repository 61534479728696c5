package guard

import (
	"context"
	"strings"
	"time"
)

// This file is what a reader does after a miss: it takes the tokens, then reads the
// database, then fills.

// takeTokens creates the guards that are missing, and reports whether all writers
// know by now to keep them.
func (l *lookup) takeTokens(ctx context.Context, missing []int) bool {
	const attempts = 3
	for range attempts {
		if err := l.reviveGuards(ctx, missing); err != nil {
			return false
		}
		watched, again := l.watched(ctx, l.Subjects, l.states[0])
		if !again {
			return watched
		}
		// Everything's guard has a new token, which the next attempt reads.
		for at, key := range l.guards {
			if key == l.all {
				l.states[at] = ""
			}
		}
	}
	return false
}

// reviveGuards revives those guards of the missing items that need it, in the store
// and in states.
func (l *lookup) reviveGuards(ctx context.Context, missing []int) error {
	now := time.Now()
	var keys []string
	places := map[string][]int{} // one guard can be in several
	consider := func(at int) {
		s := state(l.states[at])
		if s.revived(now) == s {
			return
		}
		key := l.guards[at]
		if len(places[key]) == 0 {
			keys = append(keys, key)
		}
		places[key] = append(places[key], at)
	}
	for at := range l.common {
		consider(at)
	}
	consider(l.absenceAt())
	for _, i := range missing {
		consider(l.itemAt(i))
	}
	if len(keys) == 0 {
		return nil
	}
	return l.update(ctx, l.store, keys, l.ttl, func(k int, old string) string {
		next := string(state(old).revived(now))
		for _, at := range places[keys[k]] {
			l.states[at] = next
		}
		return next
	})
}

// fill loads the missing items and stores them. Of the readers that miss an item
// under the same tokens, one loads it and the others wait for that one.
func (l *lookup) fill(ctx context.Context, missing []int) error {
	var own, awaited []int
	flights := make(map[int]*flight, len(missing))
	for _, i := range missing {
		tokens := l.tokens(i, absent) // it may turn out to be
		if tokens == "" {
			own = append(own, i)
			continue
		}
		f, leads := l.flights.join(l.Items[i].Key + tokens)
		flights[i] = f
		if leads {
			own = append(own, i)
		} else {
			awaited = append(awaited, i)
		}
	}
	if err := l.lead(ctx, own, flights); err != nil {
		return err
	}
	unserved, err := l.await(ctx, awaited, flights)
	if err != nil {
		return err
	}
	return l.lead(ctx, unserved, nil)
}

// await serves items from the flights of other readers, and returns those that it
// could not.
func (l *lookup) await(ctx context.Context, items []int, flights map[int]*flight) (unserved []int, err error) {
	for _, i := range items {
		f := flights[i]
		select {
		case <-f.done:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
		if f.payload == nil || !l.Hit(i, *f.payload) {
			unserved = append(unserved, i)
		}
	}
	return unserved, nil
}

// lead loads items and stores them, and lands the flights of those that have one.
func (l *lookup) lead(ctx context.Context, items []int, flights map[int]*flight) error {
	if len(items) == 0 {
		return nil
	}
	var shared []*string
	defer func() { l.land(items, flights, shared) }() // also after a panic

	payloads, err := l.Load(items, keep)
	if err != nil {
		return err
	}
	disputed := l.storeEntries(ctx, items, payloads)
	if !disputed {
		shared = payloads
	}
	return nil
}

// land ends the flights of items. Their readers get the payloads, if there are any.
func (l *lookup) land(items []int, flights map[int]*flight, payloads []*string) {
	for k, i := range items {
		f := flights[i]
		if f == nil {
			continue
		}
		if k < len(payloads) {
			f.payload = payloads[k]
		}
		l.flights.land(f)
	}
}

// maxPayload keeps one large result from crowding out a store.
const maxPayload = 16 << 20

// storeEntries stores the payloads of items, under the tokens that were taken before
// they were read. It reports whether another reader disputes any of them.
func (l *lookup) storeEntries(ctx context.Context, items []int, payloads []*string) (disputed bool) {
	now := time.Now()
	region := l.Read.Region
	var keys []string
	var entries []entry
	for k, payload := range payloads {
		if payload == nil || len(*payload) > maxPayload {
			continue
		}
		e := entry{expires: now.Add(region.maxAge).UnixMilli(), payload: *payload}
		e.tokens = l.tokens(items[k], e.finding())
		if e.tokens == "" {
			continue
		}
		keys = append(keys, l.Items[items[k]].Key)
		entries = append(entries, e)
	}
	if len(keys) == 0 {
		return false
	}
	// An entry that cannot be stored is only a miss for the next reader.
	_ = l.update(ctx, region.entries(l.Cache), keys, region.maxAge, func(k int, old string) string {
		next, agreed := l.reconcile(keys[k], old, entries[k], now)
		if !agreed {
			disputed = true
		}
		return next
	})
	return disputed
}

// reconcile returns what key is to hold, when it holds old and a reader brings e.
// Agreed is false if that is a disputed entry.
func (c *Cache) reconcile(key, old string, e entry, now time.Time) (next string, agreed bool) {
	rival, ok := decode(key, old, now)
	switch {
	case !ok || !mustAgree(e, rival):
		return e.encode(key), true
	case rival.disputed:
		return old, false
	case rival.payload == e.payload:
		return old, true
	}
	dispute := entry{
		expires:  now.Add(c.config.WriteDeadline).UnixMilli(),
		tokens:   rival.tokens,
		disputed: true,
	}
	return dispute.encode(key), false
}

// mustAgree reports whether the tokens say that no write came between e and the rival
// that is stored. Those of an absent entry have one more at the end. If only the rival
// has that one, it may be out of date.
func mustAgree(e, rival entry) bool {
	if rival.finding() == absent {
		return rival.tokens == e.tokens
	}
	return strings.HasPrefix(e.tokens, rival.tokens) || strings.HasPrefix(rival.tokens, e.tokens)
}
