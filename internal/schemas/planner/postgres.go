package planner

import (
	"encoding/json"
	"fmt"
	"strings"

	"github.com/granary-go/granary/internal/schemas/schema"
	"github.com/granary-go/granary/internal/sql/sqltext"
)

var postgres = Engine{
	Syntax:  sqltext.Postgres,
	System:  "postgresql",
	Dialect: schema.Dialect{Quote: `"`},

	NullsHigh:     true,
	SeeksTruth:    true,
	JoinsInWrites: true,
	Converts:      func(c *Column, value Operand) bool { return c.Class == Integer && value == Fractional },

	// Not every driver can begin a transaction as read-only.
	mode:      ReadWrite,
	writeMode: ReadWrite,
	preamble:  "SET TRANSACTION READ ONLY",

	explain:     "EXPLAIN (FORMAT JSON)",
	explainText: "EXPLAIN (FORMAT TEXT)",
	read:        readPostgres,
	format:      formatPostgres,

	isView: `SELECT 1 FROM pg_class WHERE oid = ` + postgresTable + ` AND (relkind NOT IN ('r', 'p', 'm') OR relnamespace = 'pg_catalog'::regnamespace)`,

	columns: `SELECT attname::text, CASE WHEN typname IN ('int2', 'int4', 'int8') THEN 'integer'
  WHEN typcategory IN ('B', 'D', 'E', 'I', 'N', 'S', 'T') OR typname IN ('uuid', 'bytea') THEN '' ELSE 'unsortable' END, ''::text
FROM pg_attribute JOIN pg_type t ON t.oid = atttypid
WHERE attrelid = ` + postgresTable + ` AND attnum > 0 AND NOT attisdropped ORDER BY attnum`,

	// In indoption, 1 is DESC and 2 is NULLS FIRST.
	indexes: `SELECT x.relname::text,
  CASE WHEN amname = 'btree' AND opcdefault AND indcollation[k.place - 1] = a.attcollation THEN a.attname::text END,
  concat(CASE WHEN indisprimary THEN 'K' END, CASE indoption[k.place - 1] WHEN 0 THEN 'H' WHEN 1 THEN 'D' WHEN 3 THEN 'DH' END),
  pg_get_expr(indpred, indrelid)
FROM pg_index JOIN pg_class x ON x.oid = indexrelid CROSS JOIN unnest(indkey::int2[]) WITH ORDINALITY AS k(attnum, place)
  JOIN pg_opclass o ON o.oid = indclass[k.place - 1] JOIN pg_am ON pg_am.oid = opcmethod
  LEFT JOIN pg_attribute a ON a.attrelid = indrelid AND a.attnum = k.attnum
WHERE indisvalid AND indrelid = ` + postgresTable + ` ORDER BY indexrelid, k.place`,
}

const postgresTable = `to_regclass(concat(quote_ident(nullif($1::text, '')) || '.', quote_ident($2::text)))`

type postgresNode struct {
	Type      string `json:"Node Type"`
	Index     string `json:"Index Name"`
	Condition string `json:"Index Cond"`
	Alias     string
	Plans     []postgresNode
}

func readPostgres(result Result) (plan Plan, err error) {
	for _, row := range result.Rows {
		var tops []struct{ Plan postgresNode }
		if err := json.Unmarshal([]byte(row[0]), &tops); err != nil {
			return Plan{}, fmt.Errorf("the plan cannot be read: %w", err)
		}
		for _, top := range tops {
			top.Plan.addTo(&plan)
		}
	}
	return plan, nil
}

func (n postgresNode) addTo(plan *Plan) {
	switch n.Type {
	case "Sort", "Incremental Sort":
		plan.Sorts = true
	case "Seq Scan", "Index Scan", "Index Only Scan":
		plan.Accesses = append(plan.Accesses, n.access(n.Alias))
	case "Bitmap Heap Scan":
		plan.Accesses = append(plan.Accesses, n.bitmapAccess())
	}
	for _, below := range n.Plans {
		below.addTo(plan)
	}
}

func (n postgresNode) access(alias string) Access {
	return Access{Alias: alias, Index: n.Index, Whole: n.Condition == "", Condition: n.Condition}
}

func (n postgresNode) bitmapAccess() Access {
	for _, below := range n.Plans {
		if below.Type == "Bitmap Index Scan" {
			return below.access(n.Alias)
		}
	}
	return Access{Alias: n.Alias}
}

func formatPostgres(result Result) string {
	var lines []string
	for _, row := range result.Rows {
		lines = append(lines, row[0])
	}
	return strings.Join(lines, "\n")
}
