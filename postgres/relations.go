package postgres

import (
	"context"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/value"
)

// relate yields the facts that catalog.Relations.Add takes.
const relate = `
WITH wanted AS (
  SELECT n - 1 AS n, schema, name FROM unnest($1::text[], $2::text[]) WITH ORDINALITY AS w(schema, name, n)
), rel AS (
  SELECT c.oid, c.relname::text AS name, s.nspname::text AS schema, c.relkind, c.relpersistence, c.relrowsecurity
  FROM pg_class c JOIN pg_namespace s ON s.oid = c.relnamespace WHERE c.relkind NOT IN ('i', 'I', 'c', 't')
), found AS (
  SELECT w.n, r.* FROM wanted w JOIN rel r ON r.name = w.name AND (r.schema = w.schema OR w.schema = '' AND pg_table_is_visible(r.oid))
)
SELECT n, 'table', schema, name, CASE WHEN relkind IN ('f', 'S') OR relpersistence = 't' OR relrowsecurity
    OR schema IN ('pg_catalog', 'information_schema') THEN 'opaque' END, NULL, NULL FROM found
UNION ALL
SELECT n, 'view', pg_get_viewdef(oid), NULL, NULL, NULL, NULL FROM found WHERE relkind = 'v' AND schema NOT IN ('pg_catalog', 'information_schema')
UNION ALL
SELECT f.n, 'kin', r.schema, r.name, NULL, NULL, NULL
FROM found f JOIN pg_inherits i ON f.oid IN (i.inhrelid, i.inhparent) JOIN rel r ON r.oid IN (i.inhrelid, i.inhparent) AND r.oid <> f.oid
UNION ALL
SELECT f.n, 'cascade', r.schema, r.name,
  (SELECT string_agg(attname, ',') FROM pg_attribute WHERE attrelid = k.conrelid AND attnum = ANY(k.conkey)),
  (SELECT string_agg(attname, ',') FROM pg_attribute WHERE attrelid = k.confrelid AND attnum = ANY(k.confkey)),
  concat(CASE WHEN k.confdeltype NOT IN ('a', 'r') THEN 'D' END, CASE WHEN k.confupdtype NOT IN ('a', 'r') THEN 'U' END)
FROM found f JOIN pg_constraint k ON k.confrelid = f.oid AND k.contype = 'f' JOIN rel r ON r.oid = k.conrelid
UNION ALL
SELECT f.n, 'trigger', t.tgname::text, p.proname::text, CASE WHEN l.lanname = 'plpgsql' THEN p.prosrc END, NULL, NULL
FROM found f JOIN pg_trigger t ON t.tgrelid = f.oid AND NOT t.tgisinternal JOIN pg_proc p ON p.oid = t.tgfoid JOIN pg_language l ON l.oid = p.prolang
UNION ALL
SELECT f.n, 'trigger', r.rulename::text, NULL, pg_get_ruledef(r.oid), NULL, NULL FROM found f JOIN pg_rewrite r ON r.ev_class = f.oid AND r.ev_type <> '1'
UNION ALL
SELECT w.n, 'routine', CASE WHEN p.provolatile = 'v' THEN 'writes' END, NULL, NULL, NULL, NULL
FROM wanted w JOIN pg_proc p ON p.proname = w.name JOIN pg_namespace s ON s.oid = p.pronamespace
WHERE s.nspname <> 'pg_catalog' AND p.provolatile <> 'i' AND w.schema IN ('', s.nspname)`

func (s *session) Relate(ctx context.Context, names []catalog.Name) (catalog.Relations, error) {
	schemas := make([]value.Value, len(names))
	tables := make([]value.Value, len(names))
	for i, name := range names {
		schemas[i] = value.Text(name.Schema)
		tables[i] = value.Text(name.Table)
	}
	args := []value.Value{value.ArrayLiteral(schemas), value.ArrayLiteral(tables)}
	relations := catalog.Relations{}
	err := s.ask(ctx, relate, args, func(row []value.Value) error {
		relations.Add(names[row[0].Num()], row[1:])
		return nil
	})
	return relations, err
}

// identify yields the two parts of an identity. The time at which it started tells a
// server from its copies, and needs no privilege.
const identify = `SELECT current_database(), concat_ws(' ', extract(epoch FROM pg_postmaster_start_time()), current_user, current_schemas(false),
			current_setting('TimeZone'), (SELECT oid FROM pg_database WHERE datname = current_database()))`

func (s *session) Identify(ctx context.Context) (catalog.Identity, error) {
	var id catalog.Identity
	err := s.ask(ctx, identify, nil, func(row []value.Value) error {
		id = catalog.Identity{Scope: "postgresql " + row[0].Str(), View: row[1].Str(), Hooked: s.db.hooked}
		return nil
	})
	return id, err
}
