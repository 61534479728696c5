package postgres

import (
	"context"

	"github.com/jackc/pgx/v5/pgtype"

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
         a.atttypid AS typ, a.atttypmod AS mod, false AS domain
  FROM wanted w JOIN pg_attribute a ON a.attrelid = w.rel AND a.attnum > 0 AND NOT a.attisdropped
  UNION ALL
  SELECT c.n, c.rel, c.attnum, c.attname, c.attidentity, c.required OR t.typnotnull, t.typbasetype, t.typtypmod, true
  FROM col c JOIN pg_type t ON t.oid = c.typ AND t.typtype = 'd'
)
SELECT c.n, '' AS index, c.attnum::int8 AS place, c.attname::text, format_type(c.typ, -1), c.typ::int8, c.mod,
       t.typcategory::text, c.domain, c.required,
       coalesce((SELECT s.seqincrement > 0 AND NOT s.seqcycle FROM pg_sequence s
                 WHERE s.seqrelid = pg_get_serial_sequence(c.rel::text, c.attname)::regclass), false),
       e.triggered OR e.relhasrules OR e.relhassubclass,
       e.replaced OR e.triggered AND (e.relkind IN ('v', 'f') OR e.relkind = 'r' AND e.relhassubclass), e.ruled
FROM col c JOIN pg_type t ON t.oid = c.typ AND t.typtype <> 'd' JOIN effects e ON e.n = c.n
UNION ALL
SELECT w.n, coalesce(k.connamespace::regnamespace::text || '.' || quote_ident(k.conname), i.indexrelid::regclass::text),
       x.place, coalesce(a.attname::text, ''), '', 0, 0, '', coalesce(k.condeferrable, false), coalesce(k.condeferred, false), i.indpred IS NOT NULL,
       false, false, false
FROM wanted w JOIN pg_index i ON i.indrelid = w.rel AND i.indisunique
  CROSS JOIN unnest(i.indkey::int2[]) WITH ORDINALITY AS x(attnum, place)
  LEFT JOIN pg_attribute a ON a.attrelid = w.rel AND a.attnum = x.attnum
  LEFT JOIN pg_constraint k ON k.conindid = i.indexrelid AND k.contype IN ('p', 'u')
WHERE x.place <= i.indnkeyatts
ORDER BY 1, 2, 3`

// The fields of a row of describe.
const (
	fieldTable    = 0 // its place among the names that were asked for
	fieldIndex    = 1 // the name of a unique index, or "" in the row of a column
	fieldColumn   = 3
	fieldTypeName = 4
	fieldTypeOID  = 5
	fieldModifier = 6
	fieldCategory = 7

	// In the row of a column.
	fieldDomain    = 8
	fieldNotNull   = 9
	fieldSerial    = 10
	fieldTriggers  = 11
	fieldRedirects = 12
	fieldRuled     = 13

	// In the row of an index.
	fieldDeferrable = 8
	fieldDeferred   = 9
	fieldPartial    = 10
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
	t := typeOf(row[fieldTypeName].Str(), uint32(row[fieldTypeOID].Num()), int(row[fieldModifier].Num()), row[fieldCategory].Str())
	if isTrue(row[fieldDomain]) && t.ReadAs == "" {
		t.ReadAs = t.SQL
	}
	table.HasTriggers = isTrue(row[fieldTriggers])
	table.Redirects = isTrue(row[fieldRedirects])
	table.Ruled = isTrue(row[fieldRuled])
	table.Columns = append(table.Columns, catalog.Column{
		Name:    row[fieldColumn].Str(),
		Type:    t,
		NotNull: isTrue(row[fieldNotNull]),
		Serial:  isTrue(row[fieldSerial]),
	})
}

func addIndexColumn(table *catalog.Table, row []value.Value) {
	u := table.AddUnique(row[fieldIndex].Str(), row[fieldColumn].Str())
	u.Deferrable = isTrue(row[fieldDeferrable])
	u.Deferred = isTrue(row[fieldDeferred])
	u.Partial = isTrue(row[fieldPartial])
}

func isTrue(v value.Value) bool { return v.Num() != 0 }

// typeOf classes a type. Those that decodeBinary does not know are read as text.
func typeOf(name string, oid uint32, modifier int, category string) catalog.Type {
	t := catalog.Type{SQL: name, Scale: catalog.AnyScale}
	const header = 4 // a modifier of a type of variable length includes it
	switch oid {
	case pgtype.BoolOID:
		t.Class = catalog.Bool
	case pgtype.Int2OID:
		t.Class = catalog.Int
		t.Bits = 16
	case pgtype.Int4OID:
		t.Class = catalog.Int
		t.Bits = 32
	case pgtype.Int8OID:
		t.Class = catalog.Int
		t.Bits = 64
	case pgtype.Float4OID:
		t.Class = catalog.Float32
	case pgtype.Float8OID:
		t.Class = catalog.Float64
	case pgtype.TextOID, pgtype.VarcharOID:
		t.Class = catalog.Text
		t.Length = max(modifier-header, 0)
	case pgtype.ByteaOID:
		t.Class = catalog.Bytes
	case pgtype.UUIDOID:
		t.Class = catalog.UUID
	case pgtype.TimestampOID, pgtype.TimestamptzOID:
		t.Class = catalog.Time
		t.Scale = modifier
		t.Zoneless = oid == pgtype.TimestampOID
	case pgtype.DateOID:
		t.Class = catalog.Date
		t.Zoneless = true
	case pgtype.BPCharOID:
		t.Class = catalog.Char
		t.Length = max(modifier-header, 0)
		t.ReadAs = "text"
	case pgtype.NumericOID:
		t.Class = catalog.Decimal
		t.ReadAs = "text"
		if modifier >= header {
			t.Scale = max(numericScale(modifier-header), 0)
		}
	case pgtype.JSONOID, pgtype.JSONBOID:
		t.Class = catalog.JSON
		t.ReadAs = "text"
	default:
		t.Class = catalog.Other
		t.ReadAs = "text"
		switch category {
		case "A": // an array
			t.Class = catalog.Array
		case "E": // an enum
			t.Class = catalog.Text
		}
	}
	return t
}

// numericScale returns the scale in a numeric's modifier: its low 11 bits, signed.
func numericScale(modifier int) int {
	const mask, signBit = 0x7ff, 0x400
	return ((modifier & mask) ^ signBit) - signBit
}
