package formats

import (
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/caching/redisurl"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/mapping"
	"github.com/granary-go/granary/redisstore"
)

// This file writes the golden files of any release, and puts their content back where it came from.

var write = flag.Bool("write", false, "create the golden files that are missing")

var must = dbtest.Must

func equal[T any](t *testing.T, got, want T) {
	t.Helper()
	diff := cmp.Diff(want, got, cmp.Exporter(func(reflect.Type) bool { return true }))
	if diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

// golden returns the text of a file. It calls create only under -write, for a file that is missing.
func golden(t *testing.T, name string, create func() string) string {
	t.Helper()
	path := filepath.Join("testdata", name)
	if _, err := os.Stat(path); err != nil && *write {
		must(t, os.MkdirAll(filepath.Dir(path), 0o755))
		must(t, os.WriteFile(path, []byte(create()), 0o644))
	}
	text, err := os.ReadFile(path)
	must(t, err)
	return string(text)
}

func expectJSON(t *testing.T, name string, diff granary.Diff) {
	t.Helper()
	text, err := json.Marshal(diff)
	must(t, err)
	equal(t, string(text), golden(t, name, func() string { return string(text) }))
}

func expectChangeAsJSON[T any, ID comparable](t *testing.T, name string, m mapping.Aggregate[T, ID], aggregate *T, change func(*T)) {
	t.Helper()
	differ, err := granary.NewDiffer(m)
	must(t, err)
	before, err := differ.Snapshot(aggregate)
	must(t, err)
	change(aggregate)
	diff, err := differ.Diff(before, aggregate)
	must(t, err)
	expectJSON(t, name, diff)
}

// restore runs a golden script in env. Create makes a missing one, from an empty database of its own.
func restore(t *testing.T, env *dbtest.Env, name string, create func(source *dbtest.Env) string) {
	t.Helper()
	script := golden(t, name, func() string { return create(dbtest.New(t, env.Engine)) })
	if env.OnMySQL8() {
		script = forMySQL8.Replace(script)
	}
	env.Exec(strings.Split(strings.TrimSuffix(script, ";\n"), ";\n")...)
}

// forMySQL8 respells what only MariaDB takes: its collation, and an index on the whole of a long text.
var forMySQL8 = strings.NewReplacer("utf8mb4_nopad_bin", "utf8mb4_0900_bin", "(`name`, `granary_live`)", "(`name`(191), `granary_live`)")

const gooseHeader = "-- +goose Up\n\n"

var createTable = regexp.MustCompile(`CREATE TABLE .(\w+)`)

// dump returns the SQL that restores the tables of db's repositories, and their rows.
func dump(env *dbtest.Env, db *granary.DB) string {
	schema := strings.TrimPrefix(db.SchemaSQL(), gooseHeader)
	script := schema + "\n"
	for _, match := range createTable.FindAllStringSubmatch(schema, -1) {
		table := match[1]
		query := fmt.Sprintf("SELECT concat_ws(', ', %s) FROM %s", strings.Join(literals(env, table), ", "), table)
		for _, row := range env.Rows(query) {
			script += fmt.Sprintf("INSERT INTO %s VALUES (%s);\n", table, row)
		}
	}
	return script
}

// literals returns, for each column of a table that is not computed, an expression for its value as SQL.
func literals(env *dbtest.Env, table string) []string {
	query := fmt.Sprintf(`SELECT column_name, data_type FROM information_schema.columns
		WHERE table_name = '%s' AND table_schema = '%s' AND coalesce(generation_expression, '') = ''
		ORDER BY ordinal_position`, table, env.Schema)
	if env.Engine == dbtest.SQLite {
		query = fmt.Sprintf("SELECT name, type FROM pragma_table_info('%s')", table)
	}
	var all []string
	for _, row := range env.Rows(query) {
		column, columnType, _ := strings.Cut(row, " ")
		all = append(all, fmt.Sprintf(env.Pick(`quote("%s")`, `quote_nullable("%s")`, mysqlLiteral(columnType)), column))
	}
	return all
}

func mysqlLiteral(columnType string) string {
	switch columnType {
	case "longblob", "binary", "varbinary", "bit":
		return `coalesce(concat('0x', hex("%s")), 'NULL')`
	}
	return `quote(convert("%s" USING utf8mb4)) COLLATE utf8mb4_bin`
}

// restoreRedis returns a repository on a store that has a golden hash. A missing file is made of sample.
func restoreRedis[T any, ID comparable](t *testing.T, name string, m mapping.Aggregate[T, ID], sample *T) *granary.Repository[T, ID] {
	t.Helper()
	client, err := redisurl.Client(dbtest.Server(t, "GRANARY_REDIS"))
	must(t, err)
	t.Cleanup(func() { must(t, client.Close()) })
	db, err := granary.Open(t.Context(), granary.NoDatabase())
	must(t, err)
	open := func() (string, *granary.Repository[T, ID]) {
		prefix := dbtest.RedisPrefix(t)
		store, err := redisstore.New(client, prefix, m)
		must(t, err)
		return prefix, dbtest.RepositoryOn(t, db, m, granary.WithStore(store))
	}
	lines := strings.Split(golden(t, name, func() string {
		prefix, repo := open()
		must(t, repo.Add(t.Context(), sample))
		key := client.Keys(t.Context(), prefix+"*").Val()[0]
		hash := client.HGetAll(t.Context(), key).Val()
		return strings.Join([]string{strings.TrimPrefix(key, prefix), "version", hash["version"], "document", hash["document"]}, "\n")
	}), "\n")
	prefix, repo := open()
	must(t, client.HSet(t.Context(), prefix+lines[0], lines[1:]).Err())
	return repo
}
