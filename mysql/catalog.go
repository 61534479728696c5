package mysql

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/schemas/schema"
	"github.com/granary-go/granary/internal/sql/sqldb"
	"github.com/granary-go/granary/internal/values/value"
)

// Each table gets a select of its own. With OR, MariaDB would open every table
// on the server.
const (
	selectColumns = `SELECT %d, ordinal_position, column_name, data_type, column_type, collation_name, is_nullable, extra,
  character_maximum_length, COALESCE(numeric_scale, datetime_precision) FROM information_schema.columns WHERE `
	selectUniques  = `SELECT %d, seq_in_index, column_name, index_name FROM information_schema.statistics WHERE non_unique = 0 AND `
	selectTriggers = `SELECT %d, 1 FROM information_schema.triggers WHERE `
)

func (e *engine) Describe(ctx context.Context, query sqldb.Query, names []catalog.Name) (catalog.Catalog, error) {
	cat := catalog.Catalog{}
	forEach := func(selectOne, schemaColumn, tableColumn string, visit func(*catalog.Table, []value.Value)) error {
		var selects []string
		var args []value.Value
		for i, name := range names {
			where := schemaColumn + " = DATABASE()"
			if name.Schema != "" {
				where = schemaColumn + " = ?"
				args = append(args, value.Text(name.Schema))
			}
			selects = append(selects, fmt.Sprintf(selectOne, i)+where+" AND "+tableColumn+" = ?")
			args = append(args, value.Text(name.Table))
		}
		return query(ctx, strings.Join(selects, " UNION ALL ")+" ORDER BY 1, 2", args, func(row []value.Value) error {
			i, err := row[0].AsInt()
			if cat[names[i]] == nil {
				cat[names[i]] = &catalog.Table{FoldCase: true}
			}
			visit(cat[names[i]], row[2:])
			return err
		})
	}
	err := forEach(selectColumns, "table_schema", "table_name", func(t *catalog.Table, row []value.Value) {
		length, _ := row[6].AsInt() // NULL where the type has none
		scale, _ := row[7].AsInt()
		typ := typeOf(row[1].Str(), row[2].Str(), int(length), int(scale))
		typ.Collation = row[3].Str()
		t.Columns = append(t.Columns, catalog.Column{
			Name: row[0].Str(), Type: typ, NotNull: row[4].Str() == "NO", Serial: strings.Contains(row[5].Str(), "auto_increment"),
		})
	})
	if err == nil && len(cat) > 0 {
		err = forEach(selectUniques, "table_schema", "table_name", func(t *catalog.Table, row []value.Value) { t.AddUnique(row[1].Str(), row[0].Str()) })
	}
	if err == nil && len(cat) > 0 {
		err = forEach(selectTriggers, "event_object_schema", "event_object_table", func(t *catalog.Table, _ []value.Value) { t.HasTriggers = true })
	}
	return cat, err
}

var intBits = map[string]int{"tinyint": 8, "smallint": 16, "mediumint": 24, "int": 32, "bigint": 64, "year": 16, "bit": 64}

func typeOf(name, full string, length, scale int) catalog.Type {
	t := catalog.Type{SQL: full, Scale: scale, Finite: true}
	switch name {
	case "tinyint", "smallint", "mediumint", "int", "bigint", "year":
		t.Class, t.Bits, t.Unsigned = catalog.Int, intBits[name], strings.Contains(full, "unsigned")
	case "bit":
		t.Class, t.Bits, t.Unsigned, t.ReadAs = catalog.Int, intBits[name], true, "UNSIGNED"
	case "float":
		t.Class = catalog.Float32
	case "double":
		t.Class = catalog.Float64
	case "decimal":
		t.Class = catalog.Decimal
	case "char":
		t.Class, t.Length = catalog.Char, length
	case "varchar", "tinytext", "text", "mediumtext", "longtext":
		t.Class, t.Length = catalog.Text, length
	case "enum", "set":
		t.Class = catalog.Text
	case "binary", "varbinary", "tinyblob", "blob", "mediumblob", "longblob":
		t.Class, t.Length = catalog.Bytes, length
	case "uuid":
		t.Class, t.ReadAs = catalog.UUID, "CHAR"
	case "datetime", "timestamp":
		t.Class, t.Zoneless = catalog.Time, true
	case "date":
		t.Class, t.Zoneless, t.ReadAs = catalog.Date, true, "CHAR" // a date is in no zone
	case "json":
		t.Class = catalog.JSON
	default:
		t.Class = catalog.Other
	}
	return t
}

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
