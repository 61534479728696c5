package formats

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/mapping"
)

// This file reads testdata/2/migrated: a table with rows, and the migration that has added to it.

type barnBefore struct {
	id   int
	name string
	gone int16 // it becomes the mark
}

type barn struct {
	id        int
	name      string
	version   int64
	floors    int
	tools     []string
	rent      payment
	createdAt time.Time
	gone      bool
	annex     *int
	notes     []note
}

func barnMapping(more ...mapping.Option) mapping.Aggregate[barn, int] {
	return mapping.Of[barn, int]("barn", append(more,
		mapping.Version("version"),
		mapping.Required("tools"),
		mapping.OneOf("rent", "rent_kind", mapping.Case[card]("card"), mapping.Case[cash]("cash")),
		mapping.CreatedAt("created_at"),
		mapping.UpdatedAt("updated_at"),
		mapping.SoftDelete("gone"),
		mapping.Unique("name"),
		mapping.References("annex", "barn"),
		mapping.Children("notes", "barn_note"),
	)...)
}

func barnsAndTheirMigration(t *testing.T, source *dbtest.Env) string {
	old := dbtest.Repository(source, mapping.Of[barnBefore, int]("barn"))
	must(t, old.SaveAll(t.Context(), []*barnBefore{{1, "red", 0}, {2, "grey", 0}, {3, "red", 1}}))

	db := source.Open()
	_, err := granary.NewRepository(db, barnMapping())
	must(t, err)
	migration, err := db.MigrationSQL(t.Context())
	must(t, err)
	return dump(source, source.DB) + "\n" + strings.TrimPrefix(migration, gooseHeader)
}

func barnFixture(name string, m mapping.Aggregate[barn, int]) fixture[barn, int] {
	return fixture[barn, int]{
		name:    name,
		mapping: m,
		want:    []*barn{{id: 1, name: "red", version: 1, tools: []string{}}, {id: 2, name: "grey", version: 1, tools: []string{}}},
		ids:     []int{1, 2},
		change: func(b *barn) {
			b.rent = card{amount: 5, number: "4111"}
			b.annex = new(2)
			b.notes = []note{{1, "dry"}}
		},
	}
}

func checkBarns(t *testing.T, env *dbtest.Env, barns fixture[barn, int]) {
	restore(t, env, fmt.Sprintf("2/migrated/%s.sql", env.Engine), func(source *dbtest.Env) string {
		return barnsAndTheirMigration(t, source)
	})
	barns.check(t, env, openAt(env, read), "2/migrated")
}

func TestMigratedTables(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *dbtest.Env) {
		checkBarns(t, env, barnFixture("mark in a field", barnMapping()))
		checkBarns(t, dbtest.New(t, env.Engine), barnFixture("mark in no field", barnMapping(mapping.Ignore("gone"))))
	})
}
