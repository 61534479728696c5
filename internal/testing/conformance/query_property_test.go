package conformance

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/shopspring/decimal"
	"pgregory.net/rapid"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/lazy"
	"github.com/granary-go/granary/mapping"
)

type record struct {
	ID     int
	Size   *int
	Word   *string
	Price  decimal.Decimal
	At     *time.Time
	Score  float64
	Blank  int // NULL as zero
	Notes  []note
	Stamp  time.Time // in one spelling
	Since  time.Time // NULL as zero
	Cover  *cover
	Jacket *jacket
	Shelf  lazy.Ref[rack, int]
}

type cover struct{ Colour string }

type jacket struct{ Price decimal.Decimal }

type rack struct {
	ID     int
	Height *int
}

// racks are what records refer to. Some refer to none, and some to one that is gone.
var racks = []*rack{{1, new(2)}, {2, nil}, {3, new(1)}, {4, new(2)}}

func heightOf(r *record) *int {
	id := r.Shelf.ID()
	if r.Shelf.IsZero() || id > len(racks) {
		return nil
	}
	return racks[id-1].Height
}

func colourOf(r *record) *string {
	if r.Cover == nil {
		return nil
	}
	return &r.Cover.Colour
}

func priceOf(r *record) *decimal.Decimal {
	if r.Jacket == nil {
		return nil
	}
	return &r.Jacket.Price
}

// A dimension is a field of a record, as the database and as plain Go see it.
type dimension struct {
	test    func(*rapid.T) (granary.Condition[record], func(*record) bool)
	order   func(desc bool) granary.Ordering[record]
	compare func(a, b *record) int
}

func dimensionOf[V any](path string, get func(*record) *V, compare func(a, b V) int, values ...V) dimension {
	field, some := granary.Field[record, V](path), rapid.SampledFrom(values)
	return dimension{
		test: func(t *rapid.T) (granary.Condition[record], func(*record) bool) {
			v, w, op := some.Draw(t, path), some.Draw(t, path), rapid.IntRange(0, 7).Draw(t, "op")
			cond := []granary.Condition[record]{field.Eq(v), field.Ne(v), field.Lt(v), field.Lte(v), field.Gt(v), field.Gte(v), field.In(v, w), field.IsNull()}[op]
			return cond, func(r *record) bool {
				own := get(r)
				if own == nil || op == 7 {
					return op == 1 || op == 7 && (own == nil || path == "Blank" && r.Blank == 0)
				}
				c := compare(*own, v)
				return []bool{c == 0, c != 0, c < 0, c <= 0, c > 0, c >= 0, c == 0 || compare(*own, w) == 0}[op]
			}
		},
		order: func(desc bool) granary.Ordering[record] {
			if desc {
				return field.Desc()
			}
			return field.Asc()
		},
		compare: func(a, b *record) int {
			if x, y := get(a), get(b); x != nil && y != nil {
				return compare(*x, *y)
			}
			return cmp.Compare(map[bool]int{true: 1}[get(a) != nil], map[bool]int{true: 1}[get(b) != nil])
		},
	}
}

var (
	words  = []string{"", "a", "ab", "b", "ba"} // in this order under any collation
	prices = []decimal.Decimal{decimal.New(-5, -1), decimal.New(9, 0), decimal.New(105, -1), decimal.New(100, 0)}
	times  = []time.Time{time.UnixMicro(-1), time.UnixMicro(0), time.UnixMicro(1), time.Unix(3600, 0), time.Unix(1e9, 0), time.Unix(1e9+40*3600, 0)}
	stamps = []time.Time{time.Unix(0, 0), time.Unix(1, 0), time.Unix(1e9, 0)}

	dimensions = []dimension{
		dimensionOf("Size", func(r *record) *int { return r.Size }, cmp.Compare, -1, 0, 1, 2),
		dimensionOf("Word", func(r *record) *string { return r.Word }, strings.Compare, words...),
		dimensionOf("Price", func(r *record) *decimal.Decimal { return &r.Price }, decimal.Decimal.Cmp, prices...),
		dimensionOf("At", func(r *record) *time.Time { return r.At }, time.Time.Compare, times...),
		dimensionOf("Score", func(r *record) *float64 { return &r.Score }, cmp.Compare, 0, 0.1, 0.2),
		dimensionOf("Blank", func(r *record) *int { return &r.Blank }, cmp.Compare, -1, 0, 1),
		dimensionOf("Stamp", func(r *record) *time.Time { return &r.Stamp }, time.Time.Compare, append(stamps, time.UnixMilli(500))...),
		dimensionOf("ID", func(r *record) *int { return &r.ID }, cmp.Compare, 3, 20, 30),
	}

	// orders has further ones, which are not used in conditions.
	orders = append([]dimension{
		dimensionOf("Cover.Colour", colourOf, strings.Compare, words...),
		dimensionOf("Jacket.Price", priceOf, decimal.Decimal.Cmp, prices...),
		dimensionOf("Since", func(r *record) *time.Time { return &r.Since }, time.Time.Compare, times...),
		dimensionOf("Shelf.Height", heightOf, cmp.Compare, 1),
	}, dimensions...)
)

func randomCondition(t *rapid.T, depth int) (granary.Condition[record], func(*record) bool) {
	switch kind := rapid.IntRange(-1, 2+min(depth, 1)*3).Draw(t, "kind"); kind {
	case -1:
		return granary.Field[record, int]("Shelf.Height").Eq(2), func(r *record) bool { return heightOf(r) != nil && *heightOf(r) == 2 }
	case 0, 1:
		return rapid.SampledFrom(dimensions).Draw(t, "field").test(t)
	case 2:
		word := rapid.SampledFrom(words).Draw(t, "word")
		return granary.Field[record, string]("Notes.Text").HasPrefix(word), func(r *record) bool {
			return slices.ContainsFunc(r.Notes, func(n note) bool { return strings.HasPrefix(n.Text, word) })
		}
	case 3:
		c, holds := randomCondition(t, depth-1)
		return granary.Not(c), func(r *record) bool { return !holds(r) }
	default:
		a, aHolds := randomCondition(t, depth-1)
		b, bHolds := randomCondition(t, depth-1)
		if kind == 4 {
			return granary.And(a, b), func(r *record) bool { return aHolds(r) && bHolds(r) }
		}
		return granary.Or(a, b), func(r *record) bool { return aHolds(r) || bHolds(r) }
	}
}

func maybe[V any](i int, values []V) *V {
	if i %= len(values) + 1; i == len(values) {
		return nil
	}
	return &values[i]
}

// storedRecords returns a repository and all that it holds.
func storedRecords(t *testing.T, env *env) (*granary.Repository[record, int], []*record) {
	env.Exec("CREATE TABLE record (id " + env.Pick("INTEGER", "bigint", "bigint") + " PRIMARY KEY, size int, word varchar(9), price " + env.Pick("TEXT", "numeric", "decimal(9,2)") +
		" NOT NULL, at {time}, score double precision NOT NULL, blank int, stamp varchar(30) NOT NULL, shelf_id bigint, since {time})")
	must(t, dbtest.Repository(env, mapping.Of[rack, int]("rack", mapping.Index("Height"))).SaveAll(t.Context(), racks))
	repo := dbtest.Repository(env, mapping.Of[record, int]("record", mapping.NullAsZero("Blank", "Since"), mapping.TimeLayout("Stamp", time.RFC3339),
		mapping.Children("Notes", "note", mapping.Index("Text")), mapping.Child("Cover", "cover"), mapping.Child("Jacket", "jacket")))
	var stored []*record
	for i := range 42 {
		r := &record{
			ID: i, Size: maybe(i, []int{0, 1}), Word: maybe(i/2, words), Price: prices[i*3%7%4], At: maybe(i, times),
			Score: float64(i/7%3) / 10, Blank: i/5%3 - 1, Notes: []note{{1, words[i%5]}, {2, words[i%4]}}[:i%3], Stamp: stamps[i/4%3],
		}
		if i%4 > 0 {
			r.Cover = &cover{words[i%5]}
		}
		if i%3 > 0 {
			r.Jacket = &jacket{prices[i%4]}
			r.Since = times[i/2%len(times)]
		}
		if i%6 > 0 {
			r.Shelf = lazy.To[rack](i % 6)
		}
		stored = append(stored, r)
	}
	must(t, repo.SaveAll(t.Context(), stored))
	env.Exec("UPDATE record SET blank = NULL WHERE blank = 0 AND id % 2 = 0", "UPDATE record SET since = NULL WHERE id % 6 = 0")
	if env.Engine == dbtest.SQLite {
		respellTimes(env, stored)
	}
	return repo, stored
}

// respellTimes leaves text whose order is not that of the times.
func respellTimes(env *env, stored []*record) {
	layouts := []string{time.RFC3339Nano, "2006-01-02 15:04:05.999999-07:00", "2006-01-02 15:04:05.999999 -0700 MST"}
	for i, r := range stored {
		if r.At != nil && i%5 > 0 {
			zone := time.FixedZone("ZON", []int{14, -12, 0, 5}[i%4]*3600)
			env.Exec(fmt.Sprintf("UPDATE record SET at = '%s' WHERE id = %d", r.At.In(zone).Format(layouts[i%3]), r.ID))
		}
	}
}

// recordIndexes change the SQL of most orders.
var recordIndexes = []string{
	"size", "size, word", "word DESC, id", "at", "size, at", "score, id", "score DESC, size", "score, stamp", "stamp", "blank, id", "blank, score", "price", "shelf_id", "since",
}

func TestPagesByCursorAgreeWithAModel(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo, stored := storedRecords(t, env)
		rapid.Check(t, func(rt *rapid.T) { checkPages(rt, repo, stored) })
		for i, columns := range recordIndexes {
			exec(t, t.Context(), env.DB, fmt.Sprintf("CREATE INDEX x%d ON record (%s)", i, columns))
		}
		if env.Engine == dbtest.Postgres {
			exec(t, t.Context(), env.DB, "CREATE INDEX low ON record (stamp NULLS FIRST, size NULLS FIRST)")
		}
		rapid.Check(t, func(rt *rapid.T) {
			for range 3 {
				checkPages(rt, repo, stored)
			}
		})
	})
}

func randomQuery(t *rapid.T, repo *granary.Repository[record, int], stored []*record) (q granary.Query[record], ids []int) {
	q = repo.Query()
	want := slices.Clone(stored)
	for range rapid.IntRange(0, 2).Draw(t, "conditions") {
		cond, holds := randomCondition(t, 2)
		q = q.Where(cond)
		want = slices.DeleteFunc(want, func(r *record) bool { return !holds(r) })
	}
	keys := rapid.SliceOfN(rapid.Uint(), 0, 3).Draw(t, "order")
	for i := range keys {
		key, last := spread(keys[i]), spread(keys[len(keys)-1-i])
		q = q.OrderBy(orders[key/2].order(key%2 == 1))
		slices.SortStableFunc(want, func(a, b *record) int { return orders[last/2].compare(a, b) * (1 - last%2*2) })
	}
	return q, recordIDs(want)
}

// spread makes each order and direction as likely as any other.
func spread(n uint) int { return int(uint64(n) * 0x9e3779b97f4a7c15 >> 40 % uint64(2*len(orders))) }

func recordIDs(records []*record) (ids []int) {
	for _, r := range records {
		ids = append(ids, r.ID)
	}
	return ids
}

func checkPages(t *rapid.T, repo *granary.Repository[record, int], stored []*record) {
	q, want := randomQuery(t, repo, stored)
	size := rapid.IntRange(2, 9).Draw(t, "size")
	read := func(cursor string) granary.Page[record] {
		page, err := q.Limit(size).Page(t.Context(), cursor)
		equal(t, err, nil)
		return page
	}
	pages := []granary.Page[record]{read("")}
	for first := 0; ; first += size {
		page := pages[len(pages)-1]
		equal(t, recordIDs(page.Items), want[first:min(first+size, len(want))])
		equal(t, page.Next == "", first+size >= len(want))
		if page.Next == "" {
			break
		}
		pages = append(pages, read(page.Next))
	}
	equal(t, pages[0].Prev, "")
	for i := len(pages) - 1; i > 0; i-- {
		back := read(pages[i].Prev)
		equal(t, recordIDs(back.Items), recordIDs(pages[i-1].Items))
		equal(t, []string{back.Prev, back.Next}, []string{pages[i-1].Prev, pages[i-1].Next})
	}
	for _, r := range pages[0].Items {
		equal(t, []any{r.Notes, r.Cover, r.At, r.Stamp}, []any{stored[r.ID].Notes, stored[r.ID].Cover, stored[r.ID].At, stored[r.ID].Stamp})
	}

	offset := rapid.IntRange(0, len(want)).Draw(t, "offset")
	rows, err := granary.Project[struct{ ID int }](q.Offset(offset).Limit(size)).All(t.Context())
	equal(t, err, nil)
	equal(t, len(rows), min(size, len(want)-offset))
	for i, row := range rows {
		equal(t, row.ID, want[offset+i])
	}
	n, err := q.Count(t.Context())
	equal(t, []any{n, err}, []any{len(want), nil})
}

func TestEagerLazyAndFetchedLoadsAgree(t *testing.T) {
	type lazyPost struct {
		ID, Mark int
		Text     lazy.Value[string]
		Flags    lazy.List[remark]
		Replies  lazy.Value[[]lazyPost]
	}
	type lazyPoll struct {
		ID          int64
		Mark, Votes int
		Options     lazy.Value[[]remark]
	}
	type lazyForum struct {
		ID, Version, Mark int
		Title             lazy.Value[string]
		Banner            lazy.Value[*banner]
		Posts             lazy.Value[[]lazyPost]
		Polls             lazy.Value[map[string]*lazyPoll]
		Members           lazy.List[int]
	}
	var touch func(context.Context, lazy.Value[[]lazyPost]) error
	touch = func(ctx context.Context, level lazy.Value[[]lazyPost]) error {
		posts, err := level.Get(ctx)
		for _, p := range posts {
			err = errors.Join(err, failure(p.Text.Get(ctx)), failure(p.Flags.Get(ctx)), touch(ctx, p.Replies))
		}
		return err
	}
	each(t, func(t *testing.T, env *env) {
		eager, ctx, marks := dbtest.Repository(env, forumMapping), t.Context(), 0
		repo := dbtest.Repository(env, mapping.Of[lazyForum, int]("forum", mapping.Version("Version"),
			mapping.Child("Banner", "banner", mapping.Parent("forum_id")),
			mapping.Children("Posts", "post", mapping.Parent("forum_id"), mapping.Position("place"),
				mapping.Children("Flags", "flag", mapping.Parent("post_id")),
				mapping.Children("Replies", "post", mapping.Parent("reply_to"))),
			mapping.Children("Polls", "poll", mapping.Parent("forum_id"), mapping.Children("Options", "choice", mapping.Parent("poll_id"), mapping.Position("place"))),
			mapping.Links("Members", "member", "forum_id", "mark")))
		everything := granary.Fetch("Title", "Banner", "Members", "Polls.Options", "Posts.Text", "Posts.Flags", "Posts.Replies.Text", "Posts.Replies.Flags")

		rapid.Check(t, func(rt *rapid.T) {
			e, from := editor{rt, &marks}, marks
			for range 3 {
				f := &forum{ID: e.mark(), Mark: marks, Polls: map[string]*poll{}}
				for range e.pick(25) {
					e.edit(f)
				}
				equal(rt, eager.Add(ctx, f), nil)
			}
			asJSON := func(x any, err error) string {
				equal(rt, err, nil)
				text, err := json.Marshal(x)
				equal(rt, err, nil)
				return string(text)
			}
			want := asJSON(eager.Query().Where(granary.Field[forum, int]("ID").Gt(from)).All(ctx))
			q := repo.Query().Where(granary.Field[lazyForum, int]("ID").Gt(from))
			equal(rt, asJSON(q.With(everything).All(ctx)), want)

			equal(rt, env.DB.Transact(ctx, func(ctx context.Context) error {
				found, err := q.With(granary.BatchSize(1 + e.pick(3))).All(ctx)
				for _, f := range found {
					polls, pollsErr := f.Polls.Get(ctx)
					for _, p := range polls {
						err = errors.Join(err, failure(p.Options.Get(ctx)))
					}
					err = errors.Join(err, pollsErr, failure(f.Title.Get(ctx)), failure(f.Banner.Get(ctx)), failure(f.Members.Get(ctx)), touch(ctx, f.Posts))
				}
				equal(rt, asJSON(found, err), want)
				env.Log.Take()
				return repo.SaveAll(ctx, found)
			}), nil)
			equal(rt, env.Log.Take(), nil)
		})
	})
}

func failure[V any](_ V, err error) error { return err }

func TestEverySingleOrderAgreesWithTheModel(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		repo, stored := storedRecords(t, env)
		for _, by := range orders {
			want := slices.Clone(stored)
			slices.SortStableFunc(want, by.compare)
			var got []*record
			for r, err := range repo.Query().OrderBy(by.order(false)).With(granary.BatchSize(4)).Iter(t.Context()) {
				must(t, err)
				got = append(got, r)
				equal(t, len(got) <= len(want), true)
			}
			equal(t, recordIDs(got), recordIDs(want))
		}
	})
}
