package resilience

// scripts/with-release adds this file to the package.

import (
	"context"
	"errors"
	"testing"

	"github.com/google/uuid"
	released "github.com/granary-go/granary/internal/released"
	releasedredis "github.com/granary-go/granary/internal/released/cache/rediscache"
	releasedmapping "github.com/granary-go/granary/internal/released/mapping"
	releasedmysql "github.com/granary-go/granary/internal/released/mysql"
	releasedpostgres "github.com/granary-go/granary/internal/released/postgres"
	releasedsqlite "github.com/granary-go/granary/internal/released/sqlite"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/mapping"
)

type parcel[K comparable] struct {
	ID    K
	Items []item
}

type item struct{ ID, Weight int }

// A build reads and writes the weight of one parcel's item, which is 0 if there is none.
type build struct {
	name   string
	reads  map[string]func(context.Context) (int, error)
	writes map[string]func(ctx context.Context, weight int) error
	hits   func() int64
	delete func(context.Context) error
}

// repository is what the builds have in common.
type repository[K comparable] interface {
	Get(context.Context, K) (*parcel[K], error)
	Save(context.Context, *parcel[K]) error
	DeleteByID(context.Context, K) error
}

const (
	sumOfWeights = "SELECT coalesce(sum(weight), 0) FROM item"
	setWeight    = "UPDATE item SET weight = ?"
)

func newBuild[K comparable](name string, id K, repo repository[K], notFound error,
	sum func(context.Context) (int, error), exec func(context.Context, string, ...any) (int64, error),
) build {
	get := func(ctx context.Context) (int, error) {
		p, err := repo.Get(ctx, id)
		if errors.Is(err, notFound) {
			return 0, nil
		}
		if err != nil {
			return 0, err
		}
		return p.Items[0].Weight, nil
	}
	return build{
		name:  name,
		reads: map[string]func(context.Context) (int, error){"get": get, "query": sum},
		writes: map[string]func(context.Context, int) error{
			"save": func(ctx context.Context, weight int) error {
				return repo.Save(ctx, &parcel[K]{id, []item{{1, weight}}})
			},
			"raw SQL": func(ctx context.Context, weight int) error {
				_, err := exec(ctx, setWeight, weight)
				return err
			},
		},
		delete: func(ctx context.Context) error { return repo.DeleteByID(ctx, id) },
	}
}

func thisBuild[K comparable](t *testing.T, env *dbtest.Env, id K, url string) build {
	db := env.Open(granary.WithCache(dbtest.StoreAt(t, "redis", url, "granary:")()))
	repo := dbtest.RepositoryOn(t, db, mapping.Of[parcel[K], K]("parcel", mapping.Cached(),
		mapping.Children("Items", "item", mapping.Parent("parcel_id"))))
	b := newBuild("this build", id, repo, granary.ErrNotFound, granary.Select[int](db, sumOfWeights).Cached().One, db.Exec)
	b.hits = func() int64 { return db.CacheStats()["default"].Hits }
	return b
}

func firstRelease[K comparable](t *testing.T, env *dbtest.Env, id K, url string) build {
	store, err := releasedredis.URL(url)
	must(t, err)
	backend := map[dbtest.Engine]func(string) released.Backend{
		dbtest.Postgres: releasedpostgres.URL,
		dbtest.MySQL:    releasedmysql.DSN,
		dbtest.SQLite:   releasedsqlite.File,
	}[env.Engine](env.Address)
	db, err := released.Open(t.Context(), backend, released.WithCache(store))
	must(t, err)
	t.Cleanup(func() { must(t, errors.Join(db.Close(), store.Close())) })
	repo, err := released.NewRepository(db, releasedmapping.Of[parcel[K], K]("parcel", releasedmapping.Cached(),
		releasedmapping.Children("Items", "item", releasedmapping.Parent("parcel_id"))))
	must(t, err)
	must(t, db.CreateTables(t.Context()))
	b := newBuild("the release", id, repo, released.ErrNotFound, released.Select[int](db, sumOfWeights).Cached().One, db.Exec)
	b.hits = func() int64 { return db.CacheStats()["default"].Hits }
	return b
}

// expect checks that each of the build's reads is right each time, until it is a hit.
func (b build) expect(t *testing.T, want int, after string) {
	t.Helper()
	for name, read := range b.reads {
		dbtest.Eventually(t, func() error {
			before := b.hits()
			got, err := read(t.Context())
			must(t, err)
			if got != want {
				t.Fatalf("after %s, the %s of %s finds %d, want %d", after, name, b.name, got, want)
			}
			if b.hits() == before {
				return errors.New("there is no hit")
			}
			return nil
		})
	}
}

// deploy starts the release, and then this build beside it. Each writes what both have cached.
func deploy[K comparable](t *testing.T, id K) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *dbtest.Env) {
		_, url := dbtest.OwnStore(t, "redis")
		old := firstRelease(t, env, id, url)
		old.expect(t, 0, "nothing")
		builds := []build{old, thisBuild(t, env, id, url)}
		expect := func(want int, after string) {
			for _, reader := range builds {
				reader.expect(t, want, after)
			}
		}
		weight := 0
		for _, writer := range []build{builds[1], builds[0], builds[1]} {
			for _, how := range []string{"save", "save", "raw SQL"} { // the first inserts
				weight++
				must(t, writer.writes[how](t.Context(), weight))
				expect(weight, how+" by "+writer.name)
			}
			must(t, writer.delete(t.Context()))
			expect(0, "a delete by "+writer.name)
		}
	})
}

func TestReleaseAndThisBuildDropEachOthersEntries(t *testing.T) {
	t.Run("integer", func(t *testing.T) { deploy(t, 7) })
	t.Run("string", func(t *testing.T) { deploy(t, "Seven") })
	t.Run("UUID", func(t *testing.T) { deploy(t, uuid.New()) })
}
