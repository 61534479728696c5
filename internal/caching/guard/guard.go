// Package guard is the protocol that keeps the shared cache from being stale. It
// knows keys and payloads, and nothing of tables. docs/caching.md argues its safety,
// and internal/testing/simulation checks it.
//
// A guard is a key that holds a random token and the marks of pending writers. An
// entry records the tokens of its guards, and is a hit only while all of them match
// and have no mark. No token is used twice.
//
//   - A writer learns from the registry which guards it touches, notes them in the
//     ledger, marks them, commits, and removes its marks and notes. Marking and
//     unmarking set new tokens.
//   - A reader takes the tokens, checks that the ledger has no note of their guards
//     and that all writers know its subjects, reads the database, and fills.
//
// The ledger is there because a guard can be lost with its marks, and then looks like
// one that was never used. The ledger and the registry always exist, so their loss shows.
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
	"sync"
	"sync/atomic"
	"time"

	"github.com/granary-go/granary/cache"
)

// Cache is one DB's view of a store. It is safe for concurrent use.
type Cache struct {
	store   cache.Store
	config  cache.Config
	regions map[string]*Region
	notify  Listener
	stops   []func()
	closing sync.Once
	closed  chan struct{}

	all      string   // the guard of everything
	marks    combiner // of all edits of guards
	registry registry
	ledger   ledger
	flights  flights
	resting  atomic.Int64 // until when, in Unix nanoseconds, reads leave a failed store alone

	// quarantine is how long a new registry or page of the ledger is distrusted.
	quarantine time.Duration

	// Woken is called by a goroutine that may have waited for another, before it does anything
	// else. A simulation replaces it, so that the two do not run at the same instant.
	Woken func(context.Context)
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
		store:      store,
		config:     config,
		regions:    regions,
		notify:     notify,
		closed:     make(chan struct{}),
		all:        all,
		marks:      newCombiner(max(2*config.WriteDeadline, time.Hour)),
		registry:   registry{id: rand.Text(), key: all + "registry", turn: make(chan struct{}, 1)},
		ledger:     newLedger(all),
		quarantine: leasesEnd,
		Woken:      func(context.Context) {},
	}
	for _, r := range regions {
		c.marks.ttl = max(c.marks.ttl, 2*r.maxAge)
		if memory, ok := r.entries(c).(inMemory); ok {
			r.local = true
			c.countEvictions(r, memory)
		}
	}
	c.holdRecords()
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
	c.closing.Do(func() {
		close(c.closed)
		c.giveUpLease()
		for _, stop := range c.stops {
			stop()
		}
	})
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
