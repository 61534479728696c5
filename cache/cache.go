// Package cache has what Granary's shared cache is kept in, and its settings.
//
//	db, err := granary.Open(ctx, backend, granary.WithCache(cache.Memory()))
//
// [Memory] serves one process. For several, use package rediscache or memcached, or
// write a [Store] and check it with package cachetest.
package cache

import (
	"context"
	"errors"
	"time"
)

// A Store keeps values by key. Keys and values are any bytes, and the empty value
// stands for none. It must be safe for concurrent use, and must return when a
// call's context ends.
//
// A store may lose any value at any time. It must never bring one back: a Get sees
// every Update that returned before it, so it must not read from a replica.
type Store interface {
	// Get returns one value for each key.
	Get(ctx context.Context, keys []string) ([]string, error)

	// Update replaces the value of each key, atomically for that key, with what
	// change returns for the present one. The new value may be dropped after
	// ttl; one that is unchanged need not be written. The keys are distinct.
	//
	// Change may be called more than once for a key, also with a guess or with
	// its own earlier result, but never concurrently nor after Update returns.
	// The last call is the one that counts.
	Update(ctx context.Context, keys []string, ttl time.Duration, change func(i int, old string) string) error

	// Close releases the store's connections. A DB does not call it, since
	// several may share a store.
	Close() error
}

// ErrUnavailable says that a write was not made because the store did not answer,
// and cached copies could not have been invalidated.
var ErrUnavailable = errors.New("the cache's store is unavailable")

// Config has the shared cache's settings. The zero Config has all the defaults.
type Config struct {
	// MaxAge is how long an entry is used at most; 5 minutes if 0. It bounds the
	// staleness that writes past Granary cause.
	MaxAge time.Duration

	// Timeout is how long a call to the store may take; 1 second if 0.
	Timeout time.Duration

	// WriteDeadline is how long a writer that has died during its commit keeps
	// what it wrote from being cached; 30 seconds if 0. No commit should take
	// longer. It is also how long a slow commit waits for a store that has failed
	// meanwhile.
	WriteDeadline time.Duration

	// StaleWrites lets writes go ahead while the store does not answer. Readers
	// may then see the older state, for up to the maximum age.
	StaleWrites bool

	// UniformSessions says that all the pool's connections read the same tables with the
	// same rights, whoever asks. Without it, the cache is not used with a pgx pool that has a
	// PrepareConn or BeforeAcquire hook, nor after raw SQL has changed a connection's
	// search_path or database for good.
	UniformSessions bool

	// Regions are named groups of entries with settings and statistics of their own.
	Regions map[string]Region

	// Reach lists, by the name of a function, procedure or trigger, all the tables
	// that it reads or writes. Without that, a read that calls it is not cached,
	// and a write that does invalidates everything.
	Reach map[string][]string
}

// Region has the settings of one region.
type Region struct {
	MaxAge time.Duration // that of the Config if 0

	// Store keeps the region's entries, and so gives it a capacity of its own, as
	// with Memory(MaxBytes(n)). They are still checked against the DB's store.
	// If it is nil, they are kept there.
	Store Store
}

// Stats counts what has happened in one region, in one process.
type Stats struct {
	Hits, Misses  int64
	Invalidations int64 // the misses that found an entry which a write had outdated
	Evictions     int64 // known only for a Memory store
}
