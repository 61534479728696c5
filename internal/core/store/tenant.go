package store

import (
	"github.com/granary-go/granary/internal/core/home"
	"github.com/granary-go/granary/internal/core/tracking"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/values/mem"
)

// This file keeps the structs that are written within the call's tenant. The view keeps the rows there.

var errOtherTenant = fault.New(fault.ErrInvalid, "the aggregate belongs to another tenant than the context")

// claim refuses a struct that the unit has from another tenant, and fills a tenant that is zero.
func (c *call) claim(v, root mem.Ptr, entry *tracking.Entry) error {
	col, tenant := c.model.Root.Tenant, c.view.Tenant
	if col == nil {
		return nil
	}
	if entry != &untracked && !c.view.HasTenant(entry.View.Tenant) {
		return errOtherTenant
	}
	if !col.IsZero(root) {
		return nil
	}
	if entry.Snapshot != nil {
		tenant, _ = entry.Snapshot.Row(c.model.Root, 0).Value(col) // it has been loaded or saved
	}
	if tenant.IsNull() {
		return nil
	}
	return c.fillField(v, root, col, tenant)
}

// checkTenant requires a struct to have the tenant that is stored, or if it is new the call's.
func (c *call) checkTenant(w *home.Write) error {
	e := c.model.Root
	if e.Tenant == nil {
		return nil
	}
	has, stored := e.TenantOf(w.Root), w.Stored.Len > 0
	if stored {
		was, _ := w.Stored.Row(e, 0).Value(e.Tenant)
		if e.Tenant.Same(was, has) {
			return nil
		}
	}
	switch {
	case e.Tenant.IsZero(w.Root):
		return fault.New(fault.ErrNoTenant, "%s.%s is zero, and the context is for all tenants; set it, or use granary.ForTenant", e.Name, e.Tenant.Field)
	case stored:
		return fault.New(fault.ErrInvalid, "the tenant of %v was changed to %v; delete the aggregate and add a new one", w.Key, has)
	case !c.view.HasTenant(has):
		return errOtherTenant
	}
	return nil
}
