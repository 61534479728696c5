package bench

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/mapping"
)

// BenchmarkCacheHit times the Get of an order from each store and from PostgreSQL.
func BenchmarkCacheHit(b *testing.B) {
	db, ctx := newDatabase(b, dbtest.Postgres), b.Context()
	db.seed(b, 0, ordersEach)
	db.analyze()
	var runners []runner
	for _, kind := range append([]string{"uncached"}, dbtest.Stores...) {
		var opts []granary.Option
		if kind != "uncached" {
			opts = append(opts, granary.WithCache(dbtest.Store(b, kind)()))
		}
		repo, n := dbtest.RepositoryOn(b, db.granary(b, opts...), orderMapping(mapping.Cached())), int64(0)
		get := func() error {
			n++
			_, err := repo.Get(ctx, n%ordersEach)
			return err
		}
		for range ordersEach {
			dbtest.Must(b, get())
		}
		runners = append(runners, runner{kind, always(get)})
	}
	race(b, "postgres: get one, by where it comes from", runners)
}

// BenchmarkHitRate runs 95% reads and 5% saves on Zipf-distributed keys, once as
// Granary invalidates and once with everything dropped after each save.
func BenchmarkHitRate(b *testing.B) {
	const keys, operations = 2000, 40_000
	db, ctx := newDatabase(b, dbtest.Postgres), b.Context()
	db.seed(b, 0, keys)
	db.analyze()
	for _, whole := range []bool{false, true} {
		cached := db.granary(b, granary.WithCache(dbtest.Store(b, "memory")()))
		repo, random := dbtest.RepositoryOn(b, cached, orderMapping(mapping.Cached())), rand.New(rand.NewPCG(1, 2))
		zipf, writer := rand.NewZipf(random, 1.1, 1, keys-1), withGranary{repo.With(granary.Uncached())}
		for range operations {
			id := int64(zipf.Uint64())
			if random.IntN(20) > 0 {
				value(repo.Get(ctx, id))
			} else if dbtest.Must(b, writer.change(ctx, id)); whole {
				dbtest.Must(b, repo.Invalidate(ctx, allIDs(keys)...))
			}
		}
		s := cached.CacheStats()["default"]
		fmt.Printf("hit rate when a save drops %s: %.1f%%\n", map[bool]string{false: "its aggregate", true: "the whole region"}[whole],
			100*float64(s.Hits)/float64(s.Hits+s.Misses))
	}
}

func allIDs(n int) (ids []int64) {
	for id := range int64(n) {
		ids = append(ids, id)
	}
	return ids
}

func value[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}
