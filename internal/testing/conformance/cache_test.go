package conformance

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/cache"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/mapping"
	"github.com/granary-go/granary/sqlwatch"
)

// cached is a database, and a store that any number of instances can share.
type cached struct {
	*env
	t     *testing.T
	store func() cache.Store
}

// eachStore runs test on every engine with every store.
func eachStore(t *testing.T, test func(*testing.T, cached)) {
	t.Parallel()
	for _, kind := range dbtest.Stores {
		t.Run(kind, func(t *testing.T) {
			dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) { test(t, cached{env, t, dbtest.Store(t, kind)}) })
		})
	}
}

// instance opens a DB on the store.
func (c cached) instance(config ...cache.Config) *granary.DB {
	return c.instanceOn(c.store(), config...)
}

func (c cached) instanceOn(s cache.Store, config ...cache.Config) *granary.DB {
	settings := append(config, cache.Config{})[0]
	settings.Timeout = cmp.Or(settings.Timeout, 30*time.Second) // a busy machine is not a failure
	return c.Open(granary.WithCache(s), granary.WithCacheConfig(settings))
}

var cachedInvoices = mapping.Of[invoice, int64]("invoice",
	mapping.Cached(), mapping.Version("version"), mapping.Embed("billing", "billing_"), mapping.Children("lines", "line"))

// reads returns what read finds, and "hit" or "miss" by whether it asked the database.
func reads[T any](t *testing.T, ctx context.Context, read func(context.Context) (T, error)) string {
	t.Helper()
	ctx, rec := sqlwatch.Record(ctx)
	got, err := read(ctx)
	must(t, err)
	return fmt.Sprint(got, map[bool]string{true: " hit", false: " miss"}[rec.Count(sqlwatch.Select) == 0])
}

// quantity reads the quantity of an invoice's first line, or 0 if it is not found.
func quantity(repo *granary.Repository[invoice, int64], id int64) func(context.Context) (int, error) {
	return func(ctx context.Context) (int, error) {
		inv, err := repo.Get(ctx, id)
		if errors.Is(err, granary.ErrNotFound) {
			return 0, nil
		} else if err != nil {
			return 0, err
		}
		return inv.lines[0].quantity, nil
	}
}

func setQuantity(ctx context.Context, repo *granary.Repository[invoice, int64], id int64, n int) error {
	return repo.Update(ctx, id, func(_ context.Context, inv *invoice) error {
		inv.lines[0].quantity = n
		return nil
	})
}

// twice checks that read misses and then hits.
func twice[T any](t *testing.T, read func(context.Context) (T, error), want string) {
	t.Helper()
	rows(t, []string{reads(t, t.Context(), read), reads(t, t.Context(), read)}, want+" miss", want+" hit")
}

// comesToHit checks that read is right each time, until it hits.
func comesToHit[T any](t *testing.T, read func(context.Context) (T, error), want string) {
	t.Helper()
	dbtest.Eventually(t, func() error {
		got, missed := strings.CutSuffix(reads(t, t.Context(), read), " miss")
		if missed {
			equal(t, got, want)
			return errors.New("there is no hit")
		}
		equal(t, got, want+" hit")
		return nil
	})
}

func TestASaveDropsItsAggregateAndNotItsNeighbours(t *testing.T) {
	eachStore(t, func(t *testing.T, c cached) {
		invoices(t, c.env, 1, 2)
		db, ctx := c.instance(), t.Context()
		repo, other := dbtest.RepositoryOn(t, db, cachedInvoices), dbtest.RepositoryOn(t, c.instance(), cachedInvoices)
		twice(t, quantity(repo, 1), "1")
		twice(t, quantity(repo, 2), "1")
		twice(t, quantity(repo, 3), "0")
		twice(t, repo.Query().Cached().Count, "2")
		equal(t, reads(t, ctx, quantity(other, 1)), "1 hit")
		equal(t, get(t, ctx, other, 1), get(t, ctx, other.With(granary.Uncached()), 1))

		get(t, ctx, repo, 1).lines[0].quantity = 99 // and never saved
		equal(t, reads(t, ctx, quantity(repo, 1)), "1 hit")

		must(t, setQuantity(ctx, other, 1, 5))
		twice(t, quantity(repo, 1), "5")
		must(t, other.Add(ctx, newInvoice(3)))
		twice(t, quantity(repo, 3), "1")
		twice(t, repo.Query().Cached().Count, "3")
		must(t, other.DeleteByID(ctx, 1))
		twice(t, quantity(repo, 1), "0")
		equal(t, reads(t, ctx, quantity(repo, 2)), "1 hit")
		equal(t, db.CacheStats()["default"], cache.Stats{Hits: 11, Misses: 8, Invalidations: 4})
	})
}

func TestAJoinIsDroppedByAWriteToItsTablesOnly(t *testing.T) {
	type row struct{ ID, N int }
	eachStore(t, func(t *testing.T, c cached) {
		db, ctx := c.instance(), t.Context()
		tables := map[string]*granary.Repository[row, int]{}
		for _, name := range []string{"a", "b", "c"} {
			tables[name] = dbtest.RepositoryOn(t, db, mapping.Of[row, int](name))
			must(t, tables[name].Add(ctx, &row{1, 1}))
		}
		c.Exec("CREATE VIEW inner_view AS SELECT * FROM b", "CREATE VIEW outer_view AS SELECT n AS m FROM inner_view")
		bump := func(table string) { edit(t, tables[table], 1, func(r *row) { r.N++ }) }
		n := 1
		for _, read := range []func(context.Context) ([]int, error){
			granary.Select[int](db, "SELECT b.n FROM a JOIN b ON a.id = b.id").Cached().All,
			granary.Select[int](db, "SELECT (SELECT max(n) FROM "+c.Schema+".b) FROM a").Cached().All,
			granary.Select[int](db, "SELECT m FROM a, outer_view").Cached().All,
		} {
			twice(t, read, fmt.Sprint([]int{n}))
			bump("b")
			twice(t, read, fmt.Sprint([]int{n + 1}))
			exec(t, ctx, db, "UPDATE b SET n = n + 1")
			n += 2
			twice(t, read, fmt.Sprint([]int{n}))
			bump("c")
			exec(t, ctx, db, "UPDATE c SET n = 0")
			equal(t, reads(t, ctx, read), fmt.Sprint([]int{n}, " hit"))
		}

		matching := tables["a"].Query().Where(granary.Raw[row]("id IN (SELECT id FROM b WHERE n > 0)")).Cached()
		twice(t, matching.Exists, "true")
		twice(t, granary.Project[struct{ N int }](matching).All, "[{1}]")
		c.Exec("UPDATE b SET n = 0")
		must(t, db.Invalidate(ctx, "b"))
		twice(t, matching.Exists, "false")
	})
}

func TestCascadesAndTriggersAreFollowed(t *testing.T) {
	type owner struct{ ID, N int }
	type pet struct{ ID, OwnerID int }
	eachStore(t, func(t *testing.T, c cached) {
		c.Exec("CREATE TABLE owner (id int PRIMARY KEY, n int)", "INSERT INTO owner VALUES (1, 0), (2, 0)", "CREATE TABLE bystander (n int)",
			"CREATE TABLE pet (id int PRIMARY KEY, owner_id int, FOREIGN KEY (owner_id) REFERENCES owner (id) ON DELETE CASCADE)", "INSERT INTO pet VALUES (1, 1), (2, 2)")
		c.Audit("pet", "id")
		db, ctx := c.instance(), t.Context()
		owners, pets := dbtest.RepositoryOn(t, db, mapping.Of[owner, int]("owner")), dbtest.RepositoryOn(t, db, mapping.Of[pet, int]("pet", mapping.Cached()))
		found := func(ctx context.Context) (int, error) {
			all, err := pets.GetAll(ctx, []int{1, 2, 1})
			return len(all), err
		}
		audited, bystander := granary.Select[int](db, "SELECT count(*) FROM audit").Cached().One, granary.Select[int](db, "SELECT count(*) FROM bystander").Cached().One
		twice(t, found, "3")
		twice(t, audited, "0")
		twice(t, bystander, "0")
		edit(t, owners, 1, func(o *owner) { o.N++ })
		equal(t, reads(t, ctx, found), "3 hit")

		must(t, pets.Add(ctx, &pet{3, 2}))
		twice(t, audited, "1")
		must(t, owners.DeleteByID(ctx, 1))
		twice(t, found, "1")
		exec(t, ctx, db, "DELETE FROM owner")
		twice(t, found, "0")
		equal(t, reads(t, ctx, bystander), "0 hit")
	})
}

func TestARoutineReachesEverythingUnlessDeclared(t *testing.T) {
	dbtest.On(t, servers, func(t *testing.T, env *env) {
		c, ctx := cached{env, t, dbtest.Store(t, "memory")}, t.Context()
		c.Exec("CREATE TABLE a (n int)", "CREATE TABLE b (n int)", "INSERT INTO a VALUES (0)",
			"CREATE FUNCTION bump() RETURNS int "+c.Pick("", "LANGUAGE sql AS 'UPDATE a SET n = n + 1 RETURNING n'", "BEGIN UPDATE a SET n = n + 1; RETURN (SELECT n FROM a); END"))
		for i, reach := range []map[string][]string{nil, {"bump": {"a"}}} {
			db := c.instance(cache.Config{Reach: reach})
			a, b := granary.Select[int](db, "SELECT n FROM a WHERE n >= ?", -i).Cached().One, granary.Select[int](db, "SELECT count(*) + ? FROM b", i).Cached().One
			twice(t, a, fmt.Sprint(2*i))
			twice(t, b, fmt.Sprint(i))
			for n := range 2 {
				equal(t, reads(t, ctx, granary.Select[int](db, "SELECT bump()").Cached().One), fmt.Sprint(2*i+n+1, " miss"))
			}
			twice(t, a, fmt.Sprint(2*i+2))
			equal(t, reads(t, ctx, b), []string{"0 miss", "1 hit"}[i])
		}
	})
}

func TestAWriteToAPartitionDropsItsTable(t *testing.T) {
	c := cached{dbtest.New(t, dbtest.Postgres), t, dbtest.Store(t, "memory")}
	c.Exec("CREATE TABLE whole (n int) PARTITION BY LIST (n)", "CREATE TABLE ones PARTITION OF whole FOR VALUES IN (1)")
	db := c.instance()
	for i, tables := range [][2]string{{"whole", "ones"}, {"ones", "whole"}} {
		count := granary.Select[int](db, "SELECT count(*) FROM "+tables[0]).Cached().One
		twice(t, count, fmt.Sprint(i))
		exec(t, t.Context(), db, "INSERT INTO "+tables[1]+" VALUES (1)")
		twice(t, count, fmt.Sprint(i+1))
	}
}

func TestAUnitUsesTheSharedCacheOnlyWhereTheDatabaseWouldAgree(t *testing.T) {
	eachStore(t, func(t *testing.T, c cached) {
		invoices(t, c.env, 1, 2, 3)
		db := c.instance()
		repo := dbtest.RepositoryOn(t, db, cachedInvoices)
		sum := granary.Select[int](db, "SELECT sum(quantity) FROM line").Cached().One
		twice(t, sum, "18")
		twice(t, quantity(repo, 2), "1")
		twice(t, quantity(repo, 3), "1")
		must(t, db.Transact(t.Context(), func(ctx context.Context) error {
			equal(t, reads(t, ctx, quantity(repo, 2)), "1 hit")
			equal(t, reads(t, ctx, quantity(repo.With(granary.ForUpdate()), 2)), "1 miss")
			fails(t, db.Transact(ctx, func(ctx context.Context) error {
				exec(t, ctx, db, "UPDATE line SET quantity = 0")
				rows(t, []string{reads(t, ctx, sum), reads(t, ctx, sum), reads(t, ctx, quantity(repo, 3)), reads(t, ctx, quantity(repo, 1))}, "0 miss", "0 hit", "0 miss", "0 miss")
				equal(t, reads(t, t.Context(), sum), "18 hit")
				return errGiveUp
			}), errGiveUp)
			rows(t, []string{reads(t, ctx, sum), reads(t, ctx, quantity(repo, 1))}, "18 miss", "1 miss")
			return nil
		}))
		twice(t, quantity(repo, 1), "1")
		must(t, db.Transact(t.Context(), func(ctx context.Context) error {
			equal(t, reads(t, ctx, quantity(repo, 1)), "1 miss")
			return nil
		}, granary.ReadOnly(), granary.Isolation(sql.LevelRepeatableRead)))
	})
}

func TestAUnitAnswersARepeatedQueryItself(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo, tallies, db := invoices(t, env, 1, 2), dbtest.Repository(env, tallyMapping), env.DB
		q := repo.Query().Where(country.Eq("Norway"))
		length := func(q granary.Query[invoice]) func(context.Context) (int, error) {
			return func(ctx context.Context) (int, error) {
				found, err := q.All(ctx)
				return len(found), err
			}
		}
		must(t, db.Transact(t.Context(), func(ctx context.Context) error {
			expect := func(read func(context.Context) (int, error), want ...string) {
				t.Helper()
				for _, want := range want {
					equal(t, reads(t, ctx, read), want)
				}
			}
			expect(length(q), "2 miss", "2 hit")
			expect(length(q.Limit(1)), "1 miss", "1 hit")
			expect(length(q.Offset(1)), "1 miss")
			expect(q.Count, "2 miss", "2 hit")
			expect(length(q.With(granary.Uncached())), "2 miss")
			expect(length(q.With(granary.ForUpdate())), "2 miss", "2 miss")
			expect(granary.Select[int](db, "SELECT count(*) FROM invoice").One, "2 miss", "2 miss")

			expect(length(q), "2 miss")
			must(t, tallies.Add(ctx, &tally{ID: 1}))
			exec(t, ctx, db, "DELETE FROM mark")
			expect(length(q), "2 hit")
			must(t, repo.Add(ctx, newInvoice(3)))
			expect(length(q), "3 miss", "3 hit")
			must(t, db.ForgetResults(ctx))
			expect(length(q), "3 miss")
			return nil
		}))
		for _, bytes := range []int{0, 300} {
			must(t, db.Transact(t.Context(), func(ctx context.Context) error {
				rows(t, []string{reads(t, ctx, length(q)), reads(t, ctx, length(q))}, "3 miss", "3 miss")
				return nil
			}, granary.KeepResults(bytes)))
		}
	})
}

func TestDifferentArgumentsHaveDifferentKeys(t *testing.T) {
	eachStore(t, func(t *testing.T, c cached) {
		db, n := c.instance(), 7
		pair := func(a, b any) func(context.Context) (string, error) {
			return granary.Select[string](db, "SELECT concat(CAST(? AS CHAR(2)), '', CAST(? AS CHAR(2)))", a, b).Cached().One
		}
		for _, args := range [][2]any{{1, 23}, {12, 3}, {"1", 23}} {
			got := reads(t, t.Context(), pair(args[0], args[1]))
			equal(t, strings.ReplaceAll(got, " ", ""), "123miss")
		}
		read := granary.Select[int](db, "SELECT 0 + ?", &n).Cached().One
		twice(t, read, "7")
		n++
		twice(t, read, "8")
	})
}

func TestDatabasesAndStructsShareAStore(t *testing.T) {
	type slim struct {
		ID   int64
		Paid bool
	}
	type loose struct {
		InvoiceID, ID int64
		Quantity      int
	}
	eachStore(t, func(t *testing.T, c cached) {
		ctx, elsewhere := t.Context(), cached{dbtest.New(t, c.Engine), t, c.store}
		invoices(t, c.env, 1)
		must(t, setQuantity(ctx, invoices(t, elsewhere.env, 1), 1, 8))
		repo, theirs := dbtest.RepositoryOn(t, c.instance(), cachedInvoices), dbtest.RepositoryOn(t, elsewhere.instance(), cachedInvoices)
		twice(t, quantity(repo, 1), "1")
		twice(t, quantity(theirs, 1), "8")

		older := dbtest.RepositoryOn(t, c.instance(), mapping.Of[slim, int64]("invoice", mapping.Cached()))
		paid := func(ctx context.Context) (*slim, error) { return older.Get(ctx, 1) }
		twice(t, paid, "&{1 true}")
		edit(t, repo, 1, func(inv *invoice) { inv.paid = false })
		twice(t, paid, "&{1 false}")

		// This writer caches nothing, and takes the lines for aggregates of their own.
		lines := dbtest.RepositoryOn(t, c.instance(), mapping.Of[loose, struct{ InvoiceID, ID int64 }]("line", mapping.Key("InvoiceID", "ID")))
		must(t, lines.Save(ctx, &loose{1, 1, 4}))
		twice(t, quantity(repo, 1), "4")
		equal(t, reads(t, ctx, quantity(theirs, 1)), "8 hit")
	})
}

func TestEagerLazyAndCachedReadsAgree(t *testing.T) {
	eachStore(t, func(t *testing.T, c cached) {
		plain, _ := zoos(t, c.env, 3)
		db, ctx := c.instance(), t.Context()
		repo := dbtest.RepositoryOn(t, db, mapping.Of[zoo, int]("zoo", append(zooOptions, mapping.Cached())...))
		describe := func(repo *granary.Repository[zoo, int]) func(context.Context) (string, error) {
			return func(ctx context.Context) (text string, err error) {
				found, err := repo.GetAll(ctx, []int{3, 1})
				for _, z := range found {
					visits, lenErr := z.Visits.Len(ctx)
					text, err = text+fmt.Sprint(z.Name, load(t, ctx, z.History), visits, z.Twins), errors.Join(err, lenErr)
					for _, a := range load(t, ctx, z.Animals) {
						text += fmt.Sprint(a.Name, load(t, ctx, a.Meals), string(load(t, ctx, a.Photo)))
					}
				}
				return text, err
			}
		}
		for range 2 {
			want, err := describe(plain)(ctx)
			must(t, err)
			twice(t, describe(repo), want)
			must(t, repo.Update(ctx, 1, func(ctx context.Context, z *zoo) error {
				animals := load(t, ctx, z.Animals)
				animals[1].Meals.Set(append(load(t, ctx, animals[1].Meals), note{z.Version, "pollen"}))
				return nil
			}))
		}
	})
}

func TestRegionsHaveTheirOwnCapacityAndAge(t *testing.T) {
	c := cached{dbtest.New(t, dbtest.SQLite), t, dbtest.Store(t, "memory")}
	invoices(t, c.env, 1, 2, 3)
	db := c.instance(cache.Config{Regions: map[string]cache.Region{
		"small": {Store: cache.Memory(cache.LRU(), cache.MaxBytes(850))}, "brief": {MaxAge: time.Nanosecond},
	}})
	options := []mapping.Option{mapping.Version("version"), mapping.Embed("billing", "billing_"), mapping.Children("lines", "line")}
	repo := dbtest.RepositoryOn(t, db, mapping.Of[invoice, int64]("invoice", append(options, mapping.CachedIn("small"))...))
	ctx, rec := sqlwatch.Record(t.Context())
	for _, id := range []int64{1, 1, 2, 3, 1} {
		get(t, ctx, repo, id)
		must(t, failure(repo.Query().CachedIn("brief").Count(ctx)))
	}
	equal(t, db.CacheStats(), map[string]cache.Stats{"default": {}, "brief": {Misses: 5}, "small": {Hits: 1, Misses: 4, Evictions: 2}})
	equal(t, rec.Cache(), []sqlwatch.CacheEvent{{Region: "small", Hits: 1, Misses: 4}, {Region: "brief", Misses: 5}})

	c.Exec("UPDATE line SET quantity = 6")
	must(t, repo.Invalidate(ctx, 1))
	rows(t, []string{reads(t, ctx, quantity(repo, 3)), reads(t, ctx, quantity(repo, 1))}, "1 hit", "6 miss")

	_, err := granary.NewRepository(db, mapping.Of[invoice, int64]("invoice", append(options, mapping.CachedIn("huge"))...))
	fails(t, err, nil, `no region "huge"`)
}
