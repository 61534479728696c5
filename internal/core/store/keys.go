package store

import (
	"slices"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/part"
	"github.com/granary-go/granary/internal/aggregate/query"
	"github.com/granary-go/granary/internal/aggregate/scope"
	"github.com/granary-go/granary/internal/core/home"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// This file finds the keys that ids stand for. Where the tenant is part of the key, an id has only the rest.

// idsAreAmbiguous reports whether the call sees several tenants, and those may share ids.
func (c *call) idsAreAmbiguous() bool { return c.model.Root.TenantIsKey() && c.view.Tenant.IsNull() }

func (c *call) keysOf(ids []mem.Ptr) ([]model.Key, error) {
	keys := make([]model.Key, len(ids))
	for i, id := range ids {
		k, err := c.model.KeyOfID(id, c.view.Tenant)
		if err != nil {
			return nil, err
		}
		keys[i] = k
	}
	if c.idsAreAmbiguous() {
		return keys, c.findTenants(keys)
	}
	return keys, nil
}

// keysOfRefs is keysOf for references. Among all tenants, each means an id of its holder's own.
func (c *call) keysOfRefs(slots []*part.Slot) ([]model.Key, error) {
	holder := slots[0].Entity.Top()
	if !c.idsAreAmbiguous() || holder.Tenant == nil {
		ids := make([]mem.Ptr, len(slots))
		for i, slot := range slots {
			ids[i] = slot.ID
		}
		return c.keysOf(ids)
	}
	keys := make([]model.Key, len(slots))
	for i, slot := range slots {
		tenant, err := scope.Translate(slot.Member.Tenant, holder.Tenant, c.model.Root.Tenant)
		if err != nil {
			return nil, err
		}
		if keys[i], err = c.model.KeyOfID(slot.ID, tenant); err != nil {
			return nil, err
		}
	}
	return keys, nil
}

// idsAtOnce keeps a search for ids of several columns within every limit on parameters.
const idsAtOnce = 16

// findTenants replaces each key that lacks its tenant with that of the one root which has its id.
func (c *call) findTenants(keys []model.Key) error {
	m := c.model
	at := slices.Index(m.Root.Key, m.Root.Tenant)
	ids := make([][]value.Value, len(keys))
	for i, k := range keys {
		ids[i] = slices.Concat(k.Parts[:at], k.Parts[at+1:])
	}
	size := idsAtOnce
	if m.Root.IsID(m.IDColumns[0]) && !m.IDColumns[0].Form.EqualsByValue() {
		size = max(len(ids), 1)
	}
	found := map[value.Value]model.Key{}
	for some := range slices.Chunk(ids, size) {
		read := &backend.Read{Selection: m.Keys, Query: query.ByValues(m.IDColumns, some, c.filters())}
		err := home.Rows(&c.Call, read, func(row []value.Value) error {
			k := m.KeyOfCells(row[:len(m.Root.Key)])
			if other, taken := found[m.IDOf(k)]; taken && other.ID != k.ID {
				several := fault.New(fault.ErrTooMany, "%v and %v are in different tenants and have one id; use granary.ForTenant, or a query", other, k)
				return fault.Hide(several, fault.ErrNoTenant)
			}
			found[m.IDOf(k)] = k
			return nil
		})
		if err != nil {
			return err
		}
	}
	for i, k := range keys {
		if whole, ok := found[m.IDOf(k)]; ok {
			keys[i] = whole
		}
	}
	return nil
}
