package conformance

import (
	"context"
	"testing"
	"time"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/lazy"
	"github.com/granary-go/granary/mapping"
)

func TestAKeyBehindAnEmbeddedPointer(t *testing.T) {
	type entity struct {
		id, version int64
		made        time.Time
		events      []string
	}
	type twig struct {
		*entity
		Length int
	}
	type branch struct {
		*entity
		Twigs []twig
	}
	each(t, func(t *testing.T, env *env) {
		ctx := t.Context()
		var told []string
		m := mapping.Of[branch, int64]("branch", mapping.Generated(), mapping.Version("version"), mapping.CreatedAt("made"), mapping.Events("events"),
			mapping.Children("Twigs", "twig", mapping.Generated(), mapping.Ignore("events")))
		repo := dbtest.RepositoryOn(t, env.DB, m, granary.OnEvents(func(_ context.Context, _ *branch, events []string) error {
			told = append(told, events...)
			return nil
		}))
		b := &branch{Twigs: []twig{{Length: 1}, {&entity{}, 2}}}
		must(t, repo.Add(ctx, b))
		equal(t, b.id == 1 && b.version == 1 && !b.made.IsZero(), true)
		equal(t, get(t, ctx, repo, 1), b)
		edit(t, repo, 1, func(b *branch) {
			b.Twigs[1].Length++
			b.events = []string{"grown"}
		})
		shared := &entity{}
		fails(t, repo.SaveAll(ctx, []*branch{{entity: shared}, {entity: shared}}), granary.ErrInvalid, "keys of both")
		equal(t, told, []string{"grown"})
		fails(t, repo.Save(ctx, b), granary.ErrConflict)
		fails(t, repo.Update(ctx, 1, func(_ context.Context, b *branch) error {
			b.id++
			return nil
		}), granary.ErrInvalid, "key was changed")
	})
}

type (
	guildID struct{ v string }
	realmID struct{ n int64 }
	guild   struct {
		ID     guildID
		Realm  realmID
		Rival  lazy.Ref[guild, guildID]
		Parent *guildID
		Allies []guildID
		Debts  map[guildID]int
		Notes  map[guildID]lazy.Ref[guild, guildID]
	}
)

func TestAStructOfOneFieldStandsWhereverAnIDCan(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := dbtest.Repository(env, mapping.Of[guild, guildID]("guild", mapping.Tenant("Realm"), mapping.JSON("Notes"),
			mapping.Links("Allies", "ally", "guild_id", "ally_id"), mapping.Children("Debts", "debt")))
		ctx := granary.ForTenant(t.Context(), realmID{7})
		a, b := guildID{"a"}, guildID{"b"}
		second := &guild{
			ID: b, Rival: lazy.To[guild](a), Parent: &a, Allies: []guildID{a, b}, Debts: map[guildID]int{a: 3},
			Notes: map[guildID]lazy.Ref[guild, guildID]{a: lazy.To[guild](b)},
		}
		must(t, repo.SaveAll(ctx, []*guild{{ID: a}, second}))
		loaded := get(t, ctx, repo, b)
		equal(t, loaded, second)
		rival, err := loaded.Rival.Get(ctx)
		must(t, err)
		equal(t, rival.ID, a)

		id := granary.Field[guild, guildID]
		found, err := repo.Query().Where(id("ID").Eq(b), id("Rival").Eq(a), id("Rival.ID").Eq(a), id("Parent").Eq(a), id("Allies").Eq(a)).
			OrderBy(id("ID").Desc()).All(ctx)
		must(t, err)
		equal(t, found, []*guild{second})

		byName, err := repo.Query().OrderByName("-id").All(ctx)
		must(t, err)
		equal(t, byName[0].ID, b)
		loaded.Allies = loaded.Allies[1:]
		d, err := repo.Changes(ctx, loaded)
		must(t, err)
		dbtest.Mentions(t, d.String(), `ally "a": deleted`)

		parents, err := granary.Select[guildID](env.DB, "SELECT parent FROM guild WHERE rival_id IN (?) AND realm = ?", []guildID{a, b}, realmID{7}).All(ctx)
		must(t, err)
		equal(t, parents, []guildID{a})
	})
}

func TestADocumentsEmbeddedPointerIsLookedIntoOnlyForItsColumns(t *testing.T) {
	type origin struct {
		Name string `db:"OriginName"`
	}
	type base struct{ ID, Version int }
	type sample struct {
		*base
		*origin
		Name string
	}
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		repo := dbtest.Repository(env, mapping.Of[sample, int]("sample", mapping.Version("Version"), mapping.Document("body")))
		own := &sample{&base{ID: 1}, &origin{"field"}, "rye"}
		must(t, repo.Add(t.Context(), own))
		equal(t, get(t, t.Context(), repo, 1), own)
	})
}
