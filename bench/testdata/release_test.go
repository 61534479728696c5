package bench

// scripts/with-release adds this file to the package.

import (
	"context"
	"testing"

	"github.com/google/uuid"
	released "github.com/granary-go/granary/internal/released"
	releasedcache "github.com/granary-go/granary/internal/released/cache"
	releasedmapping "github.com/granary-go/granary/internal/released/mapping"
	releasedmysql "github.com/granary-go/granary/internal/released/mysql"
	releasedpostgres "github.com/granary-go/granary/internal/released/postgres"
	releasedsqlite "github.com/granary-go/granary/internal/released/sqlite"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/cache"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/mapping"
)

type withRelease struct {
	repo *released.Repository[Order, int64]
}

func openRelease(tb testing.TB, db *database, opts ...released.Option) withRelease {
	var backend released.Backend
	switch db.Engine {
	case dbtest.Postgres:
		backend = releasedpostgres.Pool(db.pgx(tb))
	case dbtest.MySQL:
		backend = releasedmysql.DSN(db.address)
	default:
		backend = releasedsqlite.Pool(db.sql(tb, db.address))
	}
	opened, err := released.Open(tb.Context(), backend, opts...)
	dbtest.Must(tb, err)
	tb.Cleanup(func() { dbtest.Must(tb, opened.Close()) })
	owner := releasedmapping.Parent("purchase_id")
	repo, err := released.NewRepository(opened, releasedmapping.Of[Order, int64]("purchases",
		releasedmapping.Cached(),
		releasedmapping.Version("Version"),
		releasedmapping.Children("Items", "items", owner),
		releasedmapping.Children("Payments", "payments", owner),
		releasedmapping.Child("Address", "addresses", owner)))
	dbtest.Must(tb, err)
	return withRelease{repo}
}

func newRelease(tb testing.TB, db *database) entrant { return openRelease(tb, db) }

func (e withRelease) get(ctx context.Context, id int64) (func() []*Order, error) {
	o, err := e.repo.Get(ctx, id)
	return orders(o), err
}

func (e withRelease) page(ctx context.Context, from int64) (func() []*Order, error) {
	all, err := e.repo.Query().Where(released.Field[Order, int64]("ID").Gte(from)).Limit(pageSize).All(ctx)
	return orders(all...), err
}

func (e withRelease) change(ctx context.Context, id int64) error {
	return e.repo.Update(ctx, id, func(_ context.Context, o *Order) error {
		o.change()
		return nil
	})
}

func (e withRelease) insert(ctx context.Context, o *Order) error { return e.repo.Add(ctx, o) }

// BenchmarkRelease has the operations of Peers, gets by other keys, and a hit in memory.
func BenchmarkRelease(b *testing.B) {
	entries := []entry{{"the release", newRelease}, {"this", newGranary}, {"the release again", newRelease}, {"this again", newGranary}}
	for _, engine := range dbtest.Engines {
		b.Run(string(engine), func(b *testing.B) {
			raceOperations(b, string(engine), seatsOf(b, newDatabase(b, engine), entries))
		})
	}
	for _, engine := range dbtest.Engines {
		b.Run("keys/"+string(engine), func(b *testing.B) {
			raceKeys(b, engine, "string", uuid.NewString)
			raceKeys(b, engine, "UUID", uuid.New)
		})
	}
	for _, engine := range dbtest.Engines {
		b.Run("hit/"+string(engine), func(b *testing.B) {
			db := newDatabase(b, engine)
			db.seed(b, 0, ordersEach)
			this := dbtest.RepositoryOn(b, db.granary(b, granary.WithCache(cache.Memory())), orderMapping(mapping.Cached()))
			race(b, string(engine)+": a hit in memory", []runner{
				hits(b, "the release", openRelease(b, db, released.WithCache(releasedcache.Memory()))),
				hits(b, "this", withGranary{this}),
			})
		})
	}
}

// raceKeys gets a row without children, in the column that CreateTables makes for its key.
func raceKeys[K comparable](b *testing.B, engine dbtest.Engine, kind string, newKey func() K) {
	type row struct {
		ID K
		N  int
	}
	env := dbtest.New(b, engine)
	this := dbtest.RepositoryOn(b, env.Open(), mapping.Of[row, K]("keyed"))
	rows := make([]*row, 10_000)
	for i := range rows {
		rows[i] = &row{ID: newKey()}
	}
	dbtest.Must(b, this.SaveAll(b.Context(), rows))

	open := map[dbtest.Engine]func(string) released.Backend{
		dbtest.Postgres: releasedpostgres.URL,
		dbtest.MySQL:    releasedmysql.DSN,
		dbtest.SQLite:   releasedsqlite.File,
	}[engine]
	db, err := released.Open(b.Context(), open(env.Address))
	dbtest.Must(b, err)
	defer func() { dbtest.Must(b, db.Close()) }()
	release, err := released.NewRepository(db, releasedmapping.Of[row, K]("keyed"))
	dbtest.Must(b, err)

	gets := func(name string, get func(context.Context, K) (*row, error)) runner {
		n := 0
		return runner{name, always(func() error {
			n++
			_, err := get(b.Context(), rows[n%len(rows)].ID)
			return err
		})}
	}
	race(b, string(engine)+": get by "+kind, []runner{gets("the release", release.Get), gets("this", this.Get)})
}

func hits(b *testing.B, name string, e entrant) runner {
	var n int64
	get := func() error {
		n++
		_, err := e.get(b.Context(), n%ordersEach)
		return err
	}
	for range 2 * ordersEach {
		dbtest.Must(b, get())
	}
	return runner{name, always(get)}
}
