// Package sqldb is the backend for engines that are reached through database/sql.
// It knows what an engine can do, and not which engine it is.
package sqldb

import (
	"context"
	"database/sql"
	"fmt"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/query"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/schemas/schema"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/sql/dialect"
	"github.com/granary-go/granary/internal/sql/sqltext"
	"github.com/granary-go/granary/internal/values/value"
)

// Capabilities says what an engine's SQL can do.
type Capabilities struct {
	System      string // as OpenTelemetry names it
	Syntax      sqltext.Syntax
	Returning   bool // INSERT ... RETURNING
	UpdateFrom  bool // UPDATE ... FROM (VALUES ...), and VALUES as a subquery
	RowLocks    bool // FOR UPDATE; without it, transactions that write take turns
	MatchedRows bool // an update counts the rows that it matches, changed or not
	MaxParams   int  // in one statement
	MaxBytes    int  // of one statement's values
	MaxValue    int  // bytes of one value

	Traits dialect.Traits

	// SkipsLocks says that it has SKIP LOCKED, if it has RowLocks.
	SkipsLocks bool

	// RepeatsCTEs says that it runs a CTE again for each mention, unless that is recursive.
	RepeatsCTEs bool

	// SortsJSONInMemory says that a sort fails if a row's JSON does not fit its buffer.
	SortsJSONInMemory bool

	// RemembersTypes says that a prepared statement which has been given a number converts
	// all later arguments in that place to one.
	RemembersTypes bool

	// MisreadsListedClocks says that IN with a list of parameters misses a time of day, unless
	// its column has microseconds.
	MisreadsListedClocks bool

	// Contest is nil unless an INSERT that meets a duplicate keeps a shared lock on it.
	Contest *Contest

	// SharingHazard is "" unless writers take turns and can share a transaction. It is a query
	// that returns true if one's failure could reach the others.
	SharingHazard string

	// KeyStep is the query for the distance between the keys that one INSERT
	// generates, for use without Returning.
	KeyStep string
}

// Contest has an INSERT take the exclusive lock instead. With shared ones, the transactions that
// have lost the race for a key would deadlock as soon as they all went on to update its row.
type Contest struct {
	// Clause goes around a column of the table, at the end of the INSERT. It makes that fail at a duplicate.
	Clause [2]string

	// Lost reports whether an error is that failure.
	Lost func(error) bool
}

// Engine is the part of a backend that differs from one engine to the next.
type Engine interface {
	// Begin starts a transaction that ends when ctx does. Setup is the round trips that
	// it takes beside the one for BEGIN.
	Begin(ctx context.Context, db *sql.DB, opts sql.TxOptions) (tx *sql.Tx, setup int, err error)

	// Param returns the placeholder and the argument for v. T is the column's
	// type, or nil in a raw statement.
	Param(t *catalog.Type, v value.Value) (placeholder string, arg any)

	// Slot returns the same string for columns that can take one position in
	// a UNION without being converted, and what to write before such a column.
	Slot(t *catalog.Type) (group, prefix string)

	// Cell converts what the driver returned for a column that is not NULL.
	Cell(src any) (value.Value, error)

	// Stored converts a cell that has come as text or bytes from a mapped column.
	Stored(t *catalog.Type, cell value.Value) value.Value

	// Result converts a cell of raw SQL, by the driver's name for its type.
	Result(typeName string, cell value.Value) value.Value

	// Packed returns a subquery that yields values, and its one argument.
	Packed(t *catalog.Type, values []value.Value) (subquery string, arg any)

	// ByValue and Match are those of dialect.Comparer.
	ByValue(*model.Column) *dialect.ByValue
	Match(w *dialect.Writer, c *model.Column, column func(), p query.Pattern)

	// Kind returns the fault that err stands for, or nil.
	Kind(err error) error

	// Violated returns what an ErrConstraint says of its constraint. Any of it may be missing.
	Violated(err error) (table, name string, columns []string)

	// MayHaveCommitted reports whether a COMMIT that gave err can have taken effect.
	MayHaveCommitted(err error) bool

	Describe(ctx context.Context, ask Query, names []catalog.Name) (catalog.Catalog, error)
	Relate(ctx context.Context, ask Query, names []catalog.Name) (catalog.Relations, error)
	Identify(ctx context.Context, ask Query) (catalog.Identity, error)
	Dialect() schema.Dialect
}

// Query runs a statement of Granary's own housekeeping.
type Query func(ctx context.Context, sql string, args []value.Value, row func([]value.Value) error) error

// DB is a backend.Pool.
type DB struct {
	db       *sql.DB
	owned    bool
	engine   Engine
	can      Capabilities
	quote    byte
	observer backend.Observer
	prepared *statements
	counts   *lru.Cache[string, count]
	writers  turns // without RowLocks
	merges   bool
}

// New returns the backend for db, which Close closes if it is owned.
func New(db *sql.DB, owned bool, engine Engine, can Capabilities, cfg backend.Config) *DB {
	if cfg.MaxParams > 0 {
		can.MaxParams = cfg.MaxParams
	}
	if cfg.MaxBytes > 0 {
		can.MaxBytes = cfg.MaxBytes
	}
	counts, _ := lru.New[string, count](maxCounts) // it fails only for a size below 1
	return &DB{
		counts:   counts,
		db:       db,
		owned:    owned,
		engine:   engine,
		can:      can,
		quote:    engine.Dialect().Quote[0],
		observer: cfg.Observer,
		prepared: newStatements(db),
		merges:   !cfg.NoMerging,
	}
}

// Session implements backend.Pool.
func (db *DB) Session() backend.Session { return &session{DB: db} }

// Join implements backend.Pool.
func (db *DB) Join(tx any, _ bool) (backend.Session, error) {
	own, ok := tx.(*sql.Tx)
	if !ok {
		return nil, fmt.Errorf("this engine's transactions are a *sql.Tx, not a %T", tx)
	}
	return &session{DB: db, tx: own, snapshot: true, hosted: true}, nil
}

// Capacity implements backend.Pool.
func (db *DB) Capacity() int {
	if !db.merges {
		return 0
	}
	return db.db.Stats().MaxOpenConnections
}

// Dialect implements backend.Pool.
func (db *DB) Dialect() schema.Dialect { return db.engine.Dialect() }

// Syntax implements backend.Pool.
func (db *DB) Syntax() sqltext.Syntax { return db.can.Syntax }

// Close implements backend.Pool.
func (db *DB) Close() error {
	db.prepared.close()
	if db.owned {
		return db.db.Close()
	}
	return nil
}
