package conformance

import (
	"database/sql"
	"database/sql/driver"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgtype"
	"github.com/shopspring/decimal"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/lazy"
	"github.com/granary-go/granary/mapping"
)

// These tests are about single columns. Module valuetypes tries every pair of a type and a column.

func TestARefusedPairWorksWithItsRemedy(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, env *env) {
		boxTable(env, "bigint")
		repo, _ := boxes[time.Time](t, env.DB)
		stored := &box[time.Time]{1, time.Unix(90, 0).UTC()}
		fails(t, repo.Add(t.Context(), stored), granary.ErrSchema, "box[time.Time].V", "mapping.Convert to and from int64")

		repo, _ = boxes[time.Time](t, env.DB, mapping.Convert("V",
			func(at time.Time) (int64, error) { return at.Unix(), nil },
			func(n int64) (time.Time, error) { return time.Unix(n, 0).UTC(), nil }))
		must(t, repo.Add(t.Context(), stored))
		equal(t, get(t, t.Context(), repo, 1), stored)
	})
}

func TestAnElementIsNotRoundedInSilence(t *testing.T) {
	env := dbtest.New(t, dbtest.Postgres)
	boxTable(env, "numeric(6,2)[]")
	repo, _ := boxes[[]decimal.Decimal](t, env.DB)
	prices := []decimal.Decimal{decimal.RequireFromString("1.5"), decimal.RequireFromString("1.005")}
	fails(t, repo.Add(t.Context(), &box[[]decimal.Decimal]{1, prices}), granary.ErrInvalid, "element 1", "decimal places")
	must(t, repo.Add(t.Context(), &box[[]decimal.Decimal]{1, prices[:1]}))
}

func TestSelectReadsBitsMoneyAndInfinity(t *testing.T) {
	dbtest.On(t, []dbtest.Engine{dbtest.Postgres, dbtest.MySQL}, func(t *testing.T, env *env) {
		boxTable(env, "bit(8)", "b'00110001'")
		equal(t, selected[int](t, env.DB, "SELECT v FROM box"), 49)
		equal(t, selected[string](t, env.DB, "SELECT v FROM box"), env.Pick("", "00110001", "1"))
		if env.Engine != dbtest.Postgres {
			return
		}
		equal(t, selected[decimal.Decimal](t, env.DB, "SELECT (-1234.5)::money").String(), "-1234.5")
		equal(t, selected[string](t, env.DB, "SELECT 'infinity'::timestamptz"), "infinity")
		equal(t, selected[pgtype.Date](t, env.DB, "SELECT '-infinity'::date").InfinityModifier, pgtype.NegativeInfinity)
		_, err := granary.Select[time.Time](env.DB, "SELECT 'infinity'::timestamp").One(t.Context())
		fails(t, err, granary.ErrInvalid, "infinity")
	})
}

func TestInfinitiesAreStoredAndSorted(t *testing.T) {
	for _, typ := range []string{"timestamptz", "text"} {
		t.Run(typ, func(t *testing.T) {
			dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
				boxTable(env, env.Pick(typ, typ, "text"))
				repo, at := boxes[pgtype.Timestamptz](t, env.DB)
				values := []pgtype.Timestamptz{
					{InfinityModifier: pgtype.Infinity, Valid: true},
					{Time: time.Unix(0, 0), Valid: true},
					{InfinityModifier: pgtype.NegativeInfinity, Valid: true},
				}
				for i, v := range values {
					must(t, repo.Add(t.Context(), &box[pgtype.Timestamptz]{i, v}))
					equal(t, get(t, t.Context(), repo, i).V, v)
					equal(t, boxesOf(t, repo.Query().Where(at.Eq(v))), []int{i})
				}
				equal(t, boxesOf(t, repo.Query().OrderBy(at.Asc())), []int{2, 1, 0})
			})
		})
	}
}

func TestWrappersGetTheColumnsOfWhatTheyHold(t *testing.T) {
	type count struct{ sql.NullInt64 }
	type moment struct{ sql.NullTime }
	type wrappers struct {
		ID     int
		Count  count
		Moment moment
		Price  pgtype.Numeric
		Serial pgtype.UUID
		Day    pgtype.Date
	}
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		repo := existing(t, env.DB, mapping.Of[wrappers, int]("wrappers"))
		ddl := strings.NewReplacer(`"`, "", "`", "", "\n ", "").Replace(env.DB.SchemaSQL())
		want := env.Pick(
			"count INTEGER, moment DATETIME, price TEXT, serial TEXT, day DATE,",
			"count bigint, moment timestamptz, price numeric, serial uuid, day date,",
			"count BIGINT, moment DATETIME(6), price DECIMAL(65,30), serial CHAR(36), day DATE,")
		if !strings.Contains(ddl, want) {
			t.Fatalf("%s lacks %s", ddl, want)
		}

		// These are the columns that CreateTables once made, and what was written to them.
		bytes := env.Pick("BLOB", "bytea", "LONGBLOB")
		env.Exec("CREATE TABLE wrappers (id int PRIMARY KEY, count text, moment text, price text, serial "+bytes+", day text)",
			"INSERT INTO wrappers VALUES (1, '10', '2025-03-01 10:00:00', '10.5', '"+deviceID.String()+"', '2025-03-01 00:00:00'), (2, '9', NULL, '9.5', NULL, NULL)")
		must(t, env.DB.CheckSchema(t.Context()))
		first := get(t, t.Context(), repo, 1)
		found, err := repo.Query().Where(
			granary.Field[wrappers, count]("Count").Gt(get(t, t.Context(), repo, 2).Count),
			granary.Field[wrappers, pgtype.Numeric]("Price").Gt(get(t, t.Context(), repo, 2).Price),
			granary.Field[wrappers, moment]("Moment").Eq(first.Moment),
			granary.Field[wrappers, pgtype.UUID]("Serial").Eq(first.Serial),
			granary.Field[wrappers, pgtype.Date]("Day").Eq(first.Day),
		).One(t.Context())
		must(t, err)
		equal(t, found.Serial.Bytes, deviceID)

		if env.Engine == dbtest.SQLite {
			return
		}
		env.Exec("ALTER TABLE wrappers " + env.Pick("",
			`ALTER price TYPE numeric USING price::numeric, ALTER moment TYPE timestamptz USING moment::timestamp AT TIME ZONE 'UTC',
			ALTER serial TYPE uuid USING encode(serial, CASE length(serial) WHEN 16 THEN 'hex' ELSE 'escape' END)::uuid`,
			"MODIFY price DECIMAL(65,30), MODIFY moment DATETIME(6)"))
		upgraded := get(t, t.Context(), existing(t, env.Open(), mapping.Of[wrappers, int]("wrappers")), 1)
		equal(t, fmt.Sprint(upgraded), fmt.Sprint(first))
	})
}

func TestJSONKeepsTheNumbersThatAFloatWouldChange(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, env *env) {
		column := env.Pick("JSON", "jsonb", "JSON")
		if env.OnMySQL8() { // its JSON type makes a float of every fraction
			column = "LONGTEXT"
		}
		boxTable(env, column, `'{"id": 1234567890123456789, "in": [0.5, 0.12345678901234567890123]}'`)
		repo, _ := boxes[map[string]any](t, env.DB, mapping.JSON("V"))
		edit(t, repo, 1, func(b *box[map[string]any]) { b.V["new"] = 1.0 })
		want := map[string]any{"id": json.Number("1234567890123456789"), "in": []any{0.5, json.Number("0.12345678901234567890123")}, "new": 1.0}
		equal(t, get(t, t.Context(), repo, 1).V, want)
		fails(t, repo.Add(t.Context(), &box[map[string]any]{2, map[string]any{"name": "\xff"}}), granary.ErrInvalid, "UTF-8")
	})
}

func TestJSONThatSQLWroteIsRead(t *testing.T) {
	type facts struct {
		At   time.Time
		N    int
		Open bool
		Name string
	}
	dbtest.Each(t, func(t *testing.T, env *env) {
		boxTable(env, env.Pick("BLOB", "bytea", "blob"), `'{"At": "2025-03-01 10:00:00", "N": 12.0, "Open": 1}'`, `'{"N": 12.5}'`,
			env.Pick("X'", `'\x`, "X'")+hex.EncodeToString([]byte("{\"Name\": \"Caf\xe9\"}"))+"'")
		repo, _ := boxes[facts](t, env.DB, mapping.JSON("V"))
		equal(t, get(t, t.Context(), repo, 1).V, facts{At: time.Date(2025, 3, 1, 10, 0, 0, 0, time.UTC), N: 12, Open: true})
		_, err := repo.Get(t.Context(), 2)
		fails(t, err, granary.ErrInvalid, "12.5")
		_, err = repo.Get(t.Context(), 3)
		fails(t, err, granary.ErrInvalid, "UTF-8")
	})
}

func TestRawJSONIsTextOnSQLite(t *testing.T) {
	env := dbtest.New(t, dbtest.SQLite)
	boxTable(env, "JSON")
	repo, _ := boxes[json.RawMessage](t, env.DB)
	must(t, repo.Add(t.Context(), &box[json.RawMessage]{1, json.RawMessage(`{"a": 5}`)}))
	rows(t, env.Rows("SELECT typeof(v), v ->> 'a' FROM box"), "text 5")
}

func TestJSONBeyondTheServersDepthIsRefusedWithTheLimit(t *testing.T) {
	env := dbtest.New(t, dbtest.MySQL)
	boxTable(env, "JSON")
	repo, _ := boxes[json.RawMessage](t, env.DB)
	nested := func(levels int) json.RawMessage {
		return json.RawMessage(strings.Repeat("[", levels) + `"[["` + strings.Repeat("]", levels))
	}
	must(t, repo.Add(t.Context(), &box[json.RawMessage]{1, nested(31)}))
	err := repo.Add(t.Context(), &box[json.RawMessage]{2, nested(101)})
	fails(t, err, granary.ErrInvalid, "levels")
	fails(t, err, granary.ErrConstraint)
}

func TestAVersionThatIsNullCountsAsZero(t *testing.T) {
	type page struct {
		ID, Version, N int
		Text           lazy.Value[int]
	}
	dbtest.Each(t, func(t *testing.T, env *env) {
		env.Exec("CREATE TABLE page (id int PRIMARY KEY, version int, n int, text int)",
			"INSERT INTO page VALUES (1, NULL, 0, 7), (2, NULL, 0, 7), (3, NULL, 0, 7), (4, NULL, 0, 7)")
		ctx := t.Context()
		_, err := existing(t, env.DB, mapping.Of[page, int]("page", mapping.Version("Version"))).Get(ctx, 1)
		fails(t, err, granary.ErrInvalid, `mapping.NullAsZero("Version")`)

		repo := existing(t, env.DB, mapping.Of[page, int]("page", mapping.Version("Version"), mapping.NullAsZero("Version")))
		old := get(t, ctx, repo, 1)
		text, err := old.Text.Get(ctx)
		must(t, err)
		equal(t, text, 7)
		must(t, repo.Save(ctx, &page{ID: 1, N: 1}))
		fails(t, repo.Save(ctx, old), granary.ErrConflict)
		must(t, repo.SaveAll(ctx, []*page{{ID: 2, N: 2}, {ID: 3, N: 3}}))
		must(t, repo.Delete(ctx, get(t, ctx, repo, 4)))
		rows(t, env.Rows("SELECT version, n FROM page ORDER BY id"), "1 1", "1 2", "1 3")
	})
}

func TestTextThatAColumnCannotHoldIsInNoRow(t *testing.T) {
	type word struct{ ID string }
	try := func(t *testing.T, env *env, typ, foreign string) {
		env.Exec("CREATE TABLE word (id "+typ+" PRIMARY KEY)", "INSERT INTO word VALUES ('?'), ('a'), ('é')")
		repo, id, ctx := existing(t, env.DB, mapping.Of[word, string]("word")), granary.Field[word, string]("ID"), t.Context()
		count := func(c granary.Condition[word]) int {
			n, err := repo.Query().Where(c).Count(ctx)
			must(t, err)
			return n
		}
		equal(t, []int{count(id.Eq(foreign)), count(id.In(foreign, "é")), count(id.Lt("a" + foreign))}, []int{0, 1, 2})
		if env.Engine == dbtest.MySQL {
			equal(t, count(id.HasPrefix(foreign))+count(id.Contains(foreign)), 0)
		}
		_, err := repo.Get(ctx, foreign)
		fails(t, err, granary.ErrNotFound)
		fails(t, repo.Save(ctx, &word{foreign}), granary.ErrInvalid)
	}
	for _, charset := range []string{"latin1", "utf8mb3", "cp1250"} {
		t.Run(charset, func(t *testing.T) { try(t, dbtest.New(t, dbtest.MySQL), "varchar(9) CHARACTER SET "+charset, "😀") })
	}
	t.Run("NUL", func(t *testing.T) { try(t, dbtest.New(t, dbtest.Postgres), `text COLLATE "C"`, "\x00") })
}

func TestInTakesMoreValuesThanAStatementHasParameters(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		boxTable(env, "varchar(9)", "'x69999'", "'y'")
		repo, name := boxes[string](t, env.DB)
		var ids []int
		var names []string
		for i := range 70_000 {
			ids = append(ids, i+1)
			names = append(names, fmt.Sprint("x", i))
		}
		equal(t, boxesOf(t, repo.Query().Where(name.In(names...), granary.Field[box[string], int]("ID").In(ids...))), []int{1})
		equal(t, boxesOf(t, repo.Query().Where(granary.Not(name.In(names...)))), []int{2})
	})
}

// postgresFrom skips the test on an older server.
func postgresFrom(t *testing.T, major int) *env {
	env := dbtest.New(t, dbtest.Postgres)
	if selected[int](t, env.DB, "SELECT current_setting('server_version_num')") < major*10_000 {
		t.Skip("it needs PostgreSQL", major)
	}
	return env
}

func TestValuesShiftUnderAnIndexInWhichNullsClash(t *testing.T) {
	type seat struct {
		ID   int
		Name *string
	}
	env := postgresFrom(t, 15)
	boxTable(env, "int", "0")
	env.Exec("CREATE TABLE seat (box_id int, id int, name text UNIQUE NULLS NOT DISTINCT)",
		"INSERT INTO seat VALUES (1, 1, 'z'), (1, 2, NULL), (1, 3, 'a'), (1, 4, 'b'), (1, 5, 'c')")
	repo, _ := boxes[[]seat](t, env.DB, mapping.Children("V", "seat"))
	edit(t, repo, 1, func(b *box[[]seat]) {
		b.V = []seat{{1, nil}, {2, new("a")}, {3, new("b")}, {4, new("c")}, {5, new("d")}}
	})
	rows(t, env.Rows("SELECT name FROM seat ORDER BY id"), "NULL", "a", "b", "c", "d")
}

func TestPagesHaveTheNullsThatAConstraintHasNotChecked(t *testing.T) {
	env := postgresFrom(t, 18)
	boxTable(env, "int", "5", "NULL", "NULL", "6")
	env.Exec("ALTER TABLE box ADD CONSTRAINT filled NOT NULL v NOT VALID")
	repo, v := boxes[*int](t, env.DB)
	equal(t, boxesOf(t, repo.Query().OrderBy(v.Asc())), []int{2, 3, 1, 4})
	equal(t, boxesOf(t, repo.Query().OrderBy(v.Desc())), []int{4, 1, 2, 3})
}

func TestTheParentColumnOfAnOwnerInCapitals(t *testing.T) {
	type SKU struct {
		ID   int
		Tags []string
	}
	env := dbtest.New(t, dbtest.SQLite)
	dbtest.Repository(env, mapping.Of[SKU, int]("sku", mapping.Children("Tags", "tag")))
	rows(t, env.Rows("SELECT name FROM pragma_table_info('tag')"), "skuid", "value")
}

// An edition looks like a decimal, and is none.
type edition struct{ name string }

func (e *edition) Scan(src any) error {
	e.name = fmt.Sprintf("%s", src)
	if strings.Trim(e.name, "0123456789.") != "" {
		return errGiveUp
	}
	return nil
}

func (e edition) Value() (driver.Value, error) {
	if e.name == "" {
		return nil, nil
	}
	return e.name, nil
}

func TestAScannerOfDottedNumbersIsText(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		repo := dbtest.Repository(env, mapping.Of[box[edition], int]("box"))
		for i, name := range []string{"1.1", "1.10", "1.2.3"} {
			must(t, repo.Add(t.Context(), &box[edition]{i, edition{name}}))
		}
		equal(t, boxesOf(t, repo.Query().Where(granary.Field[box[edition], edition]("V").Eq(edition{"1.10"}))), []int{1})
	})
}

func TestAnIntegerInTextEqualsOnlyItself(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		boxTable(env, "varchar(30)", "'18446744073709551614'", "'18446744073709551615'", "''", "'000000000007'")
		repo, n := boxes[uint64](t, env.DB)
		equal(t, boxesOf(t, repo.Query().Where(n.In(math.MaxUint64, 0, 7))), []int{2, 4})
	})
}
