package mysql

import (
	"context"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/sqldb"
	"github.com/granary-go/granary/internal/values/value"
)

// Each of these yields a schema, a name, and a fact for catalog.Relations.Add. In
// them, {in a.b} stands for the condition that columns a and b hold a wanted name.
// They are separate statements, as their columns' collations may not mix.
var facts = []string{
	`SELECT table_schema, table_name, 'table', table_schema, table_name, IF(engine = 'InnoDB' OR table_type = 'VIEW', NULL, 'opaque')
	FROM information_schema.tables WHERE {in table_schema.table_name}`,
	`SELECT routine_schema, routine_name, 'routine', 'writes' FROM information_schema.routines WHERE {in routine_schema.routine_name}`,
	`SELECT table_schema, table_name, 'view', view_definition FROM information_schema.views WHERE {in table_schema.table_name}`,
	`SELECT event_object_schema, event_object_table, 'trigger', trigger_name, NULL, action_statement
	FROM information_schema.triggers WHERE {in event_object_schema.event_object_table}`,
	// Only foreign keys within a database are found. Others would take a scan of the server. MariaDB
	// shows no rules to a user who may only read the table, so those are taken to cascade.
	`SELECT k.table_schema, k.target, 'cascade', k.table_schema, k.table_name, k.own, k.other,
		CONCAT(IF(delete_rule IN ('RESTRICT', 'NO ACTION'), '', 'D'), IF(update_rule IN ('RESTRICT', 'NO ACTION'), '', 'U'))
	FROM (SELECT table_schema, referenced_table_name AS target, table_name, constraint_name,
			GROUP_CONCAT(column_name) AS own, GROUP_CONCAT(referenced_column_name) AS other
		FROM information_schema.key_column_usage WHERE {in table_schema.referenced_table_name} GROUP BY 1, 2, 3, 4) k
	LEFT JOIN (SELECT DISTINCT table_name, constraint_name, delete_rule, update_rule
		FROM information_schema.referential_constraints WHERE {in constraint_schema.referenced_table_name}) r
	ON k.table_name = r.table_name AND k.constraint_name = r.constraint_name`,
	// A user who may read only some columns of a table is not shown the keys of the others.
	`SELECT DISTINCT table_schema, table_name, 'opaque' FROM information_schema.column_privileges
	WHERE privilege_type = 'SELECT' AND REPLACE(grantee, '''', '') = CURRENT_USER() AND {in table_schema.table_name}`,
}

func (e *engine) Relate(ctx context.Context, query sqldb.Query, names []catalog.Name) (catalog.Relations, error) {
	relations, bySchema := catalog.Relations{}, map[string][]catalog.Name{}
	var schemas []string
	err := query(ctx, "SELECT schema_name FROM information_schema.schemata", nil, func(row []value.Value) error {
		schemas = append(schemas, strings.ToLower(row[0].Str()))
		return nil
	})
	for _, name := range names { // most qualifiers are the aliases of tables
		if name.Schema == "" || slices.Contains(schemas, strings.ToLower(name.Schema)) {
			bySchema[name.Schema] = append(bySchema[name.Schema], name)
		}
	}
	for schema, names := range bySchema {
		for i := 0; i < len(facts) && err == nil; i++ {
			sql, args := expand(facts[i], schema, names)
			err = query(ctx, sql, args, func(row []value.Value) error {
				for _, name := range names {
					// Whether case matters is a setting. An exact match wins, if there is one.
					if found := row[1].Str(); name.Table == found || strings.EqualFold(name.Table, found) && (i > 0 || relations[name] == nil) {
						relations.Add(name, row[2:])
					}
				}
				return nil
			})
		}
	}
	return relations, err
}

func expand(template, schema string, names []catalog.Name) (sql string, args []value.Value) {
	parts := strings.Split(template, "{in ")
	sql = parts[0]
	for _, part := range parts[1:] {
		columns, rest, _ := strings.Cut(part, "}")
		schemaColumn, nameColumn, _ := strings.Cut(columns, ".")
		if schema == "" {
			sql += schemaColumn + " = DATABASE()"
		} else {
			sql, args = sql+schemaColumn+" = ?", append(args, value.Text(schema))
		}
		sql += " AND LOWER(" + nameColumn + ") IN (?" + strings.Repeat(", ?", len(names)-1) + ")" + rest
		for _, name := range names {
			args = append(args, value.Text(strings.ToLower(name.Table)))
		}
	}
	return sql, args
}

// Identify has one scope for all databases, since a statement can reach any of them.
func (e *engine) Identify(ctx context.Context, query sqldb.Query) (id catalog.Identity, err error) {
	server := "@@server_uuid"
	if e.mariaDB {
		server = "@@hostname, @@port, @@datadir, @@server_id"
	}
	err = query(ctx, "SELECT DATABASE(), CURRENT_USER(), @@time_zone, @@sql_mode, "+server, nil, func(row []value.Value) error {
		id = catalog.Identity{Scope: "mysql", View: e.zone.String() + value.Tuple(row).Str()}
		return nil
	})
	return id, err
}
