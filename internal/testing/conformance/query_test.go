package conformance

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/shopspring/decimal"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/lazy"
	"github.com/granary-go/granary/mapping"
)

var (
	invoiceID = granary.Field[invoice, int64]("id")
	country   = granary.Field[invoice, string]("billing.country")
	total     = granary.Field[invoice, decimal.Decimal]("total")
)

// finds checks the keys of what a query finds.
func finds[T any](t *testing.T, q granary.Query[T], want ...int) {
	t.Helper()
	var got []int
	for _, a := range all(t, t.Context(), q) {
		got = append(got, int(reflect.ValueOf(a).Elem().Field(0).Int()))
	}
	equal(t, got, want)
}

func TestConditions(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := invoices(t, env, 1, 2, 3, 4)
		edit(t, repo, 2, func(inv *invoice) { inv.billing.country, inv.total = "100%_[a]*!", decimal.NewFromInt(9) })
		edit(t, repo, 3, func(inv *invoice) { inv.billing.country, inv.total, inv.lines = "Éire", decimal.NewFromInt(100), nil })
		edit(t, repo, 4, func(inv *invoice) { inv.lines[0].quantity = 3 })
		q, product, quantity := repo.Query(), granary.Field[line, string]("product"), granary.Field[line, int]("quantity")

		finds(t, q.Where(country.Eq("Norway")), 1, 4)
		finds(t, q.Where(total.Gt(decimal.NewFromInt(10))).OrderBy(total.Desc()), 3, 1, 4)
		finds(t, q.Where(total.Eq(decimal.RequireFromString("12.500"))), 1, 4)
		finds(t, q.Where(invoiceID.In()))
		finds(t, q.Where(granary.Not(invoiceID.In(1, 3, 9))), 2, 4)
		finds(t, q.Where(granary.Or(invoiceID.Lte(1), granary.And(invoiceID.Gte(3), country.Ne("Norway")))), 1, 3)
		finds(t, q.Where(country.Contains("%_[a]*!")), 2)
		finds(t, q.Where(granary.Or(country.Contains("_o"), country.Contains("N%y"), country.Contains("nor"), country.HasPrefix("ire"), country.ContainsFold("eire"))))
		finds(t, q.Where(granary.Or(country.HasPrefix("Éi"), country.HasSuffix("way"))), 1, 3, 4)
		finds(t, q.Where(country.ContainsFold("éIRE")), 3)
		finds(t, q.Where(granary.Raw[invoice]("id = ? OR billing_city = '?' -- why?", 2), granary.Raw[invoice]("id <> $2 AND id <> $1", 7, 8)), 2)
		finds(t, q.OrderByName("-billing_city, -Total").Offset(1).Limit(2), 1, 4)
		finds(t, q.Offset(3), 4)
		finds(t, q.Limit(0))

		finds(t, q.Where(granary.Field[invoice, int]("lines.quantity").Eq(3)), 1, 2, 4)
		finds(t, q.Where(granary.Not(granary.Has[invoice, line]("lines"))), 3)
		one, err := q.Where(granary.Has[invoice]("lines", product.Eq("rye"), quantity.Eq(3))).One(t.Context())
		must(t, err)
		equal(t, one, get(t, t.Context(), repo, 4)) // with all its lines

		_, err = q.One(t.Context())
		fails(t, err, granary.ErrTooMany)
		_, err = q.Where(invoiceID.Eq(9)).One(t.Context())
		fails(t, err, granary.ErrNotFound)
		items, n, err := q.Where(invoiceID.Gt(1)).Limit(2).AllWithTotal(t.Context())
		equal(t, fmt.Sprint(len(items), n, err), "2 3 <nil>")
		for id, want := range map[int64]bool{4: true, 5: false} {
			exists, err := q.Where(invoiceID.Eq(id)).Exists(t.Context())
			must(t, err)
			equal(t, exists, want)
		}
	})
}

func TestConditionsAcrossReferencesAndLazyParts(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo, cities := zoos(t, env, 4)
		q := repo.Query()
		finds(t, q.Where(granary.Field[zoo, int]("City").Eq(2)), 1, 4)
		finds(t, q.Where(granary.Field[zoo, string]("City.Name").Eq("Oslo")), 3)
		finds(t, q.Where(granary.Has[zoo]("City", granary.Field[city, string]("Capital.Streets").Eq("Storgata"))), 1, 4)
		finds(t, q.Where(granary.Field[zoo, string]("History").HasSuffix("2")), 2)
		finds(t, q.Where(granary.Field[zoo, int]("Twins").Eq(3)))
		finds(t, q.Where(granary.Has[zoo]("Twins", granary.Field[city, string]("Name").Eq("Oslo")), granary.Field[zoo, string]("Animals.Meals.Text").Eq("sugar")), 1, 2, 3, 4)
		finds(t, cities.Query().Where(granary.Field[city, int]("Capital").IsNull()), 1, 3)
	})
}

func TestABadQueryIsAClearError(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		q := invoices(t, env, 1, 2, 3).Query()
		deep := invoiceID.Eq(1)
		for range 200 {
			deep = granary.Not(deep)
		}
		//granary:ignore they must be refused
		for phrase, bad := range map[string]granary.Query[invoice]{
			"billing.city":          q.Where(granary.Field[invoice, string]("billing.town").Eq("")),
			"is a int64, not a":     q.Where(granary.Field[invoice, string]("id").Eq("1")),
			"conditions are on a":   q.Where(granary.Has[invoice, note]("lines")),
			"not text":              q.Where(invoiceID.Contains("1")),
			"1000 bytes":            q.Where(country.Contains(strings.Repeat("x", 1001))),
			"negative":              q.Limit(-1),
			"cannot sort by":        q.OrderByName("id; DROP TABLE invoice"),
			"has no such field":     q.OrderBy(granary.Field[invoice, int]("lines.quantity").Asc()),
			"more placeholders":     q.Where(granary.Raw[invoice]("id IN (?, ?)", 1)),
			"one expression":        q.Where(granary.Raw[invoice]("id = 1) OR (1 = 1")),
			"not a database value":  q.Where(granary.Raw[invoice]("id = ?", struct{}{})),
			"limit of 100":          q.Where(deep),
			"at least 1":            q.With(granary.BatchSize(0)),
			"from Repository.Query": {},
		} {
			_, err := bad.All(t.Context())
			fails(t, err, granary.ErrQuery, phrase)
		}
		page, err := q.Limit(1).Page(t.Context(), "")
		must(t, err)
		env.Log.Take()
		for phrase, cursor := range map[string]string{"damaged": page.Next[:4] + "A" + page.Next[4:], "is damaged": "?", "limit": strings.Repeat("A", 1<<20)} {
			_, err = q.Page(t.Context(), cursor)
			fails(t, err, granary.ErrQuery, phrase)
		}
		_, err = q.OrderBy(total.Asc()).Page(t.Context(), page.Next)
		fails(t, err, granary.ErrQuery, "another ordering")
		statements(t, env, 0)
	})
}

func TestAFilterOnATimeFindsItsRow(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		env.Exec("CREATE TABLE coarse (id int PRIMARY KEY, at " + env.Pick("DATETIME", "timestamp", "DATETIME") + "(0))")
		at := granary.Field[event, time.Time]("At")
		now := time.Now()
		now = now.Add(time.Duration(999_999_999 - now.Nanosecond()))
		for _, table := range []string{"fine", "coarse"} {
			repo := dbtest.Repository(env, mapping.Of[event, int](table))
			must(t, repo.SaveAll(t.Context(), []*event{{1, now}, {2, now.Add(time.Nanosecond)}, {3, time.Time{}}}))
			finds(t, repo.Query().Where(at.Eq(now.UTC())), 1)
			finds(t, repo.Query().Where(at.Lte(now)).OrderBy(at.Asc()), 3, 1)
		}
	})
}

func TestSQLiteSpellingsFilterAndSortByValue(t *testing.T) {
	env := dbtest.New(t, dbtest.SQLite)
	q, newYear := oddSales(env).Query(), time.Date(2021, 1, 1, 0, 0, 0, 0, time.UTC)
	env.Exec(`INSERT INTO sale VALUES (7, '2021-01-01 00:59:59.999999+01:00', 0), (8, '2020-12-31 19:00:00.000001 -0500 EST m=+1.5', 0)`)
	at, money := granary.Field[sale, time.Time]("At"), granary.Field[sale, decimal.Decimal]("Total")
	finds(t, q.Where(at.Eq(newYear)), 1, 2, 3, 4, 5, 6)
	finds(t, q.Where(at.Gt(newYear)), 8)
	finds(t, q.OrderBy(at.Desc(), money.Asc()), 8, 3, 1, 4, 6, 2, 5, 7)
	finds(t, q.Where(money.Eq(decimal.RequireFromString("13.86"))), 2)
}

func TestAPageOfArticlesReadsOnlyItsOwnRoots(t *testing.T) {
	type topic struct{ ID int }
	type article struct {
		ID     int
		Topics []lazy.Ref[topic, int]
	}
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		m := mapping.Of[article, int]("article", mapping.Links("Topics", "article_topic", "article_id", "topic_id"))
		dbtest.Repository(env, m)
		env.Exec("CREATE TABLE topic (id int PRIMARY KEY)", "INSERT INTO topic VALUES (0), (1), (2), (3), (4), (5), (6), (7), (8), (9)",
			"INSERT INTO article SELECT a.id + 10 * (b.id + 10 * (c.id + 10 * (d.id + 10 * e.id))) FROM topic a, topic b, topic c, topic d, topic e",
			"INSERT INTO article_topic SELECT id, id % 10 FROM article", env.Pick("ANALYZE", "ANALYZE article, article_topic", "ANALYZE TABLE article, article_topic"))

		// The server's own count of the rows that it touches needs one connection.
		address := env.Address
		var proxy *dbtest.Proxy
		if env.Engine != dbtest.SQLite {
			proxy = env.Proxy()
			address = proxy.Address
		}
		log := &dbtest.Log{}
		db := env.OpenAt(address, granary.WithLogger(slog.New(log)))
		repo := dbtest.RepositoryOn(t, db, m)
		dbtest.RepositoryOn(t, db, mapping.Of[topic, int]("topic"))
		q := repo.Query().Where(granary.Field[article, int]("ID").Gte(50_000)).Limit(20).With(granary.Fetch("Topics"), granary.Strict())
		page := func(ctx context.Context) error {
			found := all(t, ctx, q)
			equal(t, len(found), 20)
			equal(t, load(t, ctx, found[19].Topics[0]).ID, 9)
			return nil
		}
		must(t, page(t.Context()))
		sent := log.Take()
		equal(t, len(sent), 1)
		if proxy == nil {
			plan := strings.Join(env.Rows("EXPLAIN QUERY PLAN "+strings.ReplaceAll(sent[0], "?", "50000")), "\n")
			equal(t, strings.Count(plan, "SEARCH"), 6) // the page, its roots, their links twice, and the topics twice
			return
		}
		equal(t, trips(t, proxy, func() error { return page(t.Context()) }), 1)
		must(t, db.Transact(t.Context(), func(ctx context.Context) error {
			touched := granary.Select[int](db, env.Pick("",
				"SELECT seq_tup_read + idx_tup_fetch FROM pg_stat_xact_user_tables WHERE relid = 'article'::regclass",
				"SELECT SUM(variable_value) FROM "+env.SessionStatus()+" WHERE variable_name IN ('HANDLER_READ_NEXT', 'HANDLER_READ_KEY')"))
			before := all(t, ctx, touched)[0]
			must(t, page(ctx))
			if n := all(t, ctx, touched)[0] - before; n < 20 || n > map[dbtest.Engine]int{dbtest.Postgres: 20, dbtest.MySQL: 200}[env.Engine] {
				t.Errorf("the server touched %d rows", n)
			}
			return nil
		}))
	})
}

func TestALockingQueryReadsTheLatestState(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := invoices(t, env, 1, 2, 3)
		q := repo.Query().Where(granary.Field[invoice, bool]("paid").Eq(true)).OrderBy(invoiceID.Desc()).With(granary.ForUpdate())
		must(t, together(4, func(int) error {
			return env.DB.Transact(t.Context(), func(ctx context.Context) error {
				found, err := q.All(ctx)
				for _, inv := range found {
					inv.paid = false
				}
				return errors.Join(err, repo.SaveAll(ctx, found))
			})
		}))
		rows(t, env.Rows("SELECT version FROM invoice"), "2", "2", "2")
	})
}

func TestTheIteratorHoldsNoConnectionAndForgets(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := invoices(t, env, 1, 2, 3, 4, 5, 6, 7)
		must(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			var seen []*invoice
			known := get(t, ctx, repo, 5)
			for inv, err := range repo.Query().OrderBy(invoiceID.Desc()).Offset(1).Limit(5).With(granary.BatchSize(2)).Iter(ctx) {
				must(t, err)
				if seen = append(seen, inv); inv.id <= 4 {
					inv.paid = false
				}
				if inv.id == 4 {
					must(t, repo.Save(ctx, inv))
				}
			}
			var same []string
			for _, inv := range seen {
				same = append(same, fmt.Sprint(inv.id, get(t, ctx, repo, inv.id) == inv))
			}
			rows(t, same, "6 false", "5 true", "4 false", "3 true", "2 true")

			must(t, repo.Forget(ctx, known))
			equal(t, get(t, ctx, repo, 5) == known, false)
			must(t, env.DB.Forget(ctx))
			equal(t, get(t, ctx, repo, 3).paid, true)
			return repo.Save(ctx, seen[3])
		}))
		finds(t, repo.Query().Where(granary.Field[invoice, bool]("paid").Eq(false)), 3, 4)
		for _, err := range repo.Query().Limit(-1).Iter(t.Context()) {
			fails(t, err, granary.ErrQuery)
		}
	})
}

func TestWorkInBatchesResumes(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo, broken := invoices(t, env, 1, 2, 3, 4, 5), true
		var cursor string
		run := func() (done []int) {
			for progress, err := range repo.Query().Limit(2).InBatches(t.Context(), cursor, func(ctx context.Context, batch []*invoice) error {
				for _, inv := range batch {
					inv.lines[0].quantity++
				}
				if err := repo.SaveAll(ctx, batch); err != nil || broken && batch[0].id == 3 {
					return errors.Join(err, errGiveUp)
				}
				return nil
			}) {
				if cursor, done = progress.Cursor, append(done, progress.Done); err != nil {
					fails(t, err, errGiveUp)
				}
			}
			return done
		}
		equal(t, run(), []int{2, 2})
		broken = false
		equal(t, run(), []int{2, 3})
		equal(t, run(), nil)
		rows(t, env.Rows("SELECT DISTINCT version FROM invoice"), "2")
	})
}
