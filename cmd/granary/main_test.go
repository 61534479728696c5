package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/granary-go/granary/internal/schemas/doctor"
	"github.com/granary-go/granary/internal/testing/dbtest"
)

// command runs granary as on a terminal, and returns what it prints to each stream.
func command(t testing.TB, code int, args ...string) (out, errors string) {
	t.Helper()
	var o, e strings.Builder
	if got := run(t.Context(), args, console{&o, &e, true}); got != code {
		t.Fatalf("the exit code is %d, want %d\n%s%s", got, code, &o, &e)
	}
	return o.String(), e.String()
}

func TestHelpAndVersion(t *testing.T) {
	for phrase, args := range map[string][]string{"Examples:": nil, "--owner=TABLE=OWNER": {"import", "--help"}, "granary": {"--version"}} {
		out, _ := command(t, 0, args...)
		dbtest.Mentions(t, out, phrase)
	}
}

func TestAMissingFileIsNotCreated(t *testing.T) {
	path := filepath.Join(t.TempDir(), "none.db")
	t.Setenv("GRANARY_URL", path)
	_, message := command(t, 2, "doctor")
	dbtest.Mentions(t, message, "none.db")
	if _, err := os.Stat(path); err == nil {
		t.Error("the file was created")
	}
}

func TestNoMessageShowsAPassword(t *testing.T) {
	socket := filepath.Join(t.TempDir(), "none")
	for _, url := range []string{
		"postgres://u:hunter2@/db?host=" + socket, "postgres://u:hunter2@[/db", "u:hunter2@unix(" + socket + ")/db", "u:hunter2@tcp(",
		"mysql://u:hunter2@h/db?socket=" + socket, "u:hunter2@h/db", "host=" + socket + " password=hunter2",
		"mysql://u:hunter2/x@h/db", "postgres://u:hunter2%zz@[/db?schema=a", "jdbc:mysql://h/db?password=hunter2&socket=" + socket,
		"jdbc:postgresql://[/db?password=hunter2&ssl=true", "jdbc:oracle:thin:u/hunter2@h", "mongodb://u:hunter2@h/db",
		"host = " + socket + " password = hunter2 port=x", "Server=h;Uid=u;Pwd=hunter2",
	} {
		t.Setenv("GRANARY_URL", "")
		t.Setenv("DATABASE_URL", url)
		for _, args := range [][]string{{"doctor"}, {"doctor", "--url", url}, {"doctor", url}, {url}, {"doctor", "--json=" + url}} {
			if out, message := command(t, 2, args...); strings.Contains(out+message, "hunter2") {
				t.Errorf("%q prints %s%s", args, out, message)
			}
		}
	}
}

func TestTheDoctorsFixesMendItsFindings(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *dbtest.Env) {
		env.Exec(`CREATE TABLE a (id {serial}, x int, y int, z int, UNIQUE (z))`,
			`CREATE INDEX a_x ON a (x)`, `CREATE INDEX a_xy ON a (x, y)`, `CREATE INDEX a_xy2 ON a (x, y)`, `CREATE INDEX a_z ON a (z)`, `CREATE INDEX a_yx ON a (y, x)`,
			`CREATE TABLE "b b" (id int, a_id bigint, FOREIGN KEY (a_id) REFERENCES a (id))`, `INSERT INTO "b b" VALUES (1, NULL), (1, NULL)`,
			`CREATE VIEW v AS SELECT x FROM a`)
		text, _ := command(t, 1, "doctor", "--url", env.Address)
		dbtest.Mentions(t, text, `-- "b b": the table has no key`)

		text, _ = command(t, 1, "doctor", "--json", "--url", env.Address)
		var report struct{ Findings []doctor.Finding }
		dbtest.Must(t, json.Unmarshal([]byte(text), &report))
		var got []string
		for _, f := range report.Findings {
			got = append(got, f.Kind+" "+strings.Join(f.Columns, ","))
			env.Exec(f.Fix...)
		}
		want := []string{"duplicate-index x", "duplicate-index x,y", "duplicate-index z", "no-key "}
		if env.Engine != dbtest.MySQL { // which indexes foreign keys by itself
			want = append(want, "unindexed-foreign-key a_id")
		}
		if slices.Sort(got); !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
		env.Exec(`INSERT INTO "b b" (id) VALUES (2), (2)`)
		command(t, 0, "doctor", "--url", env.Address)
	})
}

func TestTheDoctorFindsAUniqueIndexThatSparesTheLiveRows(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *dbtest.Env) {
		env.Exec(`CREATE TABLE account (id {serial}, email varchar(20) NOT NULL, deleted_at {time}, seen_at {time}, archive_name varchar(9),
			UNIQUE (email, deleted_at), UNIQUE (email, seen_at), UNIQUE (email, archive_name))`)
		text, _ := command(t, 1, "doctor", "--json", "--url", env.Address)
		var report struct{ Findings []doctor.Finding }
		dbtest.Must(t, json.Unmarshal([]byte(text), &report))
		if len(report.Findings) != 1 || report.Findings[0].Kind != "nullable-unique" {
			t.Fatalf("got %+v", report.Findings)
		}
		env.Exec(report.Findings[0].Fix...)
		command(t, 0, "doctor", "--url", env.Address)

		env.Exec(`INSERT INTO account (email, deleted_at) VALUES ('a', '2020-01-01 00:00:00'), ('a', NULL)`)
		if _, err := env.Outside.ExecContext(t.Context(), `INSERT INTO account (email) VALUES ('a')`); err == nil {
			t.Error("two live rows have one email")
		}
	})
}

func TestTheDoctorPrefersAUniqueColumnToANewID(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *dbtest.Env) {
		env.Exec("CREATE TABLE country (code varchar(2) "+env.Pick("", "", "COLLATE utf8mb4_bin COMMENT 'it''s'")+" DEFAULT 'zz' UNIQUE, name text)",
			"CREATE TABLE lead_in (email varchar(20) UNIQUE)",
			"INSERT INTO country VALUES ('a', NULL), ('A', NULL)", "INSERT INTO lead_in VALUES (NULL), ('a')")
		if env.Engine == dbtest.Postgres {
			env.Exec("CREATE TABLE reading (id int PRIMARY KEY)", "CREATE TABLE reading_2020 () INHERITS (reading)")
		}
		text, _ := command(t, 1, "doctor", "--json", "--url", env.Address)
		var report struct{ Findings []doctor.Finding }
		dbtest.Must(t, json.Unmarshal([]byte(text), &report))
		var got []string
		for _, f := range report.Findings {
			got = append(got, fmt.Sprint(f.Kind, " ", f.Table, f.Columns))
			env.Exec(f.Fix...)
		}
		if want := []string{"no-key country[code]", "no-key lead_in[]"}; !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
		command(t, 0, "doctor", "--url", env.Address)
		env.Exec("INSERT INTO country (name) VALUES ('unknown')")
		if rows := env.Rows("SELECT * FROM country WHERE name IS NOT NULL"); rows[0] != "zz unknown" {
			t.Errorf("the default or the columns have changed: %q", rows)
		}
	})
}

func TestTheDoctorsKeyKeepsEveryKindOfDefault(t *testing.T) {
	t.Parallel()
	env := dbtest.New(t, dbtest.MySQL)
	exact := []string{
		"int DEFAULT -3", "bit(4) DEFAULT b'101'", "varbinary(9) DEFAULT ''",
		`varchar(20) DEFAULT 'it''s \\ 名'`, "varchar(9) DEFAULT 'NULL'", "datetime DEFAULT '2020-01-02'",
		`varchar(20) DEFAULT (concat('it''s \\ ', 'é名€'))`, "int DEFAULT (abs(-2) + 1)",
	}
	inexact := []string{
		"varbinary(9) DEFAULT 0x610062", "binary(3) DEFAULT 0xff00fe", "varchar(9) CHARSET utf8mb4 DEFAULT '😀x'",
		"enum('ok', '😀') CHARSET utf8mb4 DEFAULT 'ok'", "float DEFAULT 1.2345678",
	}
	columns := slices.Concat(exact, inexact)
	insertDefault := func(table int) []string {
		env.Exec(fmt.Sprintf("DELETE FROM t%d", table), fmt.Sprintf("INSERT INTO t%d () VALUES ()", table))
		return env.Rows(fmt.Sprintf("SELECT hex(code) FROM t%d", table))
	}
	var before [][]string
	for i, column := range columns {
		env.Exec(fmt.Sprintf("CREATE TABLE t%d (code %s UNIQUE)", i, column))
		before = append(before, insertDefault(i))
	}

	text, _ := command(t, 1, "doctor", "--json", "--url", env.Address)
	var report struct{ Findings []doctor.Finding }
	dbtest.Must(t, json.Unmarshal([]byte(text), &report))
	for _, f := range report.Findings {
		i, err := strconv.Atoi(strings.TrimPrefix(f.Table, "t"))
		dbtest.Must(t, err)
		if strings.Contains(f.Fix[0], "MODIFY") != (i < len(exact)) {
			t.Errorf("%s: %s", columns[i], f.Fix)
		}
		env.Exec(f.Fix...)
	}
	command(t, 0, "doctor", "--url", env.Address)

	for i, column := range columns {
		after := insertDefault(i)
		if !slices.Equal(after, before[i]) {
			t.Errorf("%s: the default was %s, and is %s", column, before[i], after)
		}
	}
}

func TestAHiddenIndexMakesNoOtherRedundant(t *testing.T) {
	t.Parallel()
	env := dbtest.New(t, dbtest.MySQL)
	hidden := "IGNORED"
	if env.OnMySQL8() {
		hidden = "INVISIBLE"
	}
	env.Exec("CREATE TABLE plain (id int PRIMARY KEY, a int, b int, KEY used (a), KEY trial (a, b) "+hidden+")",
		"CREATE TABLE keyed (id int PRIMARY KEY, a int NOT NULL, b int NOT NULL, KEY used (a), UNIQUE trial (a, b) "+hidden+")")
	command(t, 0, "doctor", "--url", env.Address)
}

func TestADefaultThatIsNotListedExactlyIsNotImported(t *testing.T) {
	t.Parallel()
	env := dbtest.New(t, dbtest.MySQL)
	env.Exec("CREATE TABLE tokens (id int PRIMARY KEY, salt varbinary(9) DEFAULT 0x61ff0062)")
	dir := newModule(t)
	report, _ := command(t, 0, "import", "--url", env.Address, "--out", dir)
	dbtest.Mentions(t, report, `check the default of "salt"`)
	if strings.Contains(sourceIn(t, dir, "storage"), "mapping.Default(") {
		t.Error("the default is imported")
	}
}

func TestTheDoctorsKeyKeepsChecksAndRules(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *dbtest.Env) {
		env.Exec("CREATE TABLE users (id int PRIMARY KEY)", "CREATE TABLE codes (code varchar(9) CHECK (code <> 'bad'), UNIQUE (code))",
			"CREATE TABLE badges (user_id int UNIQUE, FOREIGN KEY (user_id) REFERENCES users (id) ON DELETE SET NULL)",
			"INSERT INTO users VALUES (1)", "INSERT INTO badges VALUES (1)")
		if env.Engine == dbtest.Postgres {
			env.Exec("CREATE TABLE reading (n int)", "CREATE TABLE reading_2020 () INHERITS (reading)")
		}
		text, _ := command(t, 1, "doctor", "--json", "--url", env.Address)
		var report struct{ Findings []doctor.Finding }
		dbtest.Must(t, json.Unmarshal([]byte(text), &report))
		for _, f := range report.Findings {
			env.Exec(f.Fix...)
		}
		env.Exec("UPDATE badges SET user_id = NULL")
		if _, err := env.Outside.ExecContext(t.Context(), "INSERT INTO codes (code) VALUES ('bad')"); err == nil {
			t.Error("the check is gone")
		}
	})
}
