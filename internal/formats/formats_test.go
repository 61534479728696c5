package formats

import (
	"context"
	"database/sql"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/uuid"
	"github.com/shopspring/decimal"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/caching/redisurl"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/lazy"
	"github.com/granary-go/granary/mapping"
	"github.com/granary-go/granary/redisstore"
)

var write = flag.Bool("write", false, "create the golden files that are missing")

type crate struct {
	id      string
	version int64
	sealed  bool
	small   int8
	large   uint64
	light   float32
	heavy   float64
	mark    []byte
	packed  time.Time
	price   decimal.Decimal
	serial  uuid.UUID
	absent  *string
	present sql.Null[int]
	labels  []string
	stops   []time.Time
	origin  place
	via     []place
	sacks   []sack
	weights map[string]int
	others  []int64
	twin    lazy.Ref[crate, string]
}

type place struct {
	City string `json:"town"`
	quay int    `db:"berth"`
}

type sack struct {
	id    int
	grain string
	seals []string
}

func sample(id string, version int64) *crate {
	at := time.Date(2024, 2, 29, 23, 59, 58, 123456000, time.UTC)
	return &crate{
		id: id, version: version, sealed: true, small: -8, large: 1 << 62, light: 0.1, heavy: -1.5e300, mark: []byte{0, 255, '\''},
		packed: at, price: decimal.RequireFromString("1234567890123456.789"), serial: uuid.MustParse("0190d3a2-7b1c-7def-8a90-123456789abc"),
		present: sql.Null[int]{V: 7, Valid: true}, labels: []string{`a "b", \c`, "穀", ""}, stops: []time.Time{at},
		origin: place{"Tromsø", 3}, via: []place{{"Cádiz", 1}}, sacks: []sack{{2, "rye", []string{"wax", "wax"}}, {1, "oats", nil}},
		weights: map[string]int{"net": 40}, others: []int64{4, 9}, twin: lazy.To[crate]("b"),
	}
}

const first = "a: 1/ü"

var (
	inTables = mapping.Of[crate, string]("crate", mapping.Version("version"), mapping.Embed("origin", "origin_"), mapping.JSON("via"),
		mapping.Children("sacks", "sack", mapping.Position("place"), mapping.Children("seals", "seal")),
		mapping.Children("weights", "weight"), mapping.Links("others", "other", "crate_id", "other_id"))
	inDocuments = mapping.Of[crate, string]("document", mapping.Version("version"), mapping.Document("body", "packed"))

	must = dbtest.Must
)

func golden(t *testing.T, name string, create func() string) string {
	t.Helper()
	if _, err := os.Stat("testdata/" + name); err != nil && *write {
		must(t, os.WriteFile("testdata/"+name, []byte(create()), 0o644))
	}
	text, err := os.ReadFile("testdata/" + name)
	must(t, err)
	return string(text)
}

// expect checks that the stored crate is whole, and can be changed.
func expect(t *testing.T, repo *granary.Repository[crate, string]) {
	t.Helper()
	for version := range int64(2) {
		must(t, repo.Update(t.Context(), first, func(_ context.Context, got *crate) error {
			want := sample(first, version+1)
			want.sealed = version == 0
			if diff := cmp.Diff(want, got, cmp.Exporter(func(reflect.Type) bool { return true })); diff != "" {
				t.Errorf("(-want +got):\n%s", diff)
			}
			got.sealed = false
			return nil
		}))
	}
}

// dump stores samples in a new database, and returns the SQL that restores it.
func dump(t *testing.T, engine dbtest.Engine) string {
	env := dbtest.New(t, engine)
	for _, m := range []mapping.Aggregate[crate, string]{inTables, inDocuments} {
		must(t, dbtest.Repository(env, m).SaveAll(t.Context(), []*crate{sample(first, 0), {id: "b"}}))
	}
	text := strings.TrimPrefix(env.DB.SchemaSQL(), "-- +goose Up\n\n") + "\n"
	for _, table := range []string{"crate", "sack", "seal", "weight", "other", "document"} {
		var literals []string
		for _, column := range env.Rows(fmt.Sprintf(env.Pick("SELECT name FROM pragma_table_info('%s') -- %s", columnsOf, columnsOf), table, env.Schema)) {
			form := env.Pick(`quote("%s")`, `quote_nullable("%s")`, `quote(convert("%s" USING utf8mb4)) COLLATE utf8mb4_bin`)
			if engine == dbtest.MySQL && column == "mark" {
				form = `coalesce(concat('0x', hex("%s")), 'NULL')`
			}
			literals = append(literals, fmt.Sprintf(form, column))
		}
		for _, row := range env.Rows(fmt.Sprintf("SELECT concat_ws(', ', %s) FROM %s", strings.Join(literals, ", "), table)) {
			text += fmt.Sprintf("INSERT INTO %s VALUES (%s);\n", table, row)
		}
	}
	return text
}

const columnsOf = "SELECT column_name FROM information_schema.columns WHERE table_name = '%s' AND table_schema = '%s' ORDER BY ordinal_position"

func TestTablesDocumentsAndCursors(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *dbtest.Env) {
		script, ctx := golden(t, "1/"+string(env.Engine)+".sql", func() string { return dump(t, env.Engine) }), t.Context()
		if env.Engine == dbtest.MySQL && !strings.Contains(env.Rows("SELECT version()")[0], "MariaDB") {
			script = strings.ReplaceAll(script, "utf8mb4_nopad_bin", "utf8mb4_0900_bin")
		}
		env.Exec(strings.Split(strings.TrimSuffix(script, ";\n"), ";\n")...)

		packed := granary.Field[crate, time.Time]("packed")
		for i, m := range []mapping.Aggregate[crate, string]{inTables, inDocuments} {
			repo, err := granary.NewRepository(env.DB, m)
			must(t, err)
			must(t, env.DB.CheckSchema(ctx))
			_, err = repo.Query().Where(packed.Eq(sample(first, 0).packed)).One(ctx)
			must(t, err)

			q := repo.Query().OrderBy(packed.Desc()).Limit(1)
			page, err := q.Page(ctx, golden(t, fmt.Sprintf("1/%s-%d.cursor", env.Engine, i), func() string {
				page, err := q.Page(ctx, "")
				must(t, err)
				return page.Next
			}))
			if must(t, err); len(page.Items) != 1 || page.Items[0].id != "b" {
				t.Errorf("the cursor leads to %v", page.Items)
			}
			expect(t, repo)
		}
	})
}

func TestTheRedisStore(t *testing.T) {
	client, err := redisurl.Client(dbtest.Server(t, "GRANARY_REDIS"))
	must(t, err)
	defer func() { must(t, client.Close()) }()
	db, err := granary.Open(t.Context(), granary.NoDatabase())
	must(t, err)
	open := func() (string, *granary.Repository[crate, string]) {
		prefix := dbtest.RedisPrefix(t)
		store, err := redisstore.New(client, prefix, inTables)
		must(t, err)
		return prefix, dbtest.RepositoryOn(t, db, inTables, granary.WithStore(store))
	}
	lines := strings.Split(golden(t, "1/redis.txt", func() string {
		prefix, repo := open()
		must(t, repo.Add(t.Context(), sample(first, 0)))
		key := client.Keys(t.Context(), prefix+"*").Val()[0]
		hash := client.HGetAll(t.Context(), key).Val()
		return strings.Join([]string{strings.TrimPrefix(key, prefix), "version", hash["version"], "document", hash["document"]}, "\n")
	}), "\n")
	prefix, repo := open()
	must(t, client.HSet(t.Context(), prefix+lines[0], lines[1:]).Err())
	expect(t, repo)
}

func TestADiffAsJSON(t *testing.T) {
	differ, err := granary.NewDiffer(inTables)
	must(t, err)
	c := sample(first, 3)
	before, err := differ.Snapshot(c)
	must(t, err)
	c.via, c.sacks, c.weights, c.others = nil, []sack{{id: 5, grain: "spelt"}, c.sacks[1]}, nil, c.others[:1]
	diff, err := differ.Diff(before, c)
	must(t, err)
	text, err := json.Marshal(diff)
	must(t, err)
	if want := golden(t, "1/diff.json", func() string { return string(text) }); string(text) != want {
		t.Errorf("got\n%s\nwant\n%s", text, want)
	}
}
