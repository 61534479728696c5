package conformance

import (
	"context"
	"fmt"
	"testing"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/lazy"
	"github.com/granary-go/granary/mapping"
	"github.com/granary-go/granary/sqlwatch"
)

type deal struct {
	ID            int
	Buyer, Seller lazy.Ref[trader, int]
	Legs          []leg
}

type leg struct {
	ID   int
	Port lazy.Ref[port, string]
}

type trader struct {
	ID    int
	Name  string
	Home  lazy.Ref[port, string]
	Notes lazy.Value[[]note]
	Cover *cover
}

type port struct{ ID, Name string }

var wholeDeal = granary.Combine(granary.Strict(), granary.Fetch("Buyer.Home", "Buyer.Notes", "Seller.Home", "Seller.Notes", "Legs.Port"))

// deals returns six deals among three traders and two ports.
func deals(t *testing.T, db *granary.DB, portOptions ...mapping.Option) (*granary.Repository[deal, int], *granary.Repository[trader, int]) {
	ports := dbtest.RepositoryOn(t, db, mapping.Of[port, string]("port", portOptions...))
	traders := dbtest.RepositoryOn(t, db, mapping.Of[trader, int]("trader", mapping.Children("Notes", "note"), mapping.Child("Cover", "cover")))
	repo := dbtest.RepositoryOn(t, db, mapping.Of[deal, int]("deal", mapping.Children("Legs", "leg")))
	must(t, ports.SaveAll(t.Context(), []*port{{"a", "Aden"}, {"b", "Bari"}}))
	portOf := func(n int) lazy.Ref[port, string] { return lazy.To[port]([]string{"a", "b"}[n%2]) }
	for id := range 3 {
		must(t, traders.Add(t.Context(), &trader{ID: id, Name: fmt.Sprint("t", id), Home: portOf(id), Notes: lazy.Of([]note{{id, "n"}})}))
	}
	for id := range 6 {
		must(t, repo.Add(t.Context(), &deal{id, lazy.To[trader](id % 3), lazy.To[trader]((id + 1) % 3), []leg{{1, portOf(id)}, {ID: 2}}}))
	}
	return repo.With(wholeDeal), traders
}

func describeDeal(t *testing.T, ctx context.Context, d *deal) string {
	buyer, seller := load(t, ctx, d.Buyer), load(t, ctx, d.Seller)
	return fmt.Sprint(d.ID, " ", buyer.Name, load(t, ctx, buyer.Home).Name, load(t, ctx, buyer.Notes), seller.Name, load(t, ctx, d.Legs[0].Port).Name)
}

func TestAFetchPlanIsOneStatement(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo, traders := deals(t, env.DB)
		check := func(ctx context.Context) {
			ctx, rec := sqlwatch.Record(ctx)
			found := all(t, ctx, repo.Query().OrderByName("-ID").Limit(5))
			rows(t, []string{describeDeal(t, ctx, found[0]), describeDeal(t, ctx, found[4])}, "5 t2Aden[{2 n}]t0Bari", "1 t1Bari[{1 n}]t2Bari")
			equal(t, rec.Count(sqlwatch.Select), 1)
			children := map[bool]int{false: 10 + 3}[env.Engine == dbtest.Postgres] // which sends them in their roots' rows
			equal(t, rowsRead(rec), 5+3+2+2+children)
			equal(t, describeDeal(t, ctx, get(t, ctx, repo, 0)), "0 t0Aden[{0 n}]t1Aden")
			equal(t, rec.Count(sqlwatch.Select), 2)
		}
		check(t.Context())
		inUnit(t, env, func(ctx context.Context) {
			check(ctx)
			buyer := load(t, ctx, get(t, ctx, repo, 1).Buyer)
			equal(t, get(t, ctx, traders, 1) == buyer, true)
			buyer.Name = "edited"
			equal(t, load(t, ctx, all(t, ctx, repo.Query())[4].Buyer) == buyer, true)
			must(t, traders.Save(ctx, buyer))
		})
		rows(t, env.Rows("SELECT name FROM trader WHERE id = 1"), "edited")

		env.Exec("DELETE FROM port WHERE id = 'a'")
		fails(t, failure(get(t, t.Context(), repo, 0).Legs[0].Port.Get(t.Context())), granary.ErrNotFound)
	})
}

func TestAFetchPlanLeavesCachedTargetsToTheCache(t *testing.T) {
	eachStore(t, func(t *testing.T, c cached) {
		repo, _ := deals(t, c.instance(), mapping.Cached())
		get(t, t.Context(), repo, 0)
		c.Exec("UPDATE port SET name = 'unseen'")
		ctx, rec := sqlwatch.Record(t.Context())
		equal(t, describeDeal(t, ctx, get(t, ctx, repo, 0)), "0 t0Aden[{0 n}]t1Aden")
		equal(t, rec.Count(sqlwatch.Select), 1)
	})
}

func TestAFetchPlanNoticesAMigrationOfItsTargets(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		repo, _ := deals(t, env.DB)
		get(t, t.Context(), repo, 0)
		env.Exec("ALTER TABLE port RENAME COLUMN name TO title")
		fails(t, failure(repo.Get(t.Context(), 0)), granary.ErrSchema, `"port"`, `"name"`)
		env.Exec("ALTER TABLE port RENAME COLUMN title TO name")
		get(t, t.Context(), repo, 0)
	})
}

func TestAFetchPlanTooDeepForOneStatement(t *testing.T) {
	type horse struct {
		ID        int
		Dam, Sire lazy.Ref[horse, int]
		Notes     []note
	}
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		repo := dbtest.Repository(env, mapping.Of[horse, int]("horse", mapping.Children("Notes", "note")))
		must(t, repo.Add(t.Context(), &horse{ID: 1, Dam: lazy.To[horse](1), Sire: lazy.To[horse](1)}))
		paths := []string{"Dam", "Sire"}
		for range 5 {
			var longer []string
			for _, path := range paths {
				longer = append(longer, path+".Dam", path+".Sire")
			}
			paths = longer
		}
		h := get(t, t.Context(), repo.With(granary.Fetch(paths...), granary.Strict()), 1)
		for range 3 {
			h = load(t, t.Context(), load(t, t.Context(), h.Sire).Dam)
		}
	})
}

func TestABadTargetFailsOnlyThePageThatHasIt(t *testing.T) {
	type gauge struct {
		ID    int
		Level int8
	}
	type tank struct {
		ID    int
		Gauge lazy.Ref[gauge, int]
	}
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		env.Exec("CREATE TABLE gauge (id int PRIMARY KEY, level int NOT NULL)", "INSERT INTO gauge VALUES (1, 1), (2, 999)",
			"CREATE TABLE tank (id int PRIMARY KEY, gauge_id int)", "INSERT INTO tank VALUES (1, 1), (2, 2)")
		existing(t, env.DB, mapping.Of[gauge, int]("gauge"))
		q := existing(t, env.DB, mapping.Of[tank, int]("tank")).Query().With(granary.Fetch("Gauge")).Limit(1)
		fails(t, failure(q.Page(t.Context(), pageOf(t, q, "").Next)), granary.ErrInvalid, "999")
	})
}
