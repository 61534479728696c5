// Package fault defines the kinds of error that every layer shares. Package
// granary exports and documents them.
package fault

import (
	"errors"
	"fmt"
)

// The kinds.
var (
	ErrNotFound             = errors.New("not found")
	ErrConflict             = errors.New("conflict with a concurrent change")
	ErrConstraint           = errors.New("constraint violated")
	ErrDuplicate            = New(ErrConstraint, "duplicate key")
	ErrReadOnly             = errors.New("write in a read-only unit")
	ErrOutcomeUnknown       = errors.New("outcome of the commit is unknown")
	ErrUnitEnded            = errors.New("the unit of work has ended")
	ErrInvalid              = errors.New("invalid value")
	ErrQuery          error = invalidQuery{}
	ErrTooMany              = errors.New("more than one result")
	ErrSchema               = errors.New("the schema does not match")
	ErrNoTenant             = errors.New("no tenant")
)

type invalidQuery struct{}

func (invalidQuery) Error() string { return "invalid query" }

// InvalidQuery is how package lazy, which cannot import this one, knows ErrQuery.
func (invalidQuery) InvalidQuery() {}

type kinded struct{ kind, detail error }

func (e *kinded) Error() string   { return e.detail.Error() }
func (e *kinded) Unwrap() []error { return []error{e.kind, e.detail} }

// New formats an error, as fmt.Errorf does, that also matches kind. The kind's
// own text is not part of the message.
func New(kind error, format string, args ...any) error {
	return &kinded{kind, fmt.Errorf(format, args...)}
}

// Wrap gives a driver's error a kind, and keeps it as the cause. A nil kind
// leaves it as it is.
func Wrap(kind, cause error) error {
	if kind == nil {
		return cause
	}
	return fmt.Errorf("%w: %w", kind, cause)
}

// Summary names the kind of err without quoting it, because a driver's message
// may repeat the values of a statement.
func Summary(err error) string {
	for _, kind := range []error{
		ErrOutcomeUnknown, ErrConflict, ErrDuplicate, ErrConstraint, ErrReadOnly, ErrInvalid, ErrSchema,
	} {
		if errors.Is(err, kind) {
			return kind.Error()
		}
	}
	return "failed"
}

// Hide returns err with a cause that errors.As finds and the message omits.
func Hide(err, cause error) error { return &kinded{cause, err} }

// Op marks an error, which may be nil, as it leaves the library: it says which
// operation failed.
func Op(op string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("granary: %s: %w", op, err)
}
