package granary

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/granary-go/granary/cache"
	"github.com/granary-go/granary/internal/core/store"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/sqlwatch"
)

// A Backend says which database to open. Packages postgres, mysql and sqlite
// make them.
type Backend backend.Source

// DB is an open database. It is safe for concurrent use.
type DB store.Handle

func (db *DB) core() *store.DB { return store.Of(store.Handle(*db)) }

// An Option configures a [DB]. The zero Option does nothing.
type Option struct{ apply func(*settings) }

type settings struct {
	logger        *slog.Logger
	logArguments  bool
	cache         cache.Store
	cacheConfig   cache.Config
	observers     []sqlwatch.Observer
	replicas      []Backend
	zone          *time.Location
	now           func() time.Time
	tenantSetting *string
	noMerging     bool
}

// backendConfig returns what the primary and its replicas are opened with.
func (s *settings) backendConfig() backend.Config {
	config := backend.Config{Observer: s.observe, NoMerging: s.noMerging}
	if s.tenantSetting != nil {
		config.TenantSetting = *s.tenantSetting
	}
	return config
}

func (s *settings) check() error {
	switch {
	case s.zone == nil:
		return errors.New("WithTimeZone was given a nil location")
	case s.now == nil:
		return errors.New("WithClock was given a nil function")
	case s.tenantSetting != nil && *s.tenantSetting == "":
		return errors.New("WithTenantSetting was given an empty name")
	}
	return nil
}

// WithClock replaces time.Now as the source of stamps and deletion times. It is called once
// for each write, from any goroutine.
func WithClock(now func() time.Time) Option { return Option{func(s *settings) { s.now = now }} }

// WithTimeZone loads times in a zone other than UTC, and dates as the start of their day there.
// It changes neither the instants nor how they are stored. A time within JSON keeps its own offset.
func WithTimeZone(zone *time.Location) Option {
	return Option{func(s *settings) { s.zone = zone }}
}

// WithoutMerging gives every get a statement of its own, and on SQLite every save a commit of
// its own. Otherwise those that would wait for a connection, or for SQLite's one writer, share them.
//
// It is needed only where what a connection shows depends on the caller's context, in a way that
// Granary cannot see, as through a wrapper around a database/sql driver.
func WithoutMerging() Option { return Option{func(s *settings) { s.noMerging = true }} }

var errEmptyBackend = errors.New("a Backend is empty; make it with postgres.URL, mysql.DSN or sqlite.File")

// Open connects to a database, and checks that it answers. The context bounds
// only this call.
func Open(ctx context.Context, b Backend, opts ...Option) (*DB, error) {
	open := backend.OpenerOf(backend.Source(b))
	if open == nil {
		return nil, fault.Op("open", errEmptyBackend)
	}
	s := settings{zone: time.UTC, now: time.Now}
	for _, opt := range opts {
		if opt.apply != nil {
			opt.apply(&s)
		}
	}
	if err := s.check(); err != nil {
		return nil, fault.Op("open", err)
	}
	pool, err := open(ctx, s.backendConfig())
	if err != nil {
		return nil, fault.Op("open", err)
	}
	if s.tenantSetting != nil && !pool.Dialect().RowSecurity {
		return nil, fault.Op("open", errors.Join(errors.New("WithTenantSetting needs PostgreSQL"), pool.Close()))
	}
	db := new(DB(store.NewHandle(store.NewDB(pool, s.cacheEvent))))
	db.core().Shapes.Zone = s.zone
	db.core().Now = s.now
	db.core().Cache.ByTenant = s.tenantSetting != nil
	db.core().Units.Replicas, err = s.replicasOf(pool)
	if err == nil && s.cache != nil {
		err = db.core().UseCache(ctx, s.cache, s.cacheConfig, s.logger)
	}
	if err != nil {
		return nil, fault.Op("open", errors.Join(err, pool.Close()))
	}
	return db, nil
}

// Close releases the DB's connections. A pool that the caller passed in stays
// open. Closing twice does no harm.
func (db *DB) Close() error { return fault.Op("close", db.core().Close()) }

// Forget makes the unit in ctx forget every aggregate and result, so that a long unit
// does not grow. One that you still hold can be saved as one from an earlier unit would be.
func (db *DB) Forget(ctx context.Context) error { return db.core().Forget(ctx) }
