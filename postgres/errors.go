package postgres

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/granary-go/granary/internal/aggregate/plan"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/sql/backend"
)

// The marks are the texts that a failed row count tries to read as an integer.
// The error aborts the rest of the pipeline, its COMMIT included.
const (
	conflictMark  = "granary: conflict with a concurrent change"
	swallowedMark = "granary: a write had no effect"
)

func hasMark(pg *pgconn.PgError, mark string) bool {
	return pg.Code == "22P02" && strings.Contains(pg.Message, mark)
}

// explain turns the error of s, which may be nil, into the one that callers see.
func explain(s *statement, err error) error {
	if err == nil {
		return nil
	}
	if s == nil || s.step == nil {
		return classify(err)
	}
	step := cmp.Or(s.checks, s.step)
	pg, fromServer := errors.AsType[*pgconn.PgError](err)
	switch {
	case errors.Is(err, errTooFew):
		return step.Swallowed()
	case !fromServer:
		return step.Blame(err)
	case hasMark(pg, conflictMark):
		return fault.Hide(step.Conflict(), err)
	case hasMark(pg, swallowedMark) && step.Vacant:
		return step.Taken()
	case hasMark(pg, swallowedMark):
		return fault.Hide(step.Swallowed(), err)
	case pg.Code == "0A000" && pg.Routine == "RewriteQuery": // a rule keeps the rows from being counted
		return fmt.Errorf("%w: %w", step.Swallowed(), err)
	}
	err = classify(err)
	violation, ok := errors.AsType[*fault.ConstraintError](err)
	if ok && isInOwnRow(pg, step) {
		violation.Table = "" // the server names a partition, and not its table
	}
	return step.Failed(err)
}

// isInOwnRow reports whether a violation is sure to be in a row that the step has written. That
// of a trigger is not, and a foreign key may be another table's.
func isInOwnRow(pg *pgconn.PgError, step *plan.Step) bool {
	if pg.Where != "" || step.Op == plan.Delete {
		return false
	}
	return pg.Code != "23503" || step.Op == plan.Insert
}

// violatedColumns reads "Key (a, b)=(1, 2) already exists". A partition's index has a name
// of its own, and only these tell which of the table's it is.
func violatedColumns(pg *pgconn.PgError) (columns []string) {
	switch {
	case pg.ColumnName != "":
		return []string{pg.ColumnName}
	case pg.Code == "23514", pg.Code == "23001": // the detail has a row's values, or another table's key
		return nil
	case pg.Code == "23503" && !strings.HasSuffix(pg.Message, `"`+pg.ConstraintName+`"`): // likewise; it ends in the referring table
		return nil
	}
	_, rest, _ := strings.Cut(pg.Detail, "(")
	list, _, ok := strings.Cut(rest, ")=(")
	if !ok {
		return nil
	}
	for name := range strings.SplitSeq(list, ", ") {
		columns = append(columns, strings.Trim(name, `"`))
	}
	return columns
}

// isMissing reports whether the server lacks a statement that the connection has prepared.
// The user's own SQL gets the same code for one of its own.
func isMissing(err error) bool {
	pg, ok := errors.AsType[*pgconn.PgError](err)
	return ok && pg.Code == "26000" && strings.Contains(pg.Message, statementPrefix)
}

// isMismatch reports whether a statement does not fit the types of what it uses.
func isMismatch(err error) bool {
	pg, ok := errors.AsType[*pgconn.PgError](err)
	return ok && (pg.Code == "42804" || pg.Code == "42883")
}

// isStale reports whether a prepared statement must be prepared again.
func isStale(err error) bool {
	pg, ok := errors.AsType[*pgconn.PgError](err)
	if !ok {
		return false
	}
	missing := pg.Code == "26000"
	resultChanged := pg.Code == "0A000" && pg.Routine == "RevalidateCachedQuery"
	return missing || resultChanged
}

// classify gives a server's error its kind.
func classify(err error) error {
	pg, ok := errors.AsType[*pgconn.PgError](err)
	if !ok {
		return err
	}
	if isStale(err) {
		return fault.Hide(fault.Wrap(fault.ErrSchema, err), backend.ErrStale)
	}
	err = fault.Wrap(kindOf(pg.Code), err)
	if errors.Is(err, fault.ErrConstraint) {
		return fault.Violation(err, pg.TableName, pg.ConstraintName, violatedColumns(pg))
	}
	return err
}

// kindOf returns the fault that an SQLSTATE stands for, or nil.
func kindOf(code string) error {
	switch code {
	case "23505":
		return fault.ErrDuplicate
	case "40001", "40P01": // serialization failure, deadlock
		return fault.ErrConflict
	case "25006":
		return fault.ErrReadOnly
	case "42P01", "42703", "42704", "42804", "42883":
		return fault.ErrSchema // a table, column, type or operator is missing, or a type does not match
	}
	switch {
	case strings.HasPrefix(code, "23"):
		return fault.ErrConstraint
	case strings.HasPrefix(code, "22"):
		return fault.ErrInvalid
	}
	return nil
}

// fromPooler reports whether an error was made up by a pooler or a proxy, which says nothing
// of what the server has done. The server's own errors name a routine in its source.
func fromPooler(pg *pgconn.PgError) bool {
	aboutConnection := endsConnection(pg) || strings.HasPrefix(pg.Code, "08")
	return aboutConnection && pg.Routine == ""
}

// endsConnection reads both forms of the severity, since PgBouncer sends only the first.
func endsConnection(pg *pgconn.PgError) bool {
	severity := cmp.Or(pg.SeverityUnlocalized, pg.Severity)
	return severity == "FATAL" || severity == "PANIC"
}

// mayHaveCommitted reports whether a commit can have taken effect despite err.
func mayHaveCommitted(err error) bool {
	if pg, ok := errors.AsType[*pgconn.PgError](err); ok {
		return endsConnection(pg) || fromPooler(pg)
	}
	return !pgconn.SafeToRetry(err)
}
