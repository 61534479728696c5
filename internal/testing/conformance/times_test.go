package conformance

import (
	"context"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/cache"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/mapping"
)

// A box is one value under a key.
type box[T any] struct {
	ID int
	V  T
}

func boxes[T any](t *testing.T, db *granary.DB, opts ...mapping.Option) (*granary.Repository[box[T], int], granary.Selector[box[T], T]) {
	return existing(t, db, mapping.Of[box[T], int]("box", opts...)), granary.Field[box[T], T]("V")
}

func boxTable(env *env, typ string, literals ...string) {
	env.Exec("CREATE TABLE box (id int PRIMARY KEY, v " + typ + ")")
	for i, literal := range literals {
		env.Exec(fmt.Sprintf("INSERT INTO box VALUES (%d, %s)", i+1, literal))
	}
}

// boxesOf pages through a query one row at a time, and returns the ids.
func boxesOf[T any](t *testing.T, q granary.Query[box[T]]) (ids []int) {
	t.Helper()
	for cursor := ""; len(ids) < 20; {
		page, err := q.Limit(1).Page(t.Context(), cursor)
		must(t, err)
		for _, b := range page.Items {
			ids = append(ids, b.ID)
		}
		if cursor = page.Next; cursor == "" {
			break
		}
	}
	return ids
}

func selected[T any](t *testing.T, db *granary.DB, sql string, args ...any) T {
	t.Helper()
	v, err := granary.Select[T](db, sql, args...).One(t.Context())
	must(t, err)
	return v
}

func zone(t *testing.T, name string) *time.Location {
	loaded, err := time.LoadLocation(name)
	must(t, err)
	return loaded
}

func TestMidnightInAnyZoneIsThatDay(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, env *env) {
		boxTable(env, "date")
		repo, day := boxes[time.Time](t, env.DB)
		for i, name := range []string{"Asia/Tokyo", "UTC", "America/New_York"} {
			midnight := time.Date(2025, 3, 1+i, 0, 0, 0, 0, zone(t, name))
			must(t, repo.Add(t.Context(), &box[time.Time]{i + 1, midnight}))
			equal(t, boxesOf(t, repo.Query().Where(day.Eq(midnight))), []int{i + 1})
		}
		rows(t, env.Rows("SELECT CAST(v AS char(20)) = '2025-03-01' AND TRUE FROM box WHERE id = 1"), env.Pick("1", "true", "1"))

		noon := time.Date(2025, 3, 2, 12, 0, 0, 0, time.UTC)
		equal(t, boxesOf(t, repo.Query().Where(day.Lt(noon))), []int{1, 2})
		equal(t, boxesOf(t, repo.Query().Where(day.Gte(noon))), []int{3})
		equal(t, boxesOf(t, repo.Query().Where(day.Eq(noon))), nil)
		if env.Engine == dbtest.Postgres {
			equal(t, selected[int](t, env.DB, "SELECT id FROM box WHERE v = ?", time.Date(2025, 3, 1, 0, 0, 0, 0, zone(t, "Asia/Tokyo"))), 1)
		}
	})
}

func TestTimesLoadInTheChosenZone(t *testing.T) {
	type visit struct {
		ID       int
		At, Zero time.Time
		Day      *time.Time
		Stops    []time.Time
	}
	dbtest.Each(t, func(t *testing.T, env *env) {
		saoPaulo, ctx := zone(t, "America/Sao_Paulo"), t.Context()
		db := env.Open(granary.WithTimeZone(saoPaulo), granary.WithCache(cache.Memory()))
		repo := dbtest.RepositoryOn(t, db, mapping.Of[visit, int]("visit", mapping.ColumnType("Day", "date"), mapping.Cached()))
		at := time.Date(2025, 3, 1, 10, 0, 0, 0, time.UTC)
		must(t, repo.Add(ctx, &visit{ID: 1, At: at, Day: new(time.Date(2018, 11, 4, 0, 0, 0, 0, time.UTC)), Stops: []time.Time{at}}))
		const morning, noMidnight = "2025-03-01 07:00:00 -0300 -03", "2018-11-04 01:00:00 -0200 -02" // summer time began that day
		for range 2 {
			v := get(t, ctx, repo, 1)
			rows(t, []string{v.At.String(), v.Stops[0].String(), v.Day.String()}, morning, morning, noMidnight)
			equal(t, v.Zero.String(), time.Time{}.String())
			changes, err := repo.Changes(ctx, v)
			must(t, err)
			equal(t, changes.Status, granary.Unchanged)
		}
		equal(t, selected[time.Time](t, db, "SELECT at FROM visit").String(), morning)
		equal(t, selected[time.Time](t, db, "SELECT day FROM visit").String(), noMidnight)
		equal(t, selected[time.Time](t, env.DB, "SELECT at FROM visit").Location().String(), "UTC")

		_, err := granary.Open(ctx, env.Engine.Backend(env.Address), granary.WithTimeZone(nil))
		fails(t, err, nil, "nil location")
	})
}

func TestAnArrayOfTimesLoadsWhateverTheSessionsSettings(t *testing.T) {
	env := dbtest.New(t, dbtest.Postgres)
	boxTable(env, "timestamptz[]")
	repo, _ := boxes[[]time.Time](t, env.OpenAt(dbtest.With(dbtest.With(env.Address, "DateStyle", "German"), "TimeZone", "America/New_York")))
	stored := &box[[]time.Time]{1, []time.Time{{}, time.Date(2025, 3, 1, 10, 0, 0, 5000, time.UTC)}}
	must(t, repo.Add(t.Context(), stored))
	equal(t, get(t, t.Context(), repo, 1), stored)
}

func TestAZeroDateIsTheZeroTime(t *testing.T) {
	for _, typ := range []string{"datetime", "date"} {
		t.Run(typ, func(t *testing.T) {
			dbtest.Each(t, func(t *testing.T, env *env) {
				if env.Engine != dbtest.MySQL {
					t.Skip("it has no zero dates")
				}
				boxTable(env, typ, "'0001-01-01'", "'0000-00-00'", "'2025-03-01'", "'0000-00-00'", "'0001-01-01'")
				repo, at := boxes[time.Time](t, env.DB)
				equal(t, get(t, t.Context(), repo, 2).V, time.Time{})
				equal(t, boxesOf(t, repo.Query().Where(at.Eq(time.Time{}))), []int{1, 2, 4, 5})
				equal(t, boxesOf(t, repo.Query().Where(at.Gte(time.Time{}))), []int{1, 2, 3, 4, 5})
				equal(t, boxesOf(t, repo.Query().Where(at.Lt(time.Time{}))), nil)
				equal(t, boxesOf(t, repo.Query().OrderBy(at.Asc())), []int{2, 4, 1, 5, 3})
				equal(t, boxesOf(t, repo.Query().OrderBy(at.Desc())), []int{3, 1, 5, 2, 4})

				env.Exec("CREATE TABLE part (box_id int, value "+typ+")", "INSERT INTO part VALUES (1, '0000-00-00'), (1, '2025-03-01')")
				parts, _ := boxes[[]time.Time](t, env.DB, mapping.Children("V", "part"))
				edit(t, parts, 1, func(b *box[[]time.Time]) { b.V = slices.DeleteFunc(b.V, time.Time.IsZero) })
				rows(t, env.Rows("SELECT year(value) FROM part"), "2025")
			})
		})
	}
}

func TestADurationAsARawArgumentIsWhatTheServerExpects(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, env *env) {
		const long = 90 * time.Second
		boxTable(env, "bigint", "90000000000")
		equal(t, selected[int](t, env.DB, "SELECT id FROM box WHERE v = ?", long), 1)
		if env.Engine != dbtest.Postgres {
			return
		}
		repo, _ := boxes[time.Duration](t, env.DB)
		for range 2 { // the second time it has been prepared
			equal(t, selected[string](t, env.DB, "SELECT ?::interval::text", long), "00:01:30")
			equal(t, selected[bool](t, env.DB, "SELECT interval '90 s' IN (?)", []time.Duration{long}), true)
			equal(t, boxesOf(t, repo.Query().Where(granary.Raw[box[time.Duration]]("v = ? AND interval '90 s' = ?", long, long))), []int{1})
		}
		inUnit(t, env, func(ctx context.Context) {
			fails(t, env.DB.Transact(ctx, func(ctx context.Context) error {
				_, err := env.DB.Exec(ctx, "UPDATE nowhere SET v = ?", long)
				return err
			}), granary.ErrSchema)
			_, err := env.DB.Exec(ctx, "UPDATE box SET v = extract(epoch FROM ?::interval)", long)
			must(t, err)
		})
		rows(t, env.Rows("SELECT v FROM box"), "90")
	})
}

func TestADurationLoadsInEveryIntervalStyle(t *testing.T) {
	env := dbtest.New(t, dbtest.Postgres)
	boxTable(env, "interval", "'-1 day -02:03:04.5'", "'1 day -02:00:00'", "'0'", "'-2 days'", "'1 month'")
	want := []time.Duration{-(26*time.Hour + 184500*time.Millisecond), 22 * time.Hour, 0, -48 * time.Hour}
	for _, style := range []string{"postgres", "postgres_verbose", "sql_standard", "iso_8601"} {
		repo, _ := boxes[time.Duration](t, env.OpenAt(dbtest.With(env.Address, "IntervalStyle", style)))
		for i, d := range want {
			equal(t, get(t, t.Context(), repo, i+1).V, d)
		}
		_, err := repo.Get(t.Context(), 5)
		fails(t, err, granary.ErrInvalid, "months")
	}
}
