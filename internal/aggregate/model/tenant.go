package model

import (
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// This file has the root's field that holds its tenant.

// TenantIsKey reports whether e is a root whose ids are unique only within a tenant.
func (e *Entity) TenantIsKey() bool { return e.Tenant != nil && e.Tenant.IsKey }

// IsID reports whether a column of the root e is all of its key but for the tenant.
func (e *Entity) IsID(col *Column) bool {
	width := 1
	if e.TenantIsKey() {
		width = 2
	}
	return col.IsKey && col != e.Tenant && len(e.Key) == width
}

// TenantOf returns the tenant of the root at row as its column keeps it, or NULL if it has none.
func (e *Entity) TenantOf(row mem.Ptr) value.Value {
	if e.Tenant == nil {
		return value.Null
	}
	v, _ := e.Tenant.Get(row) // one that cannot be read is nobody's
	return e.Tenant.Canon(v)
}

// TenantColumn returns the column of e's own table that has its root's tenant, or nil.
func (e *Entity) TenantColumn() *Column {
	if e.Owner == nil {
		return e.Tenant
	}
	return e.repeating(e.Owner.TenantColumn())
}

func (c *compiler) tenant(d *draft) error {
	path := d.decl.Tenant
	if path == "" {
		return nil
	}
	cols := d.columnsOf(path)
	if len(cols) == 0 && !slices.Contains(d.paths, path) {
		return d.unknown(path)
	}
	if len(cols) != 1 || !suitsATenant(cols[0]) {
		return d.mistake(path, "a tenant must be an integer, a string or a UUID in a column of its own; change its type")
	}
	col := cols[0]
	switch {
	case col.IsKey && len(d.Key) == 1:
		return d.mistake(path, "it is the tenant and the whole key, which leaves nothing for the ID; name the rest in mapping.Key")
	case col == d.Generated:
		return d.mistake(path, "the last field of a key is the one that is generated; name the tenant first in mapping.Key")
	}
	if err := checkRole(d, col, TenantRole); err != nil {
		return err
	}
	col.Role = TenantRole
	col.Copy = false // the column decides, even if a document repeats it
	d.Tenant = col
	return nil
}

func suitsATenant(col *Column) bool {
	class := col.Codec.Suits.Class
	return class == catalog.Int || class == catalog.Text || class == catalog.Bytes || col.Codec.IsID()
}

// checkTenantKey refuses a table in which tenants may share ids, unless the mapping's key says so.
// Children, identity maps and caches go by that key, and would mix the tenants up.
func (c *compiler) checkTenantKey(d *draft) error {
	if d.Tenant == nil || d.Tenant.IsKey {
		return nil
	}
	uniqueBy := func(cols []*Column) bool {
		isOther := func(col *Column) bool { return !slices.Contains(cols, col) }
		return slices.ContainsFunc(d.Uniques, func(u Unique) bool { return !slices.ContainsFunc(u.On, isOther) })
	}
	inIndexWithKey := slices.ContainsFunc(d.Uniques, func(u Unique) bool { return slices.Contains(u.On, d.Tenant) && slices.Contains(u.On, d.Key[0]) })
	if uniqueBy(d.Key) || !inIndexWithKey {
		return nil
	}
	fields := []string{d.Tenant.Field}
	for _, col := range d.Key {
		fields = append(fields, col.Field)
	}
	return schemaMistake(d, `ids in the table %q are unique only within a tenant; add mapping.Key("%s")`, d.Table.String(), strings.Join(fields, `", "`))
}

// withTenantParent returns the names of a child's parent columns. If they leave out the tenant
// in a root's key, that has the same name as in the root's table.
func withTenantParent(root *Entity, names []string) []string {
	if !root.TenantIsKey() || len(names) != len(root.Key)-1 {
		return names
	}
	return slices.Insert(slices.Clone(names), slices.Index(root.Key, root.Tenant), root.Tenant.Name)
}
