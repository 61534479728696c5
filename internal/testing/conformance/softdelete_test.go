package conformance

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/lazy"
	"github.com/granary-go/granary/mapping"
)

func TestADeletedAggregateIsAbsentUntilItIsRestored(t *testing.T) {
	eachDesk(t, func(t *testing.T, d *desk) {
		own, earlier := get(t, d.a, d.tickets, 1), get(t, d.a, d.tickets, 1)
		children := d.env.Rows("SELECT * FROM reply")
		must(t, d.tickets.Delete(d.a, own))
		equal(t, own.Version, 2)
		equal(t, d.env.Rows("SELECT * FROM reply"), children)
		equal(t, d.diffs[0].Status, granary.Deleted)
		equal(t, len(d.diffs[0].Children), 3)

		fails(t, errorOf(d.tickets.Get(d.a, 1)), granary.ErrNotFound)
		rows(t, titles(t, d.a, d.tickets.Query().Cached()))
		fails(t, errorOf(earlier.Log.Get(d.a)), granary.ErrConflict)
		earlier.Title = "too late"
		fails(t, d.tickets.Save(d.a, earlier), granary.ErrConflict)
		withDeleted := d.tickets.With(granary.IncludeDeleted())
		for _, err := range []error{d.tickets.Delete(d.a, own), d.tickets.Delete(d.a, earlier), withDeleted.DeleteByID(d.a, 1)} {
			fails(t, err, granary.ErrNotFound)
		}
		deleted := get(t, d.a, withDeleted, 1)
		equal(t, deleted.DeletedAt, own.DeletedAt)
		must(t, errorOf(deleted.Log.Get(d.a)))
		fails(t, d.tickets.Add(d.a, newTicket(1, "again")), granary.ErrDuplicate)

		must(t, d.tickets.Restore(d.a, 1))
		must(t, d.tickets.Restore(d.a, 1))
		equal(t, len(d.diffs), 2)
		equal(t, d.diffs[1].Status, granary.Updated)
		equal(t, d.diffs[1].Values, []granary.ValueDiff{{Field: "DeletedAt", Column: "deleted_at", Old: own.DeletedAt}})
		back := get(t, d.a, d.tickets, 1)
		equal(t, back.Version == 3 && back.DeletedAt == nil && len(back.Replies) == 2, true)
		rows(t, titles(t, d.a, d.tickets.Query().Cached()), "of a")
	})
}

func TestAUnitTellsDeletedAggregatesFromLiveOnes(t *testing.T) {
	eachDesk(t, func(t *testing.T, d *desk) {
		withDeleted := d.tickets.With(granary.IncludeDeleted())
		must(t, d.tickets.DeleteByID(d.a, 1))
		d.inUnit(t, func(a, _ context.Context) {
			deleted := get(t, a, withDeleted, 1)
			fails(t, errorOf(d.tickets.Get(a, 1)), granary.ErrNotFound)
			fails(t, d.tickets.Delete(a, deleted), granary.ErrNotFound)
			equal(t, get(t, a, withDeleted, 1) == deleted, true)
			must(t, withDeleted.Update(a, 1, retitle))
			fails(t, d.db.Transact(a, func(a context.Context) error {
				must(t, d.tickets.Restore(a, 1))
				equal(t, get(t, a, d.tickets, 1) == deleted && deleted.DeletedAt == nil, true)
				return errGiveUp
			}), errGiveUp)
			equal(t, deleted.DeletedAt != nil, true)
			fails(t, errorOf(d.tickets.Get(a, 1)), granary.ErrNotFound)
			equal(t, get(t, a, withDeleted, 1) == deleted, true)
		})
		fails(t, d.db.Transact(d.a, func(a context.Context) error {
			deleted := get(t, a, withDeleted, 1)
			deleted.Title = "through the wrong repository"
			return d.tickets.Save(a, deleted)
		}), granary.ErrConflict)
		equal(t, get(t, d.a, withDeleted, 1).Title, "of a!")
	})
}

func TestUniqueHoldsAmongLiveRows(t *testing.T) {
	eachDesk(t, func(t *testing.T, d *desk) {
		for id := int64(5); id < 8; id++ {
			fails(t, d.tickets.Add(d.a, &ticket{ID: 99, Code: "T1"}), granary.ErrDuplicate)
			live, err := d.tickets.Query().One(d.a)
			must(t, err)
			must(t, d.tickets.Delete(d.a, live))
			must(t, d.tickets.Add(d.a, &ticket{ID: id, Code: "T1"}))
		}
		violates(t, d.tickets.Restore(d.a, 1), granary.ErrDuplicate, "ticket", "Org", "Code")
		fails(t, errorOf(d.tickets.Get(d.a, 1)), granary.ErrNotFound)
	})
}

func TestUniqueHoldsAmongLiveRowsWithABooleanMarkOfAnotherType(t *testing.T) {
	type pass struct {
		ID   int
		Code string
		Gone bool
	}
	dbtest.Each(t, func(t *testing.T, env *env) {
		types := map[string]string{"by_integer": "smallint", "by_text": "varchar(5)", "by_boolean": "boolean", "by_number": "numeric(1)"}
		types["by_checked"] = "smallint CHECK (CAST(gone AS char(1)) <> '2')"
		if env.Engine == dbtest.MySQL {
			types["by_digit"] = "enum('0', '1')"
			types["by_word"] = "enum('false', 'true')"
		}
		for table, sqlType := range types {
			passes, err := granary.NewRepository(env.DB, mapping.Of[pass, int](table,
				mapping.SoftDelete("gone"), mapping.ColumnType("Gone", sqlType), mapping.Unique("Code")))
			must(t, err)
			must(t, env.DB.CreateTables(t.Context()))
			for id := range 3 {
				must(t, passes.Add(t.Context(), &pass{ID: id, Code: "A"}))
				fails(t, passes.Add(t.Context(), &pass{ID: 9, Code: "A"}), granary.ErrDuplicate)
				must(t, passes.DeleteByID(t.Context(), id))
			}
		}
	})
}

func TestARemovedChildIsMarkedAndStaysGone(t *testing.T) {
	eachDesk(t, func(t *testing.T, d *desk) {
		setReplies := func(replies ...reply) {
			must(t, d.tickets.Update(d.a, 1, func(_ context.Context, own *ticket) error {
				own.Replies = replies
				return nil
			}))
			equal(t, get(t, d.a, d.tickets, 1).Replies, replies)
		}
		marked := func() []string { return d.env.Rows("SELECT text FROM reply WHERE deleted_at IS NOT NULL") }
		setReplies(reply{2, "thanks"})
		rows(t, marked(), "of a")
		must(t, d.tickets.DeleteByID(d.a, 1))
		must(t, d.tickets.Restore(d.a, 1))
		equal(t, get(t, d.a, d.tickets.With(granary.IncludeDeleted()), 1).Replies, []reply{{2, "thanks"}})
		rows(t, titles(t, d.a, d.tickets.Query().Where(granary.Field[ticket, string]("Replies.Text").Eq("of a"))))

		setReplies(reply{1, "its key again"})
		rows(t, marked(), "thanks")
		must(t, d.tickets.Purge(d.a, 1))
		rows(t, d.env.Rows("SELECT text FROM reply ORDER BY id"), "of b", "thanks")
	})
}

func TestAMarkCannotBeEdited(t *testing.T) {
	eachDesk(t, func(t *testing.T, d *desk) {
		fails(t, d.tickets.Add(d.a, &ticket{ID: 5, DeletedAt: &noon}), granary.ErrInvalid, "DeletedAt")
		fails(t, d.tickets.Update(d.a, 1, func(_ context.Context, own *ticket) error {
			own.DeletedAt = &noon
			return nil
		}), granary.ErrInvalid, "Delete and Restore")
		own := get(t, d.a, d.tickets, 1)
		fails(t, d.db.Transact(d.a, func(ctx context.Context) error { return errors.Join(d.tickets.Delete(ctx, own), errGiveUp) }), errGiveUp)
		equal(t, own.DeletedAt == nil && own.Version == 1, true)
	})
}

func TestASaveWithoutAVersionDoesNotLandInADeletedRow(t *testing.T) {
	type thread struct {
		ID      int
		Title   string
		Replies []reply
	}
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		repo := dbtest.Repository(env, mapping.Of[thread, int]("thread", mapping.SoftDelete("deleted_at"), mapping.Children("Replies", "reply")))
		for id, change := range []func(*thread){
			func(own *thread) { own.Title = "lost" },
			func(own *thread) { own.Replies = []reply{{1, "lost"}} },
		} {
			must(t, repo.Add(t.Context(), &thread{ID: id}))
			fails(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
				own := get(t, ctx, repo, id)
				must(t, repo.DeleteByID(t.Context(), id)) //granary:ignore as another writer
				change(own)
				return repo.Save(ctx, own)
			}), granary.ErrConflict)
			fails(t, repo.Save(t.Context(), &thread{ID: id}), granary.ErrConflict)
		}
	})
}

func TestMarksOfOtherSoftware(t *testing.T) {
	type flag struct {
		ID   int
		Code string
	}
	each(t, func(t *testing.T, env *env) {
		for i, column := range []struct{ declared, live, marked string }{
			{"BOOLEAN NOT NULL DEFAULT FALSE", "FALSE", "TRUE"},
			{"BOOLEAN", "NULL", "TRUE"},
			{"SMALLINT NOT NULL", "0", "1"},
			{env.Pick("BOOLEAN", "bit(1)", "BIT(1)"), env.Pick("'f'", "B'0'", "0"), env.Pick("'t'", "B'1'", "1")},
			{"{time}", "NULL", "'2020-01-02 03:04:05'"},
		} {
			table, ctx := fmt.Sprint("flag", i), t.Context()
			env.Exec("CREATE TABLE "+table+" (id int PRIMARY KEY, code varchar(9) NOT NULL, gone "+column.declared+")",
				fmt.Sprintf("INSERT INTO %s VALUES (1, 'a', %s), (2, 'a', %s)", table, column.live, column.marked))
			db := env.Open()
			repo := dbtest.RepositoryOn(t, db, mapping.Of[flag, int](table, mapping.SoftDelete("gone"), mapping.Unique("Code")))
			script, err := db.MigrationSQL(ctx)
			must(t, err)
			migrate(env, script)
			must(t, db.CheckSchema(ctx))

			fails(t, errorOf(repo.Get(ctx, 2)), granary.ErrNotFound)
			fails(t, repo.Restore(ctx, 2), granary.ErrDuplicate)
			must(t, repo.DeleteByID(ctx, 1))
			must(t, repo.Restore(ctx, 2))
			must(t, repo.Add(ctx, &flag{3, "b"}))
			live, err := repo.Query().All(ctx)
			must(t, err)
			equal(t, live, []*flag{{2, "a"}, {3, "b"}})
		}
	})
}

type folder struct {
	ID      int
	Version int
	Cover   *reply
	Pages   lazy.List[reply]
	Topics  []topic
}

type topic struct {
	ID      int
	Tags    []string
	Replies map[int64]reply
	Below   []topic
}

func TestMarkedChildrenOfEveryShapeArePurgedWithoutForeignKeys(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		soft := mapping.SoftDelete("gone")
		m := mapping.Of[folder, int]("folder", mapping.Version("Version"),
			mapping.Child("Cover", "cover", soft), mapping.Children("Pages", "page", soft, mapping.Position("place")),
			mapping.Children("Topics", "topic", soft,
				mapping.Children("Tags", "tag"), mapping.Children("Replies", "reply", soft),
				mapping.Children("Below", "topic", mapping.Parent("above_id"))))
		repo, err := granary.NewRepository(env.DB, m)
		must(t, err)
		migrate(env, regexp.MustCompile(`,\n  FOREIGN KEY .* CASCADE`).ReplaceAllString(env.DB.SchemaSQL(), ""))

		ctx := t.Context()
		full := func(id int, below ...topic) topic {
			return topic{ID: id, Tags: []string{"t"}, Replies: map[int64]reply{1: {1, "r"}}, Below: below}
		}
		for id := range 2 {
			must(t, repo.Add(ctx, &folder{ID: id, Cover: &reply{ID: 1}, Pages: lazy.ListOf(reply{ID: 1}, reply{ID: 2}),
				Topics: []topic{full(1, full(2, full(3)), full(4)), full(5)}}))
		}
		change := func(edit func(*folder)) {
			var saved *folder
			must(t, repo.Update(ctx, 0, func(_ context.Context, own *folder) error {
				edit(own)
				saved = own
				return nil
			}))
			stored := get(t, ctx, repo, 0)
			equal(t, stored.Topics, saved.Topics)
			equal(t, stored.Cover, saved.Cover)
		}
		change(func(f *folder) {
			f.Cover = &reply{ID: 2}
			f.Pages.Set([]reply{{ID: 1}})
			f.Topics = []topic{full(5, full(4))} // 4 moves out of what is removed
		})
		rows(t, env.Rows("SELECT id FROM topic WHERE gone IS NOT NULL ORDER BY id"), "1", "2", "3")
		rows(t, env.Rows("SELECT count(*) FROM reply WHERE gone IS NULL"), "10")
		pages := get(t, ctx, repo, 0).Pages
		n, err := pages.Len(ctx)
		must(t, err)
		last, err := pages.Last(ctx, 1)
		must(t, err)
		equal(t, n == 1 && last[0].ID == 1, true)

		change(func(f *folder) {
			f.Cover = &reply{ID: 1, Text: "again"}
		})
		fails(t, repo.Update(ctx, 0, func(_ context.Context, f *folder) error {
			f.Topics = append(f.Topics, topic{ID: 1})
			return nil
		}), granary.ErrDuplicate)
		must(t, repo.DeleteByID(ctx, 0))
		for _, table := range []string{"cover", "page", "topic", "tag", "reply"} {
			rows(t, env.Rows("SELECT DISTINCT folder_id FROM "+table), "1")
		}
	})
}

func TestATreeOfRootsHasTenantsAndSoftDeletion(t *testing.T) {
	type node struct {
		Org, ID int
		Below   []node
	}
	each(t, func(t *testing.T, env *env) {
		repo := dbtest.Repository(env, mapping.Of[node, int]("node", mapping.Key("Org", "ID"), mapping.Tenant("Org"), mapping.SoftDelete("gone"),
			mapping.Children("Below", "node", mapping.Parent("above_id"))))
		for org := 1; org <= 2; org++ {
			must(t, repo.Add(granary.ForTenant(t.Context(), org), &node{ID: 1, Below: []node{{ID: 2, Below: []node{{ID: 3}}}, {ID: 4}}}))
		}
		ctx := granary.ForTenant(t.Context(), 1)
		must(t, repo.Update(ctx, 1, func(_ context.Context, top *node) error {
			top.Below = top.Below[1:]
			return nil
		}))
		must(t, repo.DeleteByID(ctx, 1))
		must(t, repo.Add(ctx, &node{ID: 10}))
		fails(t, repo.Save(ctx, &node{ID: 10, Below: []node{{ID: 1}}}), granary.ErrDuplicate)
		must(t, repo.Purge(ctx, 10))
		must(t, repo.Restore(ctx, 1))
		equal(t, get(t, ctx, repo, 1), &node{Org: 1, ID: 1, Below: []node{{Org: 1, ID: 4}}})
		must(t, repo.Purge(ctx, 1))
		rows(t, env.Rows("SELECT org, count(*) FROM node GROUP BY org"), "2 4")
	})
}

func TestNothingThatAReplacedChildOwnedComesBack(t *testing.T) {
	type paragraph struct {
		ID   int
		Tags []string
	}
	type chapter struct {
		ID         int
		Paragraphs []paragraph
	}
	type novel struct {
		ID       int
		Chapters []chapter
	}
	each(t, func(t *testing.T, env *env) {
		repo, err := granary.NewRepository(env.DB, mapping.Of[novel, int]("novel", mapping.Children("Chapters", "chapter", mapping.SoftDelete("gone"),
			mapping.Children("Paragraphs", "paragraph", mapping.Children("Tags", "tag")))))
		must(t, err)
		migrate(env, strings.ReplaceAll(env.DB.SchemaSQL(), " ON DELETE CASCADE", ""))
		for _, chapters := range [][]chapter{{{1, []paragraph{{1, []string{"old"}}}}}, nil, {{1, []paragraph{{ID: 1}}}}} {
			must(t, repo.Save(t.Context(), &novel{1, chapters}))
			equal(t, get(t, t.Context(), repo, 1).Chapters, chapters)
		}
	})
}

func TestAddingSoftDeleteToASingleChildNamesTheIndexInItsWay(t *testing.T) {
	type bound struct {
		ID    int
		Cover *reply
	}
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		dbtest.Repository(env, mapping.Of[bound, int]("bound", mapping.Child("Cover", "cover")))
		db := env.Open()
		dbtest.RepositoryOn(t, db, mapping.Of[bound, int]("bound", mapping.Child("Cover", "cover", mapping.SoftDelete("gone"))))
		rows(t, drifts(t, db), "missing column cover [gone]", "missing index cover [bound_id]", "wrong index cover [bound_id]")
	})
}

func TestADomainTypeNeedNotKnowItsMark(t *testing.T) {
	type record struct {
		ID   int64
		Text string
		Gone *time.Time
	}
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		repo := dbtest.Repository(env, mapping.Records(mapping.Of[record, int64]("reply", mapping.SoftDelete("gone")),
			func(r reply) (record, error) { return record{ID: r.ID, Text: r.Text}, nil },
			func(r record) (reply, error) { return reply{r.ID, r.Text}, nil }))
		must(t, repo.Add(t.Context(), &reply{ID: 1}))
		must(t, repo.DeleteByID(t.Context(), 1))
		must(t, repo.With(granary.IncludeDeleted()).Save(t.Context(), &reply{1, "edited"}))
		rows(t, env.Rows("SELECT text FROM reply WHERE gone IS NOT NULL"), "edited")
	})
}
