package sqlite

import (
	"cmp"
	"context"
	"strings"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/schemas/schema"
	"github.com/granary-go/granary/internal/sql/sqldb"
	"github.com/granary-go/granary/internal/values/value"
)

// describe yields a row for each column, and one for each column of a unique index. A
// column's row ends with "view", or else with "triggered" if the table has a trigger.
const describe = `
SELECT '', cid, name, type, "notnull", pk, (
  SELECT max(iif(s.type = 'view', 'view', 'triggered')) FROM sqlite_schema AS s
  WHERE s.tbl_name = ?1 COLLATE NOCASE AND s.type IN ('view', 'trigger')
) FROM pragma_table_xinfo(?1, ?2)
UNION ALL
SELECT i.name, c.seqno, coalesce(c.name, ''), '', i.partial, 0, i.origin
FROM pragma_index_list(?1, ?2) AS i, pragma_index_info(i.name, ?2) AS c WHERE i."unique"
ORDER BY 1, 2`

func (engine) Describe(ctx context.Context, query sqldb.Query, names []catalog.Name) (catalog.Catalog, error) {
	cat := catalog.Catalog{}
	for _, name := range names {
		table, rowid := &catalog.Table{FoldCase: true}, ""
		args := []value.Value{value.Text(name.Table), value.Text(cmp.Or(name.Schema, "main"))}
		err := query(ctx, describe, args, func(row []value.Value) error {
			index, column, inKey := row[0].Str(), row[2].Str(), row[5].Num() > 0
			if index != "" {
				if table.AddUnique(index, column).Partial = row[4].Num() != 0; row[6].Str() == "pk" {
					rowid = "" // only a key that is not the rowid has an index
				}
				return nil
			}
			table.HasTriggers = !row[6].IsNull()
			table.Redirects = row[6].Str() == "view"
			table.Columns = append(table.Columns, catalog.Column{Name: column, Type: typeOf(row[3].Str()), NotNull: row[4].Num() != 0 || inKey})
			if inKey {
				rowid = column
			}
			return nil
		})
		if err != nil {
			return nil, err
		}
		if rowid != "" {
			table.Column(rowid).Serial = true
			table.AddUnique("rowid", rowid)
		}
		if len(table.Columns) > 0 {
			cat[name] = table
		}
	}
	return cat, nil
}

// typeOf follows SQLite's rules for a column's affinity.
func typeOf(declared string) catalog.Type {
	t := catalog.Type{SQL: declared, Scale: catalog.AnyScale, Bits: 64, Finite: true, Flexible: true}
	has := func(words ...string) bool {
		for _, word := range words {
			if strings.Contains(strings.ToUpper(declared), word) {
				return true
			}
		}
		return false
	}
	switch {
	case has("INT"):
		t.Class = catalog.Int
	case has("CHAR", "CLOB", "TEXT"):
		t.Class = catalog.Text
	case declared == "", has("BLOB", "ANY"):
		t.Class = catalog.Any
	case has("REAL", "FLOA", "DOUB"):
		t.Class = catalog.Float64
	default:
		t.Class = catalog.Number
	}
	name, _, _ := strings.Cut(strings.ToUpper(declared), "(")
	t.Meant = purposes[strings.TrimSpace(name)]
	return t
}

// purposes has the declared types that say more than their affinity does.
var purposes = map[string]catalog.Class{
	"BLOB":      catalog.Bytes,
	"BINARY":    catalog.Bytes,
	"VARBINARY": catalog.Bytes,
	"BYTEA":     catalog.Bytes,
	"UUID":      catalog.UUID,
	"DATE":      catalog.Date,
	"TIME":      catalog.Clock,
	"JSON":      catalog.JSON,
	"JSONB":     catalog.JSON,
}

func (engine) Dialect() schema.Dialect {
	return schema.Dialect{
		Quote: `"`, Type: columnType, InlinePrimary: true, LocalSchemas: true, FixedConstraints: true,
		Inquiries: inquiries, Alterations: alterations, SwallowsWrites: true, PartialIndexes: true,
	}
}

// randomUUID is a version 4 UUID.
const randomUUID = `lower(hex(randomblob(4)) || '-' || hex(randomblob(2)) || '-4' || substr(hex(randomblob(2)), 2) || '-' || ` +
	`substr('89ab', 1 + (random() & 3), 1) || substr(hex(randomblob(2)), 2) || '-' || hex(randomblob(6)))`

func columnType(c schema.Column) string {
	switch class := c.Suits.Class; {
	case c.Generated && class == catalog.Int:
		return "INTEGER PRIMARY KEY AUTOINCREMENT" // never reuses a deleted aggregate's key
	case c.Generated:
		return cmp.Or(c.SQL, "TEXT") + " DEFAULT (" + randomUUID + ")"
	case c.SQL != "":
		return c.SQL
	case class == catalog.Bool:
		return "BOOLEAN"
	case class == catalog.Int:
		return "INTEGER"
	case class == catalog.Float32, class == catalog.Float64:
		return "REAL"
	case class == catalog.Bytes:
		return "BLOB"
	case c.Suits.Meant == catalog.Date:
		return "DATE"
	case class == catalog.Time:
		return "DATETIME"
	}
	return "TEXT" // decimals too, which keeps them exact
}
