package mapping

import "github.com/granary-go/granary/internal/aggregate/model"

// Tenant names the root's field that holds its tenant: an integer, a string or a UUID. Every
// call then needs a context from granary.ForTenant or granary.AllTenants, and reaches only
// the aggregates that this allows. Raw SQL is not scoped.
//
// If tenants may share ids, name the field in [Key] too. The mapping's ID is then the rest
// of the key. A [Unique] holds across tenants unless it has the field.
func Tenant(field string) Option {
	return named("Tenant", field, func(d *model.Declaration) { d.Tenant = field })
}

// SoftDelete marks a row in place of deleting it. The column is a time that is NULL in the
// other rows, or a boolean. It needs no field; if one maps to it, Granary fills that.
//
// A marked root is absent to every call without granary.IncludeDeleted, and its children
// stay as they are. A child is marked when it is removed from its owner, and is never
// loaded again. A [Unique] holds among the rows that are not marked.
func SoftDelete(column string) Option {
	return named("SoftDelete", column, func(d *model.Declaration) { d.SoftDelete = column })
}

// CreatedAt stores when a row was inserted, as a time, or as Unix seconds in an integer. The
// column needs no field. If one maps to it, a save fills that where it is zero, with the
// stored time if there is one, and stores any other value as it is.
func CreatedAt(column string) Option {
	return named("CreatedAt", column, func(d *model.Declaration) { d.CreatedAt = column })
}

// UpdatedAt is [CreatedAt] for when a row was last written. That of a root moves with any
// change in the aggregate. Only a new row can bring a value of its own.
func UpdatedAt(column string) Option {
	return named("UpdatedAt", column, func(d *model.Declaration) { d.UpdatedAt = column })
}
