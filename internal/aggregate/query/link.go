package query

import (
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/fault"
)

// This file has the two ways in which a condition or an order leaves a table. Both stay within the scope.

// linkDown leads from the rows of e to those of its child.
func linkDown(e, child *model.Entity) model.Link {
	identity := e.Identity()
	return model.Link{Entity: child, From: identity[len(identity)-len(child.Parent):], To: child.Parent, Within: child.Shown()}
}

// linkAcross leads from the rows that have a reference in col to its targets.
func (r Resolver) linkAcross(col *model.Column) (model.Link, error) {
	target, err := r.Target(col.Codec.Ref)
	if err != nil {
		return model.Link{}, err
	}
	root := target.Root
	view, err := r.Scope.View(root)
	if err != nil {
		return model.Link{}, err
	}
	link := model.Link{Entity: root, From: []*model.Column{col}, To: target.IDColumns, Within: view.Filters(root)}
	if !root.TenantIsKey() || !view.Tenant.IsNull() {
		return link, nil
	}
	// Among all tenants, an id means that of the holder's own.
	own := col.Entity.TenantColumn()
	if own == nil {
		return link, fault.New(fault.ErrNoTenant, "the ids of %s are unique only within a tenant, and the table %q does not say which %s means; use granary.ForTenant",
			root.Name, col.Entity.Table.String(), col.Path())
	}
	link.From = append(link.From, own)
	link.To = []*model.Column{target.IDColumns[0], root.Tenant}
	return link, nil
}
