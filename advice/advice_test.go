package advice_test

import (
	"database/sql"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/granary-go/granary/internal/testing/dbtest"
)

type example struct {
	why  string
	sql  string // "" where an engine has no such statement
	args []any
	want string // the keys of the indexes
}

func examples(env *dbtest.Env) []example {
	const all = "SELECT * FROM ticket "
	pick := env.Pick
	castText := all + "WHERE code = CAST(? AS " + pick("text", "varchar(9)", "char(9)") + ")"
	if env.OnMySQL8() { // the cast has the connection's collation, which no index of the column serves
		castText = ""
	}
	args := func(values ...any) []any { return values }
	return []example{
		{"an equality", all + "WHERE a = ?", args(7), "(a)"},
		{"the value first", all + "WHERE ? = a", args(7), "(a)"},
		{"a list", all + "WHERE a IN (?, ?, 9)", args(7, 8), "(a)"},
		{"a narrow range", all + "WHERE a BETWEEN ? AND ? AND done = ?", args(7, 9, true), "(done, a)"},
		{"a wide range", all + "WHERE a > ?", args(7), ""},
		{"a range that the first rows are not in", all + "WHERE serial BETWEEN 11000 AND 14500", nil, ""},
		{"the latest rows", all + "WHERE serial >= ?", args(19900), "(serial)"},
		{"an equality before a range", all + "WHERE a < 400 AND queue = 3", nil, "(queue, a)"},
		{"a column that is enough alone", all + "WHERE queue = 1 AND a = 7", nil, "(a)"},
		{"long text", all + "WHERE body = ?", args("none"), "(body)"},
		{"a key", all + "WHERE id = ? AND a = ?", args(7, 91), ""},

		{"an OR", all + "WHERE a = ? OR b = ?", args(7, 8), "(a) (b)"},
		{"an OR on one column", all + "WHERE a = ? OR a = ?", args(7, 8), "(a)"},
		{"an OR with a key", all + "WHERE id = ? OR b = ?", args(7, 8), "(b)"},
		{"an OR within an AND", all + "WHERE (a = 7 OR (b = 8)) AND deleted_at IS NULL", nil, "(a) (b)"},
		{"an AND within an OR", all + "WHERE a = 7 AND queue > 0 OR b = 8", nil, "(b) (a)"},
		{"branches that share a column", all + "WHERE code = '7' AND b IN (8, 9) OR abs(a) = 7 AND b IN (8, 9)", nil, "(b)"},
		{"an OR with a wide branch", all + "WHERE a = ? OR done = ?", args(7, true), ""},
		{"an OR with a function", all + "WHERE a = 7 OR abs(b) = 8", nil, ""},
		{"a NOT", all + "WHERE NOT (a = 7)", nil, ""},
		{"a NOT without parentheses", all + "WHERE NOT a = 7 AND b = 8", nil, "(b)"},
		{"an XOR", pick("", "", all+"WHERE done XOR urgent AND a = 7"), nil, ""},
		{"exclusions", all + "WHERE a <> 7 AND b NOT IN (1, 2) AND serial NOT BETWEEN 1 AND 2", nil, ""},

		{"the select list", "SELECT a = ? FROM ticket", args(7), ""},
		{"the select list and a filter", "SELECT a = ?, CASE WHEN queue = 1 THEN 1 END FROM ticket WHERE b = ?", args(7, 8), "(b)"},
		{"a CASE", all + "WHERE CASE WHEN done AND a = 7 AND urgent THEN 1 ELSE 0 END = 1", nil, ""},
		{"a HAVING", "SELECT queue, count(*) FROM ticket GROUP BY queue HAVING max(a) = 7", nil, ""},
		{"a comparison in an order", all + "ORDER BY a = 7 LIMIT 5", nil, ""},
		{"a function", all + "WHERE lower(code) = ?", args("7"), ""},
		{"arithmetic", all + "WHERE 1 + a = 7", nil, ""},
		{"a cast column", all + "WHERE CAST(a AS char(9)) = '7'", nil, ""},
		{"a cast value", castText, args("7"), "(code)"},
		{"a cast number", all + "WHERE a = CAST(? AS " + pick("integer", "integer", "signed") + ")", args(7), "(a)"},
		{"a converted column", pick("", all+"WHERE a = 7.0", all+"WHERE code = 7"), nil, ""},
		{"another collation", pick(all+"WHERE code = '7' COLLATE NOCASE", all+`WHERE code = '7' COLLATE "C"`, ""), nil, ""},
		{"two columns", all + "WHERE a = b", nil, ""},
		{"a string and a comment", all + "WHERE body <> 'x; OR a = 1' /* AND b = 2 */;", nil, ""},
		{"an array", pick("", all+"WHERE a = ANY(?::int[])", ""), args("{7,8}"), "(a)"},
		{"a hint", pick(all+"NOT INDEXED WHERE a = 7", "", all+"USE INDEX () WHERE a = 7"), nil, ""},
		{"a view", "SELECT * FROM open_ticket AS ticket WHERE a = 7", nil, ""},
		{"a small table", "SELECT * FROM agent WHERE a = 7", nil, ""},

		{"a common truth", all + "WHERE done = ?", args(true), ""},
		{"a rare truth", all + "WHERE urgent = ?", args(true), "(urgent)"},
		{"a bare truth", all + "WHERE urgent", nil, pick("", "(urgent)", "")},
		{"mostly NULL", all + "WHERE closed_at IS NULL", nil, ""},
		{"rarely not NULL", all + "WHERE closed_at IS NOT NULL", nil, "(closed_at)"},
		{"a time", all + "WHERE closed_at > CURRENT_TIMESTAMP", nil, "(closed_at)"},
		{"a time from a function", all + "WHERE closed_at > " + pick("strftime('%Y-%m-%d', 'now')", "to_timestamp(1700000000)", "CURDATE()"), nil, "(closed_at)"},
		{"all NULL", all + "WHERE deleted_at IS NULL", nil, ""},
		{"GORM", `SELECT * FROM "ticket" WHERE a = ? AND "ticket"."deleted_at" IS NULL ORDER BY "ticket"."id" LIMIT ?`, args(7, 1), "(a)"},
		{"bun", `SELECT "t"."id", "t"."a" FROM "ticket" AS "t" WHERE ("t"."code" = '7') AND "t"."deleted_at" IS NULL`, nil, "(code)"},
		{"ent", `SELECT DISTINCT "ticket"."id" FROM "ticket" WHERE "ticket"."b" = ? LIMIT 2`, args(8), "(b)"},

		{"an update", "UPDATE ticket SET b = ? WHERE a = ?", args(1, 7), "(a)"},
		{"a SET list", "UPDATE ticket SET a = ?, b = ?", args(1, 7), ""},
		{"a soft delete", `UPDATE "ticket" SET "deleted_at" = CURRENT_TIMESTAMP WHERE b = ? AND "ticket"."deleted_at" IS NULL`, args(8), "(b)"},
		{"a delete", "DELETE FROM ticket WHERE a = ? OR b = ?", args(7, 8), "(a) (b)"},
		{"a lock", pick("", all+"WHERE a = 7 FOR UPDATE", all+"WHERE a = 7 FOR UPDATE"), nil, "(a)"},
		{"a joined update", pick(
			"UPDATE ticket SET b = 1 FROM agent g WHERE g.id = ticket.agent_id AND g.id = 7",
			"UPDATE ticket SET b = 1 FROM agent g WHERE g.id = ticket.agent_id AND g.id = 7",
			"UPDATE ticket JOIN agent g ON g.id = ticket.agent_id SET b = 1 WHERE g.id = 7"), nil, "(agent_id)"},

		{"a join from a few", "SELECT * FROM agent g JOIN ticket t ON t.agent_id = g.id WHERE g.id IN (7, 8)", nil, "(agent_id)"},
		{"a join of all", "SELECT * FROM agent g JOIN ticket t ON t.agent_id = g.id", nil, ""},
		{"a filter of the other table", "SELECT * FROM agent g LEFT JOIN ticket t ON g.id = t.agent_id WHERE g.a = 7", nil, "(agent_id)"},
		{"the ON of an outer join", "SELECT * FROM ticket t LEFT JOIN agent g ON g.id = t.agent_id AND t.a = 7", nil, ""},
		{"an outer join that its filter makes inner", "SELECT * FROM ticket t LEFT JOIN agent g ON g.id = t.agent_id WHERE g.a = 7", nil, "(agent_id)"},
		{"a page of such a join", "SELECT * FROM ticket t LEFT JOIN agent g ON g.id = t.agent_id WHERE g.id IN (7, 8) ORDER BY t.b LIMIT 10", nil, "(agent_id)"},
		{"what an outer join did not find", "SELECT * FROM ticket t LEFT JOIN agent g ON g.id = t.agent_id WHERE g.a IS NULL", nil, ""},
		{"a page with a join", "SELECT * FROM agent g LEFT JOIN ticket t ON t.agent_id = g.id ORDER BY g.id LIMIT 5", nil, "(agent_id)"},
		{"a value for each row", "SELECT (SELECT count(*) FROM ticket WHERE agent_id = g.id) FROM agent g", nil, "(agent_id)"},
		{"an EXISTS", "SELECT * FROM agent g WHERE g.id = 7 AND EXISTS (SELECT 1 FROM ticket t WHERE t.agent_id = g.id)", nil, "(agent_id)"},
		{"a subquery's filter", "SELECT * FROM agent WHERE id IN (SELECT agent_id FROM ticket WHERE a = 7)", nil, "(a)"},
		{"among a few", all + "WHERE agent_id IN (SELECT id FROM agent WHERE a = 7)", nil, "(agent_id)"},
		{"a subquery's value", all + "WHERE b = (SELECT max(a) FROM agent)", nil, "(b)"},
		{"a CTE", "WITH mine AS (SELECT id FROM ticket WHERE a = 7) SELECT * FROM mine", nil, "(a)"},
		{"a union", "SELECT id FROM ticket x WHERE a = 7 UNION ALL SELECT id FROM ticket y WHERE b = 8 ORDER BY id LIMIT 1", nil, "(a) (b)"},

		{"a page", all + "ORDER BY a DESC LIMIT ?", args(10), "(a)"},
		{"a limit behind a pointer", all + "ORDER BY a LIMIT ?", args(new(10)), "(a)"},
		{"a limit that may be NULL", all + "ORDER BY a LIMIT ?", args(sql.NullInt64{Int64: 10, Valid: true}), "(a)"},
		{"a scan that soon finds its row", all + "WHERE a < 150 LIMIT 1", nil, ""},
		{"a walk that soon finds its row", all + "WHERE a < 150 ORDER BY id LIMIT 1", nil, ""},
		{"a walk that soon fills its page", all + "WHERE queue = 3 ORDER BY id DESC LIMIT 10", nil, pick("(queue)", "", "(queue)")},
		{"a walk that is cheaper than a sort", all + "WHERE serial BETWEEN 5300 AND 5700 ORDER BY id LIMIT 10", nil, ""},
		{"a long walk for a page", all + "WHERE urgent = ? ORDER BY id LIMIT 10", args(true), "(urgent)"},
		{"no limit", all + "ORDER BY a", nil, ""},
		{"a deep page", all + "ORDER BY a LIMIT 10 OFFSET 15000", nil, ""},
		{"the key's order", all + "WHERE deleted_at IS NULL ORDER BY id DESC LIMIT 10", nil, ""},
		{"a page of the living", all + "WHERE deleted_at IS NULL ORDER BY a LIMIT 10", nil, "(a)"},
		{"an order after an equality", all + "WHERE queue = ? ORDER BY a DESC LIMIT 10", args(3), "(queue, a)"},
		{"an order that ends in the key", all + "ORDER BY a DESC, id DESC LIMIT 10", nil, pick("(a)", "(a, id)", "(a)")},
		{"two directions", all + "WHERE queue = 3 ORDER BY a, b DESC LIMIT 10", nil, "(queue, a, b DESC)"},
		{"the place of NULLs", pick("", all+"ORDER BY a DESC NULLS LAST LIMIT 10", ""), nil, "(a NULLS FIRST)"},
		{"the next page", all + "WHERE a > ? OR (a = ? AND id > ?) ORDER BY a, id LIMIT 10", args(900, 900, 5), pick("(a)", "(a, id)", "(a)")},
		{"a few rows to sort", all + "WHERE b IN (7, 8) ORDER BY a LIMIT 10", nil, "(b)"},
		{"a few rows from an OR", all + "WHERE a = 7 OR b = 8 ORDER BY serial LIMIT 10", nil, "(a) (b)"},
		{"an alias", "SELECT id, b AS a FROM ticket ORDER BY a LIMIT 10", nil, "(b)"},
		{"a number", "SELECT id, b FROM ticket ORDER BY 2 LIMIT 10", nil, "(b)"},
		{"an order of groups", "SELECT a, count(*) AS b FROM ticket GROUP BY a ORDER BY b LIMIT 10", nil, ""},
		{"an order by long text", all + "ORDER BY body LIMIT 10", nil, pick("(body)", "(body)", "")},
	}
}

func TestAdviceIsGivenWhereTheIndexIsUsed(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *dbtest.Env) {
		fill(env)
		for _, e := range examples(env) {
			if e.sql == "" {
				continue
			}
			t.Run(e.why, func(t *testing.T) {
				s := statement(env, e.sql, e.args...)
				scans := scansOf(t, env, s)
				if keysOf(scans) != e.want {
					t.Errorf("%s\ngot %q, want %q", s.SQL, keysOf(scans), e.want)
				}
				prove(t, env, s, scans)
			})
		}
	})
}

func TestAWalkAlongAUselessIndexIsAScan(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *dbtest.Env) {
		fill(env)
		// Each engine is misled in its own way: by having no statistics, or old ones.
		switch env.Engine {
		case dbtest.SQLite:
			env.Exec("DROP INDEX ticket_deleted", "CREATE INDEX ticket_deleted ON ticket (deleted_at)")
		case dbtest.Postgres:
			env.Exec("ALTER TABLE ticket SET (autovacuum_enabled = off)", "UPDATE ticket SET deleted_at = now()", "ANALYZE ticket", "UPDATE ticket SET deleted_at = NULL")
		}
		s := statement(env, "SELECT * FROM ticket WHERE deleted_at IS NULL AND a = ?", 7)
		if env.Engine != dbtest.MySQL { // it looks into the index before it chooses
			dbtest.Mentions(t, usedIndexes(t, env, s), "ticket_deleted")
		}
		scans := scansOf(t, env, s)
		if keysOf(scans) != "(a)" {
			t.Errorf("got %q", keysOf(scans))
		}
		prove(t, env, s, scans)
	})
}

func TestExistingIndexesAreTakenIntoAccount(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *dbtest.Env) {
		fill(env)
		env.Exec("CREATE INDEX ticket_b_idx ON ticket (queue)")
		cases := map[string]string{
			"SELECT * FROM ticket WHERE queue = 3 ORDER BY a LIMIT 5": "(queue, a)",
			"SELECT * FROM ticket WHERE queue = 3 AND b = 8":          "(b)", // whose usual name is taken
		}
		if env.Engine == dbtest.Postgres { // it reads all of an index for a column that is not the first
			env.Exec("CREATE INDEX by_both ON ticket (serial, agent_id)", "VACUUM ticket")
			cases["SELECT serial FROM ticket WHERE agent_id = 7"] = "(agent_id)"
		}
		if env.Engine != dbtest.MySQL {
			env.Exec("CREATE INDEX living ON ticket (code) WHERE deleted_at IS NULL", "CREATE INDEX closed ON ticket (serial) WHERE closed_at IS NOT NULL")
			cases["SELECT * FROM ticket WHERE closed_at IS NOT NULL"] = ""
			cases["SELECT * FROM ticket WHERE deleted_at IS NULL AND code = '7'"] = ""
			cases["SELECT * FROM ticket WHERE code = '7'"] = "(code)"
		}
		analyse(env)
		for sql, want := range cases {
			s := statement(env, sql)
			scans := scansOf(t, env, s)
			if keysOf(scans) != want {
				t.Errorf("%s\ngot %q, want %q", sql, keysOf(scans), want)
			}
			prove(t, env, s, scans)
		}
	})
}

func predicate(depth int) *rapid.Generator[string] {
	return rapid.Custom(func(t *rapid.T) string {
		shape := rapid.SampledFrom([]string{"_", "(_ AND _)", "(_ AND _)", "(_ OR _)", "NOT (_)"}).Draw(t, "shape")
		if depth == 0 || shape == "_" {
			return rapid.SampledFrom([]string{
				"a = 7", "b IN (8, 9)", "code = '7'", "serial < 50", "serial > 50", "queue = 3", "done = TRUE",
				"urgent = TRUE", "deleted_at IS NULL", "closed_at IS NULL", "abs(a) = 7", "b <> 8",
			}).Draw(t, "test")
		}
		parts := strings.Split(shape, "_")
		for i := range parts[1:] {
			parts[i] += predicate(depth-1).Draw(t, "operand")
		}
		return strings.Join(parts, "")
	})
}

func TestAdviceOnAnyPredicateIsUsed(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *dbtest.Env) {
		fill(env)
		rapid.Check(t, func(rt *rapid.T) {
			order := rapid.SampledFrom([]string{"", "", " ORDER BY agent_id LIMIT 5"}).Draw(rt, "order")
			s := statement(env, "SELECT * FROM ticket WHERE "+predicate(2).Draw(rt, "predicate")+order)
			prove(t, env, s, scansOf(t, env, s))
		})
	})
}
