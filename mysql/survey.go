package mysql

import (
	"slices"

	"github.com/granary-go/granary/internal/schemas/schema"
)

func (e *engine) inquiries() schema.Inquiries {
	q := schema.Inquiries{
		Survey: append(slices.Clip(survey), e.indexFacts(), inexactColumns), Ungarble: expressionSQL,
		RowCounts: rowCounts, Indexes: e.sortedIndexes(), Names: "SELECT DATABASE()",
		// In any other mode, commits can be made that leave the set as it was.
		Position: `SELECT IF(@@global.gtid_mode = 'ON', REPLACE(@@global.gtid_executed, '\n', ''), '')`,
		Reached:  "SELECT GTID_SUBSET(?, @@global.gtid_executed)",
	}
	if !e.mariaDB {
		q.Survey = append(q.Survey, mysqlDefaults)
		return q
	}
	q.Survey = append(q.Survey, mariaDBDefaults, columnChecks)
	q.Position, q.Reached = "SELECT @@gtid_binlog_pos", "SELECT MASTER_GTID_WAIT(?, 0) = 0"
	return q
}

const inSchema = ` = COALESCE(NULLIF(?, ''), DATABASE()) `

// survey joins no two views of information_schema, which
// MariaDB would do row by row.
var survey = []string{
	`SELECT 'table', table_name, CASE table_type WHEN 'BASE TABLE' THEN 'table' WHEN 'SYSTEM VERSIONED' THEN 'table' ELSE LOWER(table_type) END
FROM information_schema.tables WHERE table_schema` + inSchema,

	`SELECT IF(extra LIKE '%INVISIBLE%', 'undeclarable', 'declared'), table_name, column_name, CONCAT(column_type, COALESCE(CONCAT(' COLLATE ', collation_name), ''), ' NOT NULL ',
  REPLACE(extra, 'DEFAULT_GENERATED', ''), IF(column_comment = '', '', CONCAT(' COMMENT ', QUOTE(column_comment))))
FROM information_schema.columns WHERE table_schema` + inSchema + `AND is_nullable = 'YES'`,

	`SELECT 'foreign', table_name, column_name, constraint_name, '', referenced_table_name, referenced_column_name, NULLIF(referenced_table_schema, table_schema)
FROM information_schema.key_column_usage WHERE table_schema` + inSchema + `AND referenced_table_name IS NOT NULL ORDER BY 2, 4, ordinal_position`,

	`SELECT 'cascade', table_name, '', constraint_name
FROM information_schema.referential_constraints WHERE constraint_schema` + inSchema + `AND delete_rule = 'CASCADE'`,
}

// columnChecks finds the checks that are a part of a column's declaration, which have its name.
const columnChecks = `SELECT 'undeclarable', table_name, constraint_name FROM information_schema.check_constraints WHERE constraint_schema` + inSchema

const rowCounts = `SELECT table_name, table_rows FROM information_schema.tables WHERE table_schema` + inSchema

// isHidden returns the condition for an index that is kept up, and that no query uses.
func (e *engine) isHidden() string {
	switch {
	case !e.mariaDB:
		return "is_visible = 'NO'"
	case e.ignoresIndexes:
		return "ignored = 'YES'"
	}
	return "FALSE"
}

// indexFacts calls a hidden index partial, since it finds no rows. A unique one still makes a key.
func (e *engine) indexFacts() string {
	return `SELECT 'index', table_name, column_name, index_name, CONCAT(IF(index_name = 'PRIMARY', 'KC', ''), IF(non_unique, '', 'U'),
  IF(index_type IN ('FULLTEXT', 'SPATIAL') OR non_unique AND ` + e.isHidden() + `, 'P', ''),
  IF(sub_part IS NOT NULL OR collation = 'D' OR index_type <> 'BTREE' OR ` + e.isHidden() + `, 'V', ''))
FROM information_schema.statistics WHERE table_schema` + inSchema + `ORDER BY 2, 4, seq_in_index`
}

func (e *engine) sortedIndexes() string {
	return `SELECT index_name, IF(sub_part IS NULL, column_name, NULL), collation FROM information_schema.statistics
WHERE table_schema` + inSchema + `AND table_name = ? AND index_type = 'BTREE' AND NOT (` + e.isHidden() + `) ORDER BY index_name, seq_in_index`
}
