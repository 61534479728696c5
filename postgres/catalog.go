package postgres

import (
	"context"
	"encoding/json"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/value"
)

// describe yields a row for each column, with any domain resolved to its base
// type, and one for each column of a unique index.
const describe = `
WITH RECURSIVE wanted AS (
  SELECT n - 1 AS n, to_regclass(name) AS rel FROM unnest($1::text[]) WITH ORDINALITY AS w(name, n)
), effects AS (
  SELECT w.n, r.relkind, r.relhasrules, r.relhassubclass,
         EXISTS (SELECT FROM pg_trigger g WHERE g.tgrelid = r.oid AND NOT g.tgisinternal) AS triggered,
         EXISTS (SELECT FROM pg_rewrite x WHERE x.ev_class = r.oid AND x.ev_type = '3') AS ruled, -- on INSERT
         EXISTS (SELECT FROM pg_rewrite x WHERE x.ev_class = r.oid AND x.ev_type = '3' AND x.is_instead) AS replaced
  FROM wanted w JOIN pg_class r ON r.oid = w.rel
), col AS (
  SELECT w.n, w.rel, a.attnum, a.attname, a.attidentity, a.attnotnull AS required,
         EXISTS (SELECT FROM pg_constraint k WHERE k.conrelid = w.rel AND k.contype = 'n' AND NOT k.convalidated AND k.conkey[1] = a.attnum) AS unchecked,
         a.atttypid AS typ, a.atttypmod AS mod, false AS domain, a.attcollation
  FROM wanted w JOIN pg_attribute a ON a.attrelid = w.rel AND a.attnum > 0 AND NOT a.attisdropped
  UNION ALL
  SELECT c.n, c.rel, c.attnum, c.attname, c.attidentity, c.required OR t.typnotnull, c.unchecked, t.typbasetype, t.typtypmod, true, c.attcollation
  FROM col c JOIN pg_type t ON t.oid = c.typ AND t.typtype = 'd'
)
SELECT c.n, '' AS index, c.attnum::int8 AS place, c.attname::text, format_type(c.typ, -1), c.typ::int8,
       CASE WHEN c.typ = 'money'::regtype THEN scale(0::money::numeric) ELSE c.mod END,
       t.typcategory::text, c.domain, c.required,
       coalesce((SELECT s.seqincrement > 0 AND NOT s.seqcycle FROM pg_sequence s
                 WHERE s.seqrelid = pg_get_serial_sequence(c.rel::text, c.attname)::regclass), false),
       e.triggered OR e.relhasrules OR e.relhassubclass,
       e.replaced OR e.triggered AND (e.relkind IN ('v', 'f') OR e.relkind = 'r' AND e.relhassubclass), e.ruled,
       c.unchecked, (SELECT json_agg(l.enumlabel ORDER BY l.enumsortorder)::text FROM pg_enum l WHERE l.enumtypid IN (c.typ, el.oid)),
       format_type(el.oid, -1), coalesce(nullif(el.typbasetype, 0), el.oid)::int8, greatest(c.mod, el.typtypmod), el.typcategory::text,
       EXISTS (SELECT FROM pg_collation l WHERE l.oid = c.attcollation AND NOT l.collisdeterministic)
FROM col c JOIN pg_type t ON t.oid = c.typ AND t.typtype <> 'd' JOIN effects e ON e.n = c.n
  LEFT JOIN pg_type el ON el.oid = t.typelem AND t.typcategory = 'A'
UNION ALL
SELECT w.n, coalesce(k.connamespace::regnamespace::text || '.' || quote_ident(k.conname), i.indexrelid::regclass::text),
       x.place, coalesce(a.attname::text, ''), '', 0, 0, '', coalesce(k.condeferrable, false), coalesce(k.condeferred, false), i.indpred IS NOT NULL,
       coalesce((to_jsonb(i) ->> 'indnullsnotdistinct')::bool, false), false, false, false, NULL, NULL, NULL, NULL, NULL, false
FROM wanted w JOIN pg_index i ON i.indrelid = w.rel AND i.indisunique
  CROSS JOIN unnest(i.indkey::int2[]) WITH ORDINALITY AS x(attnum, place)
  LEFT JOIN pg_attribute a ON a.attrelid = w.rel AND a.attnum = x.attnum
  LEFT JOIN pg_constraint k ON k.conindid = i.indexrelid AND k.contype IN ('p', 'u')
WHERE x.place <= i.indnkeyatts
ORDER BY 1, 2, 3`

// The fields of a row of describe.
const (
	fieldTable  = 0 // its place among the names that were asked for
	fieldIndex  = 1 // the name of a unique index, or "" in the row of a column
	fieldColumn = 3
	fieldType   = 4 // and the next three; see typeIn

	// In the row of a column.
	fieldDomain    = 8
	fieldNotNull   = 9
	fieldSerial    = 10
	fieldTriggers  = 11
	fieldRedirects = 12
	fieldRuled     = 13
	fieldOldNulls  = 14
	fieldLabels    = 15
	fieldElement   = 16 // and the next three
	fieldLenient   = 20

	// In the row of an index.
	fieldDeferrable = 8
	fieldDeferred   = 9
	fieldPartial    = 10
	fieldNullsClash = 11
)

func (s *session) Describe(ctx context.Context, names []catalog.Name) (catalog.Catalog, error) {
	quoted := make([]value.Value, len(names))
	for i, name := range names {
		quoted[i] = value.Text(ddl.Table(name))
	}
	cat := catalog.Catalog{}
	err := s.ask(ctx, describe, []value.Value{value.ArrayLiteral(quoted)}, func(row []value.Value) error {
		name := names[row[fieldTable].Num()]
		table := cat[name]
		if table == nil {
			table = &catalog.Table{}
			cat[name] = table
		}
		if row[fieldIndex].Str() == "" {
			addColumn(table, row)
		} else {
			addIndexColumn(table, row)
		}
		return nil
	})
	return cat, err
}

func addColumn(table *catalog.Table, row []value.Value) {
	t := typeIn(row[fieldType:])
	t.Lenient = isTrue(row[fieldLenient])
	labelled := &t
	if !row[fieldElement].IsNull() {
		t.Element = new(typeIn(row[fieldElement:]))
		labelled = t.Element
	}
	_ = json.Unmarshal([]byte(row[fieldLabels].Str()), &labelled.Labels) // there are none but in an enum
	if isTrue(row[fieldDomain]) && t.ReadAs == "" {
		t.ReadAs = t.SQL
	}
	table.HasTriggers = isTrue(row[fieldTriggers])
	table.Redirects = isTrue(row[fieldRedirects])
	table.Ruled = isTrue(row[fieldRuled])
	table.Columns = append(table.Columns, catalog.Column{
		Name:     row[fieldColumn].Str(),
		Type:     t,
		NotNull:  isTrue(row[fieldNotNull]),
		OldNulls: isTrue(row[fieldOldNulls]),
		Serial:   isTrue(row[fieldSerial]),
	})
}

func addIndexColumn(table *catalog.Table, row []value.Value) {
	u := table.AddUnique(row[fieldIndex].Str(), row[fieldColumn].Str())
	u.Deferrable = isTrue(row[fieldDeferrable])
	u.Deferred = isTrue(row[fieldDeferred])
	u.NullsClash = isTrue(row[fieldNullsClash])
	u.Partial = isTrue(row[fieldPartial])
}

func isTrue(v value.Value) bool { return v.Num() != 0 }
