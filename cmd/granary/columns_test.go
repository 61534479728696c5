package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/granary-go/granary/internal/testing/dbtest"
)

func TestDefaultsEnumsAndStampsAreImported(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *dbtest.Env) {
		if env.Engine == dbtest.Postgres {
			env.Exec("CREATE SEQUENCE loose", "CREATE TYPE moods AS ENUM ('calm', 'on edge')", "ALTER TYPE moods ADD VALUE 'asleep' BEFORE 'calm'")
		}
		env.Exec(`CREATE TABLE searches (
			id `+env.Pick("INTEGER PRIMARY KEY", "bigint PRIMARY KEY DEFAULT nextval('loose')", "bigint AUTO_INCREMENT PRIMARY KEY")+`,
			tenant_id int NOT NULL,
			mood `+env.Pick("text DEFAULT 'calm'", "moods NOT NULL DEFAULT 'calm', past moods[]", "enum('asleep', 'calm', 'on edge') NOT NULL DEFAULT 'calm'")+`,
			depth int DEFAULT 3, width int NOT NULL DEFAULT (2 + abs(2)), public boolean NOT NULL DEFAULT TRUE, hits int NOT NULL DEFAULT 0,
			created_at {time} NOT NULL, updated_at {time}, deleted_at {time})`,
			"CREATE TABLE tickets (id "+env.Pick("int", "numeric(10) DEFAULT nextval('loose')", "int AUTO_INCREMENT")+", site int, PRIMARY KEY (id, site))",
			"CREATE TABLE page_views (id {serial})", "CREATE TABLE people (id {serial})", "CREATE TABLE statuses (id {serial})")
		dir := newModule(t)
		command(t, 0, "import", "--url", env.Address, "--out", dir)
		dbtest.Mentions(t, sourceIn(t, dir, "storage"), "r.Searches,", "domain.PageView,", "r.PageViews,", "domain.Person,", "r.People,", "domain.Status,",
			`// mapping.Tenant("TenantID")`)
		dbtest.Mentions(t, sourceIn(t, dir, "domain"), "is left out: with it, a new row could not have false", "nil stands for the column's default, 3",
			env.Pick("", "MoodAsleep Mood = \"asleep\"\n\tMoodCalm ", ""), env.Pick("", " []Mood\n", ""), env.Pick("", "", `SearchMoodOnEdge SearchMood = "on edge"`))

		program, err := os.ReadFile("testdata/adding/main.go")
		dbtest.Must(t, err)
		dbtest.Must(t, os.WriteFile(filepath.Join(dir, "main.go"), program, 0o600))
		cmd := exec.CommandContext(t.Context(), "go", "run", ".", string(env.Engine), env.Address)
		cmd.Dir = dir
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("%v\n%s", err, out)
		}
		if ids := env.Rows("SELECT id FROM tickets"); ids[0] != env.Pick("0", "3", "1") { // SQLite generates no part of a key
			t.Errorf("the ticket has the id %s", ids)
		}
		got := env.Rows(`SELECT id, mood, depth, width FROM searches
			WHERE NOT public AND updated_at IS NOT NULL AND (id = 1) = (deleted_at IS NOT NULL) ORDER BY id`)
		if len(got) != 2 || got[0] != "1 calm 3 4" || got[1] != "2 calm 0 4" {
			t.Errorf("got the rows %q of %q", got, env.Rows("SELECT * FROM searches"))
		}
	})
}
