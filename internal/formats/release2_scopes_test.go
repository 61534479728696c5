package formats

import (
	"context"
	"database/sql"
	"errors"
	"testing"
	"time"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/mapping"
)

// This file reads testdata/2/scopes and testdata/2/marks: tenants, stamps and soft deletion.

type ticket struct {
	org       string
	id        int
	version   int64
	code      string
	createdAt time.Time
	updatedAt int64 // Unix seconds
	deletedAt *time.Time
	notes     []note
}

type note struct {
	id   int
	text string
}

func ticketMapping(table string, more ...mapping.Option) mapping.Aggregate[ticket, int] {
	return mapping.Of[ticket, int](table, append(more,
		mapping.Key("org", "id"),
		mapping.Version("version"),
		mapping.Tenant("org"),
		mapping.CreatedAt("created_at"),
		mapping.UpdatedAt("updated_at"),
		mapping.SoftDelete("deleted_at"),
	)...)
}

var (
	// No field holds a note's stamps or its mark.
	ticketsInTables = ticketMapping("ticket", mapping.Unique("org", "code"),
		mapping.Children("notes", "note", mapping.Parent("ticket_id"),
			mapping.CreatedAt("created_at"), mapping.UpdatedAt("updated_at"), mapping.SoftDelete("deleted_at")))
	ticketsInDocuments = ticketMapping("ticket_document", mapping.Document("body", "code"))
)

// storeTickets leaves a removed note, a deleted ticket, and an id that two tenants have.
func storeTickets(ctx context.Context, repo *granary.Repository[ticket, int]) error {
	return errors.Join(
		repo.Add(ctx, &ticket{id: 2, code: "A", notes: []note{{1, "kept"}, {2, "removed"}}}),
		repo.Update(ctx, 2, func(_ context.Context, a *ticket) error {
			a.notes = a.notes[:1]
			return nil
		}),
		repo.Add(ctx, &ticket{id: 1, code: "B"}),
		repo.Add(ctx, &ticket{id: 3, code: "C", notes: []note{{1, "of a deleted ticket"}}}),
		repo.DeleteByID(ctx, 3),
		repo.Add(granary.ForTenant(ctx, "globex"), &ticket{id: 2, code: "A", notes: []note{{3, "another's"}}}),
	)
}

func storedTicket(org string, id int, version int64, code string, notes ...note) *ticket {
	return &ticket{org: org, id: id, version: version, code: code, createdAt: written, updatedAt: written.Unix(), notes: notes}
}

func checkHiddenTickets(t *testing.T, ctx context.Context, repo *granary.Repository[ticket, int]) {
	got, err := repo.Get(granary.ForTenant(ctx, "globex"), 2)
	must(t, err)
	equal(t, got, storedTicket("globex", 2, 1, "A", note{3, "another's"}))

	want := storedTicket("acme", 3, 2, "C", note{1, "of a deleted ticket"})
	want.deletedAt = &written
	got, err = repo.With(granary.IncludeDeleted()).Get(ctx, 3)
	must(t, err)
	equal(t, got, want)

	must(t, repo.Restore(ctx, 3))
	want.version = 3
	want.updatedAt = read.Unix()
	want.deletedAt = nil
	got, err = repo.Get(ctx, 3)
	must(t, err)
	equal(t, got, want)
}

func ticketFixture(name string, m mapping.Aggregate[ticket, int]) fixture[ticket, int] {
	return fixture[ticket, int]{
		name:    name,
		mapping: m,
		tenant:  "acme",
		store:   storeTickets,
		want:    []*ticket{storedTicket("acme", 2, 2, "A", note{1, "kept"}), storedTicket("acme", 1, 1, "B")},
		ids:     []int{2, 1},
		orders:  []string{"code"},
		finds: []granary.Condition[ticket]{granary.And(
			granary.Field[ticket, string]("code").Eq("A"),
			granary.Field[ticket, time.Time]("createdAt").Eq(written),
			granary.Field[ticket, int64]("updatedAt").Eq(written.Unix()),
		)},
		change: func(a *ticket) { a.notes = []note{{2, "in place of the removed one"}} },
		more:   checkHiddenTickets,
	}
}

func TestTenantsAndStamps(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *dbtest.Env) {
		checkFixtures(t, env, "2/scopes", []anyFixture{
			ticketFixture("tables", ticketsInTables),
			ticketFixture("documents", ticketsInDocuments),
		})
	})
}

// A badge has a mark of the type M, and a tenant that is not in its key.
type badge[M any] struct {
	id   int
	org  int
	code string
	gone M
}

// badgeFixture has two live badges and a deleted one. Their marks load as live and as marked.
func badgeFixture[M any](table string, live, marked M, opts ...mapping.Option) anyFixture {
	type repository = granary.Repository[badge[M], int]
	return fixture[badge[M], int]{
		name:    table,
		mapping: mapping.Of[badge[M], int](table, append(opts, mapping.Tenant("org"), mapping.SoftDelete("gone"), mapping.Unique("code"))...),
		tenant:  7,
		store: func(ctx context.Context, repo *repository) error {
			err := repo.SaveAll(ctx, []*badge[M]{{id: 1, code: "A"}, {id: 2, code: "B"}, {id: 3, code: "C"}})
			return errors.Join(err, repo.DeleteByID(ctx, 3))
		},
		want:   []*badge[M]{{1, 7, "A", live}, {2, 7, "B", live}},
		ids:    []int{1, 2},
		change: func(b *badge[M]) { b.code = "D" },
		more: func(t *testing.T, ctx context.Context, repo *repository) {
			got, err := repo.With(granary.IncludeDeleted()).Get(ctx, 3)
			must(t, err)
			equal(t, got, &badge[M]{3, 7, "C", marked})

			// The stored index holds among the live rows, and only among those.
			must(t, repo.Add(ctx, &badge[M]{id: 4, code: "C"}))
			err = repo.Restore(ctx, 3)
			if !errors.Is(err, granary.ErrDuplicate) {
				t.Errorf("restoring a code that is taken: got %v, want ErrDuplicate", err)
			}
			must(t, repo.DeleteByID(ctx, 4))
			must(t, repo.Restore(ctx, 3))
		},
	}
}

func TestMarks(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *dbtest.Env) {
		checkFixtures(t, env, "2/marks", []anyFixture{
			badgeFixture("by_time", sql.NullTime{}, sql.NullTime{Time: written, Valid: true}),
			badgeFixture("by_zero_time", time.Time{}, written, mapping.NullAsZero("gone")),
			badgeFixture("by_boolean", false, true),
			badgeFixture("by_nullable_boolean", new(false), new(true)),
			badgeFixture("by_no_field", false, false, mapping.Ignore("gone")),
			badgeFixture("in_document", false, true, mapping.Document("body", "code")),
		})
	})
}

func TestDiffsOfMarksAsJSON(t *testing.T) {
	db := openAt(dbtest.New(t, dbtest.SQLite), written)
	ctx := granary.ForTenant(t.Context(), "acme")
	var last granary.Diff
	tickets := dbtest.RepositoryOn(t, db, ticketsInTables, granary.OnSave(func(_ context.Context, _ *ticket, d granary.Diff) error {
		last = d
		return nil
	}))
	must(t, tickets.Add(ctx, &ticket{id: 1, code: "A", notes: []note{{1, "kept"}}}))
	expectJSON(t, "2/scopes/added.json", last)
	must(t, tickets.DeleteByID(ctx, 1))
	expectJSON(t, "2/scopes/deleted.json", last)
	must(t, tickets.Restore(ctx, 1))
	expectJSON(t, "2/scopes/restored.json", last)

	noField := mapping.Of[note, int]("loose_note", mapping.SoftDelete("deleted_at"))
	notes := dbtest.RepositoryOn(t, db, noField, granary.OnSave(func(_ context.Context, _ *note, d granary.Diff) error {
		last = d
		return nil
	}))
	must(t, notes.Add(ctx, &note{id: 1}))
	must(t, notes.DeleteByID(ctx, 1))
	must(t, notes.Restore(ctx, 1))
	expectJSON(t, "2/marks/restored.json", last)
}
