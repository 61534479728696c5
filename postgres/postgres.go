// Package postgres connects Granary to PostgreSQL, through pgx.
//
// A load is one statement, read in the binary format. A save is one pipeline.
//
// Statements are prepared, and kept for each connection up to pgx's
// statement_cache_capacity. Behind a pooler that cannot follow prepared
// statements, add default_query_exec_mode=exec to the URL: nothing is then
// prepared, and the number of round trips stays the same.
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
	maxBytes int
}

// maxStatementBytes keeps a statement's values well below the protocol's 1 GB.
const maxStatementBytes = 64 << 20

func open(ctx context.Context, pool *pgxpool.Pool, cfg backend.Config) (*database, error) {
	if err := pool.Ping(ctx); err != nil {
		return nil, err
	}
	conn := pool.Config().ConnConfig
	db := &database{
		pool:     pool,
		observer: cfg.Observer,
		tracer:   conn.Tracer,
		maxBytes: cmp.Or(cfg.MaxBytes, maxStatementBytes),
	}
	if conn.DefaultQueryExecMode == pgx.QueryExecModeCacheStatement && !cfg.Baseline {
		db.prepared = conn.StatementCacheCapacity
	}
	return db, nil
}

func (db *database) Session() backend.Session { return &session{db: db} }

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
