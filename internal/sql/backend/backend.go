// Package backend is the boundary between Granary and a database engine. What
// crosses it is data: steps to run, selections to read, and values.
package backend

import (
	"context"
	"database/sql"
	"errors"
	"time"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/plan"
	"github.com/granary-go/granary/internal/aggregate/query"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/schemas/schema"
	"github.com/granary-go/granary/internal/sql/sqltext"
	"github.com/granary-go/granary/internal/values/value"
)

// Source opens a Pool. It is a struct so that a public type can carry it
// without exposing it.
type Source struct{ open Opener }

// Opener connects to a database, and checks that it answers.
type Opener func(context.Context, Config) (Pool, error)

// NewSource wraps an opener.
func NewSource(open Opener) Source { return Source{open} }

// OpenerOf returns the opener in s, or nil for the zero Source.
func OpenerOf(s Source) Opener { return s.open }

// Config is what a backend is told when it opens.
type Config struct {
	Observer Observer

	// TenantSetting, unless it is "", names the setting that is to have each statement's tenant.
	TenantSetting string

	// NoMerging keeps calls from sharing statements and commits.
	NoMerging bool

	// Tests set these to reach code that the servers at hand would not.
	Baseline  bool // use only what the oldest supported server can do
	MaxParams int  // in one statement
	MaxBytes  int  // of one statement's values
}

// ErrStale says that a prepared statement was found out of date, and was dropped
// before it did anything.
var ErrStale = errors.New("the statement must be prepared again")

// ErrEnded says that a borrower has ended the transaction.
var ErrEnded = errors.New("the function has committed or rolled back the unit's transaction")

// Pool is an open database. It is safe for concurrent use.
type Pool interface {
	Session() Session

	// Join returns a session in the caller's transaction. Only with adopt is it
	// asked to commit or to roll back.
	Join(tx any, adopt bool) (Session, error)

	// Capacity returns how many reads can run at once. It is 0 if there is no limit, or if
	// one call's connection will not do for another.
	Capacity() int

	// Credit tells the observer of a batch's read by one key as if it had been sent, with the
	// time and the rows of outcome.
	Credit(ctx context.Context, b *Batch, outcome Statement)

	Dialect() schema.Dialect
	Syntax() sqltext.Syntax
	Close() error
}

// Session runs batches, one at a time. It holds a connection during a batch, and
// from a batch that begins a transaction until that is committed or rolled back.
type Session interface {
	// Run stops at the first error. If the batch began a transaction or was
	// part of one, the caller must then roll back, to a savepoint or wholly.
	Run(context.Context, *Batch) error

	// Rollback ends the transaction, if there is one. It cannot fail: a
	// connection that does not answer is closed.
	Rollback(context.Context)

	// Lend passes the driver's own form of the open transaction to use.
	Lend(ctx context.Context, use func(tx any) error) error

	// Describe reads the catalog, on the transaction's connection if there is one.
	Describe(context.Context, []catalog.Name) (catalog.Catalog, error)

	// Relate and Identify read it for the caches.
	Relate(context.Context, []catalog.Name) (catalog.Relations, error)
	Identify(context.Context) (catalog.Identity, error)
}

// A Sharer is a Session whose transaction may have had the writes of others in it.
type Sharer interface {
	// Lost returns, after a Rollback, why those have not been committed, or nil. A duplicate or
	// a conflict that the session has met may then never have been.
	Lost() error
}

// Batch is work that a backend sends in as few round trips as it can, in the
// order of the fields. Any of them may be empty.
type Batch struct {
	Begin      *sql.TxOptions // read committed unless it says otherwise
	Savepoints []Savepoint
	Steps      []plan.Step
	Read       *Read
	Raw        *Raw
	Lends      bool // Session.Lend is to follow
	Commit     bool // with a Raw and no transaction, it says that the Raw commits by itself

	// Brief says that the transaction which it begins is one call's, writes few rows, and waits for none of the user's code.
	Brief bool

	// These are passed on to the observer.
	Audience  Audience
	Hint      string // for a lazy load, the fetch path that would have spared it
	Continued bool   // it is a further page of one request
}

// Audience says who is told of a batch's statements.
type Audience uint8

// The audiences. A statement that several calls share goes once to the observers of the
// whole database, and to those of each call's context as the statement that it stands for.
const (
	Everyone Audience = iota
	PoolOnly
	CallerOnly
)

// Savepoint is one operation on the savepoint of a nested unit.
type Savepoint struct {
	Op    SavepointOp
	Depth int
}

// SavepointOp is spelled alike on all engines.
type SavepointOp string

// The operations.
const (
	Set        SavepointOp = "SAVEPOINT"
	Release    SavepointOp = "RELEASE SAVEPOINT"
	RollBackTo SavepointOp = "ROLLBACK TO SAVEPOINT"
)

// SQL returns the statement.
func (s Savepoint) SQL() string {
	return string(s.Op) + " granary_" + value.Int(int64(s.Depth)).AsText()
}

// Read loads aggregates, each from one committed state. Their roots are given by
// Keys or by Query.
type Read struct {
	Selection *model.Selection
	Keys      []value.Value  // one after another, without repeats
	Scope     []model.Filter // that the roots with those keys must be in; a Query has its own
	Query     *query.Query
	Into      Sink
	Count     *int // if it is set, it gets the number of a Query's roots instead

	// Targets are read in the same statement. They need a Query that does not lock.
	Targets []Target

	// Locked, with Keys, says that the roots are locked and that their latest
	// state is wanted. With a Query, whose selection has no parts, it locks them.
	Locked bool

	// SkipLocked has a Query that locks pass over the roots that others have locked.
	SkipLocked bool

	// OnAnswer, with Keys, is called when a statement has been answered or has failed, before
	// the sink is flushed or an observer is told. It may be nil.
	OnAnswer func()
}

// Answered calls OnAnswer. A nil Read has none.
func (r *Read) Answered() {
	if r != nil && r.OnAnswer != nil {
		r.OnAnswer()
	}
}

// Target is the aggregates that some references lead to. It has no trees.
type Target struct {
	Source    int             // who has the references: 0 for the read's roots, and i for its ith Target
	Columns   []*model.Column // that hold them, outside any tree
	Selection *model.Selection
	Scope     []model.Filter
	Into      Sink
}

// SetCount gives the read its count.
func (r *Read) SetCount(v value.Value) error {
	n, err := v.AsInt()
	*r.Count = int(n)
	return err
}

// Sink receives the rows of a Read.
type Sink interface {
	// Add returns the cells to fill for one row; see model.Entity.Width. The
	// parent cells hold the values as the owner's row has them.
	Add(*model.Entity) []value.Value

	// Flush says that the aggregates added so far are whole.
	Flush() error
}

// Raw is a statement that is already SQL.
type Raw struct {
	SQL  string // with the engine's own placeholders
	Args []value.Value

	// Subqueries take the places of parts of SQL, in their order.
	Subqueries []Subquery

	// Columns and Row receive the result, if Row is not nil. The row is
	// valid only during the call.
	Columns func(names []string) error
	Row     func([]value.Value) error

	Affected int64 // filled by the backend

	Housekeeping bool // Granary's own reading of the catalog or of settings

	// Afterwards, which may be nil, is run on the same connection once the transaction is over, and
	// before another call gets it. It is for engines whose names revert. Nobody hears of its failure.
	Afterwards *Raw
}

// Subquery is the select of the roots that a read's query finds, with all their columns, in
// parentheses. It replaces a Raw's text From one byte To another.
type Subquery struct {
	Read       *Read
	From, To   int
	ArgsBefore int // how many placeholders come before it
}

// Observer returns the context in which to run a batch, and a function to call
// after each of its statements, which is nil if nobody listens.
type Observer func(context.Context, *Batch) (context.Context, func(*Statement))

// Statement reports one statement that was sent.
type Statement struct {
	SQL          string
	Args         []any
	Start        time.Time
	Duration     time.Duration
	Rows         int64 // returned or affected
	Err          error
	System       string
	RoundTrips   int  // 0 if it shared that of the statement before it
	Control      bool // of the transaction, or a check of a write
	Housekeeping bool
}
