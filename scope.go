package granary

import (
	"context"

	"github.com/granary-go/granary/internal/aggregate/scope"
	"github.com/granary-go/granary/internal/core/store"
)

// ForTenant returns a context in which repositories with a mapping.Tenant reach only that
// tenant's aggregates. Those of others are not found, and cannot be written. An aggregate
// that is saved with a zero tenant gets this one. Raw SQL is not scoped.
//
// The tenant is any value that fits the field: an integer for an integer, a string for a
// string, a UUID or its text for a UUID. Another is [ErrInvalid]. A zero one counts as none.
func ForTenant(ctx context.Context, tenant any) context.Context { return scope.ForTenant(ctx, tenant) }

// AllTenants returns a context for jobs and administration. It reads across tenants, and writes
// an aggregate under the tenant that it has.
//
// Where tenants may share ids, a call by id first looks for the one tenant that has it. If
// several do, the error is both [ErrTooMany] and [ErrNoTenant].
func AllTenants(ctx context.Context) context.Context { return scope.AllTenants(ctx) }

// IncludeDeleted also finds the aggregates that mapping.SoftDelete has marked, across references
// too. A repository that has it can update them. Children that were removed stay hidden.
func IncludeDeleted() ReadOption {
	return ReadOption{func(r *store.Reading) { r.Deleted = scope.WithDeleted }}
}

// WithTenantSetting tells PostgreSQL the context's tenant with every statement, raw SQL included,
// so that row-level security can back the scope up. The name has a dot, as in "app.tenant".
//
// The setting has the tenant as text, and is empty or unset without one. A second one, whose name
// ends in "_all", is "on" under [AllTenants]. Both last only for the statement's transaction, and
// cost no round trip. [Open] refuses the option on other engines.
func WithTenantSetting(name string) Option {
	return Option{func(s *settings) { s.tenantSetting = &name }}
}
