package main

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/granary-go/granary/internal/schemas/survey"
	"github.com/granary-go/granary/internal/testing/dbtest"
)

func TestImportingRealisticSchemas(t *testing.T) {
	for name, engine := range map[string]dbtest.Engine{"rails": dbtest.Postgres, "django": dbtest.SQLite, "prisma": dbtest.Postgres, "mysql": dbtest.MySQL} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			env, dir := dbtest.New(t, engine), newModule(t)
			for statement := range strings.SplitSeq(strings.TrimSuffix(strings.TrimSpace(testdata(t, name+".sql")), ";"), ";\n") {
				env.Exec(statement)
			}
			report, _ := command(t, 0, "import", "--url", env.Address, "--out", dir)
			checkOwners(t, report, testdata(t, name+".labels"))
			if spelled := camelCaseColumn.FindString(sourceIn(t, dir, "storage")); spelled != "" {
				t.Errorf("a rule could name this column: %s", spelled)
			}
			vetModule(t, dir)

			address := env.Address
			if engine == dbtest.Postgres { // so that a root can be purged while others refer to it
				address = dbtest.With(address, "session_replication_role", "replica")
			}
			before := dump(t, env)
			exercise(t, dir, string(engine), address, "all")
			if diff := cmp.Diff(before, dump(t, env)); diff != "" {
				t.Errorf("purging and adding every aggregate has changed the rows:\n%s", diff)
			}
		})
	}
}

func testdata(t *testing.T, name string) string {
	text, err := os.ReadFile(filepath.Join("testdata", "schemas", name))
	dbtest.Must(t, err)
	return string(text)
}

func sourceIn(t *testing.T, dir, pkg string) (source string) {
	files, err := filepath.Glob(filepath.Join(dir, pkg, "*.go"))
	dbtest.Must(t, err)
	for _, file := range files {
		text, err := os.ReadFile(file)
		dbtest.Must(t, err)
		source += string(text)
	}
	return source
}

// vetModule runs go vet, and then Granary's own.
func vetModule(t *testing.T, dir string) {
	for _, args := range [][]string{{"vet", "./..."}, {"run", "github.com/granary-go/granary/cmd/granary", "vet", "./..."}} {
		cmd := exec.CommandContext(t.Context(), "go", args...)
		cmd.Dir = dir
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Errorf("%v\n%s", err, out)
		}
	}
}

var camelCaseColumn = regexp.MustCompile(`mapping.Column\("\w+", "[a-z]+[A-Z]\w*"\)`)

var ownership = regexp.MustCompile(`(?m)^ *"(.+?)" (?:owns|links to ".+?" through) "(.+?)":`)

// checkOwners allows no wrong owner, and few wrong roots, which are harmless.
func checkOwners(t *testing.T, report, labels string) {
	owners := map[string]string{}
	for _, match := range ownership.FindAllStringSubmatch(report, -1) {
		owners[match[2]] = match[1]
	}
	var parts, missed []string
	for line := range strings.Lines(labels) {
		label := append(strings.Fields(line), "")
		if strings.HasPrefix(line, "#") || len(label) < 3 {
			continue
		}
		table, verdict, owner := label[0], label[1], label[2]
		if owners[table] != "" && owners[table] != owner {
			t.Errorf("%s owns %s, which is labelled %s %s", owners[table], table, verdict, owner)
		}
		if verdict == "owned" {
			parts = append(parts, table)
		}
		if verdict == "owned" && owners[table] == "" {
			missed = append(missed, table)
		}
	}
	t.Logf("of %d parts, these are roots: %s", len(parts), missed)
	if 3*len(missed) > len(parts) || t.Failed() {
		t.Errorf("the report is:\n%s", report)
	}
}

// dump returns the rows of every table, without what an Add is meant to change.
func dump(t *testing.T, env *dbtest.Env) map[string][]string {
	db, err := read(t.Context(), env.Address, "", console{out: io.Discard, errors: io.Discard})
	dbtest.Must(t, err)
	rows := map[string][]string{}
	for _, table := range db.tables {
		var columns []string
		for _, c := range table.Columns {
			if !isRenewed(table, c.Name) {
				columns = append(columns, `"`+c.Name+`"`)
			}
		}
		all := env.Rows(fmt.Sprintf(`SELECT %s FROM "%s"`, strings.Join(columns, ", "), table.Name.Table))
		rows[table.Name.Table] = slices.Sorted(slices.Values(all))
	}
	return rows
}

// isRenewed is true of versions, of positions, and where NULL gives way to a default.
func isRenewed(t *survey.Table, column string) bool {
	hasDefault := t.Defaults[column] != "" && t.Defaults[column] != "NULL"
	fillsNull := hasDefault && !t.Column(column).NotNull
	return fillsNull || slices.Contains([]string{"version", "lock_version", "position"}, column)
}
