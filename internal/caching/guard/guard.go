// Package guard is the protocol that keeps the shared cache from being stale. It
// knows keys and payloads, and nothing of tables.
//
// A guard is a key that holds a random token and the marks of pending writers. An
// entry records the tokens of its guards, and is a hit only while all of them match
// and have no mark.
//
//   - A reader takes the tokens, then reads the database, then fills.
//   - A writer marks its guards, then commits, then removes its marks. Each of the
//     two steps sets new tokens.
//
// So an entry that predates a commit has tokens that are gone by the time the commit
// returns. A guard that is lost only causes misses, because no token is used twice.
// Clocks decide only when a dead writer's mark is given up.
package guard

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"strings"
	"sync/atomic"
	"time"

	"github.com/granary-go/granary/cache"
)

// Cache is one DB's view of a store. It is safe for concurrent use.
type Cache struct {
	store   cache.Store
	config  cache.Config
	regions map[string]*Region
	ttl     time.Duration // of guards
	stops   []func()
	notify  Listener

	all      string // the guard of everything
	registry registry
	flights  flights
	writes   combiner
	resting  atomic.Int64 // until when, in Unix nanoseconds, reads leave a failed store alone
}

// Listener is told what has just happened in a region.
type Listener func(ctx context.Context, region string, stats cache.Stats)

// Region is a group of entries.
type Region struct {
	name, prefix string
	maxAge       time.Duration
	store        cache.Store // nil for the Cache's
	local        bool        // its entries are in this process's memory

	hits, misses, invalidations, evictions atomic.Int64
}

// inMemory is the store that cache.Memory returns.
type inMemory interface{ OnEviction(func(string)) func() }

// DefaultRegion is the name of the region that needs no declaration.
const DefaultRegion = "default"

// New returns the cache for one database. Instances invalidate each other's entries
// if they have the same scope.
func New(store cache.Store, config cache.Config, scope string, notify Listener) (*Cache, error) {
	if config.MaxAge < 0 || config.Timeout < 0 || config.WriteDeadline < 0 {
		return nil, errors.New("the cache's durations must not be negative")
	}
	config.MaxAge, config.Timeout = cmp.Or(config.MaxAge, 5*time.Minute), cmp.Or(config.Timeout, time.Second)
	config.WriteDeadline = cmp.Or(config.WriteDeadline, 30*time.Second)
	c := &Cache{store: store, config: config, regions: map[string]*Region{}, notify: notify, all: "g:" + Digest(scope) + ":"}
	c.registry = registry{id: rand.Text(), key: c.all + "registry", turn: make(chan struct{}, 1)}
	c.writes.turn = make(chan struct{}, 1)

	regions := map[string]cache.Region{DefaultRegion: {}}
	maps.Copy(regions, config.Regions)
	for name, settings := range regions {
		if name == "" || settings.MaxAge < 0 {
			return nil, fmt.Errorf("the cache region %q needs a name, and an age that is not negative", name)
		}
		r := &Region{name: name, prefix: "e:" + Digest(name) + ":", maxAge: cmp.Or(settings.MaxAge, config.MaxAge), store: settings.Store}
		c.regions[name], c.ttl = r, max(c.ttl, 2*r.maxAge, 2*config.WriteDeadline, time.Hour)
	}
	for _, r := range c.regions {
		if memory, ok := r.entries(c).(inMemory); ok {
			r.local = true
			c.stops = append(c.stops, memory.OnEviction(func(key string) {
				if strings.HasPrefix(key, r.prefix) {
					c.count(context.Background(), r, cache.Stats{Evictions: 1})
				}
			}))
		}
	}
	return c, nil
}

// Digest returns a short name that is as unique as the parts.
func Digest(parts ...string) string {
	hash := sha256.New()
	for _, part := range parts {
		hash.Write(binary.AppendUvarint(nil, uint64(len(part))))
		hash.Write([]byte(part))
	}
	return base64.RawURLEncoding.EncodeToString(hash.Sum(nil)[:18])
}

// Close tells other instances not to wait for this one.
func (c *Cache) Close() {
	for _, stop := range c.stops {
		stop()
	}
	c.leave()
}

// Guard returns the key of the guard with a name.
func (c *Cache) Guard(name string) string { return c.all + name }

// Everything is the name of the guard that all entries have.
const Everything = ""

// Region returns the region with a name, "" being the default, or nil.
func (c *Cache) Region(name string) *Region { return c.regions[cmp.Or(name, DefaultRegion)] }

// Entry returns the key of the region's entry with a name.
func (r *Region) Entry(name string) string { return r.prefix + name }

func (r *Region) entries(c *Cache) cache.Store {
	if r.store != nil {
		return r.store
	}
	return c.store
}

// Stats returns the counts of each region.
func (c *Cache) Stats() map[string]cache.Stats {
	stats := map[string]cache.Stats{}
	for name, r := range c.regions {
		stats[name] = cache.Stats{Hits: r.hits.Load(), Misses: r.misses.Load(), Invalidations: r.invalidations.Load(), Evictions: r.evictions.Load()}
	}
	return stats
}

func (c *Cache) count(ctx context.Context, r *Region, s cache.Stats) {
	if r.hits.Add(s.Hits); s != (cache.Stats{Hits: s.Hits}) {
		r.misses.Add(s.Misses)
		r.invalidations.Add(s.Invalidations)
		r.evictions.Add(s.Evictions)
	}
	c.notify(ctx, r.name, s)
}

// timed bounds a call to a store, unless the store is in memory.
func (c *Cache) timed(ctx context.Context, store cache.Store) (context.Context, context.CancelFunc) {
	if _, local := store.(inMemory); local {
		return ctx, func() {}
	}
	return context.WithTimeout(ctx, c.config.Timeout)
}

func (c *Cache) get(ctx context.Context, store cache.Store, keys []string) ([]string, error) {
	timed, cancel := c.timed(ctx, store)
	defer cancel()
	values, err := store.Get(timed, keys)
	if err == nil && len(values) != len(keys) {
		err = fmt.Errorf("the store returned %d values for %d keys", len(values), len(keys))
	}
	if err != nil && ctx.Err() == nil {
		c.rest()
	}
	return values, err
}

func (c *Cache) update(ctx context.Context, store cache.Store, keys []string, ttl time.Duration, change func(int, string) string) error {
	ctx, cancel := c.timed(ctx, store)
	defer cancel()
	return store.Update(ctx, keys, ttl, change)
}

// rest spares the next reads the wait for a store that has just failed.
func (c *Cache) rest() { c.resting.Store(time.Now().Add(c.config.Timeout).UnixNano()) }

// A state is a guard's value: its token, then for each mark its writer's id and its
// deadline in Unix milliseconds. Instances of all versions must agree on this.
type state string

const (
	tokenSize = 16
	idSize    = 8
	markSize  = idSize + 8
)

func random(n int) string {
	b := make([]byte, n)
	_, _ = rand.Read(b) // it never fails
	return string(b)
}

// open reports whether the guard exists and has no mark. It is then its token.
func (s state) open() bool { return len(s) == tokenSize }

// renewed returns the guard with a new token, and without the marks that are past
// their deadlines or belong to writer.
func (s state) renewed(now time.Time, writer string) state {
	next := state(random(tokenSize))
	for at := tokenSize; at+markSize <= len(s); at += markSize {
		mark := s[at : at+markSize]
		if string(mark[:idSize]) != writer && int64(binary.BigEndian.Uint64([]byte(mark[idSize:]))) > now.UnixMilli() {
			next += mark
		}
	}
	return next
}

// marked returns the guard with writer's mark.
func (s state) marked(now time.Time, writer string, deadline time.Duration) state {
	return s.renewed(now, writer) + state(binary.BigEndian.AppendUint64([]byte(writer), uint64(now.Add(deadline).UnixMilli())))
}

// revived returns the guard as a reader leaves it: new if it was missing or had
// only dead writers, and otherwise as it was.
func (s state) revived(now time.Time) state {
	if s.open() {
		return s
	}
	if next := s.renewed(now, ""); next.open() {
		return next
	}
	return s
}
