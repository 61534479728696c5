// Package rediscache keeps Granary's shared cache in Redis, or in a Redis Cluster.
//
// Losing keys, by eviction or a restart, is safe. Getting old ones back is not: turn
// persistence off, or flush after a restart from disk or a failover.
package rediscache

import (
	"context"
	"errors"
	"fmt"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"github.com/redis/go-redis/v9"

	"github.com/granary-go/granary/cache"
	"github.com/granary-go/granary/internal/caching/redisurl"
)

// URL returns the store at an address such as redis://user:password@host:6379/0.
// For a cluster, name further nodes as in ?addr=host2:6379&addr=host3:6379. It
// connects when it is first used.
func URL(url string, opts ...Option) (cache.Store, error) {
	client, err := redisurl.Client(url)
	if err != nil {
		return nil, fmt.Errorf("rediscache: %w", err)
	}
	s, err := newStore(client, client.Close, opts)
	if err != nil {
		return nil, errors.Join(err, client.Close())
	}
	return s, nil
}

// Client returns the store behind the caller's client, which the store's Close
// leaves open. It must have ContextTimeoutEnabled, and must not read from replicas
// or use client-side caching.
func Client(client redis.UniversalClient, opts ...Option) (cache.Store, error) {
	return newStore(client, func() error { return nil }, opts)
}

// An Option configures the store. The zero Option does nothing.
type Option struct{ apply func(*store) }

// Prefix goes before every key; the default is "granary:". All the instances that
// use one database must have the same.
func Prefix(prefix string) Option { return Option{func(s *store) { s.prefix = prefix }} }

type store struct {
	client  redis.UniversalClient
	cluster bool
	prefix  string
	close   func() error
	recent  *lru.Cache[string, string] // what Update has left in some keys
}

// Update remembers so many values, of up to so many bytes. Those that are updated often are small.
const (
	maxRecent     = 1024
	maxRecentSize = 512
)

func newStore(client redis.UniversalClient, closeClient func() error, opts []Option) (cache.Store, error) {
	if err := redisurl.Check(client); err != nil {
		return nil, fmt.Errorf("rediscache: %w", err)
	}
	s := &store{client: client, prefix: "granary:", close: closeClient}
	s.recent, _ = lru.New[string, string](maxRecent) // it fails only for a size below 1
	_, s.cluster = client.(*redis.ClusterClient)
	for _, opt := range opts {
		if opt.apply != nil {
			opt.apply(s)
		}
	}
	return s, nil
}

func (s *store) Close() error { return s.close() }

func (s *store) Get(ctx context.Context, keys []string) ([]string, error) {
	values, full := make([]string, len(keys)), make([]string, len(keys))
	for i, key := range keys {
		full[i] = s.prefix + key
	}
	if !s.cluster && len(keys) > 0 {
		found, err := s.client.MGet(ctx, full...).Result()
		for i := range min(len(found), len(values)) {
			values[i], _ = found[i].(string)
		}
		return values, err
	}
	// The keys lie in different slots. A pipeline asks all their nodes at once.
	pipe, gets := s.client.Pipeline(), make([]*redis.StringCmd, len(keys))
	for i, key := range full {
		gets[i] = pipe.Get(ctx, key)
	}
	if _, err := pipe.Exec(ctx); err != nil && !errors.Is(err, redis.Nil) {
		return nil, err
	}
	for i, get := range gets {
		if values[i] = get.Val(); get.Err() != nil && !errors.Is(get.Err(), redis.Nil) {
			return nil, get.Err()
		}
	}
	return values, nil
}

// swap sets a key if it has the expected value. Otherwise it returns the value.
const swap = `local old = redis.call('GET', KEYS[1]) or ''
if old ~= ARGV[1] then return old end
if ARGV[2] ~= old then redis.call('SET', KEYS[1], ARGV[2], 'PX', ARGV[3]) end
return 1`

// Update first guesses that each key has what this store left in it, or nothing, and learns
// the real values from the swaps that fail.
func (s *store) Update(ctx context.Context, keys []string, ttl time.Duration, change func(int, string) string) error {
	guesses := make(map[int]string, len(keys))
	for i, key := range keys {
		guesses[i], _ = s.recent.Get(key)
	}
	for learned := false; len(guesses) > 0; learned = true {
		pipe := s.client.Pipeline()
		swaps := make(map[int]*redis.Cmd, len(guesses))
		for i, old := range guesses {
			value := change(i, old)
			s.remember(keys[i], value)
			if value != old || !learned {
				swaps[i] = pipe.Eval(ctx, swap, []string{s.prefix + keys[i]}, old, value, max(ttl.Milliseconds(), 1))
			}
		}
		if _, err := pipe.Exec(ctx); err != nil {
			return err
		}
		clear(guesses)
		for i, cmd := range swaps {
			if old, failed := cmd.Val().(string); failed {
				guesses[i] = old
			}
		}
	}
	return nil
}

func (s *store) remember(key, value string) {
	if len(value) > maxRecentSize {
		s.recent.Remove(key)
		return
	}
	s.recent.Add(key, value)
}
