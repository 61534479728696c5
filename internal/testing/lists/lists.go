package lists

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
)

// PageSize is that of every list.
const PageSize = 20

// List is one page of posts.
type List struct {
	Name   string
	ByTime bool   // its order has a time
	Joins  bool   // it has a condition on another table
	ByHand string // the cheapest select of the same ids, by someone who knows the data

	where []granary.Condition[Post]
	order string
	after int // the post that its cursor is from, or 0
	back  bool
}

// Lists returns them all.
func (b Blog) Lists(env *dbtest.Env) []List {
	var (
		author    = granary.Field[Post, int64]("Author")
		created   = granary.Field[Post, time.Time]("Created")
		published = granary.Field[Post, time.Time]("Published")
		score     = granary.Field[Post, int64]("Score")
		tag       = granary.Field[Post, string]("Tags.Name")
		name      = granary.Field[Post, string]("Author.Name")

		middle   = b.Posts/2/30*30 + 2 // it is published, has the score 2, and has stars
		draft    = middle + 1          // it is neither published nor has stars
		then     = "'" + b.at(middle).Format(time.DateTime) + "'"
		writer   = int64(1 + middle%(b.Posts/postsPerAuthor))
		byWriter = fmt.Sprint("author_id = ", writer)
	)
	// With an equality, MariaDB may ignore the bound on the index's next column.
	scoreIsTwo := env.Pick("score = 2", "score = 2", "score >= 2 AND score <= 2")
	all := []List{
		{Name: "newest", order: "-Created", ByHand: "ORDER BY created DESC"},
		{Name: "oldest", order: "Created", ByHand: "ORDER BY created"},
		{Name: "newest, deep", order: "-Created", after: middle, ByHand: "WHERE created < " + then + " ORDER BY created DESC"},
		{Name: "oldest, deep", order: "Created", after: middle, ByHand: "WHERE created > " + then + " ORDER BY created"},
		{Name: "newest, going back", order: "-Created", after: middle, back: true, ByHand: "WHERE created >= " + then + " ORDER BY created"},
		{Name: "newest before a time", order: "-Created", where: only(created.Lt(b.at(middle))), ByHand: "WHERE created < " + then + " ORDER BY created DESC"},
		{Name: "newest of an author", order: "-Created", where: only(author.Eq(writer)), ByHand: "WHERE " + byWriter + " ORDER BY created DESC"},
		{Name: "newest of an author, deep", order: "-Created", where: only(author.Eq(writer)), after: middle, ByHand: "WHERE " + byWriter + " AND created < " + then + " ORDER BY created DESC"},
		{Name: "newest with a score", order: "-Created", where: only(score.Eq(3)), ByHand: "WHERE score = 3 ORDER BY created DESC"},
		{Name: "last published", order: "-Published", ByHand: "WHERE published IS NOT NULL ORDER BY published DESC"},
		{Name: "last published, not NULL", order: "-Published", where: only(published.IsNotNull()), ByHand: "WHERE published IS NOT NULL ORDER BY published DESC"},
		{Name: "last published, deep", order: "-Published", after: middle, ByHand: "WHERE published < " + then + " ORDER BY published DESC"},
		{Name: "drafts first", order: "Published", ByHand: "WHERE published IS NULL ORDER BY id"},
		{Name: "drafts first, deep in them", order: "Published", after: draft, ByHand: fmt.Sprint("WHERE published IS NULL AND id > ", draft, " ORDER BY id")},
		{Name: "best and newest", order: "-Score,-Created", ByHand: "ORDER BY score DESC, created DESC"},
		{Name: "best and oldest", order: "-Score,Created", ByHand: "WHERE score = 4 ORDER BY created"},
		{Name: "worst and newest, deep", order: "Score,-Created", after: middle, ByHand: "WHERE " + scoreIsTwo + " AND created < " + then + " ORDER BY score DESC, created DESC"},
		{Name: "newest with a common tag", order: "-Created", where: only(tag.Eq("common3")), ByHand: "WHERE EXISTS (SELECT 1 FROM tag WHERE post_id = id AND name = 'common3') ORDER BY created DESC"},
		{Name: "newest with a rare tag", order: "-Created", where: only(tag.Eq("rare")), ByHand: "WHERE id IN (SELECT post_id FROM tag WHERE name = 'rare') ORDER BY created DESC"},
		{Name: "newest by an author's name", order: "-Created", where: only(name.Eq("author7")), ByHand: "WHERE author_id IN (SELECT id FROM author WHERE name = 'author7') ORDER BY created DESC"},
	}
	for i := range all {
		all[i].ByTime = true
	}
	all = append(all, []List{
		{Name: "best", order: "-Score", ByHand: "WHERE score = 4 ORDER BY id"},
		{Name: "best, deep in ties", order: "-Score", after: middle, ByHand: fmt.Sprint("WHERE ", scoreIsTwo, " AND id > ", middle, " ORDER BY score, id")},
		{Name: "worst, deep in ties", order: "Score", after: middle, ByHand: fmt.Sprint("WHERE ", scoreIsTwo, " AND id > ", middle, " ORDER BY score, id")},
		{Name: "most stars, NULL as zero", order: "-Stars", ByHand: "WHERE stars = 7 ORDER BY id"},
		{Name: "titles, backwards", order: "-Title", ByHand: "ORDER BY title DESC"},
		{Name: "highest key, deep", order: "-ID", after: middle, ByHand: fmt.Sprint("WHERE id < ", middle, " ORDER BY id DESC")},
		{Name: "with a rare tag", where: only(tag.Eq("rare")), ByHand: "WHERE id IN (SELECT post_id FROM tag WHERE name = 'rare') ORDER BY id"},
	}...)
	for i := range all {
		all[i].Joins = strings.Contains(all[i].ByHand, "(SELECT")
		all[i].ByHand = fmt.Sprint("SELECT id FROM post ", all[i].ByHand, " LIMIT ", PageSize)
	}
	return all
}

func only(c granary.Condition[Post]) []granary.Condition[Post] { return []granary.Condition[Post]{c} }

// Reader returns the function that reads the list's page.
func (l List) Reader(t testing.TB, posts *granary.Repository[Post, int64]) func(context.Context) ([]*Post, error) {
	t.Helper()
	q := posts.Query().Where(l.where...).OrderByName(l.order).Limit(PageSize)
	cursor := ""
	if l.after != 0 {
		one := q.Where(granary.Field[Post, int64]("ID").Eq(int64(l.after)))
		for progress, err := range one.InBatches(t.Context(), "", func(context.Context, []*Post) error { return nil }) {
			dbtest.Must(t, err)
			cursor = progress.Cursor
		}
	}
	if l.back {
		page, err := q.Page(t.Context(), cursor)
		dbtest.Must(t, err)
		cursor = page.Prev
	}
	return func(ctx context.Context) ([]*Post, error) {
		page, err := q.Page(ctx, cursor)
		return page.Items, err
	}
}
