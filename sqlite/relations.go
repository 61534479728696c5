package sqlite

import (
	"cmp"
	"context"
	"crypto/rand"
	"os"
	"strings"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/sqldb"
	"github.com/granary-go/granary/internal/values/value"
)

// relate yields a schema, a name, and a fact for catalog.Relations.Add. What is not
// in the main database is opaque, as each connection has its own.
const relate = `
SELECT schema, name, 'table', schema, lower(name), iif(schema <> 'main' OR type = 'virtual' OR name LIKE 'sqlite!_%' ESCAPE '!', 'opaque', NULL), NULL, NULL
FROM pragma_table_list
UNION ALL
SELECT 'main', name, 'view', sql, NULL, NULL, NULL, NULL FROM sqlite_schema WHERE type = 'view'
UNION ALL
SELECT 'main', tbl_name, 'trigger', name, NULL, sql, NULL, NULL FROM sqlite_schema WHERE type = 'trigger'
UNION ALL
SELECT 'main', k."table", 'cascade', 'main', t.name, group_concat(k."from"), group_concat(k."to"),
  iif(k.on_delete IN ('RESTRICT', 'NO ACTION'), '', 'D') || iif(k.on_update IN ('RESTRICT', 'NO ACTION'), '', 'U')
FROM sqlite_schema AS t, pragma_foreign_key_list(t.name) AS k WHERE t.type = 'table' GROUP BY t.name, k.id
UNION ALL
SELECT DISTINCT '', name, 'routine', NULL, NULL, NULL, NULL, NULL FROM pragma_function_list WHERE NOT builtin AND NOT flags & 0x800 -- deterministic`

func (engine) Relate(ctx context.Context, query sqldb.Query, names []catalog.Name) (catalog.Relations, error) {
	relations, wanted := catalog.Relations{}, map[string][]catalog.Name{}
	for _, name := range names {
		wanted[strings.ToLower(name.Table)] = append(wanted[strings.ToLower(name.Table)], name)
	}
	return relations, query(ctx, relate, nil, func(row []value.Value) error {
		for _, name := range wanted[strings.ToLower(row[1].Str())] {
			if name.Schema == "" || strings.EqualFold(name.Schema, row[0].Str()) {
				relations.Add(name, row[2:])
			}
		}
		return nil
	})
}

func (engine) Identify(ctx context.Context, query sqldb.Query) (id catalog.Identity, err error) {
	err = query(ctx, "SELECT file FROM pragma_database_list WHERE name = 'main'", nil, func(row []value.Value) error {
		host, _ := os.Hostname() // two machines may have files with one path
		id = catalog.Identity{Scope: "sqlite " + cmp.Or(row[0].Str(), rand.Text()), View: host}
		return nil
	})
	return id, err
}
