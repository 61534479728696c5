// Package postgres connects Granary to PostgreSQL, through pgx.
//
// A load is one statement, read in the binary format. A save is one pipeline.
//
// Statements are prepared, and kept for each connection up to pgx's
// statement_cache_capacity. If connections lose them, as behind a pooler in
// transaction mode, Granary stops preparing. With default_query_exec_mode=exec in
// the URL it never starts. The number of round trips stays the same.
package postgres

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/schemas/schema"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/sql/sqltext"
)

// URL is the database at a connection URL, or a key=value string, with the
// settings that [pgxpool.ParseConfig] takes.
func URL(url string) granary.Backend {
	return granary.Backend(backend.NewSource(func(ctx context.Context, cfg backend.Config) (backend.Pool, error) {
		config, err := pgxpool.ParseConfig(url)
		if err != nil {
			return nil, parseError(err)
		}
		// The server's default is the database's encoding, and pgx converts nothing.
		params := config.ConnConfig.RuntimeParams
		params["client_encoding"] = cmp.Or(params["client_encoding"], "UTF8")
		own, err := pgxpool.NewWithConfig(context.WithoutCancel(ctx), config)
		if err != nil {
			return nil, err
		}
		p, err := open(ctx, own, cfg)
		if err != nil {
			own.Close()
			return nil, err
		}
		p.owned = true
		return p, nil
	}))
}

// Pool is the database behind the caller's pool, which DB.Close leaves open. The
// pool's tracer sees each statement as a query.
func Pool(pool *pgxpool.Pool) granary.Backend {
	return granary.Backend(backend.NewSource(func(ctx context.Context, cfg backend.Config) (backend.Pool, error) {
		if pool == nil {
			return nil, errors.New("postgres.Pool was given a nil pool")
		}
		return open(ctx, pool, cfg)
	}))
}

type database struct {
	pool     *pgxpool.Pool
	owned    bool
	observer backend.Observer
	tracer   pgx.QueryTracer
	prepared int // the most statements that a connection keeps; 0 to prepare none
	reliance reliance
	hooked   bool // see catalog.Identity
	maxBytes int
	capacity int // see backend.Pool

	tenantSetting string // "" for none
}

// maxStatementBytes keeps a statement's values well below the protocol's 1 GB.
const maxStatementBytes = 64 << 20

func open(ctx context.Context, pool *pgxpool.Pool, cfg backend.Config) (*database, error) {
	if err := checkTenantSetting(cfg.TenantSetting); err != nil {
		return nil, err
	}
	pooled, err := greet(ctx, pool)
	if err != nil {
		return nil, err
	}
	config := pool.Config()
	db := &database{
		pool:     pool,
		observer: cfg.Observer,
		tracer:   config.ConnConfig.Tracer,
		hooked:   config.PrepareConn != nil || config.BeforeAcquire != nil, //nolint:staticcheck // pools still have it
		maxBytes: cmp.Or(cfg.MaxBytes, maxStatementBytes),

		tenantSetting: cfg.TenantSetting,
	}
	if config.ConnConfig.DefaultQueryExecMode == pgx.QueryExecModeCacheStatement && !cfg.Baseline {
		db.prepared = config.ConnConfig.StatementCacheCapacity
	}
	dependsOnContext := db.hooked || cfg.TenantSetting != ""
	if !dependsOnContext && !cfg.NoMerging {
		db.capacity = int(config.MaxConns)
	}
	if pooled || db.hooked || config.AfterRelease != nil {
		db.reliance.lower()
	}
	return db, nil
}

var oldest = backend.Oldest{Server: "PostgreSQL", Version: "13"}

// greet checks the server's version. Pooled says that a pooler or a proxy stands before it,
// which gives its clients process ids of its own.
func greet(ctx context.Context, pool *pgxpool.Pool) (pooled bool, err error) {
	conn, err := pool.Acquire(ctx)
	if err != nil {
		return false, err
	}
	defer conn.Release()
	pg := conn.Conn().PgConn()
	if err := oldest.Check(pg.ParameterStatus("server_version")); err != nil {
		return false, err
	}
	result := pg.ExecParams(ctx, "SELECT pg_backend_pid()", nil, nil, nil, nil).Read()
	if result.Err != nil {
		return false, result.Err
	}
	direct := len(result.Rows) == 1 && string(result.Rows[0][0]) == fmt.Sprint(pg.PID())
	return !direct, nil
}

func (db *database) Session() backend.Session { return &session{db: db} }

func (db *database) Capacity() int { return db.capacity }

func (db *database) Dialect() schema.Dialect { return ddl }

func (db *database) Syntax() sqltext.Syntax { return sqltext.Postgres }

func (db *database) Close() error {
	if db.owned {
		db.pool.Close()
	}
	return nil
}

// parseError leaves out pgx's own message, which repeats the URL. Its masking
// cannot be trusted with one that is malformed.
func parseError(err error) error {
	const form = "postgres://user:password@host:5432/database, with special characters percent-encoded"
	if path, ok := errors.AsType[*fs.PathError](err); ok {
		return fmt.Errorf("the PostgreSQL URL names a file that cannot be read: %w", path)
	}
	return errors.New("the PostgreSQL URL cannot be parsed or has a wrong setting; the form is " + form)
}
