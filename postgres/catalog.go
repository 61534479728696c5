package postgres

import (
	"context"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/schemas/schema"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/values/value"
)

// describe yields a row for each column, with any domain resolved to its base
// type, and one for each column of a unique index.
const describe = `
WITH RECURSIVE wanted AS (
  SELECT n - 1 AS n, to_regclass(name) AS rel FROM unnest($1::text[]) WITH ORDINALITY AS w(name, n)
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
                 WHERE s.seqrelid = pg_get_serial_sequence(c.rel::text, c.attname)::regclass), false)
FROM col c JOIN pg_type t ON t.oid = c.typ AND t.typtype <> 'd'
UNION ALL
SELECT w.n, coalesce(k.connamespace::regnamespace::text || '.' || quote_ident(k.conname), i.indexrelid::regclass::text),
       x.place, coalesce(a.attname::text, ''), '', 0, 0, '', coalesce(k.condeferrable, false), coalesce(k.condeferred, false), i.indpred IS NOT NULL
FROM wanted w JOIN pg_index i ON i.indrelid = w.rel AND i.indisunique
  CROSS JOIN unnest(i.indkey::int2[]) WITH ORDINALITY AS x(attnum, place)
  LEFT JOIN pg_attribute a ON a.attrelid = w.rel AND a.attnum = x.attnum
  LEFT JOIN pg_constraint k ON k.conindid = i.indexrelid AND k.contype IN ('p', 'u')
WHERE x.place <= i.indnkeyatts
ORDER BY 1, 2, 3`

func (s *session) Describe(ctx context.Context, names []catalog.Name) (catalog.Catalog, error) {
	quoted := make([]value.Value, len(names))
	for i, name := range names {
		quoted[i] = value.Text(ddl.Table(name))
	}
	cat := catalog.Catalog{}
	return cat, s.Run(ctx, &backend.Batch{Raw: &backend.Raw{
		SQL: describe, Args: []value.Value{value.ArrayLiteral(quoted)}, Housekeeping: true,
		Row: func(row []value.Value) error {
			name := names[row[0].Num()]
			if cat[name] == nil {
				cat[name] = &catalog.Table{}
			}
			table, column := cat[name], row[3].Str()
			if index := row[1].Str(); index != "" {
				u := table.AddUnique(index, column)
				u.Deferrable, u.Deferred, u.Partial = row[8].Num() != 0, row[9].Num() != 0, row[10].Num() != 0
				return nil
			}
			t := typeOf(row[4].Str(), uint32(row[5].Num()), int(row[6].Num()), row[7].Str())
			if isDomain := row[8].Num() != 0; isDomain && t.ReadAs == "" {
				t.ReadAs = t.SQL
			}
			table.Columns = append(table.Columns, catalog.Column{Name: column, Type: t, NotNull: row[9].Num() != 0, Serial: row[10].Num() != 0})
			return nil
		},
	}})
}

// typeOf classes a type. Those that decodeBinary does not know are read as text.
func typeOf(name string, oid uint32, modifier int, category string) catalog.Type {
	t := catalog.Type{SQL: name, Scale: catalog.AnyScale}
	const header = 4 // a modifier of a type of variable length includes it
	switch oid {
	case pgtype.BoolOID:
		t.Class = catalog.Bool
	case pgtype.Int2OID:
		t.Class, t.Bits = catalog.Int, 16
	case pgtype.Int4OID:
		t.Class, t.Bits = catalog.Int, 32
	case pgtype.Int8OID:
		t.Class, t.Bits = catalog.Int, 64
	case pgtype.Float4OID:
		t.Class = catalog.Float32
	case pgtype.Float8OID:
		t.Class = catalog.Float64
	case pgtype.TextOID, pgtype.VarcharOID:
		t.Class, t.Length = catalog.Text, max(modifier-header, 0)
	case pgtype.ByteaOID:
		t.Class = catalog.Bytes
	case pgtype.UUIDOID:
		t.Class = catalog.UUID
	case pgtype.TimestampOID, pgtype.TimestamptzOID:
		t.Class, t.Scale, t.Zoneless = catalog.Time, modifier, oid == pgtype.TimestampOID
	case pgtype.DateOID:
		t.Class, t.Zoneless = catalog.Date, true
	case pgtype.BPCharOID:
		t.Class, t.Length, t.ReadAs = catalog.Char, max(modifier-header, 0), "text"
	case pgtype.NumericOID:
		if t.Class, t.ReadAs = catalog.Decimal, "text"; modifier >= header {
			t.Scale = max(((modifier-header)&0x7ff^0x400)-0x400, 0) // 11 bits, signed
		}
	case pgtype.JSONOID, pgtype.JSONBOID:
		t.Class, t.ReadAs = catalog.JSON, "text"
	default:
		t.Class, t.ReadAs = catalog.Other, "text"
		switch category {
		case "A":
			t.Class = catalog.Array
		case "E": // an enum
			t.Class = catalog.Text
		}
	}
	return t
}

var ddl = schema.Dialect{Quote: `"`, Type: columnType, UTC: "+00", Inquiries: inquiries}

func columnType(c schema.Column) string {
	name := c.SQL
	if name == "" {
		name = typeName(c.Suits, c.Indexed)
		if c.Suits.Class == catalog.Array {
			name = typeName(c.Element, false) + "[]"
		}
	}
	switch {
	case !c.Generated:
		return name
	case c.Suits.Class == catalog.Int:
		return name + " GENERATED BY DEFAULT AS IDENTITY"
	}
	return name + " DEFAULT gen_random_uuid()"
}

func typeName(t catalog.Type, key bool) string {
	switch t.Class {
	case catalog.Bool:
		return "boolean"
	case catalog.Int:
		bits := t.Bits
		if t.Unsigned {
			bits++
		}
		switch {
		case bits <= 16:
			return "smallint"
		case bits <= 32:
			return "integer"
		case bits <= 64 || key:
			return "bigint"
		}
		return "numeric(20)"
	case catalog.Float32:
		return "real"
	case catalog.Float64:
		return "double precision"
	case catalog.Decimal:
		return "numeric"
	case catalog.Bytes:
		return "bytea"
	case catalog.UUID:
		return "uuid"
	case catalog.Time:
		return "timestamptz"
	case catalog.JSON:
		return "jsonb"
	default:
		return "text"
	}
}
