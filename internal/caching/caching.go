// Package caching reads through a unit's results and the shared cache, and marks in the
// shared cache what a transaction has written. It does not know how aggregates are stored.
package caching

import (
	"context"
	"database/sql"
	"fmt"
	"log/slog"
	"sync"

	"github.com/granary-go/granary/cache"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/caching/guard"
	"github.com/granary-go/granary/internal/core/unit"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/reach"
)

// Cache is the caches of one DB. It is safe for concurrent use.
type Cache struct {
	// ByTenant says that the server is told each call's tenant, so that any read may depend on it.
	ByTenant bool

	graph  *reach.Graph
	notify guard.Listener

	shared   *guard.Cache // nil for none
	view     string       // see catalog.Identity
	subjects sync.Map     // of cached queries, by their tables
	sessions sessions
}

// New returns a Cache with no shared store. Notify is told of hits and misses.
func New(graph *reach.Graph, notify guard.Listener) *Cache {
	return &Cache{graph: graph, notify: notify}
}

// Share gives a Cache that is not yet in use its shared store. The logger may be nil.
func (c *Cache) Share(ctx context.Context, store cache.Store, config cache.Config, id catalog.Identity, logger *slog.Logger) error {
	shared, err := guard.New(store, config, id.Scope, c.notify)
	if err != nil {
		return err
	}
	c.shared = shared
	c.view = id.Scope + id.View
	c.sessions = sessions{uniform: config.UniformSessions, logger: logger}
	if id.Hooked {
		c.SessionsVary(ctx, "the pool has a hook that runs when a connection is acquired")
	}
	shared.Settle(ctx)
	return nil
}

// Shared reports whether there is a shared store.
func (c *Cache) Shared() bool { return c.shared != nil }

// Stats returns the counts of the shared cache's regions, or nil.
func (c *Cache) Stats() map[string]cache.Stats {
	if c.shared == nil {
		return nil
	}
	return c.shared.Stats()
}

// Close lets go of the shared store.
func (c *Cache) Close() {
	if c.shared != nil {
		c.shared.Close()
	}
}

// CheckRegion refuses a region that the shared cache, if there is one, does not have.
func (c *Cache) CheckRegion(name string) error {
	if c.shared != nil && c.shared.Region(name) == nil {
		return fault.New(fault.ErrQuery, "the cache has no region %q; add it to the Regions of its Config", name)
	}
	return nil
}

// usage is how far a call may use the shared cache.
type usage uint8

const (
	bypass usage = iota
	readOnly
	readAndFill
)

// admits reports whether the call's session sees what the shared cache's entries were read from.
func (c *Cache) admits(call *unit.Call) bool {
	if c.sessions.vary.Load() {
		return false
	}
	u := call.Unit
	if u == nil {
		return true
	}
	return u.Isolation() == sql.LevelDefault && !u.Journal.Private
}

// usageFor says whether the shared cache would answer a read of tables as the database
// would, and whether what the database answers may go into it. The cache must admit the call.
func (c *Cache) usageFor(call *unit.Call, tables []string) (usage, error) {
	u := call.Unit
	if u == nil {
		return readAndFill, nil
	}
	written, err := c.writtenSince(call, 0, tables)
	if written || err != nil {
		return bypass, err
	}
	// A transaction must not wait for a reader that may be waiting for its connection.
	if u.Begun() {
		return readOnly, nil
	}
	return readAndFill, nil
}

// writtenSince reports whether the call's unit has changed one of tables after a clock.
func (c *Cache) writtenSince(call *unit.Call, clock int, tables []string) (bool, error) {
	for touch, at := range call.Unit.Journal.Touches {
		if at <= clock {
			continue
		}
		effect, err := c.graph.Effect(call.Ctx, call.Catalog(), touch)
		if err != nil || effect.Hits(tables) {
			return true, err
		}
	}
	return false, nil
}

// Fingerprint changes with anything that would change the rows that s reads.
func Fingerprint(s *model.Selection) string {
	type fingerprintKey struct{}
	if known, ok := s.Memo.Load(fingerprintKey{}); ok {
		return known.(string)
	}
	var parts []string
	for _, e := range append([]*model.Entity{s.Top}, s.Parts...) {
		for up := e; up != nil; up = up.Owner {
			parts = append(parts, fmt.Sprint(up.Index, up.Table, up.Scope, up.Recursive, columnNames(up.Parent), columnNames(up.Key), columnNames(up.Unparent)))
			for _, f := range up.Shown() {
				parts = append(parts, "without marked "+f.Column.Name)
			}
		}
		for _, col := range e.AllColumns() {
			parts = append(parts, col.Name, col.Aggregate, col.Stored.SQL, col.Stored.ReadAs, col.Stored.ReadBy)
		}
	}
	for _, col := range s.Extra {
		parts = append(parts, col.Name, col.Stored.SQL, col.Stored.ReadAs, col.Stored.ReadBy)
	}
	if s.Tail > 0 {
		parts = append(parts, fmt.Sprint("last ", s.Tail))
	}
	digest := guard.Digest(parts...)
	s.Memo.Store(fingerprintKey{}, digest)
	return digest
}
