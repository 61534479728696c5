// Package scope decides which roots a call may reach: those of its context's tenant that are
// not marked as deleted. It does not know who asks.
//
// Every read, subquery and write of a root gets its filters from a View, and what a unit or
// a lazy field remembers has the View under which it was read.
package scope

import (
	"context"
	"strings"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// Deleted says whether marked roots count.
type Deleted bool

// The choices.
const (
	LiveOnly    Deleted = false
	WithDeleted Deleted = true
)

// Scope is what one call may reach, in any table.
type Scope struct {
	Deleted Deleted
	ctx     context.Context // asked only for a root that has a tenant
}

// Of returns the scope of a call.
func Of(ctx context.Context, deleted Deleted) Scope { return Scope{Deleted: deleted, ctx: ctx} }

// View returns what the scope shows of one kind of root. It fails if that has a tenant, and
// the context has none that fits.
func (s Scope) View(root *model.Entity) (View, error) {
	v := View{Live: root.Mark != nil && s.Deleted == LiveOnly}
	if root.Tenant == nil {
		return v, nil
	}
	t := tenancyOf(s.ctx)
	switch {
	case t.all:
		return v, nil
	case t.tenant == nil:
		return v, fault.New(fault.ErrNoTenant, "the context has no tenant, or a zero one, and %s needs one; use granary.ForTenant or granary.AllTenants", root.Name)
	}
	var err error
	v.Tenant, err = convert(t.tenant, root.Tenant)
	return v, err
}

// Filters returns what the rows of an entity must meet for the scope to show them.
func (s Scope) Filters(e *model.Entity) ([]model.Filter, error) {
	if e.Owner != nil {
		return e.Shown(), nil
	}
	v, err := s.View(e)
	return v.Filters(e), err
}

// A View is some of the roots of one mapping. The zero View has them all.
type View struct {
	Tenant value.Value // as its column keeps it; NULL for any
	Live   bool        // none is marked
}

// Filters returns the view as conditions.
func (v View) Filters(root *model.Entity) []model.Filter {
	var live []model.Filter
	if v.Live {
		live = root.Live
	}
	if v.Tenant.IsNull() {
		return live
	}
	own := root.Tenant.Among(v.Tenant)
	own.Exact = root.Tenant.MayFoldText() // to which "acme" and "ACME" would be one tenant
	return append([]model.Filter{own}, live...)
}

// Around returns the narrowest view that is known to have a root which was read under v.
func (v View) Around(e *model.Entity, root mem.Ptr) View {
	if v.Tenant.IsNull() {
		v.Tenant = e.TenantOf(root)
	}
	return v
}

// Covers reports whether v has every root that another view has.
func (v View) Covers(other View) bool {
	return v.HasTenant(other.Tenant) && (other.Live || !v.Live)
}

// HasTenant reports whether v has the roots of a tenant.
func (v View) HasTenant(tenant value.Value) bool { return v.Tenant.IsNull() || v.Tenant == tenant }

// Key returns a value that is equal only for views with the same rows of the root's table. It is
// NULL for the zero View.
func (v View) Key(root *model.Entity) value.Value {
	if v == (View{}) {
		return value.Null
	}
	var key strings.Builder
	if v.Live {
		key.WriteString(root.Mark.Name)
	}
	if !v.Tenant.IsNull() {
		var space [48]byte
		key.WriteString("\x00" + root.Tenant.Name + "\x00")
		key.Write(v.Tenant.AppendPacked(space[:0]))
	}
	return value.Text(key.String())
}
