package mysql

import (
	"cmp"
	"strings"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/schemas/schema"
)

// Dialect makes text compare by its bytes, as on the other engines.
func (e *engine) Dialect() schema.Dialect {
	options := " ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_0900_bin"
	if e.mariaDB {
		options = " ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin"
	}
	return schema.Dialect{
		Quote: "`", Type: columnType, Prefix: prefix, InlineIndexes: true, CommitsOnDDL: true, TableOptions: options, Inquiries: e.inquiries(),
		LocksPassSnapshot: true,
	}
}

func columnType(c schema.Column) string {
	if c.Suits.Class == catalog.Array && c.Codec.Core().Scanner { // what it gives is not JSON
		c.Suits.Class = catalog.Text
	}
	name := cmp.Or(c.SQL, typeName(c.Suits, c.Indexed))
	switch {
	case !c.Generated:
		return name
	case c.Suits.Class == catalog.Int:
		return name + " AUTO_INCREMENT"
	}
	return name + " DEFAULT (UUID())"
}

func typeName(t catalog.Type, indexed bool) string {
	// Four such columns fit InnoDB's limit of 3,072 bytes for a key.
	const keyLength = "(191)"
	switch t.Meant {
	case catalog.Date:
		return "DATE"
	case catalog.Clock:
		return "TIME(6)"
	default:
	}
	switch t.Class {
	case catalog.Bool:
		return "BOOLEAN"
	case catalog.Int:
		name := map[int]string{8: "TINYINT", 16: "SMALLINT", 32: "INT", 64: "BIGINT"}[t.Bits]
		if t.Unsigned {
			name += " UNSIGNED"
		}
		return name
	case catalog.Float32:
		return "FLOAT"
	case catalog.Float64:
		return "DOUBLE"
	case catalog.Decimal:
		return "DECIMAL(65,30)"
	case catalog.UUID:
		return "CHAR(36)"
	case catalog.Time:
		return "DATETIME(6)"
	case catalog.JSON, catalog.Array:
		return "JSON"
	case catalog.Bytes:
		if indexed {
			return "VARBINARY" + keyLength
		}
		return "LONGBLOB"
	default:
		if indexed {
			return "VARCHAR" + keyLength
		}
		return "LONGTEXT"
	}
}

// prefix shortens what is too long to be indexed whole.
func prefix(t catalog.Type) string {
	if strings.HasSuffix(t.SQL, "text") || strings.HasSuffix(t.SQL, "blob") || t.Length > 768 {
		return "(191)"
	}
	return ""
}
