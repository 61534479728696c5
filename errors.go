package granary

import "github.com/granary-go/granary/internal/fault"

// Errors mean the same on every engine. Test for them with errors.Is; errors.As
// finds the driver's own error, where there is one.
var (
	// ErrNotFound says that no aggregate has the id, or that One found nothing.
	ErrNotFound = fault.ErrNotFound

	// ErrConflict says that another writer came first: the stored version has
	// moved on, the aggregate was deleted, or the engine ended the transaction
	// for a deadlock or a serialization failure. Load again and retry.
	ErrConflict = fault.ErrConflict

	// ErrDuplicate says that a key or a unique value is taken. It is also an
	// ErrConstraint.
	ErrDuplicate = fault.ErrDuplicate

	// ErrConstraint says that a foreign key, check, NOT NULL or unique
	// constraint refused a write.
	ErrConstraint = fault.ErrConstraint

	// ErrInvalid says that a value does not fit its column or its field, or that
	// an aggregate cannot be stored as it is, say with two children of one key.
	ErrInvalid = fault.ErrInvalid

	// ErrSchema says that a table or a column is missing or of the wrong type.
	ErrSchema = fault.ErrSchema

	// ErrQuery says that a query cannot be run as it is given: it has an unknown
	// field, path or sort name, a value of the wrong type, a negative limit, a bad
	// cursor, or placeholders that do not match its arguments.
	ErrQuery = fault.ErrQuery

	// ErrTooMany says that One found more than one result.
	ErrTooMany = fault.ErrTooMany

	// ErrNoTenant says that a call on aggregates with a tenant has none in its context;
	// see [ForTenant].
	ErrNoTenant = fault.ErrNoTenant

	// ErrReadOnly says that a write or a lock was tried in a read-only unit, or
	// on a read-only database.
	ErrReadOnly = fault.ErrReadOnly

	// ErrUnitEnded says that a unit's context was used after its function returned.
	ErrUnitEnded = fault.ErrUnitEnded

	// ErrOutcomeUnknown says that the connection was lost during a commit, which
	// took effect either wholly or not at all. Granary never retries it, and
	// treats your structs as after a rollback.
	ErrOutcomeUnknown = fault.ErrOutcomeUnknown
)

// A ConstraintError says which constraint is behind an [ErrConstraint] or an [ErrDuplicate].
// Find it with errors.As, as a *ConstraintError. It has three fields, each of which is empty
// where the engine does not say enough to tell:
//
//	Table  string   // that has the constraint
//	Name   string   // of the constraint or the index, in the database
//	Fields []string // as the options of that table's mapping name them
//
// Fields is alike on all engines for a key, a unique index and NOT NULL, and on the servers for a
// foreign key that a written row violates. Raw SQL, and a constraint that is put off until a
// unit's commit, leave it empty.
type ConstraintError = fault.ConstraintError
