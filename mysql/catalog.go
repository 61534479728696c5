package mysql

import (
	"context"
	"fmt"
	"strings"

	"github.com/granary-go/granary/internal/schemas/catalog"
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
	selectJSON     = `SELECT %d, 1, check_clause FROM information_schema.check_constraints WHERE check_clause LIKE 'json_valid(%%' AND `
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
		typ.Lenient = typ.Collation != "" && !strings.HasSuffix(typ.Collation, "_bin")
		if e.speaksUTF8 {
			typ.Letters = lettersOf(charsetOf(typ.Collation))
		}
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
	if err == nil && len(cat) > 0 && e.mariaDB {
		err = forEach(selectJSON, "constraint_schema", "table_name", markJSON)
	}
	return cat, err
}

// markJSON notes the column that a check is about. That is all there is to MariaDB's JSON type.
func markJSON(t *catalog.Table, row []value.Value) {
	quoted := strings.TrimSuffix(strings.TrimPrefix(row[0].Str(), "json_valid("), ")")
	if col := t.Column(strings.Trim(quoted, "`\"")); col != nil && col.Class == catalog.Text {
		col.Meant = catalog.JSON
		col.MaxDepth = 31
	}
}
