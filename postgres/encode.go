package postgres

import (
	"encoding/binary"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/value"
)

// A wire is the type in which a column's values travel. It is the widest of its
// class, so that widening a column does not disturb a prepared statement. The
// classes that have none travel as text, and are cast.
type wire struct {
	name string
	oid  uint32
}

func wireOf(t *catalog.Type) wire {
	switch t.Class {
	case catalog.Bool:
		return wire{"bool", pgtype.BoolOID}
	case catalog.Int:
		return wire{"int8", pgtype.Int8OID}
	case catalog.Float32, catalog.Float64:
		return wire{"float8", pgtype.Float8OID}
	case catalog.Bytes:
		return wire{"bytea", pgtype.ByteaOID}
	case catalog.Time, catalog.Date:
		if t.Zoneless {
			return wire{"timestamp", pgtype.TimestampOID}
		}
		return wire{"timestamptz", pgtype.TimestamptzOID}
	default:
		return wire{"text", pgtype.TextOID}
	}
}

// epoch is PostgreSQL's, the year 2000, in microseconds after Unix's.
const epoch = 946_684_800_000_000

func appendBinary(data []byte, v value.Value) []byte {
	switch v.Kind() {
	case value.KindBool:
		return append(data, byte(v.Num()))
	case value.KindInt, value.KindFloat:
		return binary.BigEndian.AppendUint64(data, uint64(v.Num()))
	case value.KindTime:
		if v.IsInfinite() {
			return binary.BigEndian.AppendUint64(data, uint64(v.Num()))
		}
		return binary.BigEndian.AppendUint64(data, uint64(v.Num()-epoch))
	default:
		return append(data, v.Str()...)
	}
}

// appendArrayHeader starts an array of one dimension, whose elements have the type oid.
func appendArrayHeader(data []byte, oid uint32, length int) []byte {
	const (
		dimensions   = 1
		mayHaveNulls = 1
		firstIndex   = 1
	)
	for _, field := range [...]uint32{dimensions, mayHaveNulls, oid, uint32(length), firstIndex} {
		data = binary.BigEndian.AppendUint32(data, field)
	}
	return data
}

// appendElement appends the size of v, which is -1 for NULL, and then v.
func appendElement(data []byte, v value.Value) []byte {
	sizeAt := len(data)
	data = append(data, 0xff, 0xff, 0xff, 0xff)
	if v.IsNull() {
		return data
	}
	start := len(data)
	data = appendBinary(data, v)
	binary.BigEndian.PutUint32(data[sizeAt:], uint32(len(data)-start))
	return data
}
