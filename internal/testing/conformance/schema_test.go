package conformance

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/advice"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/lazy"
	"github.com/granary-go/granary/mapping"
	"github.com/granary-go/granary/sqlwatch"
)

// That the check passes what CreateTables makes is tested with every mapping in this
// package, by dbtest.Repository.

type ship struct {
	ID, Version int64
	Name        string
	Tonnage     int
	Launched    time.Time
	Flag        *string
	Motto       string
	Berth       *int
	Code        string
	Crew        []line
	Cargo       []line
	Ports       []int64
}

var shipMapping = mapping.Of[ship, int64]("ship", mapping.Version("Version"), mapping.Index("Motto"), mapping.Unique("Code"),
	mapping.Children("Crew", "crew"), mapping.Children("Cargo", "cargo", mapping.Unique("ship_id", "product")),
	mapping.Links("Ports", "call", "ship_id", "port_id"))

func drifts(t *testing.T, db *granary.DB) (found []string) {
	t.Helper()
	err := db.CheckSchema(t.Context())
	fails(t, err, granary.ErrSchema)
	problems, _ := errors.AsType[*granary.SchemaError](err)
	for _, d := range problems.Drifts {
		found = append(found, fmt.Sprint(d.Kind, " ", d.Table, " ", d.Columns))
	}
	for _, d := range problems.Drifts {
		equal(t, slices.Contains([]granary.DriftKind{
			granary.MissingTable, granary.MissingColumn, granary.MissingIndex, granary.WrongType, granary.WrongNullability, granary.UnfilledColumn,
			granary.MissingForeignKey, granary.WrongIndex,
		}, d.Kind), true)
	}
	slices.Sort(found)
	return found
}

func migrate(env *env, script string) { env.Exec(statementsOf(script)...) }

func TestEachKindOfDriftIsFoundAndWhatCanBeAddedIs(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		env.Exec(`CREATE TABLE ship (id int PRIMARY KEY, name text, tonnage varchar(9) NOT NULL, motto text NOT NULL, berth int NOT NULL,
				code varchar(9) NOT NULL, owner int NOT NULL, spare int, age int NOT NULL DEFAULT 0)`,
			`CREATE TABLE crew (id int, ship_id int NOT NULL, product text NOT NULL, quantity int NOT NULL, PRIMARY KEY (id))`,
			`CREATE TABLE "call" (ship_id int, port_id int, PRIMARY KEY (ship_id, port_id))`,
			`INSERT INTO ship (id, name, tonnage, motto, berth, code, owner) VALUES (1, 'Fram', '402', 'Forward', 3, 'F', 1)`)
		repo, err := granary.NewRepository(env.DB, shipMapping)
		must(t, err)
		byHand := []string{"unfilled column ship [owner]", "wrong nullability ship [berth]", "wrong nullability ship [name]", "wrong type ship [tonnage]"}
		equal(t, drifts(t, env.DB), append([]string{
			"missing column ship [flag]", "missing column ship [launched]", "missing column ship [version]",
			"missing index call [port_id]", "missing index crew [ship_id]", "missing index ship [code]", "missing index ship [motto]",
			"missing table cargo []",
		}, byHand...))

		script, err := env.DB.MigrationSQL(t.Context())
		must(t, err)
		equal(t, strings.Count(script, "-- By hand"), len(byHand))
		equal(t, strings.Contains(script, "DROP"), false)
		migrate(env, script)
		equal(t, drifts(t, env.DB), byHand)
		fram := edit(t, repo, 1, func(s *ship) { s.Cargo = []line{{1, "skis", 4}} })
		equal(t, fram.Name == "Fram" && fram.Launched.IsZero(), true)
	})
}

func TestTheWholeSchemaAsText(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		repo, err := granary.NewRepository(env.DB, shipMapping)
		must(t, err)
		dbtest.Mentions(t, env.DB.SchemaSQL(), "-- +goose Up\n")
		migrate(env, env.DB.SchemaSQL())
		script, err := env.DB.MigrationSQL(t.Context())
		must(t, err)
		equal(t, script, "")
		must(t, repo.Add(t.Context(), &ship{ID: 1, Code: "F"}))
		fails(t, repo.Add(t.Context(), &ship{ID: 2, Code: "F"}), granary.ErrDuplicate)

		_, err = granary.NewRepository(env.DB, mapping.Of[line, int64]("line", mapping.Index("colour"))) //granary:ignore it must be refused
		fails(t, err, nil, "colour")
	})
}

func TestAddingAReferenceAndAUniqueColumn(t *testing.T) {
	type port struct{ ID string }
	type pilot struct {
		ID    int64
		Home  lazy.Ref[port, string]
		Badge string
	}
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		fails(t, env.DB.CheckSchema(t.Context()), nil, "make the repositories first")
		env.Exec("CREATE TABLE port (id "+env.Pick("text", "uuid", "char(36) COLLATE utf8mb4_unicode_ci")+" PRIMARY KEY)",
			"CREATE TABLE pilot (id bigint PRIMARY KEY)", "INSERT INTO pilot VALUES (1), (2)")
		pilots := dbtest.Repository(env, mapping.Of[pilot, int64]("pilot", mapping.Unique("Badge")))
		dbtest.Repository(env, mapping.Of[port, string]("port"))
		script, err := env.DB.MigrationSQL(t.Context())
		must(t, err)
		migrate(env, script)
		rows(t, drifts(t, env.DB), "missing index pilot [badge]")
		equal(t, len(all(t, t.Context(), pilots.Query().Where(granary.Has[pilot, port]("Home")))), 0)
	})
}

func TestTheDiagramShowsBoundaries(t *testing.T) {
	type receipt struct {
		id      int64
		invoice lazy.Ref[invoice, int64]
	}
	env := dbtest.New(t, dbtest.SQLite)
	invoices(t, env)
	dbtest.Repository(env, mapping.Of[receipt, int64](`a "<receipt>`))
	equal(t, env.DB.Diagram(), `flowchart LR
    subgraph a0 ["conformance.invoice"]
        a0t0["invoice"]
        a0t1["line"]
        a0t0 -- "lines" --> a0t1
    end
    subgraph a1 ["conformance.receipt"]
        a1t0["a #34;#60;receipt#62;"]
    end
    a1t0 -. "invoice" .-> a0t0
`)
}

func TestAdviceComesAndGoesWithAnIndex(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		repo := invoices(t, env)
		digits := "(SELECT 0 AS d UNION SELECT 1 UNION SELECT 2 UNION SELECT 3 UNION SELECT 4 UNION SELECT 5 UNION SELECT 6 UNION SELECT 7 UNION SELECT 8 UNION SELECT 9)"
		env.Exec(fmt.Sprintf(`INSERT INTO invoice (id, version, billing_city, billing_country, total, paid) SELECT n, 1, concat('city ', n), 'Chad', 1, TRUE
			FROM (SELECT a.d + 10*b.d + 100*c.d + 1000*e.d + 10000*f.d AS n FROM %[1]s a, %[1]s b, %[1]s c, %[1]s e, %[1]s f) numbers`, digits),
			env.Pick("ANALYZE", "ANALYZE invoice", "ANALYZE TABLE invoice"))
		ctx, rec := sqlwatch.Record(t.Context())
		all(t, ctx, repo.Query().Where(granary.Field[invoice, string]("billing.city").Eq("city 7")))
		all(t, ctx, repo.Query().Limit(3))
		_, err := repo.GetAll(ctx, []int64{1, 2})
		must(t, err)
		_, err = granary.Select[int](env.DB, "SELECT id FROM line WHERE quantity = ?", 1).All(ctx) // a small table
		must(t, err)
		exec(t, ctx, env.DB, "UPDATE invoice SET version = version + 1 WHERE billing_city = 'city 1'")
		rec.Observe(context.Background(), sqlwatch.Statement{Kind: sqlwatch.Select, SQL: "SELECT 1; DELETE FROM invoice"})

		recorded := len(rec.Statements())
		scans, err := advice.Scans(ctx, env.DB, rec)
		must(t, err)
		equal(t, len(scans), 1)
		equal(t, scans[0].Columns, []string{"billing_city"})
		equal(t, len(rec.Statements()), recorded)
		rows(t, env.Rows("SELECT count(*), max(version) FROM invoice"), "100000 2")
		dbtest.Mentions(t, dbtest.Failure(t, func(t testing.TB) { advice.NoScans(t, env.DB, rec) }), "_test.go:", scans[0].Fix)

		env.Exec(scans[0].Fix)
		advice.NoScans(t, env.DB, rec)
	})
}
