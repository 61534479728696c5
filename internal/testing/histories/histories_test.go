package histories

import (
	"context"
	"testing"
	"time"

	"go.uber.org/goleak"
	"pgregory.net/rapid"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/cache"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/mapping"
)

func TestMain(m *testing.M) {
	dbtest.SeedProperties(200)
	goleak.VerifyTestMain(m)
}

// A variant is what differs between histories.
type variant struct {
	layout
	cached, hooked bool
}

// A shop is the repositories of one variant.
type shop struct {
	db              *granary.DB
	store           *dbtest.Losing // nil without a cache
	orders, witness *granary.Repository[order, int]
	buyers          *granary.Repository[buyer, int]

	narrow  *granary.DB                     // another instance, with few connections
	crowded *granary.Repository[order, int] // on narrow
}

func writeOutbox(ctx context.Context, db *granary.DB) error {
	_, err := db.Exec(ctx, "INSERT INTO outbox (message) VALUES (?)", "changed")
	return err
}

var buyerMapping = mapping.Of[buyer, int]("buyer", mapping.Column("Rank", "standing"), mapping.Cached())

// fewConnections leaves SQLite one for the reads of updates, which then wait for the writer.
func fewConnections(engine dbtest.Engine) int {
	if engine == dbtest.SQLite {
		return 2
	}
	return 1
}

func openShops(t *testing.T, env *dbtest.Env) map[variant]*shop {
	env.Exec("CREATE TABLE outbox (message varchar(20))", sqlStoreTable)
	shops := map[variant]*shop{}
	for _, cached := range []bool{false, true} {
		var opts []granary.Option
		var store *dbtest.Losing
		if cached {
			store = &dbtest.Losing{Store: cache.Memory()}
			opts = append(opts, granary.WithCache(dbtest.Unused{Store: store}), granary.WithCacheConfig(cache.Config{Timeout: time.Minute}))
		}
		db := env.Open(opts...)
		narrow := env.OpenNarrow(fewConnections(env.Engine), opts...)
		buyers := newRepository(t, db, buyerMapping)
		newRepository(t, narrow, buyerMapping)
		for _, l := range layouts {
			for _, hooked := range []bool{false, true} {
				v := variant{l, cached, hooked}
				shops[v] = openShop(t, db, v)
				shops[v].buyers = buyers
				shops[v].store = store
				shops[v].narrow = narrow
				shops[v].crowded = newRepository(t, narrow, v.mapping(cached), v.storeOn(narrow)...)
			}
		}
		dbtest.Must(t, db.CreateTables(t.Context()))
	}
	env.Exec("INSERT INTO buyer (id, standing) VALUES (1, 0), (2, 0), (3, 0)")
	return shops
}

// storeOn returns the option that names the variant's own store, if it has one.
func (v variant) storeOn(db *granary.DB) []granary.RepositoryOption[order] {
	if !v.isOwnStore() {
		return nil
	}
	return []granary.RepositoryOption[order]{granary.WithStore(sqlStore{db})}
}

func openShop(t *testing.T, db *granary.DB, v variant) *shop {
	opts := v.storeOn(db)
	s := &shop{db: db, witness: newRepository(t, db, v.mapping(v.cached), opts...)}
	if v.hasLazyParts() {
		s.witness = s.witness.With(granary.Fetch("Tags", "Notes"))
	}
	opts = append(opts, granary.OnEvents(func(ctx context.Context, _ *order, events []int) error {
		for range events {
			if err := writeOutbox(ctx, db); err != nil {
				return err
			}
		}
		return nil
	}))
	if v.managed {
		opts = append(opts, granary.BeforeSave(func(context.Context, *order) error { return nil }))
	}
	if v.hooked {
		opts = append(opts, granary.OnSave(func(ctx context.Context, _ *order, _ granary.Diff) error { return writeOutbox(ctx, db) }))
	}
	s.orders = newRepository(t, db, v.mapping(v.cached), opts...)
	return s
}

func newRepository[T any](t *testing.T, db *granary.DB, m mapping.Aggregate[T, int], opts ...granary.RepositoryOption[T]) *granary.Repository[T, int] {
	repo, err := granary.NewRepository(db, m, opts...)
	dbtest.Must(t, err)
	return repo
}

// Tables have the most features, and so get the most histories.
var likelyLayouts = append([]layout{layouts[0], layouts[1], layouts[0]}, layouts...)

func TestHistoriesAgreeWithTheModel(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *dbtest.Env) {
		shops, outside := openShops(t, env), granary.ForTenant(t.Context(), 1)
		rapid.Check(t, func(t *rapid.T) {
			v := variant{
				layout: rapid.SampledFrom(likelyLayouts).Draw(t, "layout"),
				cached: rapid.Bool().Draw(t, "cached"),
				hooked: rapid.Bool().Draw(t, "hooked"),
			}
			m := &machine{shop: shops[v], engine: env.Engine, outside: outside}
			m.model = model{layout: v.layout, hooked: v.hooked, locksFailBehindSnapshot: env.Engine == dbtest.Postgres, committed: newTables()}
			defer m.abandon()
			m.start(t)
			t.Repeat(m.steps())
			for len(m.units) > 0 {
				m.stepEnd(t)
				m.check(t)
			}
			m.saveAllAgain(t)
			m.stepCrowd(t) // few steps find no unit open
			m.check(t)
		})
	})
}

// start empties the tables, stores two orders, and opens a unit.
func (m *machine) start(t *rapid.T) {
	for _, sql := range []string{"DELETE FROM " + m.table(), "DELETE FROM outbox", "UPDATE buyer SET standing = 0"} {
		_, err := m.db.Exec(m.outside, sql)
		must(t, err)
	}
	for _, id := range ids[:2] {
		m.saveStruct(t, m.newOrder(t, id))
	}
	m.holdings = nil
	m.stepBegin(t)
}

// saveAllAgain shows what the last rollback has left in parts that are not loaded.
func (m *machine) saveAllAgain(t *rapid.T) {
	for _, h := range m.holdings[max(len(m.holdings)-3, 0):] {
		m.saveStruct(t, h)
		m.check(t)
	}
}

// abandon ends the units of a history that has failed.
func (m *machine) abandon() {
	for len(m.units) > 0 {
		_ = m.close(errGiveUp) // the failure has been reported
	}
}
