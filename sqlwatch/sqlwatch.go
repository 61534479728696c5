// Package sqlwatch records the SQL statements that a piece of code sends, and finds
// N+1 queries among them. It works with any Go data library.
//
//	db, err := sqlwatch.Open("pgx", dsn) // a *sql.DB for GORM, ent, bun, sqlx ...
//	ctx, rec := sqlwatch.Record(ctx)
//	listZoos(ctx, db)
//	rec.Count(sqlwatch.Select)
//	rec.Repeats()
//
// Granary reports by itself. Package pgxwatch does the same for native pgx,
// watchtest has assertions, httpwatch a middleware and a page, and otelwatch
// exports to OpenTelemetry.
package sqlwatch

import (
	"context"
	"reflect"
	"slices"
	"time"

	"github.com/granary-go/granary/internal/sql/sqltext"
)

// Kind is what a statement does, whatever it starts with: a WITH clause that
// deletes is a Delete.
type Kind string

// The kinds.
const (
	Select Kind = "select"
	Insert Kind = "insert"
	Update Kind = "update"
	Delete Kind = "delete"
	Other  Kind = "other" // such as BEGIN, CREATE or CALL
)

// kindOf returns the kind of the first statement in s that has one.
func kindOf(s Statement) Kind {
	for _, sql := range sqltext.Split(s.SQL, s.syntax()) {
		if kind := kindOfVerb(sqltext.Classify(sql, s.syntax())); kind != Other {
			return kind
		}
	}
	return Other
}

func kindOfVerb(verb sqltext.Verb) Kind {
	switch verb {
	case sqltext.Select:
		return Select
	case sqltext.Insert:
		return Insert
	case sqltext.Update:
		return Update
	case sqltext.Delete:
		return Delete
	default:
		return Other
	}
}

// Statement is one statement that was sent.
type Statement struct {
	Kind     Kind
	SQL      string
	Args     []any  // a named one is a sql.NamedArg
	System   string // "postgresql", "mysql", "sqlite" or ""
	Start    time.Time
	Duration time.Duration
	Rows     int64 // returned or affected
	Err      error

	// RoundTrips is 0 for a statement that travelled with the one before it,
	// and 2 for one that had to be prepared first.
	RoundTrips int

	// Caller is the "file:line" in the program's own code that led to it: not
	// in a dependency, the standard library or a generated file.
	Caller string

	// Intended keeps it out of the findings: it is under [Allow], or it is a
	// further chunk or page of one request.
	Intended bool

	// Fetch is, for a lazy load by Granary, the path that would fetch it up front.
	Fetch string
}

// Shape returns the SQL without its values: literals and placeholders become ?,
// and a list of them becomes one.
func (s Statement) Shape() string { return sqltext.Shape(s.SQL, s.syntax()) }

func (s Statement) syntax() sqltext.Syntax {
	switch s.System {
	case "postgresql":
		return sqltext.Postgres
	case "mysql":
		return sqltext.MySQL
	case "sqlite":
		return sqltext.SQLite
	}
	return sqltext.Unknown
}

// An Observer is told of each statement when it has finished. It must be safe for
// concurrent use, and must not change the statement's Args.
type Observer interface {
	Observe(context.Context, Statement)
}

// A scope is what a context says about watching.
type scope struct {
	observers []Observer // to tell
	told      []Observer // that a layer above tells
	allowed   bool
}

type scopeKey struct{}

func scopeOf(ctx context.Context) scope {
	if s, ok := ctx.Value(scopeKey{}).(*scope); ok {
		return *s
	}
	return scope{}
}

// Watch returns a context whose statements o is told of, as well as any observers
// that ctx already has.
func Watch(ctx context.Context, o Observer) context.Context {
	s := scopeOf(ctx)
	s.observers = with(s.observers, o)
	return context.WithValue(ctx, scopeKey{}, &s)
}

// Allow returns a context for a loop that is meant to be one. Its statements are
// counted, and are not findings.
func Allow(ctx context.Context) context.Context {
	s := scopeOf(ctx)
	s.allowed = true
	return context.WithValue(ctx, scopeKey{}, &s)
}

func has(list []Observer, o Observer) bool {
	return reflect.ValueOf(o).Comparable() && slices.Contains(list, o)
}

func with(list []Observer, o Observer) []Observer {
	if o == nil || has(list, o) {
		return list
	}
	return append(slices.Clip(list), o)
}
