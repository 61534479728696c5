package migrations

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/google/uuid"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/mapping"
)

type oldShop struct {
	ID   int64
	Name string
	Site *struct{ Width int }
}

type shop struct {
	ID, Version int64
	Name, Motto string
	Site        *site
	Tags        []string
	Hours       map[string]int
	Serial      uuid.UUID
	Digest      [4]byte
	Opened      time.Time
	Share       float32
	Keeper      *int64
	Shelves     []shelf
}

type site struct{ Width, Depth int }

type shelf struct {
	ID    int64
	Label string
}

// A keeper and a guild refer to each other.
type keeper struct {
	ID    int64
	Guild *int64
}

type guild struct {
	ID   int64
	Head *int64
}

const motto = "a; -- b;\nc"

func repository[T any](t *testing.T, db *granary.DB, table string, opts ...mapping.Option) *granary.Repository[T, int64] {
	t.Helper()
	repo, err := granary.NewRepository(db, mapping.Of[T, int64](table, opts...))
	must(t, err)
	return repo
}

func equal[T any](t *testing.T, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()); diff != "" {
		t.Fatalf("(-want +got):\n%s", diff)
	}
}

// fails reads only the engine's part of an error: golang-migrate's quotes the whole file.
func fails(t *testing.T, err error, phrase string) {
	t.Helper()
	if err == nil {
		t.Fatalf("there is no error about %q", phrase)
	}
	text := err.Error()
	if _, details, ok := strings.Cut(text, "(details: "); ok {
		text = details
	}
	text, _, _ = strings.Cut(text, " in line ")
	dbtest.Mentions(t, text, phrase)
}

// openShops applies a first migration, and stores two shops.
func openShops(t *testing.T, p project) *granary.Repository[oldShop, int64] {
	db := p.Open()
	old := repository[oldShop](t, db, "shop", mapping.Embed("Site", "site_"))
	_, err := p.write(db, "open")
	must(t, err)
	must(t, p.up())
	must(t, old.Add(t.Context(), &oldShop{1, "a", &struct{ Width int }{2}}))
	must(t, old.Add(t.Context(), &oldShop{2, "b", nil}))
	return old
}

func growShops(t *testing.T, db *granary.DB) *granary.Repository[shop, int64] {
	shops := repository[shop](t, db, "shop",
		mapping.Version("Version"), mapping.Embed("Site", "site_"), mapping.JSON("Hours"), mapping.Required("Tags", "Hours"),
		mapping.Default("Motto", "'"+motto+"'"), mapping.Default("Share", "0.1"), mapping.Index("Motto"), mapping.Unique("Name"),
		mapping.SoftDelete("gone"), mapping.UpdatedAt("touched"), mapping.References("Keeper", "keeper"), mapping.Children("Shelves", "shelf"))
	repository[keeper](t, db, "keeper", mapping.References("Guild", "guild"))
	repository[guild](t, db, "guild", mapping.References("Head", "keeper"))
	return shops
}

func TestDownUndoesUp(t *testing.T) {
	eachProject(t, func(t *testing.T, p project) {
		ctx := t.Context()
		old := openShops(t, p)
		p.Audit("shop", "id")
		before := p.schema()
		growShops(t, p.DB)
		paths, err := p.write(p.DB, "grow")
		must(t, err)
		want := []string{filepath.Join(p.dir, "00002_grow.sql")}
		if p.format == granary.GolangMigrate {
			want = []string{filepath.Join(p.dir, "000002_grow.up.sql"), filepath.Join(p.dir, "000002_grow.down.sql")}
		}
		equal(t, paths, want)

		for range 2 {
			must(t, p.up())
			db := p.Open()
			shops := growShops(t, db)
			must(t, db.CheckSchema(ctx))
			got, err := shops.GetAll(ctx, []int64{1, 2})
			must(t, err)
			equal(t, got, []*shop{
				{ID: 1, Version: 1, Name: "a", Motto: motto, Share: 0.1, Site: &site{Width: 2}},
				{ID: 2, Version: 1, Name: "b", Motto: motto, Share: 0.1},
			})
			paths, err = p.write(db, "nothing")
			must(t, err)
			equal(t, paths, nil)

			must(t, p.down())
			equal(t, p.schema(), before)
			first, err := old.Get(ctx, 1)
			must(t, err)
			equal(t, first.Site.Width, 2)
		}
	})
}

func TestDownRefusesToLoseDataAndChangesNothing(t *testing.T) {
	eachProject(t, func(t *testing.T, p project) {
		openShops(t, p)
		shops := growShops(t, p.DB)
		_, err := p.write(p.DB, "grow")
		must(t, err)
		must(t, p.up())
		grown := p.schema()
		set := func(to shop) {
			must(t, shops.Update(t.Context(), 2, func(_ context.Context, s *shop) error {
				s.Tags, s.Shelves, s.Site = to.Tags, to.Shelves, to.Site
				return nil
			}))
		}
		for lost, with := range map[string]shop{
			"shop.tags":       {Tags: []string{"new"}},
			"shelf":           {Shelves: []shelf{{1, "top"}}},
			"shop.site_depth": {Site: &site{Depth: 1}},
		} {
			set(with)
			fails(t, p.down(), "Down would lose the data in "+lost)
			equal(t, p.schema(), grown)
			p.force(2)
		}
		set(shop{})
		must(t, shops.DeleteByID(t.Context(), 2))
		fails(t, p.down(), "Down would lose the data in shop.gone")
		p.force(2)
		must(t, shops.Restore(t.Context(), 2))
		must(t, p.down())
	})
}

func TestDownLeavesTheIndexesOfForeignKeysAsTheyWere(t *testing.T) {
	type stall struct {
		ID            int64
		Market, Owner *int64
		Name          string
	}
	eachProject(t, func(t *testing.T, p project) {
		p.Exec("CREATE TABLE market (id bigint PRIMARY KEY)",
			"CREATE TABLE stall (id bigint PRIMARY KEY, market bigint, owner bigint, name varchar(9), FOREIGN KEY (market) REFERENCES market (id))")
		before := p.schema()
		repository[stall](t, p.DB, "stall", mapping.Unique("Market", "Name"), mapping.References("Owner", "market"))
		paths, err := p.write(p.DB, "rules")
		must(t, err)
		text, err := os.ReadFile(paths[0])
		must(t, err)
		dbtest.Mentions(t, string(text), "-- By hand: wrong nullability")
		must(t, p.up())

		paths, err = p.write(p.DB, "rest")
		_, isLeftToAPerson := errors.AsType[*granary.SchemaError](err)
		equal(t, isLeftToAPerson, true)
		equal(t, paths, nil)

		must(t, p.down())
		equal(t, p.schema(), before)
	})
}

func TestAMigrationThatWaitsIsNotRepeated(t *testing.T) {
	eachProject(t, func(t *testing.T, p project) {
		repository[guild](t, p.DB, "guild")
		_, err := p.write(p.DB, "first")
		must(t, err)
		_, err = p.write(p.DB, "again")
		fails(t, err, `already adds "guild"`)

		must(t, p.up())
		repository[keeper](t, p.DB, "keeper")
		_, err = p.write(p.DB, "second")
		must(t, err)
		_, err = p.write(p.DB, "again")
		fails(t, err, "has not been applied")
	})
}

func TestBadArgumentsWriteNothing(t *testing.T) {
	ctx, dir := t.Context(), t.TempDir()
	db := dbtest.New(t, dbtest.SQLite).DB
	refused := func(dir, name string, format granary.MigrationFormat, phrase string) {
		t.Helper()
		_, err := db.WriteMigration(ctx, dir, name, format)
		fails(t, err, phrase)
	}
	refused(dir, "a", granary.Goose, "make the repositories first")
	repository[guild](t, db, "guild")
	for _, name := range []string{"", "../a", "a b", "a.up", "-a", "a\n", strings.Repeat("a", 101)} {
		refused(dir, name, granary.Goose, "the name")
	}
	refused(dir, "a", "flyway", "not known")
	refused("", "a", granary.Goose, "the directory")
	must(t, os.WriteFile(filepath.Join(dir, "1_a.sql"), nil, 0o600))
	refused(dir, "a", granary.GolangMigrate, "another tool")
	left, err := os.ReadDir(dir)
	must(t, err)
	equal(t, len(left), 1)
}
