package caching

import (
	"context"
	"log/slog"
	"sync/atomic"

	"github.com/granary-go/granary/internal/aggregate/scope"
	"github.com/granary-go/granary/internal/values/value"
)

// This file keeps the shared cache from sessions that are not like the one that the DB
// was opened with, such as those with a tenant's search_path.

type sessions struct {
	uniform bool         // the user has said that they do not vary
	logger  *slog.Logger // may be nil

	// vary says that any of the pool's sessions may be unlike the others. Reads then pass
	// the cache by, and writes drop everything.
	vary atomic.Bool
}

// SessionsVary takes the shared cache out of use for good, and logs why.
func (c *Cache) SessionsVary(ctx context.Context, because string) {
	s := &c.sessions
	if c.shared == nil || s.uniform || s.vary.Swap(true) || s.logger == nil {
		return
	}
	s.logger.WarnContext(ctx, "granary: the shared cache is not used, since connections may differ; see cache.Config.UniformSessions",
		"reason", because)
}

// partition returns what tells the entries of a call's tenant from all others, or NULL if the server
// answers all tenants alike.
func (c *Cache) partition(ctx context.Context) value.Value {
	if !c.ByTenant {
		return value.Null
	}
	tenant, all, err := scope.Setting(ctx)
	return value.Tuple([]value.Value{value.Text(tenant), value.Bool(all), value.Bool(err == nil)})
}
