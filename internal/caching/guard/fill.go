package guard

import (
	"context"
	"time"
)

// This file is what a reader does after a miss: it takes the tokens, then checks the
// ledger and the registry, then reads the database, then fills.

// takeTokens creates the guards that are missing, and reports whether all writers know
// by now to keep them. A guard that a write may be pending under is left without a token.
func (l *lookup) takeTokens(ctx context.Context, missing []int) bool {
	places := l.placesOf(missing)
	if err := l.reviveGuards(ctx, places); err != nil {
		return false
	}
	if err := l.dropPending(ctx, places); err != nil {
		return false
	}
	everything := l.states[0]
	return l.watched(ctx, l.Subjects, everything)
}

// placesOf returns where the guards of items are in guards and states.
func (l *lookup) placesOf(items []int) []int {
	var places []int
	for at := range l.common {
		places = append(places, at)
	}
	places = append(places, l.absenceAt())
	for _, i := range items {
		places = append(places, l.itemAt(i))
	}
	return places
}

// reviveGuards revives those guards that need it, in the store and in states.
func (l *lookup) reviveGuards(ctx context.Context, places []int) error {
	now := time.Now()
	var keys []string
	byKey := map[string][]int{} // one guard can be in several places
	for _, at := range places {
		s := state(l.states[at])
		if s.revived(now) == s {
			continue
		}
		key := l.guards[at]
		if len(byKey[key]) == 0 {
			keys = append(keys, key)
		}
		byKey[key] = append(byKey[key], at)
	}
	if len(keys) == 0 {
		return nil
	}
	states := l.states // so that l itself need not be allocated
	return l.update(ctx, l.store, keys, l.marks.ttl, func(k int, old string) string {
		next := string(state(old).revived(now))
		for _, at := range byKey[keys[k]] {
			states[at] = next
		}
		return next
	})
}

// dropPending forgets the tokens of the guards that the ledger does not clear. It must follow
// the taking of the tokens: a writer whose note comes later replaces them with its mark.
func (l *lookup) dropPending(ctx context.Context, places []int) error {
	guards := make([]string, len(places))
	for i, at := range places {
		guards[i] = l.guards[at]
	}
	ledger, err := l.readLedger(ctx, guards)
	if err != nil {
		return err
	}
	now := time.Now()
	for _, at := range places {
		if !ledger.clears(l.guards[at], now) {
			l.states[at] = ""
		}
	}
	return nil
}

// fill loads the missing items and stores them. Of the readers that miss an item
// under the same tokens, one loads it and the others wait for that one.
func (l *lookup) fill(ctx context.Context, missing []int, use Use, load Load) error {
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
	if err := l.lead(ctx, own, flights, load); err != nil {
		return err
	}
	unserved, err := l.await(ctx, awaited, flights, use)
	if err != nil {
		return err
	}
	return l.lead(ctx, unserved, nil, load)
}

// await serves items from the flights of other readers, and returns those that it
// could not.
func (l *lookup) await(ctx context.Context, items []int, flights map[int]*flight, use Use) (unserved []int, err error) {
	for _, i := range items {
		f := flights[i]
		select {
		case <-f.done:
			l.Woken(ctx)
		case <-ctx.Done():
			return nil, ctx.Err()
		}
		if f.payload == nil || !use(i, *f.payload) {
			unserved = append(unserved, i)
		}
	}
	return unserved, nil
}

// lead loads items and stores them, and lands the flights of those that have one.
func (l *lookup) lead(ctx context.Context, items []int, flights map[int]*flight, load Load) error {
	if len(items) == 0 {
		return nil
	}
	var shared []*string
	defer func() { l.land(items, flights, shared) }() // also after a panic

	payloads, err := load(items, keep)
	if err != nil {
		return err
	}
	if l.Spoiled != nil && l.Spoiled.Load() {
		return nil
	}
	l.storeEntries(ctx, items, payloads)
	shared = payloads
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
// they were read.
func (l *lookup) storeEntries(ctx context.Context, items []int, payloads []*string) {
	now := time.Now()
	region := l.Read.Region
	var keys []string
	var encoded []string
	for k, payload := range payloads {
		if payload == nil || len(*payload) > maxPayload {
			continue
		}
		e := entry{expires: now.Add(region.maxAge).UnixMilli(), payload: *payload}
		e.tokens = l.tokens(items[k], e.finding())
		if e.tokens == "" {
			continue
		}
		key := l.Items[items[k]].Key
		keys = append(keys, key)
		encoded = append(encoded, e.encode(key))
	}
	if len(keys) == 0 {
		return
	}
	// An entry that cannot be stored is only a miss for the next reader.
	_ = l.update(ctx, region.entries(l.Cache), keys, region.maxAge, func(k int, _ string) string { return encoded[k] })
}
