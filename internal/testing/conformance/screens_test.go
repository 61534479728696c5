package conformance

import (
	"context"
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"strings"
	"testing"
	"time"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/internal/values/value"
	"github.com/granary-go/granary/lazy"
	"github.com/granary-go/granary/mapping"
)

// These tests are about what list screens need: typed fields, paging both ways, and orders.

func invoiceIDs(found []*invoice) (ids []int64) {
	for _, inv := range found {
		ids = append(ids, inv.id)
	}
	return ids
}

func pageOf[T any](t *testing.T, q granary.Query[T], cursor string) granary.Page[T] {
	t.Helper()
	page, err := q.Page(t.Context(), cursor)
	must(t, err)
	return page
}

func TestFieldOf(t *testing.T) {
	type Stamped struct{ Year int }
	type Place struct{ City string }
	type shop struct {
		Stamped
		*Place
		ID     int
		nick   *string
		Sign   *cover
		Notes  []note
		Secret string
	}
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		repo := dbtest.Repository(env, mapping.Of[shop, int]("shop", mapping.Embed("Place", "place_"), mapping.Ignore("Secret"),
			mapping.Child("Sign", "sign"), mapping.Children("Notes", "note")))
		must(t, repo.Add(t.Context(), &shop{ID: 1}))
		must(t, repo.Add(t.Context(), &shop{ID: 2, Stamped: Stamped{1999}, Place: &Place{"Oslo"}, nick: new("bo"), Sign: &cover{"red"}}))
		count := func(c granary.Condition[shop]) (int, error) { return repo.Query().Where(c).Count(t.Context()) }
		for i, c := range []granary.Condition[shop]{
			granary.FieldOf(func(s *shop) *int { return &s.ID }).Eq(2),
			granary.FieldOf(func(s *shop) *int { return &s.Year }).Gt(0),
			granary.FieldOf(func(s *shop) *string { return &s.City }).Eq("Oslo"),
			granary.FieldOf(func(s *shop) *string { return s.nick }).HasPrefix("b"),
			granary.FieldOf(func(s *shop) **string { return &s.nick }).Eq(nil),
			granary.FieldOf(func(s *shop) *string { return &s.Sign.Colour }).Eq("red"),
		} {
			n, err := count(c)
			equal(t, []any{i, n, err}, []any{i, 1, nil})
		}
		first, err := repo.Query().OrderBy(granary.FieldOf(func(s *shop) *int { return &s.Year }).Desc()).Limit(1).One(t.Context())
		must(t, err)
		equal(t, first.ID, 2)

		for _, point := range []func(*shop) *string{
			nil,
			func(*shop) *string { return nil },
			func(*shop) *string { return new("") },
			func(s *shop) *string { return &s.Secret },
			func(s *shop) *string { return &s.Notes[0].Text },
		} {
			fails(t, failure(count(granary.FieldOf(point).Eq(""))), granary.ErrQuery)
			fails(t, failure(repo.Query().OrderBy(granary.FieldOf(point).Asc()).All(t.Context())), granary.ErrQuery)
		}
	})
}

func TestAnEmptyPageCanBeLeft(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		q := invoices(t, env, 1, 2, 3, 4, 5, 6).Query().Limit(2)
		middle := pageOf(t, q, pageOf(t, q, "").Next)
		env.Exec("DELETE FROM line WHERE invoice_id NOT IN (3, 4)", "DELETE FROM invoice WHERE id NOT IN (3, 4)")
		after, before := pageOf(t, q, middle.Next), pageOf(t, q, middle.Prev)
		equal(t, []any{len(after.Items), after.Next, len(before.Items), before.Prev}, []any{0, "", 0, ""})
		equal(t, invoiceIDs(pageOf(t, q, after.Prev).Items), []int64{3, 4})
		equal(t, invoiceIDs(pageOf(t, q, before.Next).Items), []int64{3, 4})

		for _, err := range q.InBatches(t.Context(), after.Prev, func(context.Context, []*invoice) error { return errGiveUp }) {
			fails(t, err, granary.ErrQuery, "Prev")
		}
	})
}

func TestACursorWithAValueOfTheWrongType(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		q := invoices(t, env, 1, 2).Query().Limit(1)
		data, err := base64.RawURLEncoding.DecodeString(pageOf(t, q, "").Next)
		must(t, err)
		for _, wrong := range []value.Value{value.Text("one"), value.Bytes("\xff"), value.Float(0.5), value.Time(time.Unix(1, 0))} {
			forged := wrong.AppendPacked(data[:5:5])
			forged = binary.BigEndian.AppendUint32(forged, crc32.ChecksumIEEE(forged))
			fails(t, failure(q.Page(t.Context(), base64.RawURLEncoding.EncodeToString(forged))), granary.ErrQuery)
		}
	})
}

func TestANameReachesAnotherTableOnlyIfAllowed(t *testing.T) {
	eachStore(t, func(t *testing.T, c cached) {
		storedRecords(t, c.env)
		db, ctx := c.instance(), t.Context()
		shelves := existing(t, db, mapping.Of[rack, int]("rack"))
		type item struct {
			ID    int
			Shelf lazy.Ref[rack, int]
			Notes []note
		}
		repo := existing(t, db, mapping.Of[item, int]("record", mapping.Children("Notes", "note", mapping.Parent("record_id"))))
		q := repo.Query().Where(granary.Raw[item]("id < ?", 5)).Limit(2)
		fails(t, failure(q.OrderByName("-shelf.height").All(ctx)), granary.ErrQuery, "cannot sort")
		fails(t, failure(q.AllowOrderBy("Shelf.Height").OrderByName("shelf.id").All(ctx)), granary.ErrQuery)
		fails(t, failure(q.AllowOrderBy("Notes.Text").OrderByName("notes.text").All(ctx)), granary.ErrQuery, "collection")

		q = q.OrderByName("-shelf.height").AllowOrderBy("Shelf.Height")
		secondPage := func(q granary.Query[item]) func(context.Context) (string, error) {
			return func(ctx context.Context) (string, error) {
				first, err := q.Page(ctx, "")
				must(t, err)
				second, err := q.Page(ctx, first.Next)
				must(t, err)
				return fmt.Sprint(second.Items[0].ID, second.Items[1].ID), nil
			}
		}
		comesToHit(t, secondPage(q.Cached()), "3 0")
		edit(t, shelves, 2, func(r *rack) { r.Height = new(9) })
		comesToHit(t, secondPage(q.Cached()), "4 3")
		must(t, db.Transact(ctx, func(ctx context.Context) error {
			equal(t, reads(t, ctx, secondPage(q.With(granary.ForUpdate()))), "4 3 miss")
			return nil
		}))
	})
}

func TestTimesInADeclaredLayout(t *testing.T) {
	type event struct {
		ID int
		At *time.Time
	}
	const layout = "2006-01-02T15:04:05.000Z"
	each(t, func(t *testing.T, env *env) {
		env.Exec("CREATE TABLE event (id int PRIMARY KEY, at varchar(30))", "INSERT INTO event VALUES (1, '2024-05-01T10:00:00.250Z')")
		repo, ctx := existing(t, env.DB, mapping.Of[event, int]("event", mapping.TimeLayout("At", layout))), t.Context()
		at := time.Date(2024, time.May, 1, 12, 0, 0, 250_400_000, time.FixedZone("", 2*3600))
		must(t, repo.Add(ctx, &event{2, new(at.Add(time.Second))}))
		rows(t, env.Rows("SELECT at FROM event WHERE id = 2"), "2024-05-01T10:00:01.250Z")
		field := granary.Field[event, time.Time]("At")
		for want, c := range []granary.Condition[event]{field.Lt(at.Truncate(time.Millisecond)), field.Lt(at), field.Gte(at.Truncate(time.Millisecond))} {
			n, err := repo.Query().Where(c).Count(ctx)
			equal(t, []any{n, err}, []any{want, nil})
		}
		env.Log.Take()
		must(t, repo.Save(ctx, get(t, ctx, repo, 1)))
		rows(t, env.Log.TakeWrites())

		env.Exec("UPDATE event SET at = '2024-05-01 10:00:00' WHERE id = 1")
		fails(t, failure(repo.Get(ctx, 1)), granary.ErrInvalid, "mapping.TimeLayout")
		for bad, why := range map[string]string{time.RFC3339Nano: "does not sort", time.Kitchen: "ISO 8601", time.DateTime + ".000000000": "microseconds", "2006-01-02 03:04:05": "ISO 8601"} {
			fails(t, failure(granary.NewRepository(env.DB, mapping.Of[event, int]("event", mapping.TimeLayout("At", bad)))), nil, why)
		}
		fails(t, failure(granary.NewRepository(env.DB, mapping.Of[event, int]("event", mapping.TimeLayout("ID", "")))), nil, "is for times") //granary:ignore it must be refused
		if env.Engine != dbtest.SQLite {
			trimmed := existing(t, env.DB, mapping.Of[event, int]("event", mapping.TimeLayout("At", time.DateTime+".999999-07:00")))
			fails(t, failure(trimmed.Get(ctx, 2)), granary.ErrSchema, "collation")
		}
	})
}

func TestADeclaredIndexServesOrdersAndPrefixesOnPostgreSQL(t *testing.T) {
	type word struct {
		ID   int
		Text string
	}
	t.Parallel()
	indexed := mapping.Of[word, int]("word", mapping.Index("Text"))
	for _, before := range []string{"", "CREATE TABLE word (id bigint PRIMARY KEY, text text NOT NULL)"} {
		env := dbtest.New(t, dbtest.Postgres)
		existing(t, env.DB, indexed)
		env.Exec(before)
		script, err := env.DB.MigrationSQL(t.Context())
		must(t, err)
		migrate(env, script)
		env.NeedICU(t)
		env.Exec(`ALTER TABLE word ALTER text TYPE text COLLATE "und-x-icu"`, "INSERT INTO word SELECT n, md5(n::text) FROM generate_series(1, 5000) n", "ANALYZE word")
		plan := func(rest string) string { return strings.Join(env.Rows("EXPLAIN SELECT id FROM word "+rest), "\n") }
		dbtest.Mentions(t, plan("WHERE text::text LIKE 'abc%' ESCAPE '!'"), "word_text_prefix_idx")
		dbtest.Mentions(t, plan("ORDER BY text, id LIMIT 5"), "word_text_id_idx")

		env.Exec("DROP INDEX word_text_prefix_idx, word_text_id_idx", "CREATE INDEX ON word (text)") // as the first release made it
		must(t, env.DB.CheckSchema(t.Context()))
	}
}

func TestFieldOfAFieldThatAnotherHides(t *testing.T) {
	type Base struct{ Name string }
	type pet struct {
		ID int
		Base
		Name string
	}
	t.Parallel()
	env := dbtest.New(t, dbtest.SQLite)
	hidden := granary.FieldOf(func(p *pet) *string { return &p.Base.Name }).Eq("inner")
	repo := dbtest.Repository(env, mapping.Of[pet, int]("pet", mapping.Embed("Base", "base_")))
	must(t, repo.Add(t.Context(), &pet{1, Base{"inner"}, "outer"}))
	equal(t, len(all(t, t.Context(), repo.Query().Where(hidden))), 1)
	ignoring := existing(t, env.DB, mapping.Of[pet, int]("pet", mapping.Ignore("Base")))
	fails(t, failure(ignoring.Query().Where(hidden).Count(t.Context())), granary.ErrQuery)
}

func TestARowWithoutAKeyIsNotPassedOver(t *testing.T) {
	type entry struct{ ID, N int }
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		env.Exec("CREATE TABLE entry (id int UNIQUE, n int NOT NULL)", "CREATE INDEX by_n ON entry (n, id)", "INSERT INTO entry VALUES (1, 1), (NULL, 2)")
		q := existing(t, env.DB, mapping.Of[entry, int]("entry")).Query().OrderByName("-N").Limit(2)
		fails(t, failure(q.All(t.Context())), granary.ErrInvalid)
	})
}
