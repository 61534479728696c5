package conformance

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/shopspring/decimal"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/mapping"
)

// These tests are of the ways in which MySQL 8 converts a value without saying so.

// eachMySQL runs a test on MySQL or MariaDB, as it is and at its baseline.
func eachMySQL(t *testing.T, test func(t *testing.T, env *env)) {
	t.Parallel()
	t.Run("mysql", func(t *testing.T) { test(t, dbtest.New(t, dbtest.MySQL)) })
	t.Run("mysql-baseline", func(t *testing.T) { test(t, dbtest.NewBaseline(t, dbtest.MySQL)) })
}

func TestARawArgumentKeepsItsTypeAfterOneOfAnother(t *testing.T) {
	eachMySQL(t, func(t *testing.T, env *env) {
		boxTable(env, "varchar(30)")
		insert := func(ctx context.Context, first int) error {
			for i, v := range []any{"a", 1, "007", 1.5, int64(1<<62 + 1), "1.50"} {
				_, err := env.DB.Exec(ctx, "INSERT INTO box VALUES (?, ?)", first+i, v)
				must(t, err)
			}
			return nil
		}
		must(t, env.DB.Transact(t.Context(), func(ctx context.Context) error { return insert(ctx, 1) }))
		must(t, insert(t.Context(), 11))
		want := []string{"a", "1", "007", "1.5", "4611686018427387905", "1.50"}
		equal(t, env.Rows("SELECT v FROM box ORDER BY id"), slices.Concat(want, want))

		env.Exec("INSERT INTO box VALUES (20, 'b')")
		repo, _ := boxes[string](t, env.DB)
		equalTo := func(v any) []int { return boxesOf(t, repo.Query().Where(granary.Raw[box[string]]("v = ?", v))) }
		equal(t, equalTo(1), []int{2, 12})
		equal(t, equalTo("a"), []int{1, 11})
	})
}

func TestAListOfTimesOfDayFindsItsRows(t *testing.T) {
	type slot struct {
		ID    time.Duration
		Notes []string
	}
	eachMySQL(t, func(t *testing.T, env *env) {
		boxTable(env, "time", "'09:00'", "'10:00'", "'11:00'")
		repo, at := boxes[time.Duration](t, env.DB)
		hours := []time.Duration{9 * time.Hour, 10 * time.Hour}
		equal(t, boxesOf(t, repo.Query().Where(at.In(hours...))), []int{1, 2})
		equal(t, boxesOf(t, repo.Query().Where(granary.Not(at.In(hours...)))), []int{3})

		env.Exec("CREATE TABLE slot (id time(3) PRIMARY KEY)", "CREATE TABLE note (slot_id time(3), value varchar(9))")
		slots := existing(t, env.DB, mapping.Of[slot, time.Duration]("slot", mapping.Children("Notes", "note")))
		both := []*slot{{hours[0], []string{"a"}}, {hours[1], []string{"b"}}}
		must(t, slots.SaveAll(t.Context(), both))
		found, err := slots.GetAll(t.Context(), hours)
		must(t, err)
		equal(t, found, both)
		must(t, slots.DeleteAll(t.Context(), found))
		rows(t, env.Rows("SELECT id FROM slot UNION ALL SELECT slot_id FROM note"))
	})
}

func TestTimesBeyondATimestampCompareWithIt(t *testing.T) {
	eachMySQL(t, func(t *testing.T, env *env) {
		boxTable(env, "timestamp NULL", "'0000-00-00'", "'0000-00-00'", "'2020-06-01'")
		for _, opts := range [][]mapping.Option{nil, {mapping.NullAsZero("V")}} {
			repo, at := boxes[time.Time](t, env.DB, opts...)
			where := func(c granary.Condition[box[time.Time]]) []int { return boxesOf(t, repo.Query().Where(c)) }
			equal(t, where(at.Gt(time.Time{})), []int{3})
			equal(t, where(at.Lte(time.Time{})), []int{1, 2})
			equal(t, where(at.Eq(time.Time{})), []int{1, 2})
			equal(t, where(at.Gt(time.Date(1960, 1, 1, 0, 0, 0, 0, time.UTC))), []int{3})
			equal(t, where(at.Lt(time.Date(9000, 1, 1, 0, 0, 0, 0, time.UTC))), []int{1, 2, 3})
			equal(t, boxesOf(t, repo.Query().OrderBy(at.Asc())), []int{1, 2, 3})
			equal(t, boxesOf(t, repo.Query().OrderBy(at.Desc())), []int{3, 1, 2})
		}

		env.Exec("INSERT INTO box VALUES (0, NULL), (4, NULL)")
		repo, at := boxes[time.Time](t, env.DB, mapping.NullAsZero("V"))
		equal(t, boxesOf(t, repo.Query().OrderBy(at.Asc())), []int{1, 2, 0, 4, 3})
		equal(t, boxesOf(t, repo.Query().Where(at.Eq(time.Time{}))), []int{0, 1, 2, 4})
		equal(t, boxesOf(t, repo.Query().Where(at.Gte(time.Time{}))), []int{0, 1, 2, 3, 4})

		env.Exec("CREATE INDEX by_time ON box (v)")
		repo, at = boxes[time.Time](t, env.Open(), mapping.NullAsZero("V"))
		equal(t, boxesOf(t, repo.Query().OrderBy(at.Asc())), []int{1, 2, 0, 4, 3})
		equal(t, boxesOf(t, repo.Query().OrderBy(at.Desc())), []int{3, 0, 4, 1, 2})
	})
}

func TestAJSONColumnKeepsANumberOrRefusesIt(t *testing.T) {
	const long = "1234567890.123456789"
	eachMySQL(t, func(t *testing.T, env *env) {
		boxTable(env, "json")
		amounts, _ := boxes[decimal.Decimal](t, env.DB)
		lists, _ := boxes[[]any](t, env.DB, mapping.JSON("V"))
		must(t, amounts.Add(t.Context(), &box[decimal.Decimal]{1, decimal.RequireFromString("0.1")}))
		must(t, lists.Add(t.Context(), &box[[]any]{2, []any{long, `\"` + long, 1e300, json.Number("18446744073709551615")}}))

		ofAmount := amounts.Add(t.Context(), &box[decimal.Decimal]{3, decimal.RequireFromString(long)})
		ofList := lists.Add(t.Context(), &box[[]any]{4, []any{"a", json.Number(long)}})
		if env.OnMySQL8() {
			fails(t, ofAmount, granary.ErrInvalid, long)
			fails(t, ofList, granary.ErrInvalid, long)
			return
		}
		must(t, errors.Join(ofAmount, ofList))
		equal(t, get(t, t.Context(), amounts, 3).V.String(), long)
	})
}

func TestALongListOfWideDecimalsFindsItsRows(t *testing.T) {
	t.Parallel()
	env := dbtest.NewBaseline(t, dbtest.MySQL)
	wide := strings.Repeat("9", 60)
	boxTable(env, "decimal(65,0)", wide, "2")
	repo, v := boxes[decimal.Decimal](t, env.DB)
	list := slices.Repeat([]decimal.Decimal{decimal.RequireFromString(wide), decimal.RequireFromString("1.6")}, 100)
	equal(t, boxesOf(t, repo.Query().Where(v.In(list...))), []int{1})
}
