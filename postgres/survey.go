package postgres

import "github.com/granary-go/granary/internal/schemas/schema"

var inquiries = schema.Inquiries{
	Survey:      survey,
	RowCounts:   rowCounts,
	Indexes:     indexes,
	Names:       "SHOW search_path; SHOW role; SHOW session_authorization",
	NamesRevert: true,
	Position:    "SELECT pg_current_wal_insert_lsn()::text", // beyond commits that are not flushed yet too
	Reached:     "SELECT (pg_last_wal_replay_lsn() >= $1::pg_lsn)::int",
}

const surveyed = `WITH t AS (
  SELECT c.oid, c.relname::text AS name, c.relkind, c.relispartition, c.relnamespace FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
  WHERE n.nspname = coalesce(nullif($1::text, ''), current_schema()) AND c.relkind IN ('r', 'p', 'v', 'm', 'f')
) `

// The operator classes, collations and sort orders of an index make it a variant unless
// they are the defaults.
var survey = []string{
	surveyed + `SELECT 'table', name, CASE WHEN relispartition THEN 'partition' WHEN relkind IN ('v', 'm') THEN 'view'
  WHEN relkind = 'f' THEN 'foreign table' ELSE 'table' END FROM t`,

	surveyed + `SELECT 'partitioned', name FROM t WHERE relkind = 'p' OR EXISTS (SELECT FROM pg_inherits WHERE inhparent = t.oid)`,

	surveyed + `SELECT 'inherited', name FROM t WHERE EXISTS (SELECT FROM pg_inherits WHERE inhrelid = t.oid)
  AND NOT EXISTS (SELECT FROM pg_attribute WHERE attrelid = t.oid AND attnum > 0 AND NOT attisdropped AND attinhcount = 0)`,

	surveyed + `SELECT 'default', name, attname::text, CASE WHEN attgenerated <> '' THEN 'computed' END, pg_get_expr(adbin, adrelid)
FROM t JOIN pg_attribute ON attrelid = t.oid LEFT JOIN pg_attrdef ON adrelid = t.oid AND adnum = attnum
WHERE (atthasdef OR attidentity <> '') AND NOT attisdropped`,

	surveyed + `SELECT 'index', name, a.attname::text, x.relname::text, concat(
    CASE WHEN indisprimary THEN 'K' END, CASE WHEN indisunique THEN 'U' END,
    CASE WHEN EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = indexrelid AND refclassid = 'pg_constraint'::regclass) THEN 'C' END,
    CASE WHEN indpred IS NOT NULL OR NOT indisvalid THEN 'P' END,
    CASE WHEN amname <> 'btree' OR indnatts > indnkeyatts OR NOT opcdefault OR indoption[k.place - 1] <> 0 OR indcollation[k.place - 1] <> a.attcollation THEN 'V' END),
  pg_get_expr(indpred, indrelid)
FROM t JOIN pg_index ON indrelid = t.oid JOIN pg_class x ON x.oid = indexrelid JOIN pg_am ON pg_am.oid = x.relam
  CROSS JOIN unnest(indkey::int2[]) WITH ORDINALITY AS k(attnum, place)
  JOIN pg_opclass o ON o.oid = indclass[k.place - 1]
  LEFT JOIN pg_attribute a ON a.attrelid = t.oid AND a.attnum = k.attnum
ORDER BY 2, indexrelid, k.place`,

	surveyed + `SELECT 'foreign', name, a.attname::text, conname::text, CASE confdeltype WHEN 'c' THEN 'D' END, r.relname::text, b.attname::text,
  (SELECT nspname::text FROM pg_namespace n WHERE n.oid = r.relnamespace AND n.oid <> t.relnamespace)
FROM t JOIN pg_constraint ON conrelid = t.oid AND contype = 'f' AND conparentid = 0 JOIN pg_class r ON r.oid = confrelid
  CROSS JOIN unnest(conkey, confkey) WITH ORDINALITY AS k(own, other, place)
  JOIN pg_attribute a ON a.attrelid = t.oid AND a.attnum = k.own JOIN pg_attribute b ON b.attrelid = r.oid AND b.attnum = k.other
ORDER BY 2, 4, k.place`,
}

// rowCounts adds to a table's rows those of its partitions. A table that was never analysed
// still has the count of its inserts.
const rowCounts = surveyed + `SELECT name, sum(greatest(c.reltuples::int8, pg_stat_get_live_tuples(c.oid)))::int8
FROM t CROSS JOIN LATERAL (SELECT t.oid UNION ALL SELECT inhrelid FROM pg_inherits WHERE inhparent = t.oid) AS part
  JOIN pg_class c ON c.oid = part.oid AND c.relkind = 'r'
GROUP BY name`

// In indoption, 1 is DESC and 2 is NULLS FIRST.
const indexes = `SELECT indexrelid::text, CASE WHEN opcdefault AND indcollation[k.place - 1] = a.attcollation THEN a.attname::text END,
  CASE indoption[k.place - 1] WHEN 0 THEN 'H' WHEN 1 THEN 'D' WHEN 3 THEN 'DH' END
FROM pg_index CROSS JOIN unnest(indkey::int2[]) WITH ORDINALITY AS k(attnum, place)
  JOIN pg_opclass o ON o.oid = indclass[k.place - 1] JOIN pg_am ON pg_am.oid = opcmethod AND amname = 'btree'
  LEFT JOIN pg_attribute a ON a.attrelid = indrelid AND a.attnum = k.attnum
WHERE indisvalid AND indrelid = to_regclass(concat(quote_ident(nullif($1::text, '')) || '.', quote_ident($2::text)))
ORDER BY indexrelid, k.place`
