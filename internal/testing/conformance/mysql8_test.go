package conformance

import (
	"strings"
	"testing"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/mapping"
)

// At its baseline, MariaDB gets the SQL that MySQL 8 would. These tests check on either that it
// avoids what MySQL refuses or changes, and that it works.

type reading struct {
	ID     int
	Taken  int
	Values map[string]float64
}

var readingMapping = mapping.Of[reading, int]("reading", mapping.JSON("Values"))

func TestMySQLKeepsJSONAsText(t *testing.T) {
	t.Parallel()
	env := dbtest.NewBaseline(t, dbtest.MySQL)
	repo := existing(t, env.DB, readingMapping)
	script, err := env.DB.MigrationSQL(t.Context())
	must(t, err)
	dbtest.Mentions(t, script, "`values` LONGTEXT")
	migrate(env, script)
	must(t, env.DB.CheckSchema(t.Context()))
	must(t, repo.Add(t.Context(), &reading{ID: 1}))
	edit(t, repo, 1, func(r *reading) { r.Values = map[string]float64{"near": 0.9999999999999999} })
}

func TestMySQLSortsRowsWithoutTheirJSON(t *testing.T) {
	t.Parallel()
	env := dbtest.NewBaseline(t, dbtest.MySQL)
	env.Exec(`CREATE TABLE reading (id int PRIMARY KEY, taken int NOT NULL, "values" JSON)`,
		`INSERT INTO reading VALUES (1, 9, '{"a": 1}'), (2, 3, '{"b": 2}'), (3, 5, NULL)`)
	repo := existing(t, env.DB, readingMapping)
	found, err := repo.Query().OrderBy(granary.Field[reading, int]("Taken").Asc()).All(t.Context())
	must(t, err)
	equal(t, found, []*reading{{2, 3, map[string]float64{"b": 2}}, {3, 5, nil}, {1, 9, map[string]float64{"a": 1}}})
	statements := env.Log.Take()
	dbtest.Mentions(t, statements[len(statements)-1], "(SELECT d0.`values` FROM")
}

func TestMySQLGetsAUniqueIndexOnLongTextByItsPrefix(t *testing.T) {
	type code struct {
		ID   int
		Text string
	}
	t.Parallel()
	env := dbtest.NewBaseline(t, dbtest.MySQL)
	dbtest.RepositoryOn(t, env.Open(), mapping.Of[code, int]("code"))
	repo := existing(t, env.DB, mapping.Of[code, int]("code", mapping.Unique("Text")))
	script, err := env.DB.MigrationSQL(t.Context())
	must(t, err)
	dbtest.Mentions(t, script, "UNIQUE INDEX", "(`text`(768))")
	migrate(env, script)
	must(t, env.DB.CheckSchema(t.Context()))

	long := strings.Repeat("x", 700)
	must(t, repo.Add(t.Context(), &code{1, long + "a"}))
	must(t, repo.Add(t.Context(), &code{2, long + "b"}))
	fails(t, repo.Add(t.Context(), &code{3, long + "a"}), granary.ErrDuplicate)
}

func TestMySQLsUniquePrefixesFitOneKey(t *testing.T) {
	type code struct {
		ID            int
		Long, A, B, C string
	}
	t.Parallel()
	env := dbtest.NewBaseline(t, dbtest.MySQL)
	env.Exec(`CREATE TABLE code (id int PRIMARY KEY, "long" varchar(700) NOT NULL, a text NOT NULL, b text NOT NULL, c text NOT NULL) CHARSET utf8mb4`)
	existing(t, env.DB, mapping.Of[code, int]("code", mapping.Unique("Long", "A"), mapping.Unique("A", "B", "C")))
	script, err := env.DB.MigrationSQL(t.Context())
	must(t, err)
	migrate(env, script)
	// MariaDB hashes what MySQL would refuse as too long.
	rows(t, env.Rows("SELECT DISTINCT index_type FROM information_schema.statistics WHERE table_schema = DATABASE()"), "BTREE")
}

type tagged struct {
	ID   int
	Tags []string
}

func keepsRepeatedTags(t *testing.T, db *granary.DB) {
	repo := dbtest.RepositoryOn(t, db, mapping.Of[tagged, int]("tagged", mapping.Children("Tags", "tag")))
	must(t, repo.Add(t.Context(), &tagged{1, []string{"a", "a", "b"}}))
	edit(t, repo, 1, func(v *tagged) { v.Tags = []string{"a", "b", "b"} })
}

func TestMySQLGetsAPrimaryKeyOnEveryTable(t *testing.T) {
	t.Parallel()
	env := dbtest.NewBaseline(t, dbtest.MySQL)
	keepsRepeatedTags(t, env.DB)
	rows(t, env.Rows(`SELECT table_name FROM information_schema.table_constraints
		WHERE table_schema = DATABASE() AND constraint_type = 'PRIMARY KEY' ORDER BY 1`), "tag", "tagged")
	env.Exec("DELETE FROM tag", "INSERT INTO tag VALUES (1, 'c')") // other software does not see it
	rows(t, env.Rows("SELECT * FROM tag"), "1 c")
}

func TestAServerThatRequiresPrimaryKeys(t *testing.T) {
	t.Parallel()
	server := dbtest.NewMachine(t, dbtest.MySQL)
	setting := "innodb_force_primary_key"
	if server.IsMySQL8 {
		setting = "sql_require_primary_key"
	}
	server.Exec("SET GLOBAL " + setting + " = ON")
	keepsRepeatedTags(t, open(t, dbtest.MySQL.Backend(server.URL)))
}
