package conformance

import (
	"context"
	"database/sql"
	"encoding/json"
	"math"
	"net/netip"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/shopspring/decimal"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/mapping"
)

type colour string

type settings struct {
	Theme  string `json:"theme"`
	limits map[string]int
	steps  []step
}

type step struct{ at int }

type audited struct{ note string }

type everything struct {
	audited
	id       uuid.UUID
	flag     bool
	small    int8
	count    int
	port     uint16
	large    uint64
	ratio    float32
	weight   float64
	name     string
	colour   colour
	wait     time.Duration
	at       time.Time
	blob     []byte
	hash     [4]byte
	maybe    *int
	when     *time.Time
	null     sql.Null[string]
	nullTime sql.NullTime
	price    decimal.Decimal
	discount decimal.NullDecimal
	raw      json.RawMessage
	words    []string
	numbers  []int32
	times    []time.Time
	settings settings
	scores   map[string]int
	shipping *address
	addr     netip.Addr
	Tagged   string `db:"renamed"`
	Skipped  func() `db:"-"`
}

var everythingMapping = mapping.Of[everything, uuid.UUID]("everything",
	mapping.JSON("settings"), mapping.JSON("scores"), mapping.Embed("shipping", "ship_"),
	mapping.Convert("addr",
		func(a netip.Addr) ([]byte, error) { return a.MarshalBinary() },
		func(b []byte) (a netip.Addr, err error) { return a, a.UnmarshalBinary(b) }),
)

func newEverything() *everything {
	at := time.Date(2024, 2, 29, 12, 30, 1, 123456000, time.UTC)
	return &everything{
		audited: audited{"n"}, id: uuid.New(), flag: true, small: -128, count: 5, port: 65535, large: math.MaxInt64,
		ratio: 0.1, weight: 1e-300, name: "it's \"é\" \\ 🌾", colour: "red", wait: time.Hour, at: at,
		blob: []byte{0, 255, 1}, hash: [4]byte{1, 0, 255, 4}, maybe: new(7), when: new(at),
		null: sql.Null[string]{V: "x", Valid: true}, nullTime: sql.NullTime{Time: at, Valid: true},
		price:    decimal.RequireFromString("12345678901234567890.0123456789"),
		discount: decimal.NewNullDecimal(decimal.RequireFromString("-0.5")), raw: json.RawMessage(`{"a": 1}`),
		words: []string{"a,b", `"{q}\`, "", "NULL"}, numbers: []int32{1, -2}, times: []time.Time{at},
		settings: settings{"dark", map[string]int{"a": 1}, []step{{1}}}, scores: map[string]int{"x": 1},
		shipping: &address{"Oslo", ""}, addr: netip.MustParseAddr("::1"), Tagged: "t",
	}
}

func TestEveryFieldTypeComesBack(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := dbtest.Repository(env, everythingMapping)
		all := []*everything{newEverything(), {id: uuid.New()}, newEverything()}
		must(t, repo.SaveAll(t.Context(), all))
		for _, want := range all {
			equal(t, get(t, t.Context(), repo, want.id), want)
		}
		env.Log.Take()
		must(t, repo.SaveAll(t.Context(), all))
		rows(t, env.Log.TakeWrites())

		// Many rows in one update, to and from NULL and zero.
		*all[0], *all[1], *all[2] = everything{id: all[0].id}, withID(all[1].id), everything{id: all[2].id}
		must(t, repo.SaveAll(t.Context(), all))
		for _, want := range all {
			equal(t, get(t, t.Context(), repo, want.id), want)
		}
	})
}

func withID(id uuid.UUID) everything {
	e := newEverything()
	e.id = id
	return *e
}

func TestZeroValuesAndEditsInPlaceAreWritten(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo, e := dbtest.Repository(env, everythingMapping), newEverything()
		must(t, repo.Add(t.Context(), e))
		for _, change := range []func(*everything){
			func(e *everything) { e.words[1] = "edited" },
			func(e *everything) { e.scores["x"]++ },
			func(e *everything) { e.blob[0] = 9 },
			func(e *everything) { *e.maybe++ },
			func(e *everything) { e.shipping.city = "Bergen" },
			func(e *everything) { e.settings.steps[0].at++ },
			func(e *everything) { e.flag = false },
			func(e *everything) { e.count = 0 },
			func(e *everything) { e.name = "" },
			func(e *everything) { e.maybe = nil },
			func(e *everything) { e.shipping = nil },
			func(e *everything) { e.shipping = &address{} },
			func(e *everything) { e.blob = []byte{} },
		} {
			env.Log.Take()
			edit(t, repo, e.id, change)
			equal(t, len(env.Log.TakeWrites()), 1)
		}
		equal(t, get(t, t.Context(), repo, e.id).blob == nil, false)
	})
}

func TestRespelledJSONIsNotRewritten(t *testing.T) {
	type profile struct {
		ID       int
		Settings struct{ A, B int }
	}
	each(t, func(t *testing.T, env *env) {
		repo := dbtest.Repository(env, mapping.Of[profile, int]("profile", mapping.JSON("Settings")))
		env.Exec(`INSERT INTO profile VALUES (1, '{ "B": 2,  "unknown": [1], "A": 1 }')`)
		equal(t, edit(t, repo, 1, func(*profile) {}).Settings.B, 2)
		must(t, repo.Save(t.Context(), get(t, t.Context(), repo, 1)))
		rows(t, env.Log.TakeWrites())
	})
}

type event struct {
	ID int
	At time.Time
}

func TestATimeIsWrittenOnce(t *testing.T) {
	for _, precision := range []string{"0", "3", "6"} {
		t.Run(precision, func(t *testing.T) {
			each(t, func(t *testing.T, env *env) {
				env.Exec("CREATE TABLE event (id int PRIMARY KEY, at " + env.Pick("DATETIME", "timestamptz", "DATETIME") + "(" + precision + "))")
				repo := dbtest.Repository(env, mapping.Of[event, int]("event"))
				now := time.Now() // with a monotonic reading, in a zone that is not UTC
				e := &event{1, now.Add(time.Duration(999_999_999 - now.Nanosecond()))}
				must(t, repo.Save(t.Context(), e))
				must(t, repo.Save(t.Context(), e))
				e.At = e.At.In(time.FixedZone("", 3600))
				must(t, repo.Save(t.Context(), e))
				equal(t, len(env.Log.TakeWrites()), 1)
				equal(t, get(t, t.Context(), repo, 1).At.Unix(), e.At.Unix())
			})
		})
	}
}

func TestAColumnWithoutAZoneKeepsTheInstant(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		env.Exec("CREATE TABLE event (id int PRIMARY KEY, at {time})")
		repo := dbtest.Repository(env, mapping.Of[event, int]("event"))
		noon := time.Date(2021, 6, 1, 12, 0, 0, 0, time.FixedZone("", 2*3600))
		must(t, repo.Add(t.Context(), &event{1, noon}))
		equal(t, get(t, t.Context(), repo, 1).At, noon)
		rows(t, env.Rows("SELECT id FROM event WHERE at = '2021-06-01 10:00:00'"), "1")
	})
}

func TestADateColumnTakesOnlyMidnight(t *testing.T) {
	dbtest.On(t, servers, func(t *testing.T, env *env) {
		env.Exec("CREATE TABLE event (id int PRIMARY KEY, at date)")
		repo, day := dbtest.Repository(env, mapping.Of[event, int]("event")), time.Date(1969, 6, 1, 0, 0, 0, 0, time.UTC)
		must(t, repo.Add(t.Context(), &event{1, day}))
		equal(t, get(t, t.Context(), repo, 1).At, day)
		fails(t, repo.Add(t.Context(), &event{2, day.Add(time.Hour)}), granary.ErrInvalid, "midnight UTC")
	})
}

type sale struct {
	ID    int
	At    time.Time
	Total decimal.Decimal
}

// oddSales has the times and the money of a file that other programs wrote.
func oddSales(env *env) *granary.Repository[sale, int] {
	env.Exec("CREATE TABLE sale (id INTEGER PRIMARY KEY, at DATETIME, total REAL)", `INSERT INTO sale VALUES
		(1, '2021-01-01 00:00:00', 1.98), (2, '2021-01-01T00:00:00', 13.86), (3, '2021-01-01T00:00:00Z', 0.99),
		(4, '2021-01-01 02:00:00+02:00', 2), (5, '2021-01-01', 100), (6, '2020-12-31T19:00:00.000-05:00', 9.5)`)
	return dbtest.Repository(env, mapping.Of[sale, int]("sale"))
}

func TestSQLiteSpellingsLoadAndAreNotRewritten(t *testing.T) {
	env := dbtest.New(t, dbtest.SQLite)
	repo := oddSales(env)
	all, err := repo.GetAll(t.Context(), []int{1, 2, 3, 4, 5, 6})
	must(t, err)
	for _, s := range all {
		equal(t, s.At, time.Date(2021, 1, 1, 0, 0, 0, 0, time.UTC))
	}
	equal(t, all[1].Total.String(), "13.86")
	must(t, repo.SaveAll(t.Context(), all))
	rows(t, env.Log.TakeWrites())

	all[0].Total = decimal.RequireFromString("0.12345678901234567891")
	fails(t, repo.Save(t.Context(), all[0]), granary.ErrInvalid, "more digits")
}

func TestAValueThatDoesNotFitItsFieldIsNamed(t *testing.T) {
	type person struct {
		ID   int
		Name string
		Age  int8
	}
	each(t, func(t *testing.T, env *env) {
		env.Exec("CREATE TABLE person (id int PRIMARY KEY, name text, age int)", "INSERT INTO person VALUES (1, NULL, 30), (2, 'Ada', 300)")
		strict := dbtest.Repository(env, mapping.Of[person, int]("person"))
		_, err := strict.Get(t.Context(), 1)
		fails(t, err, granary.ErrInvalid, `table "person"`, `column "name"`, "person.Name", "NULL", "mapping.NullAsZero")
		_, err = strict.Get(t.Context(), 2)
		fails(t, err, granary.ErrInvalid, `table "person"`, `column "age"`, "person.Age", "300", "give the field a type")

		lenient := dbtest.Repository(env, mapping.Of[person, int]("person", mapping.NullAsZero("Name")))
		edit(t, lenient, 1, func(p *person) { p.Age++ })
		rows(t, env.Rows("SELECT name, age FROM person WHERE id = 1"), "NULL 31")
	})
}

func TestAValueThatDoesNotFitItsColumnIsRefused(t *testing.T) {
	type item struct {
		ID    int
		Code  string
		Count int
		Price decimal.Decimal
	}
	dbtest.On(t, servers, func(t *testing.T, env *env) {
		env.Exec("CREATE TABLE item (id int PRIMARY KEY, code varchar(3), count smallint, price decimal(5,2))")
		repo := dbtest.Repository(env, mapping.Of[item, int]("item"))
		for phrase, bad := range map[string]item{
			`column "code"`:  {Code: "abc "},
			`column "count"`: {Count: 1 << 20},
			`column "price"`: {Price: decimal.RequireFromString("1.005")},
			`into "item"`:    {Price: decimal.NewFromInt(1000)},
		} {
			bad.ID = 2
			fails(t, repo.SaveAll(t.Context(), []*item{{ID: 1}, &bad}), granary.ErrInvalid, phrase)
		}
		rows(t, env.Rows("SELECT id FROM item"))
		_, err := repo.Get(t.Context(), 1<<40)
		fails(t, err, granary.ErrNotFound)
	})
}

func TestPostgresEnumsDomainsAndArrays(t *testing.T) {
	type part struct {
		ID     uuid.UUID
		Colour colour
		Code   string
		Sizes  []*int
		Owners []uuid.UUID
		Moods  []colour
		Host   string
	}
	env := dbtest.New(t, dbtest.Postgres)
	env.Exec("CREATE TYPE \"Colour\" AS ENUM ('red', 'green')", "CREATE DOMAIN code AS varchar(3) CHECK (VALUE <> 'bad')",
		`CREATE TABLE part (id uuid PRIMARY KEY DEFAULT gen_random_uuid(), colour "Colour", code code,
			sizes smallint[], owners uuid[] NOT NULL, moods "Colour"[], host inet)`)
	repo := dbtest.Repository(env, mapping.Of[part, uuid.UUID]("part", mapping.Generated()))
	all := []*part{
		{Colour: "red", Code: "abc", Sizes: []*int{new(1), nil}, Owners: []uuid.UUID{uuid.New()}, Moods: []colour{"green"}, Host: "10.0.0.0/8"},
		{Colour: "green", Host: "::1/128"},
	}
	must(t, repo.SaveAll(t.Context(), all))
	all[0].Colour, all[1].Colour, all[0].Moods, all[1].Moods = "green", "red", nil, []colour{"red", "red"}
	must(t, repo.SaveAll(t.Context(), all))
	stored, err := repo.GetAll(t.Context(), []uuid.UUID{all[0].ID, all[1].ID})
	must(t, err)
	equal(t, stored, all)

	fails(t, repo.Add(t.Context(), &part{Colour: "blue", Host: "::1"}), granary.ErrInvalid, "blue")
	fails(t, repo.Add(t.Context(), &part{Colour: "red", Code: "bad", Host: "::1"}), granary.ErrConstraint)
}

func TestAMalformedAggregateWritesNothing(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo, trees := invoices(t, env, 1), dbtest.Repository(env, categoryMapping)
		update := func(change func(*invoice)) error {
			return repo.Update(t.Context(), 1, func(_ context.Context, inv *invoice) error {
				inv.paid = false
				change(inv)
				return nil
			})
		}
		env.Log.Take()
		fails(t, update(func(inv *invoice) { inv.id = 2 }), granary.ErrInvalid, "key was changed from 1 to 2")
		fails(t, update(func(inv *invoice) { inv.lines[2].id = 1 }), granary.ErrInvalid, "invoice.lines share the key 1")
		fails(t, update(func(inv *invoice) { inv.lines = []line{{id: 7}, {id: 7}} }), granary.ErrInvalid, "share the key 7")
		fails(t, trees.Save(t.Context(), &category{Children: []*category{nil}}), granary.ErrInvalid, "Children holds a nil")

		loop := &category{}
		loop.Children = []*category{{Children: []*category{loop}}}
		fails(t, trees.Save(t.Context(), loop), granary.ErrInvalid, "cycle")
		fails(t, trees.Save(t.Context(), chain(257)), granary.ErrInvalid, "limit of 256 levels")
		rows(t, env.Log.TakeWrites())
	})
}
