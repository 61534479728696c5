package formats

import (
	"context"
	"database/sql"
	"fmt"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/shopspring/decimal"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/lazy"
	"github.com/granary-go/granary/mapping"
)

// This file reads testdata/1.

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
)

// expect checks that the stored crate is whole, and can be changed.
func expect(t *testing.T, repo *granary.Repository[crate, string]) {
	t.Helper()
	for version := range int64(2) {
		must(t, repo.Update(t.Context(), first, func(_ context.Context, got *crate) error {
			want := sample(first, version+1)
			want.sealed = version == 0
			equal(t, got, want)
			got.sealed = false
			return nil
		}))
	}
}

func TestTablesDocumentsAndCursors(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *dbtest.Env) {
		ctx := t.Context()
		restore(t, env, "1/"+string(env.Engine)+".sql", func(source *dbtest.Env) string {
			for _, m := range []mapping.Aggregate[crate, string]{inTables, inDocuments} {
				must(t, dbtest.Repository(source, m).SaveAll(ctx, []*crate{sample(first, 0), {id: "b"}}))
			}
			return dump(source, source.DB)
		})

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
	expect(t, restoreRedis(t, "1/redis.txt", inTables, sample(first, 0)))
}

func TestADiffAsJSON(t *testing.T) {
	expectChangeAsJSON(t, "1/diff.json", inTables, sample(first, 3), func(c *crate) {
		c.via, c.sacks, c.weights, c.others = nil, []sack{{id: 5, grain: "spelt"}, c.sacks[1]}, nil, c.others[:1]
	})
}
