package conformance

import (
	"context"
	"math"
	"strings"
	"testing"

	"github.com/google/uuid"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/lazy"
	"github.com/granary-go/granary/mapping"
	"github.com/granary-go/granary/sqlwatch"
)

func TestAnotherTenantsIDIsNotFoundHoweverItWasLoaded(t *testing.T) {
	eachDesk(t, func(t *testing.T, d *desk) {
		must(t, d.tickets.Add(d.a, newTicket(5, "only a's")))
		for range 2 { // the second time from the cache
			equal(t, get(t, d.a, d.tickets, 5).Org, 1)
			fails(t, errorOf(d.tickets.Get(d.b, 5)), granary.ErrNotFound)
			equal(t, get(t, d.b, d.tickets, d.idOfB).Title, "of b")
			rows(t, titles(t, d.a, d.tickets.Query().Cached()), "of a", "only a's")
			rows(t, titles(t, d.b, d.tickets.Query().Cached()), "of b")
		}
		d.inUnit(t, func(a, b context.Context) {
			own := get(t, a, d.tickets, 5)
			own.Title = "edited"
			fails(t, errorOf(d.tickets.Get(b, 5)), granary.ErrNotFound)
			fails(t, errorOf(d.tickets.With(granary.ForUpdate()).Get(b, 5)), granary.ErrNotFound)
			equal(t, get(t, a, d.tickets, 5) == own, true)
			rows(t, titles(t, a, d.tickets.Query()), "of a", "edited")
			rows(t, titles(t, b, d.tickets.Query()), "of b")
			fails(t, d.tickets.Save(b, own), granary.ErrInvalid, "another tenant")
			must(t, d.tickets.Save(a, own))
		})
		equal(t, get(t, d.a, d.tickets, 5).Title, "edited")
	})
}

func TestAStructWithAnotherTenantsIDTouchesNoRow(t *testing.T) {
	eachDesk(t, func(t *testing.T, d *desk) {
		must(t, d.tickets.Add(d.a, newTicket(5, "live")))
		must(t, d.tickets.Add(d.a, newTicket(6, "deleted")))
		must(t, d.tickets.DeleteByID(d.a, 6))
		before := d.dump()
		for org, kinds := range map[int64][2]error{
			0: {granary.ErrConflict, granary.ErrNotFound},
			1: {granary.ErrInvalid, granary.ErrInvalid},
			2: {granary.ErrConflict, granary.ErrNotFound},
		} {
			forged := &ticket{Org: org, ID: 5, Version: 1, Title: "forged", Replies: []reply{{1, "forged"}}}
			fails(t, d.tickets.Save(d.b, forged), kinds[0])
			fails(t, d.tickets.Delete(d.b, forged), kinds[1])
			equal(t, forged.Org, org)
		}
		fails(t, d.tickets.Restore(d.b, 6), granary.ErrNotFound)
		fails(t, d.tickets.Purge(d.b, 5), granary.ErrNotFound)
		fails(t, d.tickets.Purge(d.b, 6), granary.ErrNotFound)
		if !d.sharesIDs {
			fails(t, d.tickets.Save(d.b, newTicket(5, "forged")), granary.ErrDuplicate)
			fails(t, d.agents.Save(d.b, &agent{ID: 1, Name: "forged"}), granary.ErrDuplicate)
		}
		equal(t, d.dump(), before)
		equal(t, get(t, d.a, d.agents, 1).Name, "ann")
	})
}

func TestATenantCannotBeNamedOrEditedAway(t *testing.T) {
	eachDesk(t, func(t *testing.T, d *desk) {
		before := d.dump()
		fails(t, d.tickets.Add(d.a, &ticket{Org: 2, ID: 9}), granary.ErrInvalid, "another tenant")
		fails(t, d.tickets.Save(d.a, &ticket{Org: 2, ID: 9}), granary.ErrInvalid, "another tenant")
		for _, ctx := range []context.Context{d.a, granary.ForTenant(d.all, uint8(1))} {
			fails(t, d.tickets.Update(ctx, 1, func(_ context.Context, own *ticket) error {
				own.Org = 3
				return nil
			}), granary.ErrInvalid)
		}
		moved := get(t, d.a, d.tickets, 1)
		moved.Org = 3
		fails(t, d.tickets.Save(d.a, moved), granary.ErrInvalid)
		if !d.sharesIDs {
			fails(t, d.tickets.Save(d.all, moved), granary.ErrInvalid, "was changed")
		}
		equal(t, d.dump(), before)

		fresh := newTicket(9, "rolled back")
		fails(t, d.db.Transact(d.a, func(ctx context.Context) error {
			must(t, d.tickets.Add(ctx, fresh))
			equal(t, fresh.Org, 1)
			return errGiveUp
		}), errGiveUp)
		equal(t, fresh.Org, 0)
	})
}

func TestAllTenantsReadsAcrossAndWritesUnderEachOwn(t *testing.T) {
	eachDesk(t, func(t *testing.T, d *desk) {
		both, err := d.tickets.Query().With(granary.Fetch("Agent")).All(d.all)
		must(t, err)
		equal(t, len(both), 2)
		for _, each := range both {
			must(t, retitle(d.all, each))
		}
		must(t, d.tickets.SaveAll(d.all, append(both, &ticket{Org: 2, ID: 9, Title: "new"})))
		rows(t, titles(t, d.b, d.tickets.Query()), "of b!", "new")
		equal(t, get(t, d.all, d.tickets, 9).Org, 2)
		fails(t, d.tickets.Add(d.all, &ticket{ID: 10}), granary.ErrNoTenant)
		fails(t, errorOf(d.tickets.Get(d.all, 10)), granary.ErrNotFound)
		if !d.sharesIDs {
			return
		}
		fails(t, errorOf(d.tickets.Get(d.all, 1)), granary.ErrTooMany)
		fails(t, d.tickets.DeleteByID(d.all, 1), granary.ErrNoTenant)
		own, err := both[1].Agent.Get(d.all)
		must(t, err)
		equal(t, own.Name, "bob")
		rows(t, titles(t, d.all, d.tickets.Query().Where(agentName.Eq("bob"))), "of b!")
		rows(t, titles(t, d.all, d.tickets.Query().OrderBy(agentName.Desc())), "of b!", "of a!", "new")
	})
}

func TestWhatLeadsOutOfTheScopeFindsNothingThere(t *testing.T) {
	eachDesk(t, func(t *testing.T, d *desk) {
		must(t, d.agents.Add(d.a, &agent{ID: 7, Name: "zed"}))
		must(t, d.agents.Add(d.b, &agent{ID: 8, Name: "zed"}))
		must(t, d.agents.Add(d.b, &agent{ID: 9, Name: "cy"}))
		for id, title := range map[int64]string{7: "foreign", 8: "deleted", 9: "kept"} {
			must(t, d.tickets.Add(d.b, &ticket{ID: id, Code: title, Title: title, Agent: lazy.To[agent](id)}))
		}
		must(t, d.tickets.DeleteByID(d.b, d.idOfB))
		must(t, d.agents.DeleteByID(d.b, 8))

		q := d.tickets.Query()
		rows(t, titles(t, d.b, q.Where(agentName.Eq("zed"))))
		rows(t, titles(t, d.b, q.Where(granary.Has[ticket, agent]("Agent"))), "kept")
		rows(t, titles(t, d.b, q.Where(granary.Not(granary.Has[ticket, agent]("Agent")))), "foreign", "deleted")
		rows(t, titles(t, d.b, q.OrderBy(agentName.Desc()).Limit(3)), "kept", "foreign", "deleted")
		rows(t, titles(t, d.b, q.Where(agentName.Eq("zed")).With(granary.IncludeDeleted())), "deleted")
		rows(t, titles(t, d.b, q.Where(granary.Raw[ticket]("title = ? OR 1 = 1", "x"))), "foreign", "deleted", "kept")
		names, err := granary.Select[string](d.db, "SELECT name FROM ? AS a ORDER BY 1", d.agents.Query()).Cached().All(d.b)
		must(t, err)
		rows(t, names, "bob", "cy")

		for _, opt := range []granary.ReadOption{{}, granary.Fetch("Agent")} {
			check := func(ctx context.Context) {
				found, err := q.With(opt).All(ctx)
				must(t, err)
				fails(t, errorOf(found[0].Agent.Get(ctx)), granary.ErrNotFound)
				fails(t, errorOf(found[1].Agent.Get(ctx)), granary.ErrNotFound)
				must(t, errorOf(found[2].Agent.Get(ctx)))
			}
			check(d.b)
			d.inUnit(t, func(a, b context.Context) {
				get(t, a, d.agents, 7)
				get(t, b, d.agents.With(granary.IncludeDeleted()), 8)
				check(b)
			})
		}
	})
}

func TestNeighboursOfOtherTenantsAreNotLoadedAlong(t *testing.T) {
	eachDesk(t, func(t *testing.T, d *desk) {
		both, err := d.tickets.Query().All(d.all)
		must(t, err)
		for i, ctx := range []context.Context{d.a, d.b} {
			fails(t, errorOf(both[1-i].Views.Get(ctx)), granary.ErrInvalid)
			body, err := both[i].Body.Get(ctx)
			must(t, err)
			equal(t, body, both[i].Title)
		}
	})
}

func TestAReferenceFromASharedAggregateFollowsTheContext(t *testing.T) {
	type poster struct {
		ID    int64
		Agent lazy.Ref[agent, int64]
	}
	eachDesk(t, func(t *testing.T, d *desk) {
		posters := dbtest.RepositoryOn(t, d.db, mapping.Of[poster, int64]("poster"))
		must(t, d.agents.Add(d.a, &agent{ID: 5, Name: "only a's"}))
		must(t, posters.Add(t.Context(), &poster{1, lazy.To[agent](int64(5))}))
		shared := get(t, d.a, posters.With(granary.Fetch("Agent")), 1)
		must(t, errorOf(shared.Agent.Get(d.a)))
		fails(t, errorOf(shared.Agent.Get(d.b)), granary.ErrNotFound)
		fails(t, errorOf(shared.Agent.Get(t.Context())), granary.ErrNoTenant)
		must(t, errorOf(shared.Agent.Get(d.all)))
	})
}

func TestATenantMustFitItsField(t *testing.T) {
	type wallet struct {
		ID    int
		Owner uuid.UUID
	}
	type ownerID uuid.UUID
	each(t, func(t *testing.T, env *env) {
		repo, owner := dbtest.Repository(env, mapping.Of[wallet, int]("wallet", mapping.Tenant("Owner"))), uuid.New()
		must(t, repo.Add(granary.ForTenant(t.Context(), owner.String()), &wallet{ID: 1}))
		for _, tenant := range []any{owner, &owner, ownerID(owner), strings.ToUpper(owner.String())} {
			equal(t, get(t, granary.ForTenant(t.Context(), tenant), repo, 1).Owner, owner)
		}
		for _, tenant := range []any{"acme", 5, 1.5, struct{ A int }{1}, []string{"a"}} {
			fails(t, errorOf(repo.Get(granary.ForTenant(t.Context(), tenant), 1)), granary.ErrInvalid, "does not fit")
		}
		for _, tenant := range []any{nil, uuid.Nil, "", (*uuid.UUID)(nil)} {
			fails(t, errorOf(repo.Query().Count(granary.ForTenant(granary.AllTenants(t.Context()), tenant))), granary.ErrNoTenant)
		}
	})
}

func TestATableWhoseTenantsShareIDsNeedsThatInTheKey(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		env.Exec("CREATE TABLE agent (org bigint, id bigint, name text NOT NULL, PRIMARY KEY (org, id))")
		repo := dbtest.Repository(env, mapping.Of[agent, int64]("agent", mapping.Tenant("Org")))
		fails(t, repo.Add(granary.ForTenant(t.Context(), 1), &agent{ID: 1}), granary.ErrSchema, `mapping.Key("Org", "ID")`)
	})
}

type errand struct {
	Org, ID, Version int64
	Agent            lazy.Ref[agent, int64]
	Replies          []reply
}

// errandTrips counts the round trips of everyday calls, the last of which deletes.
func errandTrips(t *testing.T, env *env, name string, root, child []mapping.Option, opts ...granary.RepositoryOption[errand]) (counts []int) {
	db, ctx := env.Open(), granary.ForTenant(t.Context(), 1)
	agents := dbtest.RepositoryOn(t, db, mapping.Of[agent, int64](name+"_agent", root...))
	root = append(root, mapping.Version("Version"), mapping.Children("Replies", name+"_reply", child...))
	repo := dbtest.RepositoryOn(t, db, mapping.Of[errand, int64](name, root...), opts...)
	must(t, agents.Add(ctx, &agent{ID: 1}))
	var ids []int64
	add := func(ctx context.Context, _ int64) error {
		ids = append(ids, int64(len(ids)+1))
		return repo.Add(ctx, &errand{ID: int64(len(ids)), Agent: lazy.To[agent](int64(1)), Replies: []reply{{ID: 1}}})
	}
	for range 40 {
		must(t, add(ctx, 0))
	}
	swap := func(_ context.Context, own *errand) error {
		own.Replies = []reply{{ID: own.Replies[0].ID + 1}}
		return nil
	}
	fetching := repo.With(granary.Fetch("Agent"))
	for _, op := range []func(context.Context, int64) error{
		add,
		func(ctx context.Context, id int64) error { return errorOf(repo.Get(ctx, id)) },
		func(ctx context.Context, _ int64) error { return errorOf(fetching.GetAll(ctx, ids)) },
		func(ctx context.Context, _ int64) error { return errorOf(fetching.Query().Page(ctx, "")) },
		func(ctx context.Context, id int64) error { return repo.Update(ctx, id, swap) },
		func(ctx context.Context, id int64) error {
			return repo.UpdateOrAdd(ctx, id, func() *errand { return nil }, swap)
		},
		repo.DeleteByID,
	} {
		fewest := math.MaxInt
		for id := range int64(4) { // the first ones may prepare statements
			recorded, recording := sqlwatch.Record(ctx)
			must(t, op(recorded, id+1))
			fewest = min(fewest, recording.RoundTrips())
		}
		counts = append(counts, fewest)
	}
	return counts
}

func TestScopesAndStampsCostNoRoundTrip(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		plain := errandTrips(t, env, "plain", nil, nil)
		const update, updateOrAdd, deletion = 4, 5, 6
		equal(t, plain[updateOrAdd], plain[update])
		managed := []mapping.Option{mapping.SoftDelete("deleted_at"), mapping.CreatedAt("created_at"), mapping.UpdatedAt("updated_at")}
		for name, key := range map[string]mapping.Option{"own": {}, "shared": mapping.Key("Org", "ID")} {
			root := append([]mapping.Option{key, mapping.Tenant("Org")}, managed...)
			scoped := errandTrips(t, env, name, root, managed, granary.BeforeSave(func(context.Context, *errand) error { return nil }))
			equal(t, scoped[:deletion], plain[:deletion])
			equal(t, scoped[deletion] <= plain[deletion], true)
		}
	})
}

func TestTenantsThatACollationTakesForEqualStayApart(t *testing.T) {
	type login struct {
		ID     int
		Tenant string
	}
	each(t, func(t *testing.T, env *env) {
		if env.Engine == dbtest.Postgres {
			env.NeedICU(t)
			env.Exec("CREATE COLLATION lenient (provider = icu, locale = 'und-u-ks-level1', deterministic = false)")
		}
		env.Exec("CREATE TABLE login (id int PRIMARY KEY, tenant varchar(9) " + env.Pick("COLLATE NOCASE", "COLLATE lenient", "COLLATE utf8mb4_general_ci") + " NOT NULL)")
		repo := dbtest.Repository(env, mapping.Of[login, int]("login", mapping.Tenant("Tenant")))
		own := granary.ForTenant(t.Context(), "acme")
		must(t, repo.Add(own, &login{ID: 1}))
		for _, tenant := range []string{"ACME", "acmé"} {
			other := granary.ForTenant(t.Context(), tenant)
			fails(t, errorOf(repo.Get(other, 1)), granary.ErrNotFound)
			fails(t, errorOf(repo.Query().One(other)), granary.ErrNotFound)
			fails(t, repo.DeleteByID(other, 1), granary.ErrNotFound)
		}
		fails(t, errorOf(repo.Get(granary.ForTenant(t.Context(), "acme "), 1)), granary.ErrInvalid, "space")
		must(t, repo.DeleteByID(own, 1))
	})
}

func TestAnIDThatPassesToAnotherTenantIsAnotherAggregate(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		d := newDesk(t, env, false, false)
		d.inUnit(t, func(a, b context.Context) {
			get(t, a, d.agents, 1)
			env.Exec("UPDATE agent SET org = 2, name = 'cy' WHERE id = 1")
			equal(t, get(t, b, d.agents, 1), &agent{Org: 2, ID: 1, Name: "cy"})
			fails(t, errorOf(d.agents.Get(a, 1)), granary.ErrNotFound)
		})
	})
}

func TestACopiedReferenceFollowsItsNewHolderOnceThatIsSaved(t *testing.T) {
	eachDesk(t, func(t *testing.T, d *desk) {
		ofA := get(t, d.a, d.tickets.With(granary.Fetch("Agent"), granary.IncludeDeleted()), 1)
		ofB := &ticket{ID: 8, Code: "b", Agent: ofA.Agent}
		must(t, d.tickets.Add(d.b, ofB))
		if found, err := ofB.Agent.Get(d.b); d.sharesIDs {
			equal(t, found.Name, "bob")
		} else {
			fails(t, err, granary.ErrNotFound)
		}
		must(t, d.agents.DeleteByID(d.a, 1))
		plain := &ticket{ID: 9, Code: "a", Agent: ofA.Agent}
		must(t, d.tickets.Add(d.a, plain))
		fails(t, errorOf(plain.Agent.Get(d.a)), granary.ErrNotFound)
	})
}
