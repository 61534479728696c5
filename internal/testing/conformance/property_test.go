package conformance

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/mapping"
)

// A forum has every shape of child. Each of its rows has a mark that no other
// has, by which triggers report it.
type forum struct {
	ID      int
	Version int
	Mark    int
	Title   string
	Banner  *banner
	Posts   []post
	Polls   map[string]*poll
	Members []int
}

type banner struct {
	Mark int
	Text *string
}

type post struct {
	ID      int // unique only within the forum
	Mark    int
	Text    string
	Flags   []remark
	Replies []post
}

type remark struct {
	Mark   int
	Reason *string
}

type poll struct {
	ID      int64
	Mark    int
	Votes   int
	Options []remark
}

var forumMapping = mapping.Of[forum, int]("forum", mapping.Version("Version"),
	mapping.Child("Banner", "banner"),
	mapping.Children("Posts", "post", mapping.Position("place"),
		mapping.Children("Flags", "flag"),
		mapping.Children("Replies", "post", mapping.Parent("reply_to"))),
	mapping.Children("Polls", "poll", mapping.Generated(), mapping.Children("Options", "choice", mapping.Position("place"))),
	mapping.Links("Members", "member", "forum_id", "mark"),
)

// rowsOf flattens a forum, independently of the library, into each row's content
// and the ordered list that it is in.
func rowsOf(f *forum) (content, lists map[string]string) {
	content, lists = map[string]string{}, map[string]string{}
	text := func(s *string) string { return fmt.Sprint(s == nil, *cmp.Or(s, new(""))) }
	flags := func(table string, flags []remark) (marks []string) {
		for _, fl := range flags {
			marks = append(marks, fmt.Sprint(table, " ", fl.Mark))
			content[marks[len(marks)-1]] = text(fl.Reason)
		}
		return marks
	}
	ordered := func(marks []string) {
		for _, mark := range marks {
			lists[mark] = strings.Join(marks, ",")
		}
	}
	var posts func([]post, int)
	posts = func(level []post, parent int) {
		var marks []string
		for _, p := range level {
			marks = append(marks, fmt.Sprint("post ", p.Mark))
			content[marks[len(marks)-1]] = fmt.Sprint(p.Text, " under ", parent)
			flags("flag", p.Flags)
			posts(p.Replies, p.Mark)
		}
		ordered(marks)
	}
	content[fmt.Sprint("forum ", f.Mark)] = f.Title
	if f.Banner != nil {
		content[fmt.Sprint("banner ", f.Banner.Mark)] = text(f.Banner.Text)
	}
	posts(f.Posts, 0)
	for name, p := range f.Polls {
		content[fmt.Sprint("poll ", p.Mark)] = fmt.Sprint(name, p.Votes)
		ordered(flags("choice", p.Options))
	}
	for _, m := range f.Members {
		content[fmt.Sprint("member ", m)] = ""
	}
	return content, lists
}

// An editor makes random edits.
type editor struct {
	*rapid.T
	marks *int
}

func (e editor) mark() int      { *e.marks++; return *e.marks }
func (e editor) pick(n int) int { return rapid.IntRange(0, n-1).Draw(e.T, "pick") }
func (e editor) text() string {
	return rapid.SampledFrom([]string{"", "a", "A", "a ", "é'", "NULL"}).Draw(e.T, "text")
}

func (e editor) maybe() *string {
	if e.pick(3) == 0 {
		return nil
	}
	return new(e.text())
}

// editList inserts, removes or moves one element, or reverses the list.
func editList[T any](e editor, list []T, fresh T, reorder bool) []T {
	switch op := e.pick(5); {
	case op < 2 || len(list) == 0:
		at := len(list)
		if reorder {
			at = e.pick(len(list) + 1)
		}
		return slices.Insert(list, at, fresh)
	case op == 2 || !reorder:
		at := e.pick(len(list))
		return slices.Delete(list, at, at+1)
	case op == 3:
		i, k := e.pick(len(list)), e.pick(len(list))
		list[i], list[k] = list[k], list[i]
	default:
		slices.Reverse(list)
	}
	return list
}

func (e editor) posts(level []post) []post {
	if len(level) == 0 || e.pick(3) == 0 {
		mark := e.mark()
		return editList(e, level, post{ID: mark, Mark: mark, Text: e.text()}, true)
	}
	switch p := &level[e.pick(len(level))]; e.pick(4) {
	case 0:
		p.Text = e.text()
	case 1:
		p.Flags = editList(e, p.Flags, remark{e.mark(), e.maybe()}, false)
	default:
		p.Replies = e.posts(p.Replies)
	}
	return level
}

// level returns the forum's posts, or the replies to one of them.
func (e editor) level(f *forum) *[]post {
	level := &f.Posts
	for len(*level) > 0 && e.pick(3) > 0 {
		level = &(*level)[e.pick(len(*level))].Replies
	}
	return level
}

func (e editor) edit(f *forum) {
	name := e.text()
	switch op, p := e.pick(14), f.Polls[name]; {
	case op == 0:
		f.Title = e.text()
	case op == 1 && f.Banner != nil:
		f.Banner.Text = e.maybe()
	case op == 1:
		f.Banner = &banner{f.Mark, e.maybe()}
	case op == 2:
		f.Banner = nil
	case op == 3:
		f.Members = editList(e, f.Members, e.mark(), false)
	case op < 7 && p == nil:
		f.Polls[name] = &poll{Mark: e.mark(), Options: []remark{{e.mark(), nil}}}
	case op == 4:
		delete(f.Polls, name)
	case op == 5:
		p.Votes++
	case op == 6:
		p.Options = editList(e, p.Options, remark{e.mark(), e.maybe()}, true)
	case op > 11:
		if from := e.level(f); len(*from) > 0 {
			moved := (*from)[0]
			*from = (*from)[1:]
			to := e.level(f)
			*to = slices.Insert(*to, e.pick(len(*to)+1), moved)
		}
	default:
		f.Posts = e.posts(f.Posts)
	}
}

func TestRandomEditsWriteExactlyWhatChanged(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo, ctx, marks := dbtest.Repository(env, forumMapping), t.Context(), 0
		for _, table := range []string{"forum", "banner", "post", "flag", "poll", "choice", "member"} {
			env.Audit(table, "mark")
		}
		rapid.Check(t, func(rt *rapid.T) {
			e := editor{rt, &marks}
			model := &forum{ID: e.mark(), Mark: marks, Polls: map[string]*poll{}}
			equal(rt, repo.Add(ctx, model), nil)
			for range 3 {
				env.Written()
				before, listsBefore := rowsOf(model)
				version := model.Version
				change := func(ctx context.Context, f *forum) error {
					for range 1 + e.pick(12) {
						e.edit(f)
					}
					model = f
					return repo.Save(ctx, f) // Update saves it a second time
				}
				if rapid.Bool().Draw(rt, "tracked") {
					equal(rt, repo.Update(ctx, model.ID, change), nil)
				} else {
					equal(rt, errors.Join(change(ctx, model), repo.Save(ctx, model)), nil)
				}
				stored, err := repo.Get(ctx, model.ID)
				equal(rt, err, nil)
				equal(rt, stored, model)

				after, listsAfter := rowsOf(model)
				want, got := expectedWrites(before, after), env.Written()
				reordered := func(entry string) bool { // such a row may be renumbered
					row, ok := strings.CutPrefix(entry, "update ")
					return ok && listsBefore[row] != listsAfter[row]
				}
				if root := fmt.Sprint("update forum ", model.Mark); !slices.Contains(want, root) && (len(want) > 0 || !maps.Equal(listsBefore, listsAfter)) {
					want = append(want, root)
				}
				slices.Sort(want)
				// A post that moves is updated twice. The root's version shows a second save.
				equal(rt, model.Version-version, min(len(want), 1))
				equal(rt, slices.Compact(slices.DeleteFunc(got, reordered)), slices.DeleteFunc(want, reordered))
			}
		})
	})
}

func expectedWrites(before, after map[string]string) (writes []string) {
	for row, content := range after {
		if was, ok := before[row]; !ok {
			writes = append(writes, "insert "+row)
		} else if was != content {
			writes = append(writes, "update "+row)
		}
	}
	for row := range before {
		if _, ok := after[row]; !ok {
			writes = append(writes, "delete "+row)
		}
	}
	return writes
}
