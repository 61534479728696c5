package sqlite

import "github.com/granary-go/granary/internal/schemas/schema"

var inquiries = schema.Inquiries{Survey: survey, RowCounts: rowCounts, Indexes: indexes, NeedsReversal: true}

const surveyed = `WITH t AS MATERIALIZED (
  SELECT schema, name, type FROM pragma_table_list WHERE schema = coalesce(nullif(?, ''), 'main') AND name NOT LIKE 'sqlite!_%' ESCAPE '!'
) `

var survey = []string{
	surveyed + `SELECT 'table', name, iif(type IN ('table', 'view'), type, type || ' table') FROM t`,

	surveyed + `SELECT 'default', t.name, c.name, iif(hidden, 'computed', ''), dflt_value
FROM t, pragma_table_xinfo(t.name, t.schema) AS c WHERE t.type = 'table' AND (dflt_value IS NOT NULL OR hidden)`,

	surveyed + `SELECT 'primary', t.name, c.name FROM t, pragma_table_xinfo(t.name, t.schema) AS c WHERE t.type = 'table' AND pk ORDER BY 2, pk`,

	surveyed + `SELECT 'index', t.name, c.name, i.name, concat(iif(origin = 'pk', 'K', ''), iif("unique", 'U', ''), iif(origin = 'c', '', 'C'),
  iif(partial, 'P', ''), iif(c."desc" OR coll <> 'BINARY', 'V', '')),
  (SELECT substr(sql, instr(upper(sql), 'WHERE')) FROM sqlite_schema AS s WHERE s.name = i.name AND i.partial AND t.schema = 'main')
FROM t, pragma_index_list(t.name, t.schema) AS i, pragma_index_xinfo(i.name, t.schema) AS c WHERE t.type = 'table' AND c."key" ORDER BY 2, i.seq DESC, seqno`,

	surveyed + `SELECT 'foreign', t.name, "from", id, iif(on_delete = 'CASCADE', 'D', ''), "table", "to"
FROM t, pragma_foreign_key_list(t.name, t.schema) WHERE t.type = 'table' ORDER BY 2, id DESC, seq`,
}

// rowCounts fails before the first ANALYZE. Each statistic starts with a number of rows.
const rowCounts = `SELECT tbl, max(CAST(stat AS INTEGER)) FROM sqlite_stat1 WHERE ? IN ('', 'main') GROUP BY tbl`

// The catalog does not tell a column's own collation, so only the usual one counts. A table
// whose key has no index is itself in the order of that key.
const indexes = `WITH t AS (SELECT nullif(?, '') AS schema, ? AS name)
SELECT i.name, iif(coll = 'BINARY', c.name, NULL), iif(c."desc", 'D', ''), seqno
FROM t, pragma_index_list(t.name, t.schema) AS i, pragma_index_xinfo(i.name, t.schema) AS c WHERE c."key"
UNION ALL SELECT '', c.name, '', 0 FROM t, pragma_table_info(t.name, t.schema) AS c
WHERE pk AND NOT EXISTS (SELECT 1 FROM pragma_index_list(t.name, t.schema) WHERE origin = 'pk')
ORDER BY 1, 4`
