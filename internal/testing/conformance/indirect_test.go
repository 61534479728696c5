package conformance

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"testing"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/mapping"
)

// These tests are about writes that reach an aggregate, or its memory, by a way round.

type purse struct{ ID, Balance int64 }

func addTen(_ context.Context, p *purse) error {
	p.Balance += 10
	return nil
}

func purses(env *env) *granary.Repository[purse, int64] {
	env.Exec("CREATE TABLE purse (id bigint PRIMARY KEY, balance bigint NOT NULL)", "INSERT INTO purse VALUES (1, 100), (2, 100)")
	return dbtest.Repository(env, mapping.Of[purse, int64]("purse"))
}

func inUnit(t *testing.T, env *env, steps func(context.Context)) {
	t.Helper()
	must(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
		steps(ctx)
		return nil
	}))
}

func execIn(t *testing.T, ctx context.Context, env *env, sql string) {
	t.Helper()
	_, err := env.DB.Exec(ctx, sql)
	must(t, err)
}

func TestAnUpdateSeesAWriteThatTheCatalogDidNotShow(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		env.Exec("CREATE TABLE ledger (n int)")
		repo := purses(env)
		post := func(ctx context.Context) {
			must(t, repo.Update(ctx, 1, addTen))
			execIn(t, ctx, env, "INSERT INTO ledger VALUES (50)")
			must(t, repo.Update(ctx, 1, addTen))
		}
		inUnit(t, env, post)
		const trigger, body = "CREATE TRIGGER post AFTER INSERT ON ledger FOR EACH ROW ", "UPDATE purse SET balance = balance + NEW.n;"
		if env.Engine == dbtest.Postgres {
			env.Exec("CREATE FUNCTION post() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN "+body+" RETURN NULL; END$$", trigger+"EXECUTE FUNCTION post()")
		} else {
			env.Exec(trigger + "BEGIN " + body + " END")
		}
		inUnit(t, env, post)
		rows(t, env.Rows("SELECT balance FROM purse WHERE id = 1"), "190")
	})
}

func TestAnUpdateSeesWhatTheTriggerOfASaveDidToANeighbour(t *testing.T) {
	env := dbtest.New(t, dbtest.SQLite)
	env.Exec("CREATE TABLE purse (id INTEGER PRIMARY KEY, balance int NOT NULL)", "INSERT INTO purse VALUES (1, 100), (2, 100)",
		"CREATE TRIGGER fee AFTER UPDATE ON purse WHEN NEW.id = 1 BEGIN UPDATE purse SET balance = balance + 50 WHERE id = 2; END")
	repo := dbtest.Repository(env, mapping.Of[purse, int64]("purse"))
	inUnit(t, env, func(ctx context.Context) {
		for _, id := range []int64{2, 1, 2} {
			must(t, repo.Update(ctx, id, addTen))
		}
	})
	rows(t, env.Rows("SELECT balance FROM purse WHERE id = 2"), "170")
}

func TestAUnitSeesTheCascadeOfAnotherRepository(t *testing.T) {
	type card struct {
		ID    int64
		Purse *int64
	}
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		repo := purses(env)
		env.Exec("CREATE TABLE card (id bigint PRIMARY KEY, purse bigint, FOREIGN KEY (purse) REFERENCES purse (id) ON DELETE SET NULL)",
			"INSERT INTO card VALUES (1, 1)")
		cards := dbtest.Repository(env, mapping.Of[card, int64]("card"))
		inUnit(t, env, func(ctx context.Context) {
			get(t, ctx, cards, 1)
			must(t, repo.DeleteByID(ctx, 1))
			equal(t, get(t, ctx, cards, 1), &card{ID: 1})
		})
	})
}

type site struct{ City string }

type firm struct {
	ID    int64
	Site  *site
	Flags map[string]bool `json:",omitempty"`
}

type firmRecord struct {
	ID    int64
	City  string
	Flags []string
}

func firmRecords(check func(firm) error) mapping.Aggregate[firm, int64] {
	to := func(f firm) (firmRecord, error) {
		return firmRecord{f.ID, f.Site.City, slices.Sorted(maps.Keys(f.Flags))}, check(f)
	}
	from := func(r firmRecord) (firm, error) {
		f := firm{ID: r.ID, Site: &site{r.City}}
		if len(r.Flags) > 0 {
			f.Flags = map[string]bool{}
		}
		for _, flag := range r.Flags {
			f.Flags[flag] = true
		}
		return f, nil
	}
	return mapping.Records(mapping.Of[firmRecord, int64]("firm", mapping.Children("Flags", "flag")), to, from)
}

func anyFirm(firm) error { return nil }

func TestARefreshDoesNotWriteToMemoryOfAnotherDocumentOrRecord(t *testing.T) {
	for column, m := range map[string]mapping.Aggregate[firm, int64]{
		"body": mapping.Of[firm, int64]("firm", mapping.Document("body")),
		"city": firmRecords(anyFirm),
	} {
		for _, changed := range []int64{1, 2} {
			env := dbtest.New(t, dbtest.SQLite)
			repo := dbtest.Repository(env, m)
			must(t, repo.Add(t.Context(), &firm{ID: 1, Site: &site{"Oslo"}}))
			inUnit(t, env, func(ctx context.Context) {
				must(t, repo.Add(ctx, &firm{ID: 2, Site: get(t, ctx, repo, 1).Site}))
				execIn(t, ctx, env, fmt.Sprintf("UPDATE firm SET %s = replace(%[1]s, 'Oslo', 'Rome') WHERE id = %d", column, changed))
				equal(t, get(t, ctx, repo, changed).Site.City, "Rome")
				equal(t, get(t, ctx, repo, 3-changed).Site.City, "Oslo")
			})
		}
	}
}

func TestARefusedEditOfAnEmptyMapIsTakenBack(t *testing.T) {
	repo := func(env *env) *granary.Repository[firm, int64] { return dbtest.Repository(env, firmRecords(anyFirm)) }
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		firms, f := repo(env), &firm{ID: 1, Site: &site{}, Flags: map[string]bool{}}
		inUnit(t, env, func(ctx context.Context) {
			must(t, firms.Add(ctx, f))
			fails(t, firms.Update(ctx, 1, func(_ context.Context, f *firm) error {
				f.Flags["admin"] = true
				return errGiveUp
			}), errGiveUp)
		})
		equal(t, f.Flags, nil)
	})
}

func TestARefusedUpdateTakesBackTheUpdatesWithinIt(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		repo := purses(env)
		inUnit(t, env, func(ctx context.Context) {
			both := []*purse{get(t, ctx, repo, 1), get(t, ctx, repo, 2)}
			fails(t, repo.Update(ctx, 1, func(ctx context.Context, p *purse) error {
				p.Balance -= 10
				must(t, repo.Update(ctx, 2, addTen))
				return errGiveUp
			}), errGiveUp)
			must(t, repo.SaveAll(ctx, both))
		})
		rows(t, env.Rows("SELECT balance FROM purse"), "100", "100")
	})
}

func TestAnUpdateInAUnitMendsARecordThatDoesNotConvert(t *testing.T) {
	env := dbtest.New(t, dbtest.SQLite)
	repo := dbtest.Repository(env, firmRecords(func(f firm) error {
		if f.Site.City == "" {
			return errGiveUp
		}
		return nil
	}))
	env.Exec("INSERT INTO firm (id, city) VALUES (1, '')")
	inUnit(t, env, func(ctx context.Context) {
		must(t, repo.Update(ctx, 1, func(_ context.Context, f *firm) error {
			f.Site.City = "Oslo"
			return nil
		}))
	})
	rows(t, env.Rows("SELECT city FROM firm"), "Oslo")
}

func TestAConflictWithTheUnitsOwnWriteIsNotBlamedOnATrigger(t *testing.T) {
	type counter struct{ ID, Version, N int64 }
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		repo := dbtest.Repository(env, mapping.Of[counter, int64]("counter", mapping.Version("Version"), mapping.Overwrite()))
		env.Audit("counter", "id")
		old := &counter{ID: 1}
		must(t, repo.Add(t.Context(), old))
		fails(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			must(t, repo.Save(ctx, get(t, ctx, repo, 1)))
			return repo.Save(ctx, old)
		}), granary.ErrConflict)
	})
}

func TestASwallowedValueIsNotHiddenByItsSiblings(t *testing.T) {
	type post struct {
		ID   int64
		Tags []string
	}
	dbtest.On(t, []dbtest.Engine{dbtest.SQLite, dbtest.Postgres}, func(t *testing.T, env *env) {
		env.Exec("CREATE TABLE post (id bigint PRIMARY KEY)", "INSERT INTO post VALUES (1)",
			"CREATE TABLE kept (post_id bigint NOT NULL, value text NOT NULL)", "INSERT INTO kept VALUES (1, 'old')",
			"CREATE VIEW tag AS SELECT * FROM kept")
		const route = "INSERT INTO kept SELECT NEW.post_id, upper(NEW.value) WHERE NEW.value <> 'bad'"
		env.Exec(env.Pick("CREATE TRIGGER route INSTEAD OF INSERT ON tag BEGIN "+route+"; END", "CREATE RULE route AS ON INSERT TO tag DO INSTEAD "+route, ""))
		repo, err := granary.NewRepository(env.DB, mapping.Of[post, int64]("post", mapping.Children("Tags", "tag")))
		must(t, err)
		tag := func(name string) error {
			return repo.Update(t.Context(), 1, func(_ context.Context, p *post) error {
				p.Tags = append(p.Tags, name)
				return nil
			})
		}
		must(t, tag("good"))
		fails(t, tag("bad"), nil, "left a row alone")
	})
}

func TestARoleThatMayOnlyInsertAddsBesideARule(t *testing.T) {
	env, role := dbtest.New(t, dbtest.Postgres), dbtest.Unique()
	purses(env)
	env.Exec("CREATE TABLE echo (id bigint)", "CREATE RULE echo AS ON INSERT TO purse DO ALSO INSERT INTO echo VALUES (NEW.id)",
		"CREATE ROLE "+role, "GRANT USAGE ON SCHEMA "+env.Schema+" TO "+role, "GRANT INSERT ON purse TO "+role)
	t.Cleanup(func() {
		_, err := env.Outside.ExecContext(context.Background(), "DROP OWNED BY "+role+"; DROP ROLE "+role)
		must(t, err)
	})
	repo, err := granary.NewRepository(env.OpenAt(dbtest.With(env.Address, "role", role)), mapping.Of[purse, int64]("purse"))
	must(t, err)
	must(t, repo.Add(t.Context(), &purse{ID: 3}))
	rows(t, env.Rows("SELECT id FROM echo"), "3")
}

func TestEveryFormOfASliceInAListIsExpanded(t *testing.T) {
	type status uint8
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		env.Exec("CREATE TABLE job (n int)", "INSERT INTO job VALUES (1), (2), (3), (4)")
		count := func(where string, arg any) int {
			n, err := granary.Select[int](env.DB, "SELECT count(*) FROM job WHERE "+where, arg).One(t.Context())
			must(t, err)
			return n
		}
		equal(t, count("n NOT IN (?)", []status{1, 2}), 2)
		equal(t, count("n NOT IN ((?), 3)", []int{1, 2}), 1)
		equal(t, count("n NOT IN (?)", (*[]int)(nil)), 4)
	})
}
