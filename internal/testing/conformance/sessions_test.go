package conformance

import (
	"bytes"
	"context"
	"database/sql"
	"fmt"
	"log/slog"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/cache"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/postgres"
)

// These tests are about connections whose names stand for other tables than the DB's.

// twoSchemas have the same tables, and share a store. Invoice 1 has the quantity 1 at home, and 8 away.
type twoSchemas struct {
	home, away cached
	theirs     *granary.Repository[invoice, int64] // of an instance away, which has cached it
}

func newTwoSchemas(t *testing.T, engine dbtest.Engine) (s twoSchemas) {
	store := dbtest.Store(t, "memory")
	s.home = cached{dbtest.New(t, engine), t, store}
	s.away = cached{dbtest.New(t, engine), t, store}
	invoices(t, s.home.env, 1)
	must(t, setQuantity(t.Context(), invoices(t, s.away.env, 1), 1, 8))
	s.theirs = dbtest.RepositoryOn(t, s.away.instance(), cachedInvoices)
	twice(t, quantity(s.theirs, 1), "8")
	return s
}

type schemaKey struct{}

// hookedPool sets each connection's search_path from the context, or else to that of env.
func hookedPool(t *testing.T, env *env) granary.Backend {
	config, err := pgxpool.ParseConfig(env.Address)
	must(t, err)
	config.PrepareConn = func(ctx context.Context, conn *pgx.Conn) (bool, error) {
		schema, ok := ctx.Value(schemaKey{}).(string)
		if !ok {
			schema = env.Schema
		}
		_, err := conn.Exec(ctx, "SET search_path = "+schema)
		return true, err
	}
	pool, err := pgxpool.NewWithConfig(t.Context(), config)
	must(t, err)
	t.Cleanup(pool.Close)
	return postgres.Pool(pool)
}

func open(t *testing.T, b granary.Backend, opts ...granary.Option) *granary.DB {
	t.Helper()
	db, err := granary.Open(t.Context(), b, opts...)
	must(t, err)
	t.Cleanup(func() { must(t, db.Close()) })
	return db
}

func TestAPoolWhoseHookChoosesTheSchema(t *testing.T) {
	t.Parallel()
	s := newTwoSchemas(t, dbtest.Postgres)
	var log bytes.Buffer
	db := open(t, hookedPool(t, s.home.env), granary.WithCache(s.home.store()), granary.WithLogger(slog.New(slog.NewTextHandler(&log, nil))))
	repo := dbtest.RepositoryOn(t, db, cachedInvoices)
	away := context.WithValue(t.Context(), schemaKey{}, s.away.Schema)
	for _, read := range []func(context.Context) (int, error){quantity(repo, 1), firstQuantity(db)} {
		rows(t, []string{reads(t, t.Context(), read), reads(t, away, read), reads(t, t.Context(), read)}, "1 miss", "8 miss", "1 miss")
	}
	must(t, setQuantity(away, repo, 1, 9))
	twice(t, quantity(s.theirs, 1), "9")
	dbtest.Mentions(t, log.String(), "the shared cache is not used", "hook", "UniformSessions")
}

func TestAHookThatIsDeclaredHarmless(t *testing.T) {
	t.Parallel()
	env := dbtest.New(t, dbtest.Postgres)
	invoices(t, env, 1)
	db := open(t, hookedPool(t, env), granary.WithCache(cache.Memory()), granary.WithCacheConfig(cache.Config{UniformSessions: true}))
	twice(t, quantity(dbtest.RepositoryOn(t, db, cachedInvoices), 1), "1")
}

// A move takes a unit's session to another schema.
type move func(ctx context.Context, db *granary.DB, schema string) error

var movesForAUnit = map[string]move{
	"SET LOCAL": func(ctx context.Context, db *granary.DB, schema string) error {
		return failure(db.Exec(ctx, "SET LOCAL search_path = "+schema))
	},
	"set_config": func(ctx context.Context, db *granary.DB, schema string) error {
		return failure(granary.Select[string](db, "SELECT set_config('search_path', ?, true)", schema).One(ctx))
	},
	"a block": func(ctx context.Context, db *granary.DB, schema string) error {
		return failure(db.Exec(ctx, "DO $$BEGIN SET LOCAL search_path = "+schema+"; END$$"))
	},
	"a function": func(ctx context.Context, db *granary.DB, schema string) error {
		return failure(granary.Select[string](db, "SELECT enter(?)", schema).One(ctx))
	},
	"Lend": func(ctx context.Context, db *granary.DB, schema string) error {
		return postgres.Lend(ctx, db, func(tx pgx.Tx) error { return failure(tx.Exec(ctx, "SET LOCAL search_path = "+schema)) }, "other")
	},
}

func TestAUnitThatMovesToAnotherSchema(t *testing.T) {
	t.Parallel()
	for name, move := range movesForAUnit {
		t.Run(name, func(t *testing.T) {
			s := newTwoSchemas(t, dbtest.Postgres)
			s.home.Exec("CREATE TABLE other (n int)",
				"CREATE FUNCTION enter(text) RETURNS text LANGUAGE sql AS $$SELECT set_config('search_path', $1, true)$$")
			db := s.home.instance()
			repo := dbtest.RepositoryOn(t, db, cachedInvoices)
			twice(t, quantity(repo, 1), "1")
			must(t, db.Transact(t.Context(), func(ctx context.Context) error {
				must(t, move(ctx, db, s.away.Schema))
				equal(t, reads(t, ctx, quantity(repo, 1)), "8 miss")
				return setQuantity(ctx, repo, 1, 9)
			}))
			twice(t, quantity(s.theirs, 1), "9")
			comesToHit(t, quantity(repo, 1), "1")

			// The unit has taught the DB nothing wrong about its own tables.
			must(t, setQuantity(t.Context(), repo, 1, 2))
			twice(t, quantity(repo, 1), "2")
			equal(t, reads(t, t.Context(), quantity(s.theirs, 1)), "9 hit")
		})
	}
}

func TestAFunctionThatSeemsHarmlessMovesAUnit(t *testing.T) {
	t.Parallel()
	for _, why := range []string{"the unit is read-only", "it is declared", "it is stable"} {
		t.Run(why, func(t *testing.T) {
			s := newTwoSchemas(t, dbtest.Postgres)
			var config cache.Config
			var opts []granary.TxOption
			volatility := "VOLATILE"
			switch why {
			case "the unit is read-only":
				opts = append(opts, granary.ReadOnly())
			case "it is declared":
				config.Reach = map[string][]string{"enter": {}}
			default:
				volatility = "STABLE"
			}
			s.home.Exec("CREATE FUNCTION enter(text) RETURNS text LANGUAGE sql " + volatility + " AS $$SELECT set_config('search_path', $1, true)$$")
			bystander := firstQuantity(s.home.instance())
			twice(t, bystander, "1")
			db := s.home.instance(config)
			must(t, db.Transact(t.Context(), func(ctx context.Context) error {
				must(t, movesForAUnit["a function"](ctx, db, s.away.Schema))
				equal(t, reads(t, ctx, firstQuantity(db)), "8 miss")
				return nil
			}, opts...))
			exec(t, t.Context(), db, "UPDATE line SET quantity = 2")
			twice(t, bystander, "2")
		})
	}
}

func TestAScriptThatMovesOutsideAUnit(t *testing.T) {
	t.Parallel()
	s := newTwoSchemas(t, dbtest.Postgres)
	exec(t, t.Context(), s.home.instance(), "SET LOCAL search_path = "+s.away.Schema+"; UPDATE line SET quantity = 9")
	twice(t, quantity(s.theirs, 1), "9")
}

func TestSettingsAndLocksTakeNoSnapshot(t *testing.T) {
	t.Parallel()
	s := newTwoSchemas(t, dbtest.Postgres)
	db := s.home.instance()
	must(t, db.Transact(t.Context(), func(ctx context.Context) error {
		exec(t, ctx, db, "SET LOCAL lock_timeout = '30s'")
		exec(t, ctx, db, "SET LOCAL search_path = "+s.away.Schema)
		exec(t, ctx, db, "LOCK TABLE line IN SHARE MODE")
		return failure(db.Exec(ctx, "SET TRANSACTION ISOLATION LEVEL SERIALIZABLE")) // which must come before it
	}))
}

func TestAnotherSettingDropsOnlyWhatIsWritten(t *testing.T) {
	t.Parallel()
	s := newTwoSchemas(t, dbtest.Postgres)
	db := s.home.instance()
	repo := dbtest.RepositoryOn(t, db, cachedInvoices)
	must(t, db.Transact(t.Context(), func(ctx context.Context) error {
		exec(t, ctx, db, "SET LOCAL lock_timeout = '30s'")
		exec(t, ctx, db, "SET LOCAL search_path = "+s.home.Schema)
		return setQuantity(ctx, repo, 1, 2)
	}))
	equal(t, reads(t, t.Context(), quantity(s.theirs, 1)), "8 hit")
}

func firstQuantity(db *granary.DB) func(context.Context) (int, error) {
	return granary.Select[int](db, "SELECT quantity FROM line WHERE id = 1").Cached().One
}

func inUnitOfItsOwn(m move) move {
	return func(ctx context.Context, db *granary.DB, schema string) error {
		return db.Transact(ctx, func(ctx context.Context) error { return m(ctx, db, schema) })
	}
}

func byExec(format string) move {
	return func(ctx context.Context, db *granary.DB, schema string) error {
		return failure(db.Exec(ctx, fmt.Sprintf(format, schema)))
	}
}

var movesForGood = map[dbtest.Engine]map[string]move{
	dbtest.Postgres: {
		"SET":                  byExec("SET search_path = %s"),
		"SET in a unit":        inUnitOfItsOwn(byExec("SET search_path = %s")),
		"a block":              byExec("DO $$BEGIN SET search_path = %s; END$$"),
		"a function":           byExec("SELECT settle('%s')"),
		"a function in a unit": inUnitOfItsOwn(byExec("SELECT settle('%s')")),
		"Lend": inUnitOfItsOwn(func(ctx context.Context, db *granary.DB, schema string) error {
			return postgres.Lend(ctx, db, func(tx pgx.Tx) error { return failure(tx.Exec(ctx, "SET search_path = "+schema)) })
		}),
	},
	dbtest.MySQL: {
		"USE": byExec("USE %s"),
		"Lend": inUnitOfItsOwn(func(ctx context.Context, db *granary.DB, schema string) error {
			return db.Lend(ctx, func(tx *sql.Tx) error { return failure(tx.ExecContext(ctx, "USE "+schema)) })
		}),
	},
}

func TestAConnectionThatMovesForGood(t *testing.T) {
	t.Parallel()
	for engine, moves := range movesForGood {
		for name, move := range moves {
			t.Run(string(engine)+"/"+name, func(t *testing.T) {
				s := newTwoSchemas(t, engine)
				if engine == dbtest.Postgres {
					s.home.Exec("CREATE FUNCTION settle(text) RETURNS text LANGUAGE sql AS $$SELECT set_config('search_path', $1, false)$$")
				}
				db := s.home.instance() // which needs only one connection for all of this
				twice(t, quantity(existing(t, db, cachedInvoices), 1), "1")
				must(t, move(t.Context(), db, s.away.Schema))
				rows(t, []string{reads(t, t.Context(), firstQuantity(db)), reads(t, t.Context(), firstQuantity(db))}, "8 miss", "8 miss")
				comesToHit(t, firstQuantity(s.home.instance()), "1")
				comesToHit(t, quantity(s.theirs, 1), "8")
				exec(t, t.Context(), db, "UPDATE line SET quantity = 9")
				twice(t, quantity(s.theirs, 1), "9")
			})
		}
	}
}

func TestAConnectionThatTakesARoleForGood(t *testing.T) {
	t.Parallel()
	s := newTwoSchemas(t, dbtest.Postgres)
	s.home.Exec("GRANT USAGE ON SCHEMA " + s.home.Schema + " TO pg_monitor")
	db := s.home.instance()
	twice(t, firstQuantity(db), "1")
	must(t, inUnitOfItsOwn(byExec("SET ROLE %s"))(t.Context(), db, "pg_monitor"))
	fails(t, failure(firstQuantity(db)(t.Context())), nil, "permission denied")
}

func TestAReadThatOverlapsAMoveFillsNothing(t *testing.T) {
	t.Parallel()
	s := newTwoSchemas(t, dbtest.Postgres)
	store := &tapped{Unused: dbtest.Unused{Store: s.home.store()}}
	db := s.home.instanceOn(store)
	store.on(func(context.Context, string) error {
		store.on(nil)
		return byExec("SET search_path = %s")(t.Context(), db, s.away.Schema)
	})
	equal(t, reads(t, t.Context(), firstQuantity(db)), "8 miss")
	comesToHit(t, firstQuantity(s.home.instance()), "1")
}
