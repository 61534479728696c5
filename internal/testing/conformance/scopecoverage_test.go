package conformance

import (
	"context"
	"errors"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/lazy"
)

// This file holds every public method that takes a context to the scope. A new one fails the
// first test until it is listed here, as a probe or with the reason why it needs none.

// A probe calls one method for ticket 5, which is tenant 1's and has been loaded as held. It
// returns how many things it has found.
type probe func(ctx context.Context, d *desk, held *ticket) (found int, err error)

func foundOne[T any](_ T, err error) (int, error) {
	if err != nil {
		return 0, err
	}
	return 1, nil
}

func foundSome[T any](found []T, err error) (int, error) { return len(found), err }

func wrote(err error) (int, error) { return foundOne(0, err) }

func (d *desk) five() granary.Query[ticket] {
	return d.tickets.Query().Where(granary.Field[ticket, int64]("ID").Eq(5)).With(granary.IncludeDeleted()).Cached()
}

type onlyTitle struct{ Title string }

var probes = map[string]probe{
	"Repository.Get": func(ctx context.Context, d *desk, _ *ticket) (int, error) { return foundOne(d.tickets.Get(ctx, 5)) },
	"Repository.GetAll": func(ctx context.Context, d *desk, _ *ticket) (int, error) {
		return foundSome(d.tickets.GetAll(ctx, []int64{5}))
	},
	"Repository.Changes": func(ctx context.Context, d *desk, held *ticket) (int, error) {
		return foundOne(d.tickets.Changes(ctx, held))
	},
	"Repository.Add": func(ctx context.Context, d *desk, _ *ticket) (int, error) {
		return wrote(d.tickets.Add(ctx, &ticket{Org: 1, ID: 6}))
	},
	"Repository.Save": func(ctx context.Context, d *desk, held *ticket) (int, error) {
		held.Replies = nil
		return wrote(d.tickets.Save(ctx, held))
	},
	"Repository.SaveAll": func(ctx context.Context, d *desk, held *ticket) (int, error) {
		held.Replies = nil
		return wrote(d.tickets.SaveAll(ctx, []*ticket{held}))
	},
	"Repository.Update": func(ctx context.Context, d *desk, _ *ticket) (int, error) {
		return wrote(d.tickets.Update(ctx, 5, retitle))
	},
	"Repository.UpdateOrAdd": func(ctx context.Context, d *desk, _ *ticket) (int, error) {
		return wrote(d.tickets.UpdateOrAdd(ctx, 5, func() *ticket { return &ticket{Org: 1} }, retitle))
	},
	"Repository.Delete": func(ctx context.Context, d *desk, held *ticket) (int, error) {
		return wrote(d.tickets.Delete(ctx, held))
	},
	"Repository.DeleteAll": func(ctx context.Context, d *desk, held *ticket) (int, error) {
		return wrote(d.tickets.DeleteAll(ctx, []*ticket{held}))
	},
	"Repository.DeleteByID": func(ctx context.Context, d *desk, _ *ticket) (int, error) { return wrote(d.tickets.DeleteByID(ctx, 5)) },
	"Repository.Restore":    func(ctx context.Context, d *desk, _ *ticket) (int, error) { return wrote(d.tickets.Restore(ctx, 5)) },
	"Repository.Purge":      func(ctx context.Context, d *desk, _ *ticket) (int, error) { return wrote(d.tickets.Purge(ctx, 5)) },

	"Query.All":   func(ctx context.Context, d *desk, _ *ticket) (int, error) { return foundSome(d.five().All(ctx)) },
	"Query.One":   func(ctx context.Context, d *desk, _ *ticket) (int, error) { return foundOne(d.five().One(ctx)) },
	"Query.Count": func(ctx context.Context, d *desk, _ *ticket) (int, error) { return d.five().Count(ctx) },
	"Query.AllWithTotal": func(ctx context.Context, d *desk, _ *ticket) (int, error) {
		items, total, err := d.five().Limit(1).AllWithTotal(ctx)
		return max(len(items), total), err
	},
	"Query.Exists": func(ctx context.Context, d *desk, _ *ticket) (int, error) {
		exists, err := d.five().Exists(ctx)
		if !exists {
			return 0, err
		}
		return 1, err
	},
	"Query.Page": func(ctx context.Context, d *desk, _ *ticket) (int, error) {
		page, err := d.five().Page(ctx, "")
		return len(page.Items), err
	},
	"Query.Iter": func(ctx context.Context, d *desk, _ *ticket) (int, error) {
		for each, err := range d.five().Iter(ctx) {
			return foundOne(each, err)
		}
		return 0, nil
	},
	"Query.InBatches": func(ctx context.Context, d *desk, _ *ticket) (found int, _ error) {
		count := func(_ context.Context, batch []*ticket) error {
			found += len(batch)
			return nil
		}
		for _, err := range d.five().InBatches(ctx, "", count) {
			if err != nil {
				return found, err
			}
		}
		return found, nil
	},
	"Rows.All": func(ctx context.Context, d *desk, _ *ticket) (int, error) {
		return foundSome(granary.Project[onlyTitle](d.five()).All(ctx))
	},
	"Rows.One": func(ctx context.Context, d *desk, _ *ticket) (int, error) {
		return foundOne(granary.Select[string](d.db, "SELECT title FROM ? AS t", d.five()).Cached().One(ctx))
	},
	"DB.Exec": func(ctx context.Context, d *desk, _ *ticket) (int, error) {
		n, err := d.db.Exec(ctx, "DELETE FROM log WHERE ticket_id IN (SELECT id FROM ? AS t)", d.five())
		return int(n), err
	},

	"Ref.Get":   func(ctx context.Context, _ *desk, held *ticket) (int, error) { return foundOne(held.Agent.Get(ctx)) },
	"Value.Get": func(ctx context.Context, _ *desk, held *ticket) (int, error) { return foundOne(held.Body.Get(ctx)) },
	"List.Get":  func(ctx context.Context, _ *desk, held *ticket) (int, error) { return foundSome(held.Log.Get(ctx)) },
	"List.Last": func(ctx context.Context, _ *desk, held *ticket) (int, error) { return foundSome(held.Log.Last(ctx, 1)) },
	"List.Len":  func(ctx context.Context, _ *desk, held *ticket) (int, error) { return held.Log.Len(ctx) },
	"Live.Get":  func(ctx context.Context, _ *desk, held *ticket) (int, error) { return foundOne(held.Views.Get(ctx)) },
	"Live.Set":  func(ctx context.Context, _ *desk, held *ticket) (int, error) { return wrote(held.Views.Set(ctx, 3)) },
}

var unscoped = map[string]string{
	"DB.Lend":               "raw SQL",
	"DB.Transact":           "it reaches no row",
	"DB.AfterCommit":        "it reaches no row",
	"DB.Position":           "it reaches no row",
	"DB.CheckSchema":        "it reads the catalog",
	"DB.MigrationSQL":       "it reads the catalog",
	"DB.WriteMigration":     "it reads the catalog",
	"DB.CreateTables":       "it reaches no row",
	"DB.Forget":             "it only forgets",
	"DB.ForgetResults":      "it only forgets",
	"DB.Invalidate":         "it only forgets",
	"Repository.Forget":     "it only forgets",
	"Repository.Invalidate": "it only forgets",
}

func TestEveryMethodWithAContextIsProbedOrExempt(t *testing.T) {
	var names []string
	for _, x := range []any{
		new(granary.DB), new(granary.Repository[ticket, int64]), new(granary.Query[ticket]), new(granary.Rows[int]),
		new(lazy.Ref[agent, int64]), new(lazy.Value[int]), new(lazy.List[int]), new(lazy.Live[int]),
	} {
		owner, _, _ := strings.Cut(reflect.TypeOf(x).Elem().Name(), "[")
		for method := range reflect.TypeOf(x).Methods() {
			if slices.Contains(slices.Collect(method.Type.Ins()), reflect.TypeFor[context.Context]()) {
				names = append(names, owner+"."+method.Name)
			}
		}
	}
	slices.Sort(names)
	listed := slices.AppendSeq(slices.Collect(maps.Keys(probes)), maps.Keys(unscoped))
	slices.Sort(listed)
	equal(t, listed, names)
}

func TestEveryMethodKeepsToItsTenantAndNeedsOne(t *testing.T) {
	eachDesk(t, func(t *testing.T, d *desk) {
		for name, probe := range probes {
			must(t, d.tickets.Add(d.a, newTicket(5, "only a's")))
			held, before := get(t, d.a, d.tickets, 5), d.dump()
			if _, err := probe(t.Context(), d, held); !errors.Is(err, granary.ErrNoTenant) {
				t.Errorf("%s without a tenant: %v", name, err)
			}
			found, err := probe(d.b, d, held)
			refused := err == nil || errors.Is(err, granary.ErrNotFound) || errors.Is(err, granary.ErrInvalid)
			if found > 0 || !refused || !slices.Equal(d.dump(), before) {
				t.Errorf("%s for another tenant: found %d, %v", name, found, err)
			}
			if found, err := probe(d.a, d, held); found != 1 || err != nil {
				t.Errorf("%s for its own tenant: found %d, %v", name, found, err)
			}
			_, err = d.db.Exec(t.Context(), "DELETE FROM ticket WHERE id > 2")
			must(t, err)
		}
	})
}
