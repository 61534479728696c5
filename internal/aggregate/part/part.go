// Package part keeps the state of lazy parts: which are loaded, and which others
// came from the same read and should be loaded with them.
//
// A Slot points to its aggregate's Member, and that to its Group. A group points
// back only weakly, so one aggregate does not keep its neighbours alive.
package part

import (
	"cmp"
	"context"
	"sync"
	"sync/atomic"
	"weak"

	"github.com/granary-go/granary/internal/aggregate/scope"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// Loader does a group's I/O.
type Loader interface {
	// Load returns a pointer to the content of a slot.
	Load(context.Context, *Slot) (any, error)

	// Count returns the number of stored elements of a list.
	Count(context.Context, *Slot) (int, error)

	// Last returns a pointer to a slice that ends in the last n stored elements of a list.
	Last(ctx context.Context, s *Slot, n int) (any, error)

	// Read and Write go straight to a live column. The content is a pointer.
	Read(context.Context, *Slot) (any, error)
	Write(context.Context, *Slot, any) error
}

// Group is the aggregates of one read.
type Group struct {
	Loader    Loader
	Snapshots bool        // the parts that are loaded get snapshots
	Tenant    value.Value // under which the aggregates were read; NULL for any
	Deleted   scope.Deleted

	mu      sync.Mutex // guards members and their fields
	members []weak.Pointer[Member]
	loading chan struct{}
	demands map[string]*demand
}

// Begin waits until no other goroutine is loading for the group. Unless it fails,
// End must follow.
func (g *Group) Begin(ctx context.Context) error {
	g.mu.Lock()
	if g.loading == nil {
		g.loading = make(chan struct{}, 1)
	}
	g.mu.Unlock()
	select {
	case g.loading <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// End lets the next goroutine load.
func (g *Group) End() { <-g.loading }

// Member is one aggregate of a group.
type Member struct {
	Group *Group
	Key   []value.Value // as it was read
	Root  mem.Weak      // set if it has a live column

	// Tenant is the group's, or else the aggregate's own. It is NULL if that has none.
	Tenant value.Value

	snapshots atomic.Bool // its parts get snapshots, whatever the group says

	index   int
	version value.Value
	slots   []*Slot
	behind  bool // its version was found to have moved on
}

// Join adds an aggregate to the group.
func (g *Group) Join(key []value.Value, version, tenant value.Value) *Member {
	g.mu.Lock()
	defer g.mu.Unlock()
	m := &Member{Group: g, Key: key, Tenant: cmp.Or(g.Tenant, tenant), version: version, index: len(g.members)}
	g.members = append(g.members, weak.Make(m))
	return m
}

// Snapshots reports whether the parts that are loaded for the aggregate get snapshots.
func (m *Member) Snapshots() bool { return m.Group.Snapshots || m.snapshots.Load() }

// Version returns the aggregate's version.
func (m *Member) Version() value.Value {
	m.Group.mu.Lock()
	defer m.Group.mu.Unlock()
	return m.version
}

// SetVersion notes the version that a save gave the aggregate, and returns the
// one before.
func (m *Member) SetVersion(v value.Value) (was value.Value) {
	m.Group.mu.Lock()
	defer m.Group.mu.Unlock()
	was, m.version, m.behind = m.version, v, false
	return was
}

// Check reports whether the aggregate has the stored version, which is NULL if it
// has none. One that does not is left out of other members' loads.
func (m *Member) Check(stored value.Value, found bool) bool {
	m.Group.mu.Lock()
	defer m.Group.mu.Unlock()
	m.behind = !found || stored.AsText() != m.version.AsText()
	return !m.behind
}

// Behind reports whether the last Check has failed.
func (m *Member) Behind() bool {
	m.Group.mu.Lock()
	defer m.Group.mu.Unlock()
	return m.behind
}
