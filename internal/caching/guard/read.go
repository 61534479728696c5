package guard

import (
	"cmp"
	"context"
	"strings"
	"sync"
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

	// Hit takes an item's payload, and reports whether it could use it.
	Hit func(i int, payload string) bool

	// Load reads the listed items from the database. With keep it also returns
	// a payload for each, or nil for one that is not to be cached.
	Load func(items []int, keep bool) ([]*string, error)
}

// Item is one entry, and the guard that it alone has, or "".
type Item struct{ Key, Guard string }

// A lookup is a Read on its way.
type lookup struct {
	*Cache
	*Read
	guards []string // everything's, the common ones, absence's, and then the items'
	states []string
	common int // the guards before absence's
}

// Read serves r from the cache where it can, and through r.Load where it cannot.
// A failure of the store is no error.
func (c *Cache) Read(ctx context.Context, r *Read) error {
	l := lookup{Cache: c, Read: r, common: 1 + len(r.Guards)}
	l.guards = append(append(append(make([]string, 0, l.common+1+2*len(r.Items)), c.all), r.Guards...), cmp.Or(r.Absence, c.all))
	for _, item := range r.Items {
		l.guards = append(l.guards, cmp.Or(item.Guard, c.all))
	}
	now := time.Now()
	entries, ok := l.fetch(ctx, now)

	var stats cache.Stats
	var missing []int
	for i, item := range r.Items {
		if ok && entries[i] != "" {
			e, whole := decodeTrusted(entries[i], now)
			if !r.Region.local {
				e, whole = decode(item.Key, entries[i], now)
			}
			current := whole && l.current(i, e)
			if current && !e.disputed && r.Hit(i, e.payload) {
				stats.Hits++
				continue
			}
			if whole && !current {
				stats.Invalidations++
			}
		}
		missing = append(missing, i)
	}
	stats.Misses = int64(len(missing))
	if c.count(ctx, r.Region, stats); len(missing) == 0 {
		return nil
	}
	if ok && r.Fill && l.takeTokens(ctx, missing) {
		return l.fill(ctx, missing)
	}
	_, err := r.Load(missing, false)
	return err
}

// fetch gets the guards and the entries, together if they are in one store.
func (l *lookup) fetch(ctx context.Context, now time.Time) (entries []string, ok bool) {
	if now.UnixNano() < l.resting.Load() {
		return nil, false
	}
	keys, n := l.guards, len(l.guards)
	for _, item := range l.Items {
		keys = append(keys, item.Key)
	}
	var err error
	if own := l.Read.Region.store; own != nil {
		if l.states, err = l.get(ctx, l.store, keys[:n]); err == nil {
			entries, err = l.get(ctx, own, keys[n:])
		}
	} else if l.states, err = l.get(ctx, l.store, keys); err == nil {
		l.states, entries = l.states[:n], l.states[n:]
	}
	return entries, err == nil
}

// each visits the states of item i's guards.
func (l *lookup) each(i int, absent bool, visit func(state) bool) bool {
	for _, s := range l.states[:l.common] {
		if !visit(state(s)) {
			return false
		}
	}
	return visit(state(l.states[l.common+1+i])) && (!absent || visit(state(l.states[l.common])))
}

// current reports whether an entry has the tokens that item i's guards have now.
func (l *lookup) current(i int, e entry) bool {
	tokens := e.tokens
	return l.each(i, e.payload == "" && !e.disputed, func(s state) (ok bool) {
		tokens, ok = strings.CutPrefix(tokens, string(s))
		return ok && s.open()
	})
}

// tokens returns those of item i's guards, or "" if one has a writer.
func (l *lookup) tokens(i int, absent bool) (tokens string) {
	if !l.each(i, absent, func(s state) bool { tokens += string(s); return s.open() }) {
		return ""
	}
	return tokens
}

// takeTokens creates the guards that are missing, and reports whether all writers
// know by now to keep them.
func (l *lookup) takeTokens(ctx context.Context, missing []int) bool {
	for range 3 {
		now, places := time.Now(), map[string][]int{}
		var keys []string
		consider := func(at int) {
			if s, key := state(l.states[at]), l.guards[at]; s.revived(now) != s {
				if places[key] = append(places[key], at); len(places[key]) == 1 {
					keys = append(keys, key)
				}
			}
		}
		for at := range l.common + 1 {
			consider(at)
		}
		for _, i := range missing {
			consider(l.common + 1 + i)
		}
		if len(keys) > 0 && l.update(ctx, l.store, keys, l.ttl, func(k int, old string) string {
			next := string(state(old).revived(now))
			for _, at := range places[keys[k]] {
				l.states[at] = next
			}
			return next
		}) != nil {
			return false
		}
		watched, again := l.watched(ctx, l.Subjects, l.states[0])
		if !again {
			return watched
		}
		for at, key := range l.guards {
			if key == l.all {
				l.states[at] = ""
			}
		}
	}
	return false
}

// fill loads the missing items and stores them. Of the readers that miss an item
// under the same tokens, one loads it and the others wait for that one.
func (l *lookup) fill(ctx context.Context, missing []int) error {
	var own, others []int
	flights := make(map[int]*flight, len(missing))
	for _, i := range missing {
		leads := true
		if tokens := l.tokens(i, true); tokens != "" {
			flights[i], leads = l.flights.join(l.Items[i].Key + tokens)
		}
		if leads {
			own = append(own, i)
		} else {
			others = append(others, i)
		}
	}
	if err := l.lead(ctx, own, flights); err != nil {
		return err
	}

	own = nil
	for _, i := range others {
		select {
		case <-flights[i].done:
		case <-ctx.Done():
			return ctx.Err()
		}
		if payload := flights[i].payload; payload == nil || !l.Hit(i, *payload) {
			own = append(own, i)
		}
	}
	return l.lead(ctx, own, nil)
}

func (l *lookup) lead(ctx context.Context, items []int, flights map[int]*flight) error {
	if len(items) == 0 {
		return nil
	}
	var payloads []*string
	defer func() { // also after a panic
		for k, i := range items {
			if f := flights[i]; f != nil {
				if k < len(payloads) {
					f.payload = payloads[k]
				}
				l.flights.land(f)
			}
		}
	}()
	loaded, err := l.Load(items, true)
	if err != nil {
		return err
	}

	var keys []string
	var entries []entry
	now, region := time.Now(), l.Read.Region
	for k, payload := range loaded {
		if payload != nil && len(*payload) <= maxPayload {
			if tokens := l.tokens(items[k], *payload == ""); tokens != "" {
				keys = append(keys, l.Items[items[k]].Key)
				entries = append(entries, entry{expires: now.Add(region.maxAge).UnixMilli(), tokens: tokens, payload: *payload})
			}
		}
	}
	disputed := false
	if len(keys) > 0 {
		// An entry that cannot be stored is only a miss for the next reader.
		_ = l.update(ctx, region.entries(l.Cache), keys, region.maxAge, func(k int, old string) string {
			e := entries[k]
			rival, ok := decode(keys[k], old, now)
			switch same := ok && (strings.HasPrefix(e.tokens, rival.tokens) || strings.HasPrefix(rival.tokens, e.tokens)); {
			case !same || rival.payload == "" && !rival.disputed && rival.tokens != e.tokens:
				return e.encode(keys[k])
			case rival.payload == e.payload && !rival.disputed:
				return old
			case rival.disputed:
				disputed = true
				return old
			}
			disputed = true
			return entry{expires: now.Add(l.config.WriteDeadline).UnixMilli(), tokens: rival.tokens, disputed: true}.encode(keys[k])
		})
	}
	if !disputed {
		payloads = loaded
	}
	return nil
}

// maxPayload keeps one large result from crowding out a store.
const maxPayload = 16 << 20

// A flight is one reader's loading of an item.
type flight struct {
	key     string
	done    chan struct{}
	payload *string // nil if the others must load it themselves
}

type flights struct {
	mu     sync.Mutex
	active map[string]*flight
}

func (fs *flights) join(key string) (f *flight, leads bool) {
	fs.mu.Lock()
	defer fs.mu.Unlock()
	if f := fs.active[key]; f != nil {
		return f, false
	}
	if fs.active == nil {
		fs.active = map[string]*flight{}
	}
	fs.active[key] = &flight{key: key, done: make(chan struct{})}
	return fs.active[key], true
}

func (fs *flights) land(f *flight) {
	fs.mu.Lock()
	defer fs.mu.Unlock()
	delete(fs.active, f.key)
	close(f.done)
}
