package sqlwatch_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/jackc/pgx/v5/stdlib"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/lazy"
	"github.com/granary-go/granary/mapping"
	"github.com/granary-go/granary/mysql"
	"github.com/granary-go/granary/postgres"
	"github.com/granary-go/granary/sqlwatch"
	"github.com/granary-go/granary/sqlwatch/pgxwatch"
	"github.com/granary-go/granary/sqlwatch/watchtest"
)

type zoo struct {
	ID      int
	Name    string
	Animals lazy.Value[[]string]
}

func zoos(t *testing.T, db *granary.DB) *granary.Repository[zoo, int] {
	repo := dbtest.RepositoryOn(t, db, mapping.Of[zoo, int]("zoo", mapping.Children("Animals", "animal")))
	must(t, repo.SaveAll(t.Context(), []*zoo{{1, "a", lazy.Of([]string{"ant"})}, {ID: 2}, {ID: 3}, {ID: 4}}))
	return repo
}

func TestGranaryReportsByItself(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, env *dbtest.Env) {
		repo := zoos(t, env.DB)
		ctx, rec := sqlwatch.Record(t.Context())
		for id := range 3 {
			z, err := repo.Get(ctx, id+1)
			must(t, err)
			_, err = z.Animals.Get(ctx)
			must(t, err)
		}
		found := rec.Repeats()
		equal(t, fmt.Sprint(len(found), found[0].Count, found[1].Count, found[0].Fetch, found[1].Fetch), "2 3 3Animals")
		equal(t, found[0].Caller, dbtest.Line(t, "granary_test.go", "repo.Get(ctx, id+1)"))
		equal(t, found[1].Caller, dbtest.Line(t, "granary_test.go", "z.Animals.Get(ctx)"))
	})
}

func TestGranarysOwnChunksAndPagesAreNotFindings(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, env *dbtest.Env) {
		repo := zoos(t, env.DB)
		watchtest.Run(t, func(ctx context.Context) {
			var many []*zoo
			for id := range 600 {
				many = append(many, &zoo{ID: 10 + id, Animals: lazy.Of([]string{"bee"})})
			}
			must(t, repo.SaveAll(ctx, many))
			for z, err := range repo.Query().Limit(9).With(granary.BatchSize(3)).Iter(ctx) {
				must(t, errors.Join(err, second(z.Animals.Get(ctx))))
			}
			for cursor, more := "", true; more; {
				page, err := repo.Query().Limit(250).Page(ctx, cursor)
				must(t, err)
				must(t, second(repo.Get(ctx, page.Items[0].ID))) // once for each page
				cursor, more = page.Next, page.Next != ""
			}
			listed, err := repo.Query().Limit(8).With(granary.BatchSize(2)).All(ctx)
			for _, z := range listed {
				must(t, errors.Join(err, second(z.Animals.Get(ctx))))
			}
			for _, err := range repo.Query().Limit(200).InBatches(ctx, "", func(ctx context.Context, batch []*zoo) error {
				batch[0].Name = "first"
				return repo.SaveAll(ctx, batch)
			}) {
				must(t, err)
			}
		}, watchtest.NoRepeats(), watchtest.NoDuplicates())
	})
}

func TestALoopInALaterBatchIsFound(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, env *dbtest.Env) {
		repo := zoos(t, env.DB)
		ctx, rec := sqlwatch.Record(t.Context())
		for _, err := range repo.Query().Limit(2).InBatches(ctx, "", func(ctx context.Context, batch []*zoo) error {
			for _, z := range batch {
				if z.ID > 2 {
					must(t, second(granary.Select[int](env.DB, "SELECT count(*) FROM animal WHERE zoo_id = ?", z.ID).One(ctx)))
				}
			}
			return nil
		}) {
			must(t, err)
		}
		found := rec.Repeats()
		equal(t, len(found), 1)
		equal(t, found[0].Stack(), []string{dbtest.Line(t, "granary_test.go", "count(*) FROM animal")})
	})
}

func second[T any](_ T, err error) error { return err }

// work uses a pool both directly and through Granary.
func work(t *testing.T, ctx context.Context, repo *granary.Repository[zoo, int], db *sql.DB, param string) {
	for id := range 3 {
		must(t, repo.Update(ctx, id+1, func(_ context.Context, z *zoo) error {
			z.Name = "renamed"
			z.Animals.Set([]string{"bee"})
			return nil
		}))
		must(t, db.QueryRowContext(ctx, "SELECT name FROM zoo WHERE id = "+param, id+1).Scan(new(string)))
		must(t, second(db.ExecContext(ctx, "DELETE FROM animal WHERE zoo_id = "+param, id+1)))
	}
}

func TestCountsAgreeWithMariaDBs(t *testing.T) {
	db, param := watched(t, dbtest.New(t, dbtest.MySQL))
	db.SetMaxOpenConns(1) // the counters are the session's
	g, err := granary.Open(t.Context(), mysql.Pool(db))
	must(t, err)
	defer g.Close()
	repo := zoos(t, g)
	server := func() (n [4]int) {
		for i, kind := range []string{"select", "insert", "update", "delete"} {
			must(t, db.QueryRowContext(t.Context(), "SHOW SESSION STATUS LIKE 'Com_"+kind+"'").Scan(new(string), &n[i]))
		}
		return n
	}
	ctx, rec := sqlwatch.Record(t.Context())
	before := server()
	work(t, ctx, repo, db, param)
	after := server()
	equal(t, counts(rec), [4]int{after[0] - before[0], after[1] - before[1], after[2] - before[2], after[3] - before[3]})
	equal(t, counts(rec), [4]int{12, 3, 3, 4})
}

type countingTracer struct{ queries int }

func (c *countingTracer) TraceQueryStart(ctx context.Context, _ *pgx.Conn, _ pgx.TraceQueryStartData) context.Context {
	c.queries++
	return ctx
}

func (c *countingTracer) TraceQueryEnd(context.Context, *pgx.Conn, pgx.TraceQueryEndData) {}

// The statements pass through Granary or a wrapped driver, and then a tracer.
func TestCountsAgreeWithPostgreSQLsLog(t *testing.T) {
	env := dbtest.New(t, dbtest.Postgres)
	config, err := pgxpool.ParseConfig(dbtest.With(dbtest.With(env.Address, "log_statement", "all"), "client_min_messages", "log"))
	must(t, err)
	var logged [4]int
	checks := 0
	verb := regexp.MustCompile(`^(?:statement|execute [^:]+): (?:WITH found AS \()?(?i:(select)|(insert|copy)|(update)|(delete))`)
	config.ConnConfig.OnNotice = func(_ *pgconn.PgConn, n *pgconn.Notice) {
		checks += strings.Count(n.Message, "/* a check */")
		for i, group := range verb.FindStringSubmatch(n.Message) {
			if i > 0 && group != "" {
				logged[i-1]++
			}
		}
	}
	existing := &countingTracer{}
	config.ConnConfig.Tracer = existing
	pgxwatch.Install(config.ConnConfig)
	pool, err := pgxpool.NewWithConfig(context.Background(), config)
	must(t, err)
	defer pool.Close()
	db := sql.OpenDB(sqlwatch.WrapConnector(stdlib.GetPoolConnector(pool)))
	db.SetMaxIdleConns(0)
	defer func() { must(t, db.Close()) }()
	g, err := granary.Open(t.Context(), postgres.Pool(pool))
	must(t, err)
	repo := zoos(t, g)

	ctx, rec := sqlwatch.Record(t.Context())
	logged, existing.queries = [4]int{}, 0
	work(t, ctx, repo, db, "$1")
	equal(t, existing.queries, len(rec.Statements()))

	inner, native := sqlwatch.Record(ctx)
	batch := &pgx.Batch{}
	for id := range 3 {
		batch.Queue("UPDATE zoo SET name = 'batched' WHERE id = $1", id+1)
	}
	must(t, pool.SendBatch(inner, batch).Close())
	must(t, second(pool.CopyFrom(inner, pgx.Identifier{"animal"}, []string{"zoo_id", "value"}, pgx.CopyFromRows([][]any{{1, "cow"}, {2, "cow"}}))))
	equal(t, counts(rec), logged)
	equal(t, logged, [4]int{12, 4, 6, 4})
	equal(t, checks, 1) // after Granary's one delete; like a BEGIN, it is of no kind

	s := native.Statements()
	equal(t, fmt.Sprint(len(native.Repeats()), s[0].RoundTrips+s[1].RoundTrips+s[2].RoundTrips, s[3].Rows, strings.Fields(s[3].SQL)[0]), "0 1 2COPY")
}

func TestRoundTripsAgreeWithTheSocket(t *testing.T) {
	dbtest.On(t, []dbtest.Engine{dbtest.Postgres, dbtest.MySQL}, func(t *testing.T, env *dbtest.Env) {
		proxy := env.Proxy()
		repo, agreed := zoos(t, env.OpenAt(proxy.Address)), false
		for round := range 4 { // until the statements are warm
			ctx, rec := sqlwatch.Record(t.Context())
			proxy.Trips()
			must(t, repo.Update(ctx, 1, func(_ context.Context, z *zoo) error {
				z.Name = fmt.Sprint(round)
				return nil
			}))
			agreed = agreed || rec.RoundTrips() == proxy.Trips()
		}
		equal(t, agreed, true)
	})
}
