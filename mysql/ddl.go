package mysql

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/schemas/schema"
)

// Dialect makes text compare by its bytes, as on the other engines.
func (e *engine) Dialect() schema.Dialect {
	d := schema.Dialect{
		Quote: "`", Type: e.columnType, Prefix: prefix, InlineIndexes: true, CommitsOnDDL: true, Inquiries: e.inquiries(),
		Alterations: e.alterations(), LocksPassSnapshot: true,
	}
	collation, invisible := "utf8mb4_0900_bin", "/*!80023 INVISIBLE */"
	if e.mariaDB {
		collation, invisible = "utf8mb4_nopad_bin", "INVISIBLE"
	}
	d.Invisible = invisible
	d.TableOptions = " ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=" + collation
	if e.keysEveryTable {
		d.SpareKey = "`" + schema.SpareColumn + "` BIGINT NOT NULL AUTO_INCREMENT " + invisible + " PRIMARY KEY"
	}
	if e.likeMySQL { // MariaDB hashes long values instead
		d.UniquePrefixes = uniquePrefixes
	}
	return d
}

func (e *engine) columnType(c schema.Column) string {
	if c.Suits.Class == catalog.Array && c.Codec.Core().Scanner { // what it gives is not JSON
		c.Suits.Class = catalog.Text
	}
	own := typeName(c.Suits, c.Indexed)
	if own == "JSON" && e.likeMySQL { // its JSON type changes the last digit of some floats; MariaDB's is text
		own = "LONGTEXT"
	}
	name := cmp.Or(c.SQL, own)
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

func isTooLongToIndex(t catalog.Type) bool {
	return strings.HasSuffix(t.SQL, "text") || strings.HasSuffix(t.SQL, "blob") || t.Length > longestKey
}

// longestKey is how many characters fit InnoDB's limit for a key.
const longestKey = 768

// prefix shortens what is too long to be indexed whole.
func prefix(t catalog.Type) string {
	if isTooLongToIndex(t) {
		return "(191)"
	}
	return ""
}

// uniquePrefixes shares a key's length among the columns that cannot be indexed whole. They get
// all that is left, since two values that differ only after a prefix are refused as duplicates.
func uniquePrefixes(columns []catalog.Type) []string {
	const otherWidth = 8 // characters that any other type fits in
	share := longestKey / len(columns)
	isLong := func(t catalog.Type) bool { return isTooLongToIndex(t) || t.Length > share }
	left, long, whole := longestKey, 0, 0
	for _, t := range columns {
		whole += max(t.Length, otherWidth)
		if isLong(t) {
			long++
		} else {
			left -= max(t.Length, otherWidth)
		}
	}
	prefixes := make([]string, len(columns))
	if whole <= longestKey && !slices.ContainsFunc(columns, isTooLongToIndex) {
		return prefixes
	}
	for i, t := range columns {
		if isLong(t) && (isTooLongToIndex(t) || t.Length > left/long) {
			prefixes[i] = "(" + strconv.Itoa(left/long) + ")"
		}
	}
	return prefixes
}
