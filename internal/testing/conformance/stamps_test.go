package conformance

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/cache"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/lazy"
	"github.com/granary-go/granary/mapping"
)

type memo struct {
	Org       string
	ID        int
	Version   int
	Text      string
	Lines     []memoLine
	CreatedAt time.Time
	UpdatedAt time.Time
	Gone      bool
}

type memoLine struct {
	ID   int
	Text string
}

type memoRecord memo

// eachMemoStrategy runs a test on memos that have a tenant, stamps and a mark.
func eachMemoStrategy(t *testing.T, test func(*testing.T, context.Context, *granary.DB, *granary.Repository[memo, int])) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		options := func(more ...mapping.Option) []mapping.Option {
			return append(more, mapping.Version("Version"), mapping.Tenant("Org"), mapping.SoftDelete("gone"),
				mapping.CreatedAt("created_at"), mapping.UpdatedAt("updated_at"), mapping.Cached())
		}
		for name, m := range map[string]mapping.Aggregate[memo, int]{
			"tables":    mapping.Of[memo, int]("tables", options(mapping.Children("Lines", "tables_line"))...),
			"overwrite": mapping.Of[memo, int]("overwrite", options(mapping.Children("Lines", "overwrite_line"), mapping.Overwrite())...),
			"document":  mapping.Of[memo, int]("document", options(mapping.Document("body"))...),
			"records": mapping.Records(mapping.Of[memoRecord, int]("records", options(mapping.Children("Lines", "records_line"))...),
				func(m memo) (memoRecord, error) { return memoRecord(m), nil }, func(r memoRecord) (memo, error) { return memo(r), nil }),
		} {
			t.Run(name, func(t *testing.T) {
				db := env.Open(granary.WithClock(ticking(noon)), granary.WithCache(cache.Memory()))
				test(t, granary.ForTenant(t.Context(), "acme"), db, dbtest.RepositoryOn(t, db, m))
			})
		}
	})
}

func TestStampsFollowEveryChangeAndNothingElse(t *testing.T) {
	eachMemoStrategy(t, func(t *testing.T, ctx context.Context, db *granary.DB, repo *granary.Repository[memo, int]) {
		own := &memo{ID: 1, Lines: []memoLine{{1, "a"}}}
		must(t, repo.Add(ctx, own))
		created := noon.Add(time.Minute).Truncate(time.Microsecond)
		equal(t, own, &memo{Org: "acme", ID: 1, Version: 1, Lines: own.Lines, CreatedAt: created, UpdatedAt: created})
		equal(t, get(t, ctx, repo, 1), own)

		own.Lines[0].Text = "b"
		must(t, repo.Save(ctx, own))
		equal(t, own.UpdatedAt.After(created) && own.CreatedAt.Equal(created), true)
		equal(t, get(t, ctx, repo, 1), own)

		before := *own
		own.Text = "rolled back"
		fails(t, db.Transact(ctx, func(ctx context.Context) error { return errors.Join(repo.Save(ctx, own), errGiveUp) }), errGiveUp)
		equal(t, own.UpdatedAt, before.UpdatedAt)

		decoded := &memo{ID: 1, Version: 2, Lines: own.Lines}
		must(t, repo.Save(ctx, decoded))
		equal(t, decoded.CreatedAt, created)
		equal(t, get(t, ctx, repo, 1), decoded)
		if !strings.HasSuffix(t.Name(), "overwrite") { // which always writes
			equal(t, decoded, &before)
		}

		imported := &memo{ID: 2, CreatedAt: noon.AddDate(-9, 0, 0)}
		must(t, repo.Save(ctx, imported))
		equal(t, imported.CreatedAt.Year() == 2021 && imported.UpdatedAt.Year() == 2030, true)
		equal(t, get(t, ctx, repo, 2), imported)
	})
}

func TestEveryStrategyKeepsTenantsApartAndDeletesSoftly(t *testing.T) {
	eachMemoStrategy(t, func(t *testing.T, ctx context.Context, _ *granary.DB, repo *granary.Repository[memo, int]) {
		own := &memo{ID: 1, Lines: []memoLine{{1, "a"}}}
		must(t, repo.Add(ctx, own))
		other := granary.ForTenant(ctx, "other")
		fails(t, errorOf(repo.Get(other, 1)), granary.ErrNotFound)
		fails(t, repo.Save(other, &memo{ID: 1, Version: 1, CreatedAt: noon}), granary.ErrConflict)
		fails(t, repo.Save(granary.AllTenants(ctx), &memo{Org: "other", ID: 1, Version: 1, CreatedAt: noon}), granary.ErrInvalid)
		equal(t, get(t, ctx, repo, 1), own)

		must(t, repo.Delete(ctx, own))
		equal(t, own.Gone && own.UpdatedAt.After(own.CreatedAt), true)
		equal(t, get(t, ctx, repo.With(granary.IncludeDeleted()), 1), own)
		fails(t, repo.Save(ctx, own), granary.ErrConflict)
		must(t, repo.Restore(ctx, 1))
		equal(t, get(t, ctx, repo, 1).Lines, own.Lines)
		must(t, repo.Purge(ctx, 1))
		fails(t, repo.Restore(ctx, 1), granary.ErrNotFound)
	})
}

func TestStampsNeedNoFieldAndFitTheirColumns(t *testing.T) {
	type entry struct {
		ID      int
		Text    string
		Changed int64
	}
	type journal struct {
		ID      int
		Made    time.Time
		Hits    lazy.Live[int]
		Entries []entry
	}
	each(t, func(t *testing.T, env *env) {
		env.Exec("CREATE TABLE journal (id int PRIMARY KEY, hits int NOT NULL, made " + env.Pick("DATETIME", "timestamp(0)", "DATETIME") + " NOT NULL, touched bigint NOT NULL)")
		db, ctx := env.Open(granary.WithClock(ticking(time.Unix(1000, 700e6)))), t.Context()
		repo := dbtest.RepositoryOn(t, db, mapping.Of[journal, int]("journal", mapping.CreatedAt("made"), mapping.UpdatedAt("touched"),
			mapping.Children("Entries", "entry", mapping.CreatedAt("made"), mapping.UpdatedAt("changed"))))
		must(t, db.CheckSchema(ctx))
		own := &journal{ID: 1, Entries: []entry{{ID: 1}, {ID: 2}}}
		must(t, repo.Add(ctx, own))
		equal(t, get(t, ctx, repo, 1).Made, own.Made)
		rows(t, env.Rows("SELECT touched FROM journal"), "1060")

		decoded := &journal{ID: 1, Entries: []entry{{ID: 1}, {ID: 2, Text: "edited"}}}
		must(t, repo.Save(ctx, decoded))
		equal(t, decoded.Entries, []entry{{1, "", 1060}, {2, "edited", 1120}})
		equal(t, get(t, ctx, repo, 1).Entries, decoded.Entries)
		rows(t, env.Rows("SELECT touched FROM journal"), "1120")
		must(t, own.Hits.Set(ctx, 5))
		rows(t, env.Rows("SELECT touched FROM journal"), "1180")
	})
}

func TestAStoreOfYourOwnRefusesWhatOnlyTablesCanDo(t *testing.T) {
	db, err := granary.Open(t.Context(), granary.NoDatabase())
	must(t, err)
	for name, opt := range map[string]mapping.Option{
		"Tenant": mapping.Tenant("billing.city"), "SoftDelete": mapping.SoftDelete("gone"), "CreatedAt": mapping.CreatedAt("at"), "UpdatedAt": mapping.UpdatedAt("at"),
	} {
		m := mapping.Of[invoice, int64]("invoice", opt, mapping.Version("version"), mapping.Embed("billing", "billing_"), mapping.Children("lines", "line"))
		fails(t, errorOf(granary.NewRepository(db, m, granary.WithStore(panickingStore{}))), nil, "cannot honour "+name)
	}
}

func TestADomainTypeNeedNotKnowItsTenant(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		repo := dbtest.Repository(env, mapping.Records(mapping.Of[agent, int64]("agent", mapping.Key("Org", "ID"), mapping.Tenant("Org")),
			func(r reply) (agent, error) { return agent{ID: r.ID, Name: r.Text}, nil },
			func(a agent) (reply, error) { return reply{a.ID, a.Name}, nil }))
		for org := 1; org <= 2; org++ {
			ctx := granary.ForTenant(t.Context(), org)
			must(t, repo.Add(ctx, &reply{1, "new"}))
			must(t, repo.Update(ctx, 1, func(_ context.Context, r *reply) error {
				r.Text = fmt.Sprint("of ", org)
				return nil
			}))
		}
		rows(t, env.Rows("SELECT org, name FROM agent ORDER BY org"), "1 of 1", "2 of 2")
	})
}

func TestAConvertedStampGoesThroughItsConverter(t *testing.T) {
	type visit struct {
		ID   int
		Made time.Time
	}
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		db := env.Open(granary.WithClock(func() time.Time { return noon }))
		repo := dbtest.RepositoryOn(t, db, mapping.Of[visit, int]("visit", mapping.CreatedAt("made"), mapping.Convert("Made",
			func(at time.Time) (int64, error) { return at.UnixMilli(), nil },
			func(n int64) (time.Time, error) { return time.UnixMilli(n), nil })))
		for range 2 { // it is added, and then saved over
			must(t, repo.Save(t.Context(), &visit{ID: 1, Made: time.Time{}.Local()}))
			rows(t, env.Rows("SELECT made FROM visit"), fmt.Sprint(noon.UnixMilli()))
		}
	})
}

func TestADecodedChildInAMapGetsItsStampsUnlessTheUnitRollsBack(t *testing.T) {
	type shelfItem struct {
		Count int
		Made  time.Time
	}
	type stock struct {
		ID    int
		Items map[string]shelfItem
	}
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		repo := dbtest.Repository(env, mapping.Of[stock, int]("stock", mapping.Children("Items", "item", mapping.CreatedAt("made"), mapping.UpdatedAt("touched"))))
		ctx := t.Context()
		must(t, repo.Add(ctx, &stock{1, map[string]shelfItem{"rye": {Count: 1}}}))
		decoded := &stock{1, map[string]shelfItem{"rye": {Count: 2}}}
		fails(t, env.DB.Transact(ctx, func(ctx context.Context) error { return errors.Join(repo.Save(ctx, decoded), errGiveUp) }), errGiveUp)
		equal(t, decoded.Items["rye"], shelfItem{Count: 2})
		must(t, repo.Save(ctx, decoded))
		equal(t, get(t, ctx, repo, 1), decoded)
	})
}

func TestAColumnThatCannotHoldAStampIsDrift(t *testing.T) {
	dbtest.On(t, servers, func(t *testing.T, env *env) {
		env.Exec("CREATE TABLE reply (id bigint PRIMARY KEY, text text NOT NULL, made date, touched smallint)")
		dbtest.Repository(env, mapping.Of[reply, int64]("reply", mapping.CreatedAt("made"), mapping.UpdatedAt("touched")))
		rows(t, drifts(t, env.DB), "wrong type reply [made]", "wrong type reply [touched]")
	})
}
