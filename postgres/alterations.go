package postgres

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/schemas/schema"
	"github.com/granary-go/granary/internal/values/value"
)

var alterations = schema.Alterations{
	TypeOf: declaredType, EscapedText: escapedText, Differs: differs, Refuse: refuse,
	Bytes:         func(s string) string { return fmt.Sprintf("decode('%x', 'hex')", s) },
	DropReference: "DROP CONSTRAINT", TextCast: "::text", RequireAllRows: "SET LOCAL row_security = off",
}

// declaredOIDs has the common types by the first word of their names.
var declaredOIDs = map[string]uint32{
	"boolean": pgtype.BoolOID, "bool": pgtype.BoolOID,
	"smallint": pgtype.Int2OID, "int2": pgtype.Int2OID,
	"integer": pgtype.Int4OID, "int": pgtype.Int4OID, "int4": pgtype.Int4OID,
	"bigint": pgtype.Int8OID, "int8": pgtype.Int8OID,
	"real": pgtype.Float4OID, "float4": pgtype.Float4OID,
	"double": pgtype.Float8OID, "float": pgtype.Float8OID, "float8": pgtype.Float8OID,
	"numeric": pgtype.NumericOID, "decimal": pgtype.NumericOID, "money": moneyOID,
	"text": pgtype.TextOID, "citext": pgtype.TextOID, "varchar": pgtype.VarcharOID, "character": pgtype.VarcharOID, "char": pgtype.BPCharOID,
	"bytea": pgtype.ByteaOID, "uuid": pgtype.UUIDOID, "json": pgtype.JSONOID, "jsonb": pgtype.JSONBOID,
	"timestamp": pgtype.TimestampOID, "timestamptz": pgtype.TimestamptzOID, "date": pgtype.DateOID,
	"time": pgtype.TimeOID, "interval": pgtype.IntervalOID,
}

var arraySuffix = regexp.MustCompile(`(?i)\[\d*\]|\sARRAY\b`)

func declaredType(d schema.Declaration) (catalog.Type, bool) {
	const noModifier = -1
	oid, known := declaredOIDs[d.Name]
	t := typeIn([]value.Value{value.Text(d.Name), value.Int(int64(oid)), value.Int(noModifier), value.Text("")})
	if t.Class.IsText() {
		t.Length = d.Width
	}
	if arraySuffix.MatchString(d.SQL) { // an empty one suits elements of any type
		return catalog.Type{Class: catalog.Array, SQL: d.SQL, Element: &t}, true
	}
	return t, known
}

func escapedText(s string) string {
	var b strings.Builder
	for _, r := range s {
		switch {
		case r == '\'' || r == '\\':
			b.WriteString(string(r) + string(r))
		case r < ' ':
			fmt.Fprintf(&b, `\x%02x`, r)
		default:
			b.WriteRune(r)
		}
	}
	return "E'" + b.String() + "'"
}

func differs(column, constant string, t *catalog.Type) string {
	switch {
	case t.Class == catalog.JSON: // json has no equality
		return fmt.Sprintf("%s::jsonb <> (%s)", column, constant)
	case t.Class == catalog.Float32, t.Meant == catalog.Money:
		return fmt.Sprintf("%s <> (%s)::%s", column, constant, t.SQL)
	case t.Class.IsText(): // whatever its collation, or citext, takes for equal
		return fmt.Sprintf(`%s::text COLLATE "C" <> (%s)::text`, column, constant)
	}
	return ""
}

// refuse keeps writers out until the migration ends, and fails where a policy would hide rows.
func refuse(table, condition, message string) []string {
	const block = "DO %[4]s BEGIN\n" +
		"  SET LOCAL row_security = off;\n" +
		"  LOCK TABLE %[1]s;\n" +
		"  IF EXISTS (SELECT FROM %[1]s WHERE %[2]s) THEN\n" +
		"    RAISE EXCEPTION '%[3]s';\n" +
		"  END IF;\n" +
		"END %[4]s"
	tag := "$granary"
	for strings.Contains(table+condition, tag+"$") {
		tag += "_"
	}
	return []string{fmt.Sprintf(block, table, condition, message, tag+"$")}
}
