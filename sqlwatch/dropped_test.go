package sqlwatch_test

import (
	"context"
	"fmt"
	"runtime/pprof"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/sqlwatch"
	"github.com/granary-go/granary/sqlwatch/pgxwatch"
	"github.com/granary-go/granary/sqlwatch/watchtest"
)

func TestADroppedContextFailsTheTest(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *dbtest.Env) {
		db, param := watched(t, env)
		repo := zoos(t, env.DB)
		drops := map[string]func(){
			"database/sql": func() { must(t, second(db.Exec("DELETE FROM t WHERE n = "+param, 1))) }, // drops database/sql
			"Granary":      func() { must(t, second(repo.Get(context.Background(), 1))) },            // drops Granary
		}
		if env.Engine == dbtest.Postgres {
			conn := watchedPgx(t, env.Address)
			drops["pgx"] = func() { must(t, second(conn.Exec(context.Background(), "DELETE FROM t"))) } // drops pgx
		}
		for name, drop := range drops {
			failure := dbtest.Failure(t, func(spy testing.TB) {
				watchtest.Run(spy, func(context.Context) { drop() }, watchtest.Exactly(sqlwatch.Delete, 0))
			})
			dbtest.Mentions(t, failure, "the context was dropped before 1 ×", dbtest.Line(t, "dropped_test.go", "// drops "+name))
			equal(t, strings.Count(failure, "was dropped"), 1)
		}

		dbtest.Mentions(t, dbtest.Failure(t, func(spy testing.TB) {
			watchtest.DoesNotGrow(spy, 1, 3, func(size int) func(context.Context) {
				return func(ctx context.Context) {
					must(t, second(repo.Get(ctx, 1)))
					for range size {
						drops["Granary"]()
					}
				}
			})
		}), "statements without the context: 1 at size 1, but 3 at size 3")
	})
}

func watchedPgx(t *testing.T, address string) *pgx.Conn {
	config, err := pgx.ParseConfig(address)
	must(t, err)
	pgxwatch.Install(config)
	conn, err := pgx.ConnectConfig(t.Context(), config)
	must(t, err)
	t.Cleanup(func() { must(t, conn.Close(context.WithoutCancel(t.Context()))) })
	return conn
}

func TestWhatIsNotADroppedContext(t *testing.T) {
	db, _ := watched(t, dbtest.New(t, dbtest.SQLite))
	ask := func(ctx context.Context) { must(t, db.QueryRowContext(ctx, "SELECT 1").Scan(new(int))) }
	start := make(chan struct{})
	var worker sync.WaitGroup
	worker.Go(func() {
		<-start
		ask(context.Background())
	})
	watchtest.Run(t, func(ctx context.Context) {
		close(start) // the worker is older than the scenario
		worker.Wait()
		ask(context.WithoutCancel(ctx))
		ask(sqlwatch.Allow(context.Background()))
		other, _ := sqlwatch.Record(context.Background())
		ask(other)

		tx, err := db.BeginTx(ctx, nil)
		must(t, err)
		must(t, second(tx.Exec("DELETE FROM t")))
		must(t, tx.Commit())
		must(t, second(db.Exec("UPDATE t SET n = 0")))
	}, watchtest.Exactly(sqlwatch.Select, 1), watchtest.Ignoring(sqlwatch.Ignore{SQL: []string{"UPDATE t"}}))
}

func TestParallelTestsAreBlamedOnlyForTheirOwnGoroutines(t *testing.T) {
	db, _ := watched(t, dbtest.New(t, dbtest.SQLite))
	const tests = 20
	var running, begun, sent sync.WaitGroup
	begun.Add(tests)
	sent.Add(tests)
	for i := range tests {
		running.Go(func() {
			ctx, rec := sqlwatch.Record(t.Context())
			query := fmt.Sprintf("SELECT count(*) AS test%d FROM t", i)
			sqlwatch.Follow(ctx, func() {
				begun.Done()
				begun.Wait()
				var descendants sync.WaitGroup
				for range i % 3 {
					descendants.Go(func() {
						descendants.Go(func() { _ = db.QueryRow(query).Scan(new(int)) })
					})
				}
				descendants.Wait()
				sent.Done()
				sent.Wait()
			})
			_ = db.QueryRow(query).Scan(new(int)) // it is no longer followed

			var blamed []string
			for _, f := range rec.Dropped() {
				blamed = append(blamed, fmt.Sprint(f.Count, f.Shape))
			}
			var want []string
			if i%3 > 0 {
				want = append(want, fmt.Sprint(i%3, query))
			}
			if !slices.Equal(blamed, want) {
				t.Errorf("test %d is blamed for %q", i, blamed)
			}
		})
	}
	running.Wait()
}

func TestFollowingNestsAndLeavesProfilesAsTheyAre(t *testing.T) {
	db, _ := watched(t, dbtest.New(t, dbtest.SQLite))
	labelled := func() bool {
		var profile strings.Builder
		must(t, pprof.Lookup("goroutine").WriteTo(&profile, 1))
		return strings.Contains(profile.String(), `labels: {"job":"audit"}`)
	}
	pprof.Do(t.Context(), pprof.Labels("job", "audit"), func(ctx context.Context) {
		outerCtx, outer := sqlwatch.Record(ctx)
		innerCtx, inner := sqlwatch.Record(t.Context())
		sqlwatch.Follow(outerCtx, func() {
			equal(t, labelled(), true)
			sqlwatch.Follow(innerCtx, func() { must(t, second(db.Exec("DELETE FROM t"))) })
			must(t, second(db.Exec("UPDATE t SET n = 0")))
		})
		equal(t, []any{len(outer.Dropped()), len(inner.Dropped()), labelled()}, []any{2, 1, true})
	})
}
