package formats

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/mapping"
)

// This file has the checks that every stored aggregate must pass.

// The clock when the files were written, and when they are read.
var (
	written = time.Date(2025, 3, 1, 12, 30, 45, 123456000, time.UTC)
	read    = written.Add(time.Hour)
)

// A fixture is the aggregates of one mapping in a golden script.
type fixture[T any, ID comparable] struct {
	name    string
	mapping mapping.Aggregate[T, ID]
	tenant  any // nil if the mapping has none

	// store writes the aggregates, when the script is made.
	store func(context.Context, *granary.Repository[T, ID]) error

	want   []*T                   // all that the tenant sees, which are at least two
	ids    []ID                   // of want
	orders []string               // for OrderByName; want is in each of them
	finds  []granary.Condition[T] // each holds for only the first of want
	change func(*T)

	// looseColumns work for their fields, though CheckSchema may call them a WrongType.
	looseColumns []string

	// more has further checks, and may be nil.
	more func(*testing.T, context.Context, *granary.Repository[T, ID])
}

// anyFixture is a fixture of any type.
type anyFixture interface {
	fill(t *testing.T, db *granary.DB)
	check(t *testing.T, env *dbtest.Env, db *granary.DB, folder string)
}

// adding returns the store of a fixture whose aggregates have no history.
func adding[T any, ID comparable](aggregates []*T) func(context.Context, *granary.Repository[T, ID]) error {
	return func(ctx context.Context, repo *granary.Repository[T, ID]) error {
		return repo.SaveAll(ctx, aggregates)
	}
}

func openAt(env *dbtest.Env, now time.Time, opts ...granary.Option) *granary.DB {
	clock := granary.WithClock(func() time.Time { return now })
	return env.Open(append(opts, clock, granary.WithLogger(slog.New(env.Log)))...)
}

// checkFixtures restores and checks the script of env's engine in a folder of testdata.
func checkFixtures(t *testing.T, env *dbtest.Env, folder string, fixtures []anyFixture, opts ...granary.Option) {
	restore(t, env, fmt.Sprintf("%s/%s.sql", folder, env.Engine), func(source *dbtest.Env) string {
		db := openAt(source, written, opts...)
		for _, f := range fixtures {
			f.fill(t, db)
		}
		return dump(source, db)
	})
	db := openAt(env, read, opts...)
	for _, f := range fixtures {
		f.check(t, env, db, folder)
	}
}

func (f fixture[T, ID]) context(t *testing.T) context.Context {
	if f.tenant == nil {
		return t.Context()
	}
	return granary.ForTenant(t.Context(), f.tenant)
}

func (f fixture[T, ID]) fill(t *testing.T, db *granary.DB) {
	repo, err := granary.NewRepository(db, f.mapping)
	must(t, err)
	must(t, db.CreateTables(t.Context()))
	must(t, f.store(f.context(t), repo))
}

func (f fixture[T, ID]) check(t *testing.T, env *dbtest.Env, db *granary.DB, folder string) {
	t.Run(f.name, func(t *testing.T) {
		ctx := f.context(t)
		repo, err := granary.NewRepository(db, f.mapping)
		must(t, err)

		f.checkSchema(t, db)
		f.checkLoads(t, ctx, repo)
		f.checkQueries(t, ctx, repo)
		if len(f.orders) > 0 {
			f.checkCursors(t, ctx, repo, fmt.Sprintf("%s/%s-%s.cursors", folder, env.Engine, f.name))
		}

		env.Log.Take()
		f.saveUnchanged(t, ctx, repo)
		equal(t, strings.Join(env.Log.TakeWrites(), "\n"), "")

		if f.more != nil {
			f.more(t, ctx, repo)
		}
		env.Log.Take()
		checkChange(t, ctx, repo, f.ids[0], f.change)
		if len(env.Log.TakeWrites()) == 0 {
			t.Error("the change wrote nothing")
		}
	})
}

func (f fixture[T, ID]) checkSchema(t *testing.T, db *granary.DB) {
	err := db.CheckSchema(t.Context())
	schemaErr, hasDrifts := errors.AsType[*granary.SchemaError](err)
	if !hasDrifts {
		must(t, err)
		return
	}
	for _, drift := range schemaErr.Drifts {
		isLoose := drift.Kind == granary.WrongType && slices.Contains(f.looseColumns, drift.Columns[0])
		if !isLoose {
			t.Error(drift)
		}
	}
}

func (f fixture[T, ID]) checkLoads(t *testing.T, ctx context.Context, repo *granary.Repository[T, ID]) {
	for i, id := range f.ids {
		got, err := repo.Get(ctx, id)
		must(t, err)
		equal(t, got, f.want[i])
	}
	count, err := repo.Query().Count(ctx)
	must(t, err)
	equal(t, count, len(f.want))
}

func (f fixture[T, ID]) checkQueries(t *testing.T, ctx context.Context, repo *granary.Repository[T, ID]) {
	for i, condition := range f.finds {
		got, err := repo.Query().Where(condition).One(ctx)
		if err != nil {
			t.Fatalf("condition %d: %v", i, err)
		}
		equal(t, got, f.want[0])
	}
}

// saveUnchanged saves each aggregate as it loads, and as the test has it.
func (f fixture[T, ID]) saveUnchanged(t *testing.T, ctx context.Context, repo *granary.Repository[T, ID]) {
	for _, id := range f.ids {
		must(t, repo.Update(ctx, id, func(context.Context, *T) error { return nil }))
	}
	must(t, repo.SaveAll(ctx, f.want))
}

func checkChange[T any, ID comparable](t *testing.T, ctx context.Context, repo *granary.Repository[T, ID], id ID, change func(*T)) {
	t.Helper()
	var saved *T
	must(t, repo.Update(ctx, id, func(_ context.Context, aggregate *T) error {
		change(aggregate)
		saved = aggregate
		return nil
	}))
	got, err := repo.Get(ctx, id)
	must(t, err)
	equal(t, got, saved)
}

// checkCursors reads a file with a line for each order: its name, and the cursors of cursorsOf.
func (f fixture[T, ID]) checkCursors(t *testing.T, ctx context.Context, repo *granary.Repository[T, ID], name string) {
	sorted := func(order string) granary.Query[T] {
		return repo.Query().AllowOrderBy(strings.TrimPrefix(order, "-")).OrderByName(order)
	}
	text := golden(t, name, func() (text string) {
		for _, order := range f.orders {
			text += order + " " + strings.Join(cursorsOf(t, ctx, sorted(order)), " ") + "\n"
		}
		return text
	})
	var orders []string
	for line := range strings.Lines(text) {
		words := strings.Fields(line)
		order, cursors := words[0], words[1:]
		orders = append(orders, order)
		var pages [][]*T
		for _, cursor := range cursors {
			page, err := sorted(order).Limit(len(f.want)).Page(ctx, cursor)
			must(t, err)
			pages = append(pages, page.Items)
		}
		before, after := f.want[:1], f.want[1:]
		equal(t, pages, [][]*T{after, before, before, after})
	}
	equal(t, orders, f.orders)
}

// cursorsOf returns the four cursors for the gap between the first two rows: after the first, before the
// second, up to the first, and from the second. Only an empty page gives the last two.
func cursorsOf[T any](t *testing.T, ctx context.Context, q granary.Query[T]) []string {
	page := func(q granary.Query[T], cursor string) granary.Page[T] {
		page, err := q.Limit(1).Page(ctx, cursor)
		must(t, err)
		return page
	}
	after := page(q, "").Next
	before := page(q, after).Prev
	none := q.Where(granary.Raw[T]("1 = 0"))
	return []string{after, before, page(none, after).Prev, page(none, before).Next}
}

// checkRedis checks an aggregate of the Redis store, where every write would raise its version.
func checkRedis[T any, ID comparable](t *testing.T, repo *granary.Repository[T, ID], id ID, want *T, change func(*T)) {
	ctx := t.Context()
	must(t, repo.Update(ctx, id, func(context.Context, *T) error { return nil }))
	got, err := repo.Get(ctx, id)
	must(t, err)
	equal(t, got, want)
	checkChange(t, ctx, repo, id, change)
}
