package dbtest

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/granary-go/granary/cache"
	"github.com/granary-go/granary/cache/memcached"
	"github.com/granary-go/granary/cache/rediscache"
	"github.com/granary-go/granary/internal/caching/redisurl"
)

// Stores lists the kinds of store.
var Stores = []string{"memory", "redis", "memcached"}

// Store returns a function that connects to an empty store. All that it returns
// share their content. A DB can fill it at once; see Unused.
func Store(t testing.TB, kind string) func() cache.Store {
	t.Helper()
	if kind == "memory" {
		memory := cache.Memory()
		return func() cache.Store { return memory }
	}
	open := PlainStore(t, kind)
	return func() cache.Store { return Unused{open()} }
}

// Unused is a store that tells a DB that it has never lost a key, which spares a test the wait
// for writers that cannot be seen.
type Unused struct{ cache.Store }

// Hold is that of cache.Memory.
func (Unused) Hold([]string) (neverLost bool, release func()) { return true, func() {} }

// PlainStore is Store for Redis or Memcached as users have them.
func PlainStore(t testing.TB, kind string) func() cache.Store {
	t.Helper()
	if kind == "redis" {
		return StoreAt(t, kind, Server(t, "GRANARY_REDIS"), RedisPrefix(t))
	}
	open := StoreAt(t, kind, Server(t, "GRANARY_MEMCACHED"), Unique())
	return func() cache.Store {
		s := &Losing{Store: open()} // Memcached's keys cannot be listed
		cleaner := open()           // the test may close the other
		t.Cleanup(func() { Must(t, s.loseThrough(context.Background(), cleaner, "")) })
		return s
	}
}

// Losing is a store that loses the keys that a test names.
type Losing struct {
	cache.Store
	written sync.Map
}

// Update implements cache.Store.
func (s *Losing) Update(ctx context.Context, keys []string, ttl time.Duration, change func(int, string) string) error {
	for _, key := range keys {
		s.written.Store(key, true)
	}
	return s.Store.Update(ctx, keys, ttl, change)
}

// Lose empties each key that has part in it, and lets it expire.
func (s *Losing) Lose(ctx context.Context, part string) error {
	return s.loseThrough(ctx, s.Store, part)
}

func (s *Losing) loseThrough(ctx context.Context, through cache.Store, part string) error {
	var keys []string
	for key := range s.written.Range {
		if strings.Contains(key.(string), part) {
			keys = append(keys, key.(string))
			s.written.Delete(key)
		}
	}
	return through.Update(ctx, keys, 0, func(int, string) string { return "" })
}

// StoreAt is Store for a given server and prefix.
func StoreAt(t testing.TB, kind, address, prefix string) func() cache.Store {
	return func() (s cache.Store) {
		t.Helper()
		var err error
		if kind == "redis" {
			s, err = rediscache.URL(address, rediscache.Prefix(prefix))
		} else {
			s, err = memcached.Servers([]string{address}, memcached.Prefix(prefix))
		}
		Must(t, err)
		t.Cleanup(func() { _ = s.Close() }) // the test may have closed it
		_, err = s.Get(t.Context(), []string{"ping"})
		Must(t, err)
		return s
	}
}

// RedisPrefix returns a prefix of keys that are deleted after the test.
func RedisPrefix(t testing.TB) string {
	t.Helper()
	prefix := Unique() + ":"
	client, err := redisurl.Client(Server(t, "GRANARY_REDIS"))
	Must(t, err)
	t.Cleanup(func() {
		ctx := context.Background()
		for key := range client.Scan(ctx, 0, prefix+"*", 1000).Iterator().Vals(ctx) {
			Must(t, client.Del(ctx, key).Err())
		}
		Must(t, client.Close())
	})
	return prefix
}

// OwnStore starts a Redis or a Memcached for one test, if the variable of that kind
// says that such tests are wanted. It returns the server and its store's address.
func OwnStore(t testing.TB, kind string, extra ...string) (*Process, string) {
	t.Helper()
	port := FreePort(t)
	if kind == "redis" {
		Server(t, "GRANARY_REDIS")
		p := Start(t, port, append([]string{"redis-server", "--bind", "127.0.0.1", "--port", fmt.Sprint(port), "--save", "", "--dir", t.TempDir()}, extra...)...)
		return p, "redis://" + p.Address
	}
	Server(t, "GRANARY_MEMCACHED")
	p := Start(t, port, append([]string{"memcached", "--listen=127.0.0.1", "--user=nobody", "--threads=1", fmt.Sprint("--port=", port)}, extra...)...)
	return p, p.Address
}
