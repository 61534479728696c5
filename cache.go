package granary

import (
	"context"

	"github.com/granary-go/granary/cache"
	"github.com/granary-go/granary/internal/caching"
	"github.com/granary-go/granary/internal/core/store"
	"github.com/granary-go/granary/internal/core/unit"
	"github.com/granary-go/granary/internal/fault"
)

// WithCache gives the DB a shared cache, for the mappings and the queries that are
// marked Cached. A read that starts after a commit has returned never sees the older
// state, provided that every DB which writes to the database has the same store.
//
// While the store does not answer, reads go to the database, and writes fail with
// [cache.ErrUnavailable]. If a store outside this process is new or has been emptied,
// [Open] takes about two seconds, after which it can be filled. A nil store is no cache.
func WithCache(s cache.Store) Option { return Option{func(set *settings) { set.cache = s }} }

// WithCacheConfig has the settings for [WithCache].
func WithCacheConfig(c cache.Config) Option { return Option{func(s *settings) { s.cacheConfig = c }} }

// Cached keeps the query's results in the shared cache, if the DB has one, until
// one of the tables that they come from is written.
func (q Query[T]) Cached() Query[T] { return q.CachedIn("") }

// CachedIn is Cached in one of the cache's named regions.
func (q Query[T]) CachedIn(region string) Query[T] {
	q.search.Sharing = caching.Sharing{On: true, Region: region}
	return q
}

// Cached keeps the rows in the unit and in the shared cache, until one of the tables
// that the SQL reads is written. Granary finds those tables itself. The SQL must
// depend on nothing else, such as the time.
func (r Rows[R]) Cached() Rows[R] { return r.CachedIn("") }

// CachedIn is Cached in one of the cache's named regions.
func (r Rows[R]) CachedIn(region string) Rows[R] {
	r.sharing = caching.Sharing{On: true, Region: region}
	return r
}

// Uncached reads past the shared cache and the unit's results. A unit still returns
// its own pointer for an aggregate that it has loaded.
func Uncached() ReadOption { return ReadOption{func(r *store.Reading) { r.Uncached = true }} }

// KeepResults bounds the bytes of query results that a unit keeps, to answer the
// same query again. The default is 4 MiB, and 0 keeps none.
func KeepResults(bytes int) TxOption {
	return txOption(func(o *unit.Options) error {
		if o.ResultBytes = &bytes; bytes < 0 {
			return fault.New(fault.ErrInvalid, "cannot keep %d bytes of results", bytes)
		}
		return nil
	})
}

// ForgetResults makes the unit in ctx ask the database again for every query.
func (db *DB) ForgetResults(ctx context.Context) error { return db.core().ForgetResults(ctx) }

// Invalidate tells both caches of a write that did not go through Granary, to the
// given tables or, with none, to anything. Call it after that write has committed.
// It also has views, triggers and foreign keys looked up again.
func (db *DB) Invalidate(ctx context.Context, tables ...string) error {
	return db.core().Invalidate(ctx, tables)
}

// Invalidate is [DB.Invalidate] for a write to some aggregates.
func (r *Repository[T, ID]) Invalidate(ctx context.Context, ids ...ID) error {
	return r.store.Invalidate(ctx, addresses(ids))
}

// CacheStats returns this DB's counts for each region of the shared cache. The one
// that needs no declaration is "default".
func (db *DB) CacheStats() map[string]cache.Stats { return db.core().Cache.Stats() }
