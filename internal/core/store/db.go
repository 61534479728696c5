package store

import (
	"context"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/granary-go/granary/cache"
	"github.com/granary-go/granary/internal/aggregate/query"
	"github.com/granary-go/granary/internal/caching"
	"github.com/granary-go/granary/internal/caching/guard"
	"github.com/granary-go/granary/internal/core/rawsql"
	"github.com/granary-go/granary/internal/core/unit"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/sql/reach"
)

// DB is a database with its stores. It is safe for concurrent use.
type DB struct {
	Units  unit.Manager
	Raw    rawsql.Runner
	Cache  *caching.Cache
	Shapes query.Shapes
	Now    func() time.Time

	graph   reach.Graph
	indexes indexes
	mu      sync.Mutex
	stores  []*Store
}

// NewDB returns the database behind pool. Notify is told what its caches do.
func NewDB(pool backend.Pool, notify guard.Listener) *DB {
	db := &DB{Now: time.Now, Units: unit.Manager{Pool: pool}, graph: reach.Graph{Syntax: pool.Syntax()}}
	db.indexes.sql = pool.Dialect().Indexes
	db.indexes.needsReversal = pool.Dialect().NeedsReversal
	db.Cache = caching.New(&db.graph, notify)
	db.Raw = rawsql.Runner{Units: &db.Units, Graph: &db.graph, Cache: db.Cache, SchemaChanged: db.forgetCatalog}
	return db
}

// Handle carries a DB through a public type without exposing it.
type Handle struct{ db *DB }

// NewHandle wraps a DB.
func NewHandle(db *DB) Handle { return Handle{db} }

// Of returns the DB in h.
func Of(h Handle) *DB { return h.db }

// UseCache gives a DB that is not yet in use its shared cache.
func (db *DB) UseCache(ctx context.Context, store cache.Store, config cache.Config, logger *slog.Logger) error {
	id, err := db.Units.Pool.Session().Identify(ctx)
	if err != nil {
		return err
	}
	if err := db.Raw.LearnNames(ctx); err != nil {
		return err
	}
	if err := db.Cache.Share(ctx, store, config, id, logger); err != nil {
		return err
	}
	db.Units.Mark = db.Cache.Mark
	db.graph.Declared = map[string][]string{}
	for name, tables := range config.Reach {
		db.graph.Declared[strings.ToLower(name)] = slices.Clone(tables)
	}
	return nil
}

// Close closes the DB.
func (db *DB) Close() error {
	db.Cache.Close()
	return db.Units.Close()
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

func (db *DB) forgetCatalog() {
	db.graph.Reset()
	db.indexes.known.Clear()
	for _, s := range db.Stores() {
		s.bound.Store(nil)
	}
}
