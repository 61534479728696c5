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

// inMemory is the store that cache.Memory returns.
type inMemory interface{ OnEviction(func(string)) func() }

// New returns the cache for one database. Instances invalidate each other's entries
// if they have the same scope.
func New(store cache.Store, config cache.Config, scope string, notify Listener) (*Cache, error) {
	if config.MaxAge < 0 || config.Timeout < 0 || config.WriteDeadline < 0 {
		return nil, errors.New("the cache's durations must not be negative")
	}
	config.MaxAge = cmp.Or(config.MaxAge, 5*time.Minute)
	config.Timeout = cmp.Or(config.Timeout, time.Second)
	config.WriteDeadline = cmp.Or(config.WriteDeadline, 30*time.Second)
	regions, err := newRegions(config)
	if err != nil {
		return nil, err
	}

	all := "g:" + Digest(scope) + ":"
	c := &Cache{
		store:    store,
		config:   config,
		regions:  regions,
		ttl:      max(2*config.WriteDeadline, time.Hour),
		notify:   notify,
		all:      all,
		registry: registry{id: rand.Text(), key: all + "registry", turn: make(chan struct{}, 1)},
		writes:   combiner{turn: make(chan struct{}, 1)},
	}
	for _, r := range regions {
		c.ttl = max(c.ttl, 2*r.maxAge)
		if memory, ok := r.entries(c).(inMemory); ok {
			r.local = true
			c.countEvictions(r, memory)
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

// timed bounds a call to a store, unless the store is in memory.
func (c *Cache) timed(ctx context.Context, store cache.Store) (context.Context, context.CancelFunc) {
	if _, local := store.(inMemory); local {
		return ctx, func() {}
	}
	return context.WithTimeout(ctx, c.config.Timeout)
}

// get returns one value for each key. If the store fails, reads leave it alone for a while.
func (c *Cache) get(ctx context.Context, store cache.Store, keys []string) ([]string, error) {
	timed, cancel := c.timed(ctx, store)
	defer cancel()
	values, err := store.Get(timed, keys)
	if err == nil && len(values) != len(keys) {
		err = fmt.Errorf("the store returned %d values for %d keys", len(values), len(keys))
	}
	if err != nil && ctx.Err() == nil { // it is the store's fault, not the caller's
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
