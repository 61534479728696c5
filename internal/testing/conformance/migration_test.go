package conformance

import (
	"errors"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/lazy"
	"github.com/granary-go/granary/mapping"
)

// grownMapping maps the fields of some additions as they are after them, and of others as before.
func grownMapping(done, due []addition) mapping.Aggregate[grown, int64] {
	var opts options
	mapped := map[string]bool{"ID": true, "Name": true}
	for _, a := range done {
		opts = append(opts, a.after...)
		mapped[a.field] = true
	}
	for _, a := range due {
		opts = append(opts, a.before...)
		mapped[a.field] = a.before != nil
	}
	for field := range reflect.TypeFor[grown]().Fields() {
		if !mapped[field.Name] {
			opts = append(opts, mapping.Ignore(field.Name))
		}
	}
	return mapping.Of[grown, int64]("grown", opts...)
}

func apply(change func(*grown), g *grown) {
	if change != nil {
		change(g)
	}
}

// kindsLeft returns the kinds of drift that a database has, each once.
func kindsLeft(t *testing.T, db *granary.DB) (kinds []string) {
	t.Helper()
	err := db.CheckSchema(t.Context())
	found, ok := errors.AsType[*granary.SchemaError](err)
	if !ok {
		must(t, err)
		return nil
	}
	for _, d := range found.Drifts {
		kinds = append(kinds, string(d.Kind))
	}
	slices.Sort(kinds)
	return slices.Compact(kinds)
}

// grow makes additions to a table with rows, and checks what becomes of those.
func grow(t *testing.T, env *env, added []addition) {
	env = env.For(t)
	ctx := t.Context()
	for _, table := range []string{"grown_pets", "grown_oldpets", "grown_line", "grown_site", "grown_tag", "grown"} {
		env.Exec("DROP TABLE IF EXISTS " + table)
	}
	before, after := env.Open(), env.Open()

	old := dbtest.RepositoryOn(t, before, grownMapping(nil, added))
	want := []*grown{{ID: 1, Name: "a"}, {ID: 2, Name: "b"}}
	var left []string
	for _, a := range added {
		apply(a.seed, want[0])
		left = append(left, a.left...)
	}
	for _, g := range want {
		must(t, old.Add(ctx, new(*g)))
	}

	repo := existing(t, after, grownMapping(added, nil))
	script, err := after.MigrationSQL(ctx)
	must(t, err)
	t.Log(script)
	migrate(env, script)
	slices.Sort(left)
	equal(t, kindsLeft(t, after), slices.Compact(left))
	again, err := after.MigrationSQL(ctx)
	must(t, err)
	if !slices.Contains(left, "missing index") { // that is written once its column is there
		equal(t, statementsOf(again), nil)
	}
	if slices.Contains(left, "missing column") {
		return
	}

	for _, g := range want {
		got := get(t, ctx, repo, g.ID)
		for _, a := range added {
			apply(a.loads, g)
			if a.field == "Seen" {
				equal(t, got.Seen.After(someTime), true)
				g.Seen = got.Seen
			}
		}
		equal(t, got, g)
		edit(t, repo, g.ID, func(g *grown) { g.Name += "!" })
		edit(t, repo, g.ID, func(g *grown) {
			for _, a := range added {
				apply(a.change, g)
			}
		})
	}
}

func TestWhatIsAddedToAMappingRunsOnRowsThatThenLoad(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		for _, a := range additions(env, "grown") {
			t.Run(a.field, func(t *testing.T) { grow(t, env, []addition{a}) })
		}
	})
}

func TestAdditionsCombine(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		all := additions(env, "grown")
		lacksColumn := func(a addition) bool { return slices.Contains(a.left, "missing column") }
		loadable := slices.DeleteFunc(slices.Clone(all), lacksColumn)
		rapid.Check(t, func(rt *rapid.T) {
			from := loadable
			if rapid.IntRange(0, 2).Draw(rt, "pool") == 2 {
				from = all
			}
			var added []addition
			for _, i := range rapid.SliceOfNDistinct(rapid.IntRange(0, len(from)-1), 2, 8, rapid.ID).Draw(rt, "added") {
				added = append(added, from[i])
			}
			if !t.Run("", func(t *testing.T) { grow(t, env, added) }) {
				rt.Fatal("these additions do not combine")
			}
		})
	})
}

func TestDownTakesBackEveryAdditionWithAConstantValue(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		isWorkedOut := func(a addition) bool { return slices.Contains([]string{"Sum", "Dice", "Seen"}, a.field) }
		added := slices.DeleteFunc(additions(env, "grown"), isWorkedOut)
		before := env.Open()
		first := &grown{ID: 1, Name: "a"}
		for _, a := range added {
			apply(a.seed, first)
		}
		must(t, dbtest.RepositoryOn(t, before, grownMapping(nil, added)).Add(t.Context(), first))
		stored := env.Rows("SELECT * FROM grown")

		existing(t, env.DB, grownMapping(added, nil))
		missing := drifts(t, env.DB)
		paths, err := env.DB.WriteMigration(t.Context(), t.TempDir(), "grow", granary.Goose)
		must(t, err)
		text, err := os.ReadFile(paths[0])
		must(t, err)
		migrate(env, string(text)) // Up, and then Down
		equal(t, env.Rows("SELECT * FROM grown"), stored)
		equal(t, drifts(t, env.DB), missing)
	})
}

func TestColumnsWithoutAPlainFieldAreAdded(t *testing.T) {
	type memo struct {
		ID   int64
		Body lazy.Value[time.Time]
	}
	each(t, func(t *testing.T, env *env) {
		env.Exec("CREATE TABLE memo (id bigint PRIMARY KEY)", "INSERT INTO memo VALUES (1), (2)")
		repo := existing(t, env.DB, mapping.Of[memo, int64]("memo", mapping.CreatedAt("made"), mapping.UpdatedAt("touched"), mapping.SoftDelete("gone")))
		script, err := env.DB.MigrationSQL(t.Context())
		must(t, err)
		migrate(env, script)
		must(t, env.DB.CheckSchema(t.Context()))
		body, err := get(t, t.Context(), repo, 1).Body.Get(t.Context())
		must(t, err)
		equal(t, body, time.Time{})
		must(t, repo.DeleteByID(t.Context(), 2))
	})
}

func TestColumnsThatEachRowMustBeGivenAreDescribed(t *testing.T) {
	type memo struct {
		ID    int64
		Title string
	}
	type folder struct {
		ID, Org int64
		Memos   []memo
	}
	each(t, func(t *testing.T, env *env) {
		must(t, dbtest.RepositoryOn(t, env.Open(), mapping.Of[memo, int64]("memo", mapping.Document("body"))).Add(t.Context(), &memo{1, "a"}))
		env.Exec("CREATE TABLE folder (number bigint PRIMARY KEY)", "INSERT INTO folder VALUES (1), (2)")
		existing(t, env.DB, mapping.Of[memo, int64]("memo", mapping.Document("body", "Title")))
		existing(t, env.DB, mapping.Of[folder, int64]("folder", mapping.Tenant("Org"), mapping.Children("Memos", "filed")))
		script, err := env.DB.MigrationSQL(t.Context())
		must(t, err)
		equal(t, statementsOf(script), nil)
		dbtest.Mentions(t, script, `"memo"."title"`, `"folder"."id"`, `"folder"."org"`, `missing table: "filed"`)
		fails(t, env.DB.CreateTables(t.Context()), granary.ErrSchema, "filed")
	})
}

// statementsOf splits a file as goose does: a statement ends with its line's semicolon, or its block.
func statementsOf(script string) (statements []string) {
	statement := ""
	inBlock := false
	for line := range strings.Lines(script) {
		switch line {
		case "-- +goose StatementBegin\n":
			inBlock = true
		case "-- +goose StatementEnd\n":
			statements = append(statements, statement)
			statement = ""
			inBlock = false
		}
		if strings.HasPrefix(line, "--") {
			continue
		}
		statement += line
		if strings.HasSuffix(line, ";\n") && !inBlock {
			statements = append(statements, statement)
			statement = ""
		}
	}
	return statements
}
