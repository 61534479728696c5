package planner

import (
	"strings"

	"github.com/granary-go/granary/internal/schemas/schema"
	"github.com/granary-go/granary/internal/sql/sqltext"
)

var sqlite = Engine{
	Syntax:  sqltext.SQLite,
	System:  "sqlite",
	Dialect: schema.Dialect{Quote: `"`, LocalSchemas: true},

	EndsInKey:       true,
	NullFixesOrder:  true,
	PrefersEquality: true,
	JoinsInWrites:   true,
	Converts:        neverConverts,

	// EXPLAIN alone does not notice that another connection has changed the schema.
	mode:      ReadOnly,
	writeMode: ReadOnly,
	preamble:  "SELECT 1 FROM sqlite_master LIMIT 1",

	explain:     "EXPLAIN QUERY PLAN",
	explainText: "EXPLAIN QUERY PLAN",
	read:        readSQLite,
	format:      formatSQLite,

	isView: sqliteTable + `SELECT 1 FROM t, pragma_table_list(t.name) AS l
WHERE l.schema = coalesce(t.schema, l.schema) AND (l.type <> 'table' OR l.name LIKE 'sqlite!_%' ESCAPE '!')`,

	columns: sqliteTable + `SELECT c.name, iif(c.type LIKE '%INT%', 'integer', ''), '' FROM t, pragma_table_xinfo(t.name, t.schema) AS c`,

	// A table whose key has no index is itself in the order of that key.
	indexes: sqliteTable + `SELECT i.name, c.name, iif(origin = 'pk', 'K', '') || iif(c."desc", 'D', ''),
  (SELECT substr(sql, instr(upper(sql), 'WHERE')) FROM sqlite_master AS s WHERE s.name = i.name AND i.partial), seqno
FROM t, pragma_index_list(t.name, t.schema) AS i, pragma_index_xinfo(i.name, t.schema) AS c WHERE c."key"
UNION ALL SELECT '` + rowid + `', c.name, 'K', '', 0 FROM t, pragma_table_info(t.name, t.schema) AS c
WHERE pk AND NOT EXISTS (SELECT 1 FROM pragma_index_list(t.name, t.schema) WHERE origin = 'pk')
ORDER BY 1, 5`,
}

const (
	sqliteTable = `WITH t AS (SELECT nullif(?, '') AS schema, ? AS name) `
	rowid       = "INTEGER PRIMARY KEY" // as a plan calls it
)

// The columns of a plan.
const (
	sqliteID     = 0
	sqliteParent = 1
	sqliteDetail = 3
)

func readSQLite(result Result) (plan Plan, err error) {
	for _, row := range result.Rows {
		detail := row[sqliteDetail]
		verb, rest, _ := strings.Cut(detail, " ")
		switch verb {
		case "SCAN", "SEARCH":
			plan.Accesses = append(plan.Accesses, sqliteAccess(verb, rest))
		case "USE":
			plan.Sorts = plan.Sorts || strings.HasSuffix(detail, "ORDER BY")
		}
	}
	return plan, nil
}

// sqliteAccess takes a search for a scan if its index has to be built first.
func sqliteAccess(verb, detail string) Access {
	detail = strings.TrimSuffix(detail, " LEFT-JOIN")
	alias, using, _ := strings.Cut(detail, " USING ")
	using, terms, _ := strings.Cut(using, " (")
	_, index, _ := strings.Cut(using, "INDEX ")
	if using == rowid {
		index = rowid
	}
	whole := verb == "SCAN" || strings.HasPrefix(using, "AUTOMATIC") || terms == ""
	alias = strings.TrimSuffix(strings.TrimPrefix(alias, "main."), " EXISTS")
	return Access{Alias: alias, Index: index, Whole: whole}
}

func formatSQLite(result Result) string {
	var lines []string
	depths := map[string]int{}
	for _, row := range result.Rows {
		depth := depths[row[sqliteParent]]
		depths[row[sqliteID]] = depth + 1
		lines = append(lines, strings.Repeat("  ", depth)+row[sqliteDetail])
	}
	return strings.Join(lines, "\n")
}
