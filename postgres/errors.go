package postgres

import (
	"errors"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/sql/backend"
)

// conflictMark is the text that a failed row count tries to read as an integer.
// The error aborts the rest of the pipeline, its COMMIT included.
const conflictMark = "granary: conflict with a concurrent change"

func isConflictMark(err error) bool {
	pg, ok := errors.AsType[*pgconn.PgError](err)
	return ok && pg.Code == "22P02" && strings.Contains(pg.Message, conflictMark)
}

// isStale reports whether a prepared statement must be prepared again.
func isStale(err error) bool {
	pg, ok := errors.AsType[*pgconn.PgError](err)
	return ok && (pg.Code == "26000" || pg.Code == "0A000" && pg.Routine == "RevalidateCachedQuery")
}

// classify gives a server's error its kind.
func classify(err error) error {
	pg, ok := errors.AsType[*pgconn.PgError](err)
	if !ok {
		return err
	}
	var kind error
	switch code := pg.Code; {
	case isStale(err):
		return fault.Hide(fault.Wrap(fault.ErrSchema, err), backend.ErrStale)
	case code == "23505":
		kind = fault.ErrDuplicate
	case strings.HasPrefix(code, "23"):
		kind = fault.ErrConstraint
	case code == "40001", code == "40P01": // serialization failure, deadlock
		kind = fault.ErrConflict
	case code == "25006":
		kind = fault.ErrReadOnly
	case strings.HasPrefix(code, "22"):
		kind = fault.ErrInvalid
	case code == "42P01", code == "42703", code == "42704", code == "42804", code == "42883":
		kind = fault.ErrSchema // a table, column, type or operator is missing, or a type does not match
	}
	return fault.Wrap(kind, err)
}

// mayHaveCommitted reports whether a batch that ends in a commit can have taken
// effect despite err. Early says that err answered a statement before the commit.
func mayHaveCommitted(err error, early bool) bool {
	if pg, ok := errors.AsType[*pgconn.PgError](err); ok {
		return !early && (pg.SeverityUnlocalized == "FATAL" || pg.SeverityUnlocalized == "PANIC")
	}
	return !pgconn.SafeToRetry(err)
}
