package cache_test

import (
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/granary-go/granary/cache"
	"github.com/granary-go/granary/cache/cachetest"
	"github.com/granary-go/granary/cache/rediscache"
	"github.com/granary-go/granary/internal/testing/dbtest"
)

func TestEveryStoreKeepsTheContract(t *testing.T) {
	for _, kind := range dbtest.Stores {
		t.Run(kind, func(t *testing.T) {
			cachetest.Run(t, func(t *testing.T) cache.Store { return dbtest.Store(t, kind)() })
		})
	}
	for name, policy := range map[string]cache.MemoryOption{"lru": cache.LRU(), "fifo": cache.FIFO(), "flushed": cache.FlushEvery(time.Hour)} {
		t.Run(name, func(t *testing.T) {
			cachetest.Run(t, func(*testing.T) cache.Store { return cache.Memory(policy, cache.MaxBytes(1<<20)) })
		})
	}
}

func set(t *testing.T, s cache.Store, ttl time.Duration, keys ...string) {
	dbtest.Must(t, s.Update(t.Context(), keys, ttl, func(i int, _ string) string { return keys[i] + strings.Repeat(" ", 1000) }))
}

func has(t *testing.T, s cache.Store, keys ...string) string {
	values, err := s.Get(t.Context(), keys)
	dbtest.Must(t, err)
	return strings.Join(strings.Fields(strings.Join(values, "")), "")
}

func TestMemoryEvictsByItsPolicy(t *testing.T) {
	for want, policy := range map[string]cache.MemoryOption{"acd": cache.LRU(), "bcd": cache.FIFO()} {
		s := cache.Memory(policy, cache.MaxBytes(3500))
		set(t, s, time.Hour, "a", "b", "c")
		has(t, s, "a")
		set(t, s, time.Hour, "d")
		if got := has(t, s, "a", "b", "c", "d"); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	s, keys := cache.Memory(cache.MaxBytes(100_000)), []string{}
	for i := range 1000 {
		keys = append(keys, fmt.Sprintf("%03d", i))
	}
	if set(t, s, time.Hour, keys...); len(has(t, s, keys...))/3 > 100 || has(t, s, keys...) == "" {
		t.Errorf("100 kB hold %d values of 1 kB", len(has(t, s, keys...))/3)
	}
}

func TestMemoryExpiresAndFlushes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := cache.Memory(cache.FlushEvery(time.Minute))
		set(t, s, time.Second, "a")
		set(t, s, time.Hour, "b")
		for _, want := range []string{"ab", "b", ""} {
			if got := has(t, s, "a", "b"); got != want {
				t.Errorf("got %q, want %q", got, want)
			}
			time.Sleep(40 * time.Second)
		}
	})
}

func TestMemoryKeepsWhatADBHolds(t *testing.T) {
	type holder interface {
		Hold(keys []string) (neverLost bool, release func())
	}
	synctest.Test(t, func(t *testing.T) {
		s := cache.Memory(cache.LRU(), cache.MaxBytes(2500), cache.FlushEvery(time.Minute))
		set(t, s, time.Hour, "a")
		neverLost, release := s.(holder).Hold([]string{"a"})
		set(t, s, time.Hour, "b", "c", "d")
		time.Sleep(2 * time.Minute)
		if got := has(t, s, "a", "b", "c", "d"); got != "a" || !neverLost {
			t.Errorf("it has %q, and has never lost a: %v", got, neverLost)
		}
		release()
		if neverLost, _ := s.(holder).Hold([]string{"a"}); neverLost {
			t.Error("a store that loses keys vouches for one that nobody held")
		}
	})
}

func TestABadRedisURLShowsNoPassword(t *testing.T) {
	for _, url := range []string{"redis://:s3cret%zz@127.0.0.1", "http://:s3cret@127.0.0.1", "redis://:s3cret@127.0.0.1?addr=127.0.0.1:1&read_only=true"} {
		if _, err := rediscache.URL(url); err == nil || strings.Contains(err.Error(), "s3cret") {
			t.Errorf("got the error %v", err)
		}
	}
}

func TestARedisClientWithItsOwnCacheIsRefused(t *testing.T) {
	opts, err := redis.ParseURL(dbtest.Server(t, "GRANARY_REDIS"))
	dbtest.Must(t, err)
	opts.ContextTimeoutEnabled, opts.ClientSideCacheConfig = true, &redis.ClientSideCacheConfig{}
	cluster := &redis.ClusterOptions{Addrs: []string{opts.Addr}, ContextTimeoutEnabled: true, ClientSideCacheConfig: &redis.ClientSideCacheConfig{}}
	for _, client := range []redis.UniversalClient{redis.NewClient(opts), redis.NewClusterClient(cluster)} {
		if _, err := rediscache.Client(client); err == nil || !strings.Contains(err.Error(), "ClientSideCacheConfig") {
			t.Errorf("%T: got the error %v", client, err)
		}
		dbtest.Must(t, client.Close())
	}
}
