package conformance

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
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
	ID    int
	Size  *int
	Word  *string
	Price decimal.Decimal
	At    *time.Time
	Score float64
	Blank int // NULL as zero
	Notes []note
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
	times  = []time.Time{time.UnixMicro(-1), time.UnixMicro(0), time.UnixMicro(1), time.Unix(1e9, 0)}

	dimensions = []dimension{
		dimensionOf("Size", func(r *record) *int { return r.Size }, cmp.Compare, -1, 0, 1, 2),
		dimensionOf("Word", func(r *record) *string { return r.Word }, strings.Compare, words...),
		dimensionOf("Price", func(r *record) *decimal.Decimal { return &r.Price }, decimal.Decimal.Cmp, prices...),
		dimensionOf("At", func(r *record) *time.Time { return r.At }, time.Time.Compare, times...),
		dimensionOf("Score", func(r *record) *float64 { return &r.Score }, cmp.Compare, 0, 0.1, 0.2),
		dimensionOf("Blank", func(r *record) *int { return &r.Blank }, cmp.Compare, -1, 0, 1),
	}
)

func randomCondition(t *rapid.T, depth int) (granary.Condition[record], func(*record) bool) {
	switch kind := rapid.IntRange(0, 2+min(depth, 1)*3).Draw(t, "kind"); kind {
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

func TestPagesByCursorAgreeWithAModel(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		env.Exec("CREATE TABLE record (id bigint PRIMARY KEY, size int, word varchar(9), price " + env.Pick("TEXT", "numeric", "decimal(9,2)") +
			" NOT NULL, at {time}, score double precision NOT NULL, blank int)")
		repo := dbtest.Repository(env, mapping.Of[record, int]("record", mapping.NullAsZero("Blank"), mapping.Children("Notes", "note")))
		var stored []*record
		for i := range 42 {
			stored = append(stored, &record{
				i, maybe(i, []int{0, 1}), maybe(i/2, words), prices[i*3%7%4], maybe(i, times), float64(i/7%3) / 10, i/5%3 - 1,
				[]note{{1, words[i%5]}, {2, words[i%4]}}[:i%3],
			})
		}
		must(t, repo.SaveAll(t.Context(), stored))
		env.Exec("UPDATE record SET blank = NULL WHERE blank = 0")

		rapid.Check(t, func(rt *rapid.T) {
			cond, holds := randomCondition(rt, 3)
			q, want := repo.Query().Where(cond), slices.DeleteFunc(slices.Clone(stored), func(r *record) bool { return !holds(r) })
			keys := rapid.SliceOfN(rapid.IntRange(0, 2*len(dimensions)-1), 0, 3).Draw(rt, "order")
			for i, key := range keys {
				q = q.OrderBy(dimensions[key/2].order(key%2 == 1))
				last := keys[len(keys)-1-i]
				slices.SortStableFunc(want, func(a, b *record) int { return dimensions[last/2].compare(a, b) * (1 - last%2*2) })
			}
			size := rapid.IntRange(1, 9).Draw(rt, "size")
			var got []*record
			for page, first := (granary.Page[record]{}), true; first || page.Next != ""; first = false {
				var err error
				page, err = q.Limit(size).Page(t.Context(), page.Next)
				equal(rt, err, nil)
				equal(rt, len(page.Items), min(size, len(want)-len(got)))
				got = append(got, page.Items...)
			}
			equal(rt, got, want)
			n, err := q.Count(t.Context())
			equal(rt, []any{n, err}, []any{len(want), nil})
		})
	})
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
