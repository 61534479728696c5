// Package redisurl makes the Redis clients that Granary owns.
package redisurl

import (
	"errors"
	"net/url"

	"github.com/redis/go-redis/v9"
)

// Client returns a client for a URL. One with addr parameters, which name further
// nodes, is a cluster's. The client keeps to its contexts' deadlines.
func Client(address string) (redis.UniversalClient, error) {
	if u, err := url.Parse(address); err == nil && u.Query().Has("addr") {
		if opts, err := redis.ParseClusterURL(address); err == nil {
			opts.ContextTimeoutEnabled, opts.DialerRetries = true, 1
			return redis.NewClusterClient(opts), nil
		}
	} else if opts, err := redis.ParseURL(address); err == nil {
		opts.ContextTimeoutEnabled, opts.DialerRetries = true, 1
		return redis.NewClient(opts), nil
	}
	// The parser's message would repeat the URL, with its password.
	return nil, errors.New("the Redis URL cannot be parsed or has a wrong setting; the form is redis://user:password@host:6379/0")
}

// Check refuses a client that could read from a replica or from a cache of its own,
// or that would wait past a context's deadline.
func Check(client redis.UniversalClient) error {
	var timely, caching bool
	switch c := client.(type) {
	case nil:
		return errors.New("the Redis client is nil")
	case *redis.Client:
		timely = c.Options().ContextTimeoutEnabled
		caching = c.Options().ClientSideCacheConfig != nil || c.Options().ClientSideCache != nil
	case *redis.ClusterClient:
		caching = c.Options().ClientSideCacheConfig != nil
		if timely = c.Options().ContextTimeoutEnabled; c.Options().ReadOnly {
			return errors.New("the Redis client reads from replicas, which lag; turn off ReadOnly, RouteByLatency and RouteRandomly")
		}
	default:
		return errors.New("the Redis client must be a *redis.Client or a *redis.ClusterClient")
	}
	if caching {
		return errors.New("the Redis client answers from its own cache, which lags; use one without ClientSideCacheConfig and ClientSideCache")
	}
	if !timely {
		return errors.New("the Redis client would ignore timeouts; set ContextTimeoutEnabled in its options")
	}
	return nil
}
