package sqltext

import (
	"slices"
	"strings"
	"testing"
	"time"
)

func TestAStatementIsClassedByWhatItDoes(t *testing.T) {
	for sql, want := range map[string]Verb{
		"select 1":                                                                 Select,
		"/* update */ -- delete\n (SELECT 1)":                                      Select,
		"# insert\nUPDATE t SET a = 1":                                             Update,
		"WITH x AS (DELETE FROM t RETURNING *) SELECT * FROM x":                    Delete,
		"WITH x AS (SELECT 1), y (a) AS MATERIALIZED (insert INTO t) TABLE y":      Insert,
		"WITH RECURSIVE x AS (DELETE FROM t) INSERT INTO u SELECT * FROM x":        Insert,
		"WITH x AS (SELECT (replace(a, 'update', '')) FOR UPDATE) SELECT * FROM x": Select,
		"WITH x AS (SELECT 1) (SELECT 1) UNION (SELECT 2)":                         Select,
		"SELECT * FROM t FOR UPDATE":                                               Select,
		"REPLACE INTO t VALUES (1)":                                                Insert,
		"copy t (a) from stdin":                                                    Insert,
		"COPY (SELECT a FROM t) TO STDOUT":                                         Select,
		"EXPLAIN DELETE FROM t":                                                    Other,
		"create table t (a int)":                                                   Define,
		"Rollback":                                                                 Transact,
		"":                                                                         Other,
	} {
		if got := Classify(sql, Unknown); got != want {
			t.Errorf("%s: got %d, want %d", sql, got, want)
		}
	}
}

func TestShapesFoldValues(t *testing.T) {
	for sql, want := range map[string]string{
		"SELECT a1 FROM t WHERE id IN (1,2,  -3) AND s = 'it''s' -- why":  "SELECT a1 FROM t WHERE id IN (?) AND s = ?",
		"SELECT a - 1, \"x 1\".b\nFROM t WHERE a=$1 AND b = -1.5e-3":      `SELECT a - ?, "x 1".b FROM t WHERE a=? AND b = ?`,
		"INSERT INTO t VALUES ( ?, ? ), (?, ?),(E'\\'', $q$ ' $q$)":       "INSERT INTO t VALUES (?)",
		"SELECT a::text IS NULL, $1::uuid, :b, :c, (DEFAULT, NULL, true)": "SELECT a::text IS NULL, ?, (?)",
		"SELECT ARRAY[1, 2] WHERE (a, b) IN ((1, 2), (3, 4))":             "SELECT ARRAY[?] WHERE (a, b) IN ((?))",
	} {
		if got := Shape(sql, Unknown); got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
}

func TestSQLitesStringsInDoubleQuotesAreValues(t *testing.T) {
	for sql, want := range map[string]string{
		`SELECT "a" FROM "t" WHERE name = "secret" AND "b" <> "secret"`:             `SELECT "a" FROM "t" WHERE name = ? AND "b" <> ?`,
		`INSERT INTO "t" ("a", "b") VALUES ("x", 1), (lower("y"), "z")`:             `INSERT INTO "t" ("a", "b") VALUES (?), (lower(?), ?)`,
		`UPDATE t SET "n" = "n" + 1, s = "x" || "y" WHERE a NOT IN ("p", "q")`:      `UPDATE t SET "n" = "n" + ?, s = ? || ? WHERE a NOT IN (?)`,
		`SELECT 1 FROM t WHERE a LIKE "%x" OR b BETWEEN "c" AND "d" AND "e" IS "f"`: `SELECT ? FROM t WHERE a LIKE ? OR b BETWEEN ? AND ? AND "e" IS ?`,
		`SELECT * FROM t JOIN u ON "id" = u."t" AND u."k" = "x" WHERE a = "u"."b"`:  `SELECT * FROM t JOIN u ON "id" = u."t" AND u."k" = ? WHERE a = "u"."b"`,
		`SELECT * FROM t WHERE a IN (SELECT "b", "c" FROM u) AND lower(a) = f("x")`: `SELECT * FROM t WHERE a IN (SELECT "b", "c" FROM u) AND lower(a) = f(?)`,
	} {
		if got := Shape(sql, SQLite); got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
}

func TestQuotingFollowsTheEngine(t *testing.T) {
	for _, c := range []struct {
		syntax Syntax
		sql    string
		args   []int
	}{
		{MySQL, `SELECT 'a\' ?', "b\" ?", ? # ?`, []int{0}},
		{SQLite, `SELECT 'a\', ?, [b ?]`, []int{0}},
		{Postgres, `SELECT $$ $9 $$, /* /* */ $9 */ j ? 'k', $1, $1`, []int{0, 0}},
	} {
		if got, err := Parse(c.sql, c.syntax, 1); err != nil || !slices.Equal(got.Args, c.args) {
			t.Errorf("%s: got %v, %v", c.sql, got.Args, err)
		}
	}
	script := "CREATE TABLE t (a text DEFAULT ';');; CREATE TRIGGER x AFTER INSERT ON t BEGIN DELETE FROM t; END;"
	if got := Split(script, SQLite); len(got) != 2 {
		t.Errorf("got %q", got)
	}
}

var hard = []string{"(", "'", "$a$ $b ", "/*", "?, ", "(?), ", "WITH ", "-", "- 1", "1e-", "$", "\x00\xff", "[", "/*!1"}

func FuzzText(f *testing.F) {
	for _, seed := range hard {
		f.Add("SELECT " + strings.Repeat(seed, 3))
	}
	f.Fuzz(func(t *testing.T, sql string) {
		for syntax := range SQLite + 1 {
			end := 0
			for token := range Tokens(sql, syntax) {
				if token.Text == "" || token.At < end || !strings.HasPrefix(sql[token.At:], token.Text) {
					t.Fatalf("the token %+v is not the next piece of the text", token)
				}
				end, _ = token.At+len(token.Text), token.Name()
			}
			if shape := Shape(sql, syntax); len(shape) > 2*len(sql) {
				t.Fatalf("the shape %q has grown", shape)
			}
			Classify(sql, syntax)
			Split(sql, syntax)
			_ = CheckExpression(sql, syntax)
			if got, err := Parse(sql, syntax, 1); err == nil && len(got.Parts) != len(got.Args)+1 {
				t.Fatalf("got %+v", got)
			}
		}
	})
}

// BenchmarkGrowth reports how much longer the worst of some hard inputs takes at
// ten times the size.
func BenchmarkGrowth(b *testing.B) {
	worst := 0.0
	for _, piece := range hard {
		var took [2]time.Duration
		for i, n := range []int{100_000, 1_000_000} {
			sql := "WITH " + strings.Repeat(piece, n)
			took[i] = time.Hour
			for range 5 {
				start := time.Now()
				Classify(sql, Unknown)
				Shape(sql, Unknown)
				took[i] = min(took[i], time.Since(start))
			}
		}
		worst = max(worst, float64(took[1])/float64(took[0]))
	}
	b.ReportMetric(worst, "growth")
}
