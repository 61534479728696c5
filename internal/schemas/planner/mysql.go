package planner

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/granary-go/granary/internal/schemas/schema"
	"github.com/granary-go/granary/internal/sql/sqltext"
)

var mysql = Engine{
	Syntax:  sqltext.MySQL,
	System:  "mysql",
	Dialect: schema.Dialect{Quote: "`"},

	EndsInKey:       true,
	NullFixesOrder:  true,
	PrefersEquality: true,
	Converts:        func(c *Column, value Operand) bool { return c.Class == Text && value != Unknown },

	AdvancesSequences: true,

	// A read-only transaction refuses even to explain what writes or locks.
	mode:      ReadOnly,
	writeMode: ReadWrite,

	explain:     "EXPLAIN FORMAT=TRADITIONAL",
	explainText: "EXPLAIN FORMAT=TRADITIONAL",
	read:        readMySQL,
	format:      formatMySQL,

	columns: `SELECT column_name, CASE WHEN data_type LIKE '%char' OR data_type LIKE '%text' THEN 'text'
  WHEN data_type IN ('json', 'geometry', 'point', 'multipoint', 'linestring', 'polygon', 'vector') THEN 'unsortable'
  WHEN data_type LIKE '%int' THEN 'integer' ELSE '' END,
  IF(data_type LIKE '%text' OR data_type LIKE '%blob' OR character_maximum_length > 768, 'long', '')
FROM information_schema.columns WHERE ` + mysqlTable + ` ORDER BY ordinal_position`,

	isView: `SELECT 1 FROM information_schema.tables WHERE ` + mysqlTable + ` AND table_type LIKE '%VIEW'`,

	indexes: `SELECT index_name, IF(index_type IN ('FULLTEXT', 'SPATIAL'), NULL, column_name),
  CONCAT(IF(index_name = 'PRIMARY', 'K', ''), IF(collation = 'D', 'D', '')), ''
FROM information_schema.statistics WHERE ` + mysqlTable + ` ORDER BY index_name, seq_in_index`,
}

const mysqlTable = `table_schema = COALESCE(NULLIF(?, ''), DATABASE()) AND table_name = ?`

func readMySQL(result Result) (plan Plan, err error) {
	for _, row := range result.Rows {
		cell := func(name string) string {
			at := slices.Index(result.Columns, name)
			if at < 0 {
				return ""
			}
			return row[at]
		}
		kind := cell("type")
		access := Access{Alias: cell("table"), Index: cell("key")}
		access.Whole = kind == "ALL" || kind == "index" || strings.HasPrefix(kind, "hash")
		access.Index, _, _ = strings.Cut(access.Index, "|") // MariaDB adds the index of a filter
		plan.Accesses = append(plan.Accesses, access)
		plan.Sorts = plan.Sorts || strings.Contains(cell("Extra"), "filesort")
	}
	return plan, nil
}

func formatMySQL(result Result) string {
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, strings.Join(result.Columns, "\t"))
	for _, row := range result.Rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			cells[i] = cmp.Or(cell, "-")
		}
		fmt.Fprintln(table, strings.Join(cells, "\t"))
	}
	_ = table.Flush() // a Builder does not fail
	return strings.TrimSpace(text.String())
}
