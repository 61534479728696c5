package guard

import (
	"cmp"
	"context"
	"iter"
	"strings"
	"sync/atomic"
	"time"

	"github.com/granary-go/granary/cache"
)

// Read asks for some entries of one kind.
type Read struct {
	Region   *Region
	Subjects *Subjects // what writers must know to be cached, before an entry is filled
	Guards   []string  // that all the entries have
	Absence  string    // a further guard of those whose payload is empty; may be ""
	Items    []Item
	Fill     bool // what Load returns is committed, and was read after it was called

	// Spoiled, which may be nil, says after a Load that what it has read must not be kept.
	Spoiled *atomic.Bool
}

// Use takes an item's payload, and reports whether it could use it.
type Use func(i int, payload string) bool

// Load reads the listed items from the database. With keep it also returns a payload for
// each, or nil for one that is not to be cached.
type Load func(items []int, keep bool) ([]*string, error)

// The values of Load's keep.
const (
	keep     = true
	dontKeep = false
)

// Item is one entry, and the guard that it alone has, or "".
type Item struct{ Key, Guard string }

// A lookup is a Read on its way.
type lookup struct {
	*Cache
	*Read
	guards []string // everything's, the common ones, absence's, and then the items'
	states []string // of each of guards
	common int      // the guards before absence's
}

// absenceAt and itemAt return places in guards and states.
func (l *lookup) absenceAt() int   { return l.common }
func (l *lookup) itemAt(i int) int { return l.common + 1 + i }

// Read serves r from the cache where it can, and through load where it cannot. A failure
// of the store is no error. The functions are no fields of r, where they would be allocated.
func (c *Cache) Read(ctx context.Context, r *Read, use Use, load Load) error {
	l := lookup{Cache: c, Read: r, guards: c.guardsOf(r), common: 1 + len(r.Guards)}
	now := time.Now()
	entries, fetched := l.fetch(ctx, now)

	var stats cache.Stats
	var missing []int
	for i := range r.Items {
		result := miss
		if fetched {
			result = l.serve(i, entries[i], now, use)
		}
		if result == hit {
			stats.Hits++
			continue
		}
		if result == outdated {
			stats.Invalidations++
		}
		stats.Misses++
		missing = append(missing, i)
	}
	c.count(ctx, r.Region, stats)
	if len(missing) == 0 {
		return nil
	}
	if fetched && r.Fill && l.takeTokens(ctx, missing) {
		return l.fill(ctx, missing, use, load)
	}
	_, err := load(missing, dontKeep)
	return err
}

// guardsOf returns the keys of r's guards, in the order of a lookup. Everything's
// stands in for those that r does not have.
func (c *Cache) guardsOf(r *Read) []string {
	count := 1 + len(r.Guards) + 1 + len(r.Items)
	guards := make([]string, 0, count+len(r.Items)) // fetch appends the entries' keys
	guards = append(guards, c.all)
	guards = append(guards, r.Guards...)
	guards = append(guards, cmp.Or(r.Absence, c.all))
	for _, item := range r.Items {
		guards = append(guards, cmp.Or(item.Guard, c.all))
	}
	return guards
}

// fetch gets the guards and the entries, together if they are in one store.
func (l *lookup) fetch(ctx context.Context, now time.Time) (entries []string, ok bool) {
	if now.UnixNano() < l.resting.Load() {
		return nil, false
	}
	n := len(l.guards)
	keys := l.guards
	for _, item := range l.Items {
		keys = append(keys, item.Key)
	}

	regionStore := l.Read.Region.store
	if regionStore == nil {
		values, err := l.get(ctx, l.store, keys)
		if err != nil {
			return nil, false
		}
		l.states = values[:n]
		return values[n:], true
	}
	states, err := l.get(ctx, l.store, keys[:n])
	if err != nil {
		return nil, false
	}
	l.states = states
	entries, err = l.get(ctx, regionStore, keys[n:])
	return entries, err == nil
}

// A verdict is what came of looking for one item.
type verdict uint8

const (
	hit verdict = iota
	miss
	outdated // a miss, because a write has come after the entry
)

// serve gives use the payload in data, if that is a current entry for item i.
func (l *lookup) serve(i int, data string, now time.Time, use Use) verdict {
	e, ok := l.Read.Region.decode(l.Items[i].Key, data, now)
	if !ok {
		return miss
	}
	if !l.current(i, e) {
		return outdated
	}
	if !use(i, e.payload) {
		return miss
	}
	return hit
}

// statesOf yields the states of item i's guards, in the order of an entry's tokens.
func (l *lookup) statesOf(i int, found finding) iter.Seq[state] {
	return func(yield func(state) bool) {
		for _, s := range l.states[:l.common] {
			if !yield(state(s)) {
				return
			}
		}
		if !yield(state(l.states[l.itemAt(i)])) {
			return
		}
		if found == absent {
			yield(state(l.states[l.absenceAt()]))
		}
	}
}

// current reports whether an entry has the tokens that item i's guards have now.
func (l *lookup) current(i int, e entry) bool {
	tokens := e.tokens
	for s := range l.statesOf(i, e.finding()) {
		rest, matches := strings.CutPrefix(tokens, string(s))
		if !matches || !s.open() {
			return false
		}
		tokens = rest
	}
	return true
}

// tokens returns those of item i's guards, or "" if one has a writer.
func (l *lookup) tokens(i int, found finding) string {
	tokens := ""
	for s := range l.statesOf(i, found) {
		if !s.open() {
			return ""
		}
		tokens += string(s)
	}
	return tokens
}
