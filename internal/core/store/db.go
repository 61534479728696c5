package store

import (
	"context"
	"slices"
	"strings"
	"sync"

	"github.com/granary-go/granary/cache"
	"github.com/granary-go/granary/internal/caching/guard"
	"github.com/granary-go/granary/internal/core/unit"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/sql/reach"
	"github.com/granary-go/granary/internal/values/codec"
)

// DB is a database with its stores. It is safe for concurrent use.
type DB struct {
	Units unit.Manager

	mu     sync.Mutex
	stores []*Store
	shapes sync.Map // of read models, by type

	graph    reach.Graph
	notify   guard.Listener
	cache    *guard.Cache // nil for none
	view     string       // see catalog.Identity
	subjects sync.Map     // of cached queries, by their tables
}

// NewDB returns the database behind pool. Notify is told what its caches do.
func NewDB(pool backend.Pool, notify guard.Listener) *DB {
	return &DB{Units: unit.Manager{Pool: pool}, graph: reach.Graph{Syntax: pool.Syntax()}, notify: notify}
}

// UseCache gives a DB that is not yet in use its shared cache.
func (db *DB) UseCache(ctx context.Context, store cache.Store, config cache.Config) error {
	id, err := db.Units.Pool.Session().Identify(ctx)
	if err != nil {
		return err
	}
	if db.cache, err = guard.New(store, config, id.Scope, db.notify); err != nil {
		return err
	}
	db.view, db.Units.Mark, db.graph.Declared = id.Scope+id.View, db.mark, map[string][]string{}
	for name, tables := range config.Reach {
		db.graph.Declared[strings.ToLower(name)] = slices.Clone(tables)
	}
	return nil
}

// CacheStats returns the counts of the shared cache's regions, or nil.
func (db *DB) CacheStats() map[string]cache.Stats {
	if db.cache == nil {
		return nil
	}
	return db.cache.Stats()
}

// Close closes the DB.
func (db *DB) Close() error {
	if db.cache != nil {
		db.cache.Close()
	}
	return db.Units.Close()
}

// A runner is a unit, or a bare session for work outside any.
type runner interface {
	Run(context.Context, *backend.Batch) error
	Describe(context.Context, []catalog.Name) (catalog.Catalog, error)
	reach.Catalog
}

// An access is one operation on the database.
type access struct {
	*DB
	ctx  context.Context
	to   runner
	unit *unit.Unit // nil outside one
}

// enter runs op in the unit that ctx carries, if there is one.
func (db *DB) enter(ctx context.Context, write bool, op func(*access) error) error {
	a, err := db.access(ctx, write)
	if err != nil {
		return err
	}
	defer a.leave()
	return op(&a)
}

func (db *DB) access(ctx context.Context, write bool) (access, error) {
	if u := db.Units.From(ctx); u != nil {
		return access{db, ctx, u, u}, u.Enter(write)
	}
	session, err := db.Units.Session()
	return access{db, ctx, session, nil}, err
}

func (a *access) leave() {
	if a.unit != nil {
		a.unit.Leave()
	}
}

// Stores returns the stores made so far.
func (db *DB) Stores() []*Store {
	db.mu.Lock()
	defer db.mu.Unlock()
	return slices.Clip(db.stores)
}

func (db *DB) register(s *Store) {
	db.mu.Lock()
	defer db.mu.Unlock()
	db.stores = append(db.stores, s)
}

// target returns the store of the aggregates that a reference leads to.
func (db *DB) target(ref *codec.Ref) (found *Store, err error) {
	for _, s := range db.Stores() {
		switch root := s.Declared.Root; {
		case s.face != ref.Target:
		case s.id != ref.ID || len(root.Key) > 1:
			return nil, fault.New(fault.ErrQuery, "a reference to %v has a %v as its id, and that repository has a %v", ref.Target, ref.ID, s.id)
		case found == nil:
			found = s
		case found.Declared.Root.Table != root.Table:
			return nil, fault.New(fault.ErrQuery, "a reference to %v could lead to table %q or %q; give each a type of its own", ref.Target, found.Declared.Root.Table.String(), root.Table.String())
		}
	}
	if found == nil {
		return nil, fault.New(fault.ErrQuery, "a reference leads to %v, which has no repository; make one on the same DB", ref.Target)
	}
	return found, nil
}

// Forget makes the unit in ctx forget the results of its queries, and with
// aggregates all that it tracks.
func (db *DB) Forget(ctx context.Context, aggregates bool) error {
	return fault.Op("forget", db.enter(ctx, false, func(a *access) error {
		if a.unit == nil {
			return nil
		}
		if a.unit.Results.Clear(); aggregates {
			a.unit.ForgetAll()
		}
		return nil
	}))
}
