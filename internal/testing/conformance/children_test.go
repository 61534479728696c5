package conformance

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/mapping"
)

type category struct {
	ID       int64
	Name     string
	Children []*category
}

var categoryMapping = mapping.Of[category, int64]("category", mapping.Generated(),
	mapping.Children("Children", "category", mapping.Parent("parent_id"), mapping.Position("place")))

// chain returns a category with the given number of levels below it.
func chain(levels int) *category {
	c := &category{Name: fmt.Sprint(levels)}
	if levels > 0 {
		c.Children = []*category{chain(levels - 1)}
	}
	return c
}

func TestASubtreeGoesInAnOrderThatTheForeignKeyAccepts(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		env.Exec("CREATE TABLE category (id {serial}, name text, parent_id bigint, place int, FOREIGN KEY (parent_id) REFERENCES category (id))")
		repo, ctx := dbtest.Repository(env, categoryMapping), t.Context()
		root, other := &category{Name: "root", Children: []*category{chain(2), chain(0)}}, chain(1)
		must(t, repo.SaveAll(ctx, []*category{root, other}))
		equal(t, get(t, ctx, repo, root.ID), root)
		_, err := repo.Get(ctx, root.Children[0].ID)
		fails(t, err, granary.ErrNotFound)

		edit(t, repo, root.ID, func(c *category) {
			c.Children[1].Children = []*category{chain(3), c.Children[0]}
			c.Children = c.Children[1:]
		})
		edit(t, repo, root.ID, func(c *category) { c.Children[0].Children = nil })
		rows(t, env.Rows("SELECT count(*) FROM category"), "4")
		must(t, repo.DeleteByID(ctx, root.ID))
		equal(t, get(t, ctx, repo, other.ID), other)
		rows(t, env.Rows("SELECT count(*) FROM category"), "2")
	})
}

func TestTheNestingLimit(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		repo, deepest := dbtest.Repository(env, categoryMapping), chain(256)
		must(t, repo.Add(t.Context(), deepest))
		if d, err := repo.Changes(t.Context(), deepest); err != nil || d.Changed() {
			t.Fatalf("the stored tree differs: %v, %v", d, err)
		}
		env.Exec("INSERT INTO category (name, parent_id, place) SELECT 'too deep', max(id), 0 FROM category")
		_, err := repo.Get(t.Context(), deepest.ID)
		fails(t, err, granary.ErrInvalid, "limit of 256 levels")
	})
}

type shelf struct {
	ID      int
	Version int
	Books   []book
}

type book struct {
	ID    int
	Code  *string
	Rank  int
	Notes []note
}

type note struct {
	ID   int
	Text string
}

var shelfMapping = mapping.Of[shelf, int]("shelf", mapping.Version("Version"),
	mapping.Children("Books", "book", mapping.Position("place"), mapping.Children("Notes", "note")))

// shelves makes the tables by hand, with no cascades and the given constraint.
func shelves(t *testing.T, env *env, constraint string) *granary.Repository[shelf, int] {
	t.Helper()
	env.Exec("CREATE TABLE shelf (id int PRIMARY KEY, version int NOT NULL)",
		`CREATE TABLE book (id int PRIMARY KEY, shelf_id int NOT NULL, place int NOT NULL CHECK (place >= 0), code varchar(9),
			"rank" int NOT NULL, unmapped int DEFAULT 7, FOREIGN KEY (shelf_id) REFERENCES shelf (id), `+constraint+")",
		"CREATE TABLE note (id int PRIMARY KEY, book_id int NOT NULL, text text, FOREIGN KEY (book_id) REFERENCES book (id))")
	repo := dbtest.Repository(env, shelfMapping)
	must(t, repo.Add(t.Context(), &shelf{ID: 1, Books: []book{
		{1, new("a"), 1, []note{{1, "x"}, {2, "y"}}}, {2, new("b"), 2, []note{{3, "z"}}}, {3, new("c"), 3, nil},
	}}))
	return repo
}

func TestARemovedChildGoesWithWhatItOwns(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := shelves(t, env, "UNIQUE (shelf_id, place)")
		env.Audit("book", "id")
		env.Audit("note", "id")
		edit(t, repo, 1, func(s *shelf) { s.Books = s.Books[1:] })
		rows(t, env.Written(), "delete book 1", "delete note 1", "delete note 2")
	})
}

func TestAChildIsReplacedByOneWithTheSameUniqueCode(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		edit(t, shelves(t, env, "UNIQUE (code)"), 1, func(s *shelf) { s.Books[0] = book{ID: 9, Code: new("a")} })
	})
}

func TestAListWithUniquePositionsIsReversed(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := shelves(t, env, "UNIQUE (shelf_id, place)")
		env.Exec("UPDATE book SET unmapped = id")
		edit(t, repo, 1, func(s *shelf) { slices.Reverse(s.Books) })
		edit(t, repo, 1, func(s *shelf) { s.Books = slices.Insert(s.Books, 0, book{ID: 7}, book{ID: 8}, book{ID: 9}) })
		rows(t, env.Rows("SELECT id, unmapped FROM book ORDER BY place"), "7 7", "8 7", "9 7", "3 3", "2 2", "1 1")
	})
}

func TestPositionsFromOtherSoftwareAreKept(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := shelves(t, env, "UNIQUE (shelf_id, place)")
		env.Exec("UPDATE book SET place = id * 10")
		env.Audit("book", "id")
		edit(t, repo, 1, func(s *shelf) { s.Books = append(slices.Insert(s.Books, 1, book{ID: 4}), book{ID: 5}) })
		rows(t, env.Written(), "insert book 4", "insert book 5")
		edit(t, repo, 1, func(s *shelf) { s.Books = append(s.Books[1:], s.Books[0]) })
		rows(t, env.Written(), "update book 1")
	})
}

func TestChildrenTradeUniqueValues(t *testing.T) {
	swapRanks := func(s *shelf) { s.Books[0].Rank, s.Books[1].Rank, s.Books[1].Code = 2, 1, nil }
	t.Run("a column that can be NULL", func(t *testing.T) {
		each(t, func(t *testing.T, env *env) {
			edit(t, shelves(t, env, "UNIQUE (code)"), 1, func(s *shelf) { s.Books[0].Code, s.Books[1].Code = new("b"), new("a") })
		})
	})
	t.Run("a chain", func(t *testing.T) {
		each(t, func(t *testing.T, env *env) {
			edit(t, shelves(t, env, `UNIQUE (shelf_id, "rank")`), 1, func(s *shelf) {
				for i := range s.Books {
					s.Books[i].Rank++
				}
			})
		})
	})
	t.Run("a deferrable constraint", func(t *testing.T) {
		edit(t, shelves(t, dbtest.New(t, dbtest.Postgres), "UNIQUE (rank) DEFERRABLE"), 1, swapRanks)
	})
	t.Run("no way round", func(t *testing.T) {
		each(t, func(t *testing.T, env *env) {
			repo := shelves(t, env, `UNIQUE ("rank")`)
			before, s := get(t, t.Context(), repo, 1), get(t, t.Context(), repo, 1)
			swapRanks(s)
			fails(t, repo.Save(t.Context(), s), granary.ErrDuplicate, `"book"`)
			equal(t, get(t, t.Context(), repo, 1), before)
		})
	})
}

func TestAnotherAggregatesChildIsUntouched(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := shelves(t, env, "UNIQUE (code)")
		before := get(t, t.Context(), repo, 1)
		must(t, repo.Add(t.Context(), &shelf{ID: 2}))
		for _, stolen := range []book{{ID: 1, Rank: 99}, {ID: 50, Notes: []note{{1, "stolen"}}}} {
			fails(t, repo.Save(t.Context(), &shelf{ID: 2, Version: 1, Books: []book{stolen}}), granary.ErrDuplicate)
		}
		equal(t, get(t, t.Context(), repo, 1), before)
	})
}

func TestKeysNeedOnlyBeUniqueWithinTheirOwner(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := dbtest.Repository(env, shelfMapping)
		twin := func(id int) *shelf {
			return &shelf{ID: id, Books: []book{{ID: 1, Notes: []note{{1, fmt.Sprint(id)}}}, {ID: 2, Notes: []note{{1, "second"}}}}}
		}
		other := twin(2)
		must(t, repo.SaveAll(t.Context(), []*shelf{twin(1), other}))
		edit(t, repo, 1, func(s *shelf) { s.Books[0].Notes[0].Text = "edited"; s.Books = s.Books[:1] })
		equal(t, get(t, t.Context(), repo, 2), other)
	})
}

func TestANestedChildNeedsAnOwnerThatIsUnique(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		env.Exec("CREATE TABLE note (id int, book_id int, text text)")
		_, err := dbtest.Repository(env, shelfMapping).Get(t.Context(), 1)
		fails(t, err, granary.ErrSchema, "not unique by itself", `"shelf_id"`)
	})
}

func TestEachStructGetsItsOwnGeneratedKey(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		db := env.DB
		if env.Engine == dbtest.MySQL {
			db = env.OpenAt(dbtest.With(env.Address, "auto_increment_increment", "2"))
		}
		repo := dbtest.RepositoryOn(t, db, mapping.Of[shelf, int]("shelf", mapping.Generated(), mapping.Version("Version"),
			mapping.Children("Books", "book", mapping.Generated(), mapping.Children("Notes", "note", mapping.Generated()))))
		var all []*shelf
		for i := range 70 {
			all = append(all, &shelf{Books: []book{{Rank: i, Notes: []note{{Text: fmt.Sprint(i)}}}, {Rank: -i}}})
		}
		must(t, repo.SaveAll(t.Context(), all))
		for _, s := range all {
			equal(t, get(t, t.Context(), repo, s.ID), s)
		}
	})
}

func TestARootWithNothingButAGeneratedKey(t *testing.T) {
	type ticket struct{ ID int8 }
	each(t, func(t *testing.T, env *env) {
		env.Exec("CREATE TABLE ticket (id {serial})")
		repo := dbtest.Repository(env, mapping.Of[ticket, int8]("ticket", mapping.Generated()))
		all := make([]*ticket, 130)
		for i := range all {
			all[i] = &ticket{}
		}
		must(t, repo.SaveAll(t.Context(), all[:2]))
		fails(t, repo.SaveAll(t.Context(), all), granary.ErrInvalid, "out of range for int8")
		equal(t, all[:3], []*ticket{{1}, {2}, {0}})
		rows(t, env.Rows("SELECT count(*) FROM ticket"), "2")
	})
}

func TestAwkwardNamesWork(t *testing.T) {
	type member struct{ ID, Select int }
	type order struct {
		ID      int
		User    string
		Group   []member
		Percent int
	}
	each(t, func(t *testing.T, env *env) {
		repo := dbtest.Repository(env, mapping.Of[order, int](env.Schema+".order",
			mapping.Column("Percent", "100% \"Mixed\" `Case` ?"),
			mapping.Children("Group", env.Schema+`."User Group.v2"`, mapping.Parent("Order Id"))))
		must(t, repo.Add(t.Context(), &order{1, "u", []member{{1, 1}, {2, 2}, {3, 3}, {4, 4}}, 5}))
		edit(t, repo, 1, func(o *order) { o.Percent, o.Group = 6, []member{{1, 7}, {2, 8}} })
		must(t, repo.DeleteByID(t.Context(), 1))
	})
}

func TestEveryChildReachesItsOwner(t *testing.T) {
	type accountID struct {
		Number int
		Branch string
	}
	type entry struct {
		Branch string // repeats a parent column
		Day    time.Time
		Seq    int
	}
	type account struct {
		Branch  string
		Number  int
		Entries []entry
	}
	each(t, func(t *testing.T, env *env) {
		env.Exec("CREATE TABLE account (branch char(6), number int, PRIMARY KEY (branch, number))",
			"CREATE TABLE entry (branch char(9), number bigint, day {time}, seq int)")
		repo := dbtest.Repository(env, mapping.Of[account, accountID]("account", mapping.Key("Branch", "Number"),
			mapping.Children("Entries", "entry", mapping.Parent("branch", "number"), mapping.Key("Day", "Seq"))))
		day := time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)
		all := []*account{{"a", 12, []entry{{"", day, 1}, {"", day, 2}}}, {"a1", 2, []entry{{"", day, 1}}}, {"a", 1, nil}}
		must(t, repo.SaveAll(t.Context(), all))
		equal(t, all[1].Entries[0].Branch, "a1")
		stored, err := repo.GetAll(t.Context(), []accountID{{12, "a"}, {2, "a1"}, {1, "a"}, {2, "a"}})
		must(t, err)
		equal(t, stored, all)
		edit(t, repo, accountID{12, "a"}, func(a *account) { a.Entries = a.Entries[1:] })
		equal(t, get(t, t.Context(), repo, accountID{2, "a1"}), all[1])
	})
}

func TestKeysThatOnlyACollationCallsEqual(t *testing.T) {
	type user struct {
		ID    string
		Roles []string
	}
	dbtest.On(t, []dbtest.Engine{dbtest.SQLite, dbtest.MySQL}, func(t *testing.T, env *env) {
		text := "varchar(9) COLLATE " + env.Pick("NOCASE", "", "utf8mb4_general_ci")
		env.Exec(`CREATE TABLE "user" (id `+text+" PRIMARY KEY)", "CREATE TABLE role (user_id "+text+", value "+text+")",
			`INSERT INTO "user" VALUES ('Ada'), ('bo')`, "INSERT INTO role VALUES ('ADA', 'x'), ('ada', 'X')")
		repo := dbtest.Repository(env, mapping.Of[user, string]("user", mapping.Children("Roles", "role")))
		all, err := repo.GetAll(t.Context(), []string{"BO", "ada"})
		must(t, err)
		equal(t, all, []*user{{"bo", nil}, {"Ada", []string{"X", "x"}}})
		edit(t, repo, "ada", func(u *user) { u.Roles = u.Roles[1:] })
	})
}

func TestACollectionOfSeveralMegabytesComesWhole(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		repo, inv := invoices(t, env), &invoice{id: 1}
		for id := range int64(20_000) { // beyond every engine's limit on parameters
			inv.lines = append(inv.lines, line{id, strings.Repeat("x", 900), 1})
		}
		inv.lines[7].product = strings.Repeat("y", 3<<20)
		must(t, repo.Add(t.Context(), inv))
		equal(t, slices.Equal(get(t, t.Context(), repo, 1).lines, inv.lines), true)
		for i := range 3000 {
			inv.lines[i].quantity = i
		}
		inv.lines = inv.lines[:5000]
		must(t, repo.Save(t.Context(), inv))
		equal(t, slices.Equal(get(t, t.Context(), repo, 1).lines, inv.lines), true)
	})
}

func TestValuesAreComparedByContent(t *testing.T) {
	type payment struct {
		Amount int
		Ref    *string
		At     time.Time
	}
	type wallet struct {
		ID       int
		Payments []payment
	}
	each(t, func(t *testing.T, env *env) {
		repo := dbtest.Repository(env, mapping.Of[wallet, int]("wallet", mapping.Children("Payments", "payment")))
		must(t, repo.Add(t.Context(), &wallet{1, []payment{{Amount: 1}, {Amount: 2}, {Amount: 2}, {Amount: 3, Ref: new("r")}}}))
		env.Audit("payment", "amount")
		w := get(t, t.Context(), repo, 1)
		slices.Reverse(w.Payments)
		must(t, repo.Save(t.Context(), w))
		rows(t, env.Written())

		edit(t, repo, 1, func(w *wallet) { w.Payments[3].Amount = 4; w.Payments = w.Payments[1:] })
		rows(t, env.Written(), "delete payment 1", "delete payment 3", "insert payment 4")
		edit(t, repo, 1, func(w *wallet) { w.Payments = w.Payments[1:] })
		rows(t, env.Rows("SELECT amount FROM payment ORDER BY amount"), "2", "4")

		env.Exec("UPDATE payment SET at = '2021-01-01T10:00:00'") // on SQLite, not as Granary spells it
		edit(t, repo, 1, func(w *wallet) { w.Payments = w.Payments[1:] })
	})
}

func TestLinksWriteOnlyTheirOwnRows(t *testing.T) {
	type playlist struct {
		ID     int
		Tracks []int64
	}
	each(t, func(t *testing.T, env *env) {
		repo := dbtest.Repository(env, mapping.Of[playlist, int]("playlist", mapping.Links("Tracks", "playlist_track", "playlist_id", "track_id")))
		must(t, repo.SaveAll(t.Context(), []*playlist{{1, []int64{30, 10, 20}}, {2, []int64{20}}}))
		env.Audit("playlist_track", "track_id")
		edit(t, repo, 1, func(p *playlist) { p.Tracks = []int64{10, 30, 40} })
		rows(t, env.Written(), "delete playlist_track 20", "insert playlist_track 40")
		fails(t, repo.Save(t.Context(), &playlist{1, []int64{10, 10}}), granary.ErrInvalid, "share the key 10")
	})
}

func TestTheDatabaseFillsDefaultsAndReadOnlyColumns(t *testing.T) {
	type task struct {
		ID, Hours, Minutes int
		State              string
	}
	type project struct {
		ID    int
		Owner string
		Tasks map[int]task
	}
	each(t, func(t *testing.T, env *env) {
		env.Exec(`CREATE TABLE task (project_id int, id int, hours int, minutes int GENERATED ALWAYS AS (hours * 60) STORED,
			state varchar(9) NOT NULL DEFAULT 'open')`)
		repo := dbtest.Repository(env, mapping.Of[project, int]("project", mapping.Generated(), mapping.Default("Owner", "'nobody'"),
			mapping.Children("Tasks", "task", mapping.ReadOnly("Minutes"), mapping.Default("State", "'open'"))))
		p := &project{Tasks: map[int]task{1: {ID: 1, Hours: 1}, 2: {ID: 2, Hours: 2, State: "done"}}}
		must(t, repo.Add(t.Context(), p))
		equal(t, p, &project{1, "nobody", map[int]task{1: {1, 1, 60, "open"}, 2: {2, 2, 120, "done"}}})
		saved := edit(t, repo, 1, func(p *project) { p.Tasks[1] = task{ID: 1, Hours: 3} })
		equal(t, saved.Tasks[1], task{1, 3, 180, ""})
		fails(t, repo.Save(t.Context(), &project{1, "", map[int]task{1: {ID: 2}}}), granary.ErrInvalid, "under the key 1", "MapKey")
	})
}

func TestANodeMovesWithinItsTree(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		env.Exec(`CREATE TABLE category (id {serial}, name text, parent_id bigint, place int, unmapped int,
			UNIQUE (parent_id, place), FOREIGN KEY (parent_id) REFERENCES category (id) ON DELETE CASCADE)`)
		repo, root := dbtest.Repository(env, categoryMapping), chain(3)
		must(t, repo.Add(t.Context(), root))
		env.Exec("UPDATE category SET unmapped = id")
		root.Children = root.Children[0].Children // its parent is deleted
		d, err := repo.Changes(t.Context(), root)
		must(t, err)
		equal(t, d.String(), "category 1: unchanged\n  category 3: updated, parent_id 2 -> 1\n  category 2: deleted, name \"2\"")
		must(t, repo.Save(t.Context(), root))

		edit(t, repo, root.ID, func(c *category) { // parent and child trade places, under a new node
			parent, child := c.Children[0], c.Children[0].Children[0]
			parent.Children, child.Children, child.Name = nil, []*category{parent}, "renamed"
			c.Children = []*category{{Children: []*category{child}}}
		})
		rows(t, env.Rows("SELECT id, unmapped FROM category WHERE id <= 4 ORDER BY id"), "1 1", "3 3", "4 4")
	})
}
