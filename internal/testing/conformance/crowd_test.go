package conformance

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/cache"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/lazy"
	"github.com/granary-go/granary/mapping"
	"github.com/granary-go/granary/sqlwatch"
)

// A jam is calls that wait, in a known order, behind a transaction that holds the one
// connection of a DB, or SQLite's turn to write.
type jam struct {
	t       *testing.T
	release chan struct{}
	running sync.WaitGroup
}

func newJam(t *testing.T, db *granary.DB) *jam {
	j := &jam{t: t, release: make(chan struct{})}
	holding := make(chan struct{})
	j.running.Go(func() {
		_ = db.Transact(t.Context(), func(ctx context.Context) error {
			if _, err := db.Exec(ctx, "DELETE FROM jam"); err != nil {
				t.Error(err)
			}
			close(holding)
			<-j.release
			return errGiveUp
		})
	})
	<-holding
	return j
}

// add starts a call, and returns when it waits. The channel gets its error.
func (j *jam) add(ctx context.Context, call func(context.Context) error) <-chan error {
	result := make(chan error, 1)
	dbtest.GoUntilWaiting(ctx, &j.running, func(ctx context.Context) { result <- call(ctx) })
	return result
}

func (j *jam) clear() {
	close(j.release)
	j.running.Wait()
}

// A crowded is a repository on one connection, with a record of what is sent on that.
type crowded[T any, ID comparable] struct {
	*granary.Repository[T, ID]
	db   *granary.DB
	sent *sqlwatch.Recorder
}

func newCrowded[T any, ID comparable](t *testing.T, env *env, m mapping.Aggregate[T, ID], opts ...granary.Option) crowded[T, ID] {
	env.Exec("CREATE TABLE IF NOT EXISTS jam (n int)")
	c := crowded[T, ID]{sent: new(sqlwatch.Recorder)}
	c.db = env.OpenNarrow(1, append(opts, granary.WithObserver(c.sent))...)
	c.Repository = dbtest.RepositoryOn(t, c.db, m)
	_, err := c.GetAll(granary.AllTenants(t.Context()), nil) // it reads the catalog
	must(t, err)
	return c
}

type answer[T any] struct {
	found *T
	err   error
}

// getTogether has the first id take the connection, and the others wait as one group. It
// returns their answers, and the number of selects that were sent.
func (c crowded[T, ID]) getTogether(t *testing.T, contextOf func(i int) context.Context, ids ...ID) ([]answer[T], int) {
	before := c.sent.Count(sqlwatch.Select)
	answers := make([]answer[T], len(ids))
	j := newJam(t, c.db)
	for i, id := range ids {
		j.add(contextOf(i), func(ctx context.Context) error {
			answers[i].found, answers[i].err = c.Get(ctx, id)
			return nil
		})
	}
	j.clear()
	return answers, c.sent.Count(sqlwatch.Select) - before
}

func plainContexts(t *testing.T) func(int) context.Context {
	return func(int) context.Context { return t.Context() }
}

func TestGetsThatWaitShareAStatement(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, env *env) {
		alone := invoices(t, env, 1, 2, 3)
		ids := []int64{1, 2, 3, 2, 9, 2}
		recordings := make([]*sqlwatch.Recorder, len(ids))
		answers, selects := newCrowded(t, env, invoiceMapping).getTogether(t, func(i int) (ctx context.Context) {
			ctx, recordings[i] = sqlwatch.Record(t.Context())
			return ctx
		}, ids...)
		equal(t, selects, 2)

		for i, id := range ids {
			ctx, own := sqlwatch.Record(t.Context())
			want, err := alone.Get(ctx, id)
			equal(t, answers[i].found, want)
			equal(t, fmt.Sprint(answers[i].err), fmt.Sprint(err))

			got, wanted := recordings[i].Statements(), own.Statements()
			equal(t, []any{len(got), got[0].SQL, got[0].Args}, []any{len(wanted), wanted[0].SQL, wanted[0].Args})
			equal(t, got[0].Caller, dbtest.Line(t, "crowd_test.go", "= c.Get(ctx, id)"))
		}
		answers[1].found.lines[0].quantity = 77
		equal(t, answers[3].found, get(t, t.Context(), alone, 2))
		equal(t, answers[5].found != answers[3].found, true)

		_, selects = newCrowded(t, env, invoiceMapping, granary.WithoutMerging()).getTogether(t, plainContexts(t), ids...)
		equal(t, selects, len(ids))
	})
}

func TestAUnitsFirstGetAndACacheMissAreMerged(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, env *env) {
		alone := invoices(t, env, 1, 2, 3, 4)
		c := newCrowded(t, env, invoiceMapping)
		j := newJam(t, c.db)
		var results []<-chan error
		for id := range int64(4) {
			results = append(results, j.add(t.Context(), func(ctx context.Context) error { return setQuantity(ctx, c.Repository, id+1, 50) }))
		}
		j.clear()
		for id, result := range results {
			must(t, <-result)
			equal(t, get(t, t.Context(), alone, int64(id+1)).lines[0].quantity, 50)
		}
		equal(t, c.sent.Count(sqlwatch.Select), 2)

		cached := newCrowded(t, env, cachedInvoices, granary.WithCache(cache.Memory()))
		get(t, t.Context(), cached.Repository, 4) // the cache learns about the tables
		_, selects := cached.getTogether(t, plainContexts(t), 1, 2, 3, 3)
		equal(t, selects, 2)
		answers, selects := cached.getTogether(t, plainContexts(t), 2, 3)
		equal(t, selects, 0)
		equal(t, []*invoice{answers[0].found, answers[1].found}, []*invoice{get(t, t.Context(), alone, 2), get(t, t.Context(), alone, 3)})
	})
}

type herd struct {
	ID      int
	Org     int
	Mood    string
	Animals lazy.Value[[]string]
}

func TestMergedGetsShareNeitherNeighboursNorTenantsNorFailures(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, env *env) {
		same := func(mood string) (string, error) { return mood, nil }
		c := newCrowded(t, env, mapping.Of[herd, int]("herd", mapping.Tenant("Org"), mapping.Children("Animals", "animal"),
			mapping.Convert("Mood", same, func(mood string) (string, error) {
				if mood == "unreadable" {
					return "", errGiveUp
				}
				return mood, nil
			})))
		must(t, c.SaveAll(granary.AllTenants(t.Context()), []*herd{
			{1, 1, "", lazy.Of([]string{"ant"})}, {2, 1, "", lazy.Of([]string{"bee"})}, {ID: 3, Org: 2}, {ID: 4, Org: 1, Mood: "unreadable"},
		}))
		ctx := granary.ForTenant(t.Context(), 1)
		tenants := []int{1, 1, 1, 1, 2, 2}
		answers, selects := c.getTogether(t, func(i int) context.Context { return granary.ForTenant(ctx, tenants[i]) }, 1, 1, 2, 3, 3, 2)
		equal(t, selects, 3)
		fails(t, answers[3].err, granary.ErrNotFound)
		equal(t, answers[4].found.Org, 2)
		fails(t, answers[5].err, granary.ErrNotFound)

		animals, err := answers[1].found.Animals.Get(ctx)
		must(t, err)
		equal(t, animals, []string{"ant"})
		equal(t, answers[2].found.Animals.Loaded(), false)

		answers, _ = c.getTogether(t, func(int) context.Context { return ctx }, 1, 1, 4, 2)
		must(t, errors.Join(answers[1].err, answers[3].err))
		fails(t, answers[2].err, errGiveUp)
	})
}

func TestMergedGetsByKeysThatOnlyTheDatabaseCallsEqual(t *testing.T) {
	type word struct{ ID string }
	dbtest.Each(t, func(t *testing.T, env *env) {
		env.Exec("CREATE TABLE word (id "+env.Pick("text COLLATE NOCASE", "char(9)", "varchar(9) COLLATE utf8mb4_general_ci")+" PRIMARY KEY)",
			"INSERT INTO word VALUES ('cat'), ('dog')")
		agreeWithAlone(t, newCrowded(t, env, mapping.Of[word, string]("word")), "cat", "cat", "CAT", "cat ", "Dog", "eel")
	})
}

func TestMergedGetsAreNotMisledByAKeyThatLoadsAsAnother(t *testing.T) {
	type word struct{ ID string }
	type season struct{ ID int }
	dbtest.Each(t, func(t *testing.T, env *env) {
		env.Exec("CREATE TABLE word (id varchar(9) PRIMARY KEY)", "INSERT INTO word VALUES (' a')",
			"CREATE TABLE season (id "+env.Pick("int", "int", "YEAR")+" PRIMARY KEY)", "INSERT INTO season VALUES (2024)")
		same := func(id string) (string, error) { return id, nil }
		trim := func(id string) (string, error) { return strings.TrimSpace(id), nil }
		agreeWithAlone(t, newCrowded(t, env, mapping.Of[word, string]("word", mapping.Convert("ID", same, trim))), "b", " a", "a")
		agreeWithAlone(t, newCrowded(t, env, mapping.Of[season, int]("season")), 1999, 24, 2024)
	})
}

func agreeWithAlone[T any, ID comparable](t *testing.T, c crowded[T, ID], ids ...ID) {
	t.Helper()
	answers, _ := c.getTogether(t, plainContexts(t), ids...)
	for i, id := range ids {
		want, err := c.Get(t.Context(), id)
		equal(t, []any{answers[i].found, fmt.Sprint(answers[i].err)}, []any{want, fmt.Sprint(err)})
	}
}

func TestAMergedGetCanBeCancelledAlone(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, env *env) {
		invoices(t, env, 1)
		c := newCrowded(t, env, invoiceMapping)
		getOne := func(ctx context.Context) error {
			_, err := c.Get(ctx, 1)
			return err
		}
		j := newJam(t, c.db)
		first := j.add(t.Context(), getOne)
		for _, company := range []int{0, 2} { // at first its group is left empty
			ctx, cancel := context.WithCancel(t.Context())
			cancelled := j.add(ctx, getOne)
			for range company {
				defer func(result <-chan error) { must(t, <-result) }(j.add(t.Context(), getOne))
			}
			cancel()
			fails(t, <-cancelled, context.Canceled)
		}
		j.clear()
		must(t, <-first)
	})
}

// pausing holds up each read of a DB once its rows have come.
type pausing struct{ arrived, resume chan struct{} }

func (p pausing) Observe(_ context.Context, s sqlwatch.Statement) {
	if s.Kind == sqlwatch.Select {
		p.arrived <- struct{}{}
		<-p.resume
	}
}

func TestAGetDoesNotJoinAReadFromBeforeACommit(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, env *env) {
		writer := invoices(t, env, 1)
		pause := pausing{make(chan struct{}), make(chan struct{})}
		c := newCrowded(t, env, invoiceMapping, granary.WithObserver(pause))
		quantities := make([]int, 3)
		getInto := func(i int) func(context.Context) error {
			return func(ctx context.Context) (err error) {
				quantities[i], err = quantity(c.Repository, 1)(ctx)
				return err
			}
		}
		j := newJam(t, c.db)
		j.add(t.Context(), getInto(0))
		j.add(t.Context(), getInto(1))
		close(j.release)
		<-pause.arrived
		pause.resume <- struct{}{}
		<-pause.arrived // the group's statement has been answered, and has yet to return

		must(t, setQuantity(t.Context(), writer, 1, 50))
		j.add(t.Context(), getInto(2))
		pause.resume <- struct{}{}
		<-pause.arrived
		pause.resume <- struct{}{}
		j.running.Wait()
		equal(t, quantities, []int{1, 1, 50})
	})
}

func TestACrowdIsLinearizable(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		invoices(t, env, 0, 1)
		for _, opts := range [][]granary.Option{nil, {granary.WithCache(cache.Memory())}} {
			env.Exec("UPDATE line SET quantity = 1")
			repo := dbtest.RepositoryOn(t, env.OpenNarrow(2, opts...), cachedInvoices)
			var clock atomic.Int64
			histories := make([][]porcupine.Operation, 8)
			must(t, together(len(histories), func(client int) (err error) {
				random := rand.New(rand.NewPCG(1, uint64(client)))
				for i := 0; i < 100 && err == nil; i++ {
					op := porcupine.Operation{ClientId: client, Call: clock.Add(1)}
					in := access{id: random.Int64N(2)}
					if random.IntN(5) == 0 {
						in.write = 1 + int(op.Call)
						err = setQuantity(t.Context(), repo, in.id, in.write)
					} else {
						op.Output, err = quantity(repo, in.id)(t.Context())
					}
					op.Input, op.Return = in, clock.Add(1)
					histories[client] = append(histories[client], op)
				}
				return err
			}))
			equal(t, porcupine.CheckOperationsTimeout(registers, slices.Concat(histories...), time.Minute), porcupine.Ok)
		}
	})
}
