package valuetypes

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/granary-go/granary/internal/testing/dbtest"
)

// A tally has, for each type, the families in which some column works.
type tally struct {
	mu       sync.Mutex
	families map[string][]string
	tried    int
}

func (w *tally) note(goType, family string, works bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.tried++
	if works {
		w.families[goType] = append(w.families[goType], family)
	}
}

func TestEveryTypeInEveryColumn(t *testing.T) {
	for _, engine := range dbtest.Engines {
		t.Run(string(engine), func(t *testing.T) {
			t.Parallel()
			dbtest.New(t, engine) // or skip
			working := &tally{families: map[string][]string{}}
			t.Cleanup(func() { checkDocs(t, engine, working) })
			for _, c := range columns[engine] {
				t.Run(c.sql, func(t *testing.T) {
					t.Parallel()
					tryColumn(t, engine, c, working)
				})
			}
		})
	}
}

func tryColumn(t *testing.T, engine dbtest.Engine, c column, working *tally) {
	env := dbtest.NewBaseline(t, engine) // whose small limits make a list long
	if c.family == "uuid" && env.OnMySQL8() {
		t.Skip("only MariaDB has the type")
	}
	env.Exec(setUp[engine]...)
	env.Exec(
		fmt.Sprintf("CREATE TABLE cell (id int PRIMARY KEY, v %s)", c.sql),
		fmt.Sprintf("CREATE TABLE root (id %s, n int, note int)", c.sql),
		fmt.Sprintf("CREATE TABLE child (root_id %s, id %[1]s, n int)", c.sql),
	)
	if engine == dbtest.Postgres {
		element, _, _ := strings.Cut(c.sql, " COLLATE")
		env.Exec(fmt.Sprintf("CREATE TABLE list (id int PRIMARY KEY, v %s[])", element))
	}
	for _, g := range goTypes {
		t.Run(g.name, func(t *testing.T) {
			working.note(g.name, c.family, g.try(&trial{T: t, env: env, column: c, anything: g.anything}))
		})
	}
}

// checkDocs compares the table in the manual with what has worked, if all has been tried.
func checkDocs(t *testing.T, engine dbtest.Engine, working *tally) {
	if working.tried < len(goTypes)*len(columns[engine]) {
		return
	}
	manual, err := os.ReadFile("../../../docs/mapping.md")
	must(t, err)
	_, table, _ := strings.Cut(string(manual), "| Go type | PostgreSQL | MariaDB | SQLite |\n")
	table, _, _ = strings.Cut(table, "\n\n")
	place := 2 + slices.Index([]dbtest.Engine{dbtest.Postgres, dbtest.MySQL, dbtest.SQLite}, engine)
	documented := map[string]string{}
	for line := range strings.Lines(table) {
		cells := strings.Split(line, "|")
		for name := range strings.SplitSeq(cells[1], ",") {
			documented[strings.Trim(name, " `")] = strings.TrimSpace(cells[place])
		}
	}
	for _, g := range goTypes {
		if want := describe(engine, working.families[g.name]); documented[g.name] != want {
			t.Errorf("docs/mapping.md says of %s %q, and it is %q", g.name, documented[g.name], want)
		}
	}
}

// describe lists the families that work, or the few that do not.
func describe(engine dbtest.Engine, working []string) string {
	var yes, no []string
	for _, family := range families {
		switch {
		case slices.Contains(working, family):
			yes = append(yes, family)
		case slices.ContainsFunc(columns[engine], func(c column) bool { return c.family == family }):
			no = append(no, family)
		}
	}
	switch {
	case len(no) == 0:
		return "all"
	case len(no) <= 2:
		return "all but " + strings.Join(no, ", ")
	}
	return strings.Join(yes, ", ")
}

func TestEveryTypeInItsOwnColumn(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *dbtest.Env) {
		for _, g := range goTypes {
			t.Run(g.name, func(t *testing.T) { g.natural(t, env) })
		}
	})
}
