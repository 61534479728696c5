package conformance

import (
	"context"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/cache"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/mapping"
	"github.com/granary-go/granary/postgres"
)

// securedAgents returns the address of a role that sees only the agents of the tenant in a setting.
func securedAgents(t *testing.T, env *env) string {
	role := dbtest.Unique()
	env.Exec("CREATE TABLE agent (org bigint NOT NULL, id bigint PRIMARY KEY, name text NOT NULL)",
		"INSERT INTO agent VALUES (1, 1, 'ann'), (2, 2, 'bob')",
		"CREATE ROLE "+role, "GRANT USAGE ON SCHEMA "+env.Schema+" TO "+role, "GRANT ALL ON agent TO "+role,
		"ALTER TABLE agent ENABLE ROW LEVEL SECURITY",
		`CREATE POLICY own ON agent USING (org = nullif(current_setting('app.tenant', true), '')::bigint
			OR current_setting('app.tenant_all', true) = 'on')`)
	t.Cleanup(func() {
		_, err := env.Outside.ExecContext(context.Background(), "DROP OWNED BY "+role+"; DROP ROLE "+role)
		must(t, err)
	})
	return dbtest.With(env.Address, "role", role)
}

func TestRowSecurityHasTheTenantOfEachCall(t *testing.T) {
	dbtest.On(t, []dbtest.Engine{dbtest.Postgres}, func(t *testing.T, env *env) {
		db := env.OpenAt(dbtest.With(securedAgents(t, env), "pool_max_conns", "1"), granary.WithTenantSetting("app.tenant"), granary.WithCache(cache.Memory()))
		repo, err := granary.NewRepository(db, mapping.Of[agent, int64]("agent", mapping.Tenant("Org")))
		must(t, err)
		names := func(ctx context.Context) []string {
			found, err := granary.Select[string](db, "SELECT name FROM agent WHERE ?::interval > '1s' ORDER BY id", time.Minute).Cached().All(ctx)
			must(t, err)
			return found
		}
		check := func(ctx context.Context) error {
			for range 2 {
				rows(t, names(granary.ForTenant(ctx, 1)), "ann")
				rows(t, names(ctx))
				rows(t, names(granary.AllTenants(ctx)), "ann", "bob")
				rows(t, names(granary.ForTenant(ctx, 2)), "bob")
				equal(t, get(t, granary.ForTenant(ctx, 1), repo, 1).Name, "ann")
			}
			return nil
		}
		must(t, check(t.Context()))
		must(t, db.Transact(t.Context(), check))
		must(t, db.Transact(t.Context(), func(ctx context.Context) error {
			names(granary.ForTenant(ctx, 1))
			return postgres.Lend(granary.ForTenant(ctx, 2), db, func(tx pgx.Tx) error {
				return errorOf(tx.Exec(ctx, "UPDATE agent SET name = 'lent'"))
			})
		}))
		must(t, repo.Add(granary.ForTenant(t.Context(), 1), &agent{ID: 3, Name: "cy"}))
		rows(t, env.Rows("SELECT name FROM agent ORDER BY id"), "ann", "lent", "cy")
		must(t, errorOf(db.Exec(t.Context(), "VACUUM agent")))
	})
}

func TestTheTenantsSettingCostsNoRoundTrip(t *testing.T) {
	dbtest.On(t, []dbtest.Engine{dbtest.Postgres}, func(t *testing.T, env *env) {
		proxy, ctx := env.Proxy(), granary.ForTenant(t.Context(), "acme")
		repo := dbtest.RepositoryOn(t, env.OpenAt(proxy.Address, granary.WithTenantSetting("app.tenant")), invoiceMapping)
		must(t, repo.Add(ctx, newInvoice(1)))
		equal(t, trips(t, proxy, func() error { return errorOf(repo.Get(ctx, 1)) }), 1)
		equal(t, trips(t, proxy, func() error { return repo.Update(ctx, 1, rebalance) }), 2)
	})
}

func TestOnlyPostgresTakesATenantsSetting(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		open := func(name string) error {
			return errorOf(granary.Open(t.Context(), env.Engine.Backend(env.Address), granary.WithTenantSetting(name)))
		}
		fails(t, open(""), nil, "empty")
		fails(t, open("search_path"), nil, env.Pick("needs PostgreSQL", "app.tenant", "needs PostgreSQL"))
	})
}
