package clauses_test

import (
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/granary-go/granary/internal/sql/clauses"
	"github.com/granary-go/granary/internal/sql/sqltext"
	"github.com/granary-go/granary/internal/testing/dbtest"
)

func TestMain(m *testing.M) {
	dbtest.SeedProperties(40)
	m.Run()
}

var (
	syntaxes = rapid.SampledFrom([]sqltext.Syntax{sqltext.Postgres, sqltext.MySQL, sqltext.SQLite})
	words    = rapid.SampledFrom(strings.Fields(`SELECT (SELECT UPDATE DELETE WITH AS FROM JOIN LEFT RIGHT LATERAL ON USING WHERE SET
		AND OR NOT IN IS NULL EXISTS BETWEEN CASE END UNION ORDER BY DESC NULLS LIMIT COLLATE CAST ( ( ) ) [ ] , . * = < > :: ? $1 1 'x' "q" a t`))
	openings = rapid.SampledFrom([]string{"", "SELECT ", "SELECT * FROM ", "SELECT * FROM t WHERE ", "SELECT a FROM t ORDER BY ", "WITH ", "DELETE FROM "})
)

func TestAnyTextCanBeRead(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		for range 100 {
			text := strings.Join(rapid.SliceOfN(words, 0, 25).Draw(t, "words"), " ")
			clauses.Read(openings.Draw(t, "opening")+text, syntaxes.Draw(t, "syntax"))
		}
		clauses.Read(rapid.String().Draw(t, "noise"), syntaxes.Draw(t, "syntax"))
	})
}

// readsQuickly allows many times what linear work takes, and a fraction of what quadratic work would.
func readsQuickly(t rapid.TB, sql string) {
	start := time.Now()
	clauses.Read(sql, sqltext.Postgres)
	took := time.Since(start)
	if took > 5*time.Second {
		t.Fatalf("%.80s... took %v", sql, took)
	}
}

func TestReadingTakesLinearTime(t *testing.T) {
	const tokens = 60_000
	for _, shape := range [][2]string{
		{"SELECT * FROM t WHERE ", "a = 1 OR "},
		{"SELECT * FROM t WHERE ", "a BETWEEN 1 AND 2 AND "},
		{"SELECT * FROM t ", "RIGHT JOIN (a RIGHT JOIN b ON a.x = b.x) USING (x) "},
		{"WITH ", "a AS (SELECT 1), "},
		{"SELECT " + strings.Repeat("a AS b, ", tokens/4) + "c FROM t ORDER BY ", "b, "},
		{strings.Repeat("SELECT (SELECT 1) FROM t WHERE a IN (", 90), "1, "},
	} {
		readsQuickly(t, shape[0]+strings.Repeat(shape[1], tokens/len(strings.Fields(shape[1]))))
	}
	rapid.Check(t, func(t *rapid.T) {
		unit := rapid.SliceOfN(words, 1, 6).Draw(t, "unit")
		readsQuickly(t, openings.Draw(t, "opening")+strings.Repeat(strings.Join(unit, " ")+" ", tokens/len(unit)))
	})
}

func TestOnlyWhatHasNoEffectsIsConstant(t *testing.T) {
	for value, want := range map[string]bool{
		"$1":                                   true,
		"-1.5":                                 true,
		"$1::timestamp(3) with time zone":      true,
		"CAST($1 AS numeric(9, 2))":            true,
		"now() - interval '1 day'":             true,
		"launch()":                             false,
		"lower(launch())":                      false,
		"mine.now()":                           false,
		"(SELECT 1)":                           false,
		"$1::int + launch()":                   false,
		"$1::timestamp AT TIME ZONE launch(1)": false,
		"b + 1":                                false,
	} {
		got := clauses.Read("SELECT * FROM t WHERE a = "+value, sqltext.Postgres)[0].Where[0].Constant
		if got != want {
			t.Errorf("%s: got %v", value, got)
		}
	}
}
