package postgres

import (
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/value"
)

// pgtype has no name for it.
const moneyOID = 790

// modifierHeader is included in the modifier of a type of variable length.
const modifierHeader = 4

// typeIn classes the type that has a name, an OID, a modifier and a category.
func typeIn(fields []value.Value) catalog.Type {
	oid, modifier := uint32(fields[1].Num()), int(fields[2].Num())
	t, known := binaryType(oid, modifier)
	if !known {
		t = textType(oid, modifier, fields[3].Str())
		t.ReadAs = "text"
	}
	t.SQL = fields[0].Str()
	t.Letters.NoNUL = wireOf(&t).oid == pgtype.TextOID && t.Class != catalog.UUID
	return t
}

// binaryType classes the types that decodeBinary knows.
func binaryType(oid uint32, modifier int) (t catalog.Type, known bool) {
	t.Scale = catalog.AnyScale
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
		t.Length = max(modifier-modifierHeader, 0)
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
	default:
		return t, false
	}
	return t, true
}

// textType classes the types that are read as text.
func textType(oid uint32, modifier int, category string) catalog.Type {
	t := catalog.Type{Class: catalog.Other, Scale: catalog.AnyScale}
	switch oid {
	case pgtype.BPCharOID:
		t.Class = catalog.Char
		t.Length = max(modifier-modifierHeader, 0)
		return t
	case pgtype.NumericOID:
		t.Class = catalog.Decimal
		if modifier >= modifierHeader {
			t.Scale = max(numericScale(modifier-modifierHeader), 0)
		}
	case pgtype.JSONOID, pgtype.JSONBOID:
		t.Class = catalog.JSON
	case pgtype.IntervalOID:
		t.Meant, t.Scale = intervalOf(modifier)
	case pgtype.TimeOID:
		t.Meant = catalog.Clock
		t.Scale = modifier
	case moneyOID:
		t.Meant = catalog.Money
		t.Scale = modifier
	case pgtype.BitOID, pgtype.VarbitOID:
		t.Meant = catalog.BitString
		t.Length = max(modifier, 0)
		t.Fixed = oid == pgtype.BitOID && modifier > 0
	case pgtype.OIDOID, pgtype.XIDOID, pgtype.XID8OID, pgtype.CIDOID:
		t.Meant = catalog.Int
	}
	switch category {
	case "A": // an array
		t.Class = catalog.Array
	case "E", "S": // an enum, or a string such as citext
		t.Class = catalog.Text
	}
	return t
}

// intervalOf reads an interval's modifier: the fields that it keeps, and then its precision. One
// without seconds would cut a duration short, and is left to strings.
func intervalOf(modifier int) (meant catalog.Class, scale int) {
	const seconds, fullPrecision = 1 << (16 + 12), 0xffff
	switch precision := modifier & fullPrecision; {
	case modifier&seconds == 0:
		return catalog.Any, catalog.AnyScale
	case precision == fullPrecision:
		return catalog.Interval, catalog.AnyScale
	default:
		return catalog.Interval, precision
	}
}

// numericScale returns the scale in a numeric's modifier: its low 11 bits, signed.
func numericScale(modifier int) int {
	const mask, signBit = 0x7ff, 0x400
	return ((modifier & mask) ^ signBit) - signBit
}
