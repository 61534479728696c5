// Package planner asks an engine how it would run a statement, and what it knows of a table.
// Each engine has a file here, and not in its own package, so that a program can ask through
// any driver without linking another.
package planner

import (
	"context"
	"fmt"
	"strings"

	"github.com/granary-go/granary/internal/schemas/schema"
	"github.com/granary-go/granary/internal/sql/sqltext"
)

// A Request is SQL with the engine's own positional placeholders.
type Request struct {
	SQL  string
	Args []any
}

// A Result has NULL as "".
type Result struct {
	Columns []string // a Database of PostgreSQL may leave them out
	Rows    [][]string
}

// A Database sends requests in one transaction, which it rolls back, and returns the result of
// the last. It is safe for concurrent use.
type Database interface {
	Ask(ctx context.Context, mode Mode, requests []Request) (Result, error)
}

// Mode is how a transaction begins.
type Mode uint8

// The modes.
const (
	ReadOnly Mode = iota
	ReadWrite
)

// An Engine is how one kind of database is asked, and what its planner can do with an index.
type Engine struct {
	Syntax  sqltext.Syntax
	System  string // as sqlwatch calls it
	Dialect schema.Dialect

	EndsInKey       bool // an index goes on with the primary key by itself
	NullsHigh       bool // NULL sorts last, unless an index or an order says otherwise
	NullFixesOrder  bool // after IS NULL on a column of an index, the next gives an order
	SeeksTruth      bool // an index serves a column that is itself a condition
	JoinsInWrites   bool // an index serves the IN (SELECT ...) of an UPDATE or a DELETE
	PrefersEquality bool // an index for an equality wins over a walk that a limit ends early

	// AdvancesSequences says that EXPLAIN can take a value from a sequence, which no rollback undoes.
	AdvancesSequences bool

	// Converts reports whether comparing a column with a value converts the column, so that no
	// index serves.
	Converts func(column *Column, value Operand) bool

	mode, writeMode Mode   // for all else, and to explain what writes or locks
	preamble        string // goes first in each transaction, unless it is ""

	explain, explainText string
	read                 func(Result) (Plan, error)
	format               func(Result) string

	// These take a table's schema and name. isView returns a row for what can have no index.
	// A row of columns is: the name, its class, and anything if only a prefix can be indexed.
	// A row of indexes is: the name, a column or NULL, the flags Key, Descending and nulls High,
	// and the condition of a partial one.
	isView, columns, indexes string
}

// Operand is what is known of a value's type.
type Operand uint8

// The operands.
const (
	Unknown Operand = iota
	Whole           // a number
	Fractional
)

func neverConverts(*Column, Operand) bool { return false }

// A Planner is a database of a known engine.
type Planner struct {
	*Engine
	db Database
}

// New returns the planner of a database with the given syntax. If that is unknown, it asks.
func New(ctx context.Context, db Database, syntax sqltext.Syntax) (*Planner, error) {
	for _, engine := range []*Engine{&postgres, &mysql, &sqlite} {
		if engine.Syntax == syntax {
			return &Planner{engine, db}, nil
		}
	}
	engine, err := identify(ctx, db)
	if err != nil {
		return nil, err
	}
	return &Planner{engine, db}, nil
}

func identify(ctx context.Context, db Database) (*Engine, error) {
	askVersion := []Request{{SQL: "SELECT version()"}}
	version, err := db.Ask(ctx, ReadOnly, askVersion)
	if err != nil {
		_, err = db.Ask(ctx, ReadOnly, []Request{{SQL: "SELECT sqlite_version()"}})
		if err == nil {
			return &sqlite, nil
		}
		version, err = db.Ask(ctx, ReadWrite, askVersion) // not every driver can begin as read-only
	}
	if err != nil {
		return nil, fmt.Errorf("asking which engine the database is: %w", err)
	}
	if strings.Contains(fmt.Sprint(version.Rows), "PostgreSQL") {
		return &postgres, nil
	}
	_, err = db.Ask(ctx, ReadOnly, []Request{{SQL: "SELECT @@version"}})
	if err != nil {
		return nil, fmt.Errorf("the database does not answer as PostgreSQL, MySQL or SQLite: %w", err)
	}
	return &mysql, nil
}

// Read runs a select where it cannot write.
func (p *Planner) Read(ctx context.Context, r Request) (Result, error) { return p.ask(ctx, p.mode, r) }

func (p *Planner) ask(ctx context.Context, mode Mode, r Request) (Result, error) {
	if p.preamble == "" {
		return p.db.Ask(ctx, mode, []Request{r})
	}
	return p.db.Ask(ctx, mode, []Request{{SQL: p.preamble}, r})
}
