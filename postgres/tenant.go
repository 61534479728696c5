package postgres

import (
	"context"
	"fmt"
	"regexp"

	"github.com/granary-go/granary/internal/aggregate/scope"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/values/value"
)

// This file gives the server the tenant of each batch, for row-level security.
//
// The settings are local to the transaction, which outside a unit is the pipeline itself. So they
// reach no later user of the connection, and a pooler cannot part them from their statements.

const setTenant = "SELECT set_config($1, $2, true), set_config($1 || '_all', $3, true)"

var customSetting = regexp.MustCompile(`^[A-Za-z_]\w*(\.[A-Za-z_]\w*)+$`)

func checkTenantSetting(name string) error {
	if name != "" && !customSetting.MatchString(name) {
		return fmt.Errorf(`the tenant's setting %q must be names joined by a dot, such as "app.tenant"`, name)
	}
	return nil
}

// tenantArguments returns those of setTenant, or nil if a batch is to go without.
func (s *session) tenantArguments(ctx context.Context, b *backend.Batch) ([]value.Value, error) {
	if s.db.tenantSetting == "" || !reachesRows(b) {
		return nil, nil
	}
	tenant, all, err := scope.Setting(ctx)
	if err != nil {
		return nil, fault.Wrap(fault.ErrInvalid, err)
	}
	// It may be a statement that must be alone in its transaction, such as VACUUM. With no
	// setting from before, there is nothing to say.
	if b.Raw != nil && !s.inTx && tenant == "" && !all {
		return nil, nil
	}
	everyTenant := "off"
	if all {
		everyTenant = "on"
	}
	return []value.Value{value.Text(s.db.tenantSetting), value.Text(tenant), value.Text(everyTenant)}, nil
}

func reachesRows(b *backend.Batch) bool {
	if b.Raw != nil {
		return !b.Raw.Housekeeping
	}
	return len(b.Steps) > 0 || b.Read != nil || b.Lends
}

// setTenant queues the statement, unless there are no arguments.
func (b *builder) setTenant(arguments []value.Value) {
	if arguments == nil {
		return
	}
	for _, v := range arguments {
		b.untyped(v)
	}
	b.finish(statement{sql: setTenant})
}
