package conformance

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/cache"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/lazy"
	"github.com/granary-go/granary/mapping"
)

// This file has the help desk on which tenants and soft deletion are tested.

type ticket struct {
	Org       int64
	ID        int64
	Version   int64
	Code      string
	Title     string
	Agent     lazy.Ref[agent, int64]
	Replies   []reply
	Log       lazy.List[int]
	Body      lazy.Value[string]
	Views     lazy.Live[int]
	DeletedAt *time.Time
}

type reply struct {
	ID   int64
	Text string
}

type agent struct {
	Org  int64
	ID   int64
	Name string
}

// A desk has one ticket and one agent for each of the tenants 1 and 2. Where they do not share ids,
// tenant 2 has the ids 2. Each ticket refers to agent 1.
type desk struct {
	env       *env
	db        *granary.DB
	log       *dbtest.Log
	sharesIDs bool
	tickets   *granary.Repository[ticket, int64]
	agents    *granary.Repository[agent, int64]
	a, b, all context.Context
	idOfB     int64
	diffs     []granary.Diff // that the hook has seen
}

var (
	agentName = granary.Field[ticket, string]("Agent.Name")
	noon      = time.Date(2030, 5, 6, 12, 0, 0, 123456789, time.UTC)
)

// eachDesk runs a test with and without shared ids and a cache. One of these is at the baseline.
func eachDesk(t *testing.T, test func(*testing.T, *desk)) {
	t.Helper()
	t.Parallel()
	for _, engine := range dbtest.Engines {
		for _, kind := range []string{"own ids", "own ids, cached", "shared ids, baseline", "shared ids, cached"} {
			t.Run(string(engine)+"/"+kind, func(t *testing.T) {
				t.Parallel()
				open := dbtest.New
				if strings.HasSuffix(kind, "baseline") {
					open = dbtest.NewBaseline
				}
				test(t, newDesk(t, open(t, engine), strings.HasPrefix(kind, "shared"), strings.HasSuffix(kind, "cached")))
			})
		}
	}
}

func newDesk(t *testing.T, env *env, sharesIDs, cached bool) *desk {
	d := &desk{env: env, log: new(dbtest.Log), sharesIDs: sharesIDs, idOfB: 2}
	d.a, d.b, d.all = granary.ForTenant(t.Context(), 1), granary.ForTenant(t.Context(), 2), granary.AllTenants(t.Context())
	opts := []granary.Option{granary.WithLogger(slog.New(d.log)), granary.WithClock(ticking(noon))}
	if cached {
		opts = append(opts, granary.WithCache(cache.Memory()))
	}
	d.db = env.Open(opts...)
	key := mapping.Key("ID")
	if sharesIDs {
		key, d.idOfB = mapping.Key("Org", "ID"), 1
	}
	var err error
	d.agents, err = granary.NewRepository(d.db, mapping.Of[agent, int64]("agent", key, mapping.Tenant("Org"), mapping.SoftDelete("gone_at")))
	must(t, err)
	parent := mapping.Parent("ticket_id")
	d.tickets = dbtest.RepositoryOn(t, d.db, mapping.Of[ticket, int64]("ticket", key, mapping.Cached(),
		mapping.Tenant("Org"), mapping.Version("Version"), mapping.SoftDelete("deleted_at"), mapping.Unique("Org", "Code"),
		mapping.Children("Replies", "reply", parent, mapping.SoftDelete("deleted_at")),
		mapping.Children("Log", "log", parent, mapping.Position("place")),
	), granary.OnSave(func(_ context.Context, _ *ticket, diff granary.Diff) error {
		d.diffs = append(d.diffs, diff)
		return nil
	}))
	must(t, d.agents.Add(d.a, &agent{ID: 1, Name: "ann"}))
	must(t, d.agents.Add(d.b, &agent{ID: d.idOfB, Name: "bob"}))
	must(t, d.tickets.Add(d.a, newTicket(1, "of a")))
	must(t, d.tickets.Add(d.b, newTicket(d.idOfB, "of b")))
	d.diffs = nil
	return d
}

func newTicket(id int64, title string) *ticket {
	return &ticket{
		ID: id, Code: fmt.Sprint("T", id), Title: title, Agent: lazy.To[agent](int64(1)),
		Replies: []reply{{1, title}, {2, "thanks"}}, Log: lazy.ListOf(7), Body: lazy.Of(title),
	}
}

// ticking returns a clock that is a minute later at each reading.
func ticking(start time.Time) func() time.Time {
	var readings atomic.Int64
	return func() time.Time { return start.Add(time.Duration(readings.Add(1)) * time.Minute) }
}

// dump returns every row of the tickets and their children.
func (d *desk) dump() []string {
	all := slices.Concat(d.env.Rows("SELECT * FROM ticket"), d.env.Rows("SELECT * FROM reply"), d.env.Rows("SELECT * FROM log"))
	slices.Sort(all)
	return all
}

func (d *desk) inUnit(t *testing.T, steps func(a, b context.Context)) {
	t.Helper()
	must(t, d.db.Transact(t.Context(), func(ctx context.Context) error {
		steps(granary.ForTenant(ctx, 1), granary.ForTenant(ctx, 2))
		return nil
	}))
}

func titles(t *testing.T, ctx context.Context, q granary.Query[ticket]) (found []string) {
	t.Helper()
	tickets, err := q.All(ctx)
	must(t, err)
	for _, each := range tickets {
		found = append(found, each.Title)
	}
	return found
}

func errorOf[T any](_ T, err error) error { return err }

func retitle(_ context.Context, each *ticket) error {
	each.Title += "!"
	return nil
}
