package plan

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/values/value"
)

// These are hidden in the errors of steps, for the layers above to act on.
var (
	ErrKeyTaken  = errors.New("the root's key is taken")
	ErrSwallowed = errors.New("the database has left a row alone")
)

// Miss is hidden in the error of a step whose Check failed.
type Miss struct{ Step *Step }

func (Miss) Error() string { return "a row was not found" }

// Conflict is the error of a step whose Check failed.
func (s *Step) Conflict() error {
	what := fmt.Sprintf("a row of %q", s.Entity.Table.String())
	if s.Len == 1 && s.Entity.Owner == nil {
		_, match := s.Row(0)
		what = s.Entity.Name + " " + value.Describe(match[:len(s.Entity.Key)])
	}
	return fault.Hide(fault.New(fault.ErrConflict, "conflict: %s was changed or deleted since it was read", what), Miss{s})
}

// Swallowed is the error of a step that had no effect on a row which it should have reached.
func (s *Step) Swallowed() error {
	return s.Blame(fault.New(ErrSwallowed, "the database left a row alone without an error; look for a row-level security policy, a rule or a trigger that prevents this"))
}

// Taken is the error of a Vacant step that has found a row.
func (s *Step) Taken() error {
	err := fault.New(fault.ErrDuplicate, "duplicate key: %q has a row whose key is another spelling of it", s.Entity.Table.String())
	return fault.Hide(s.Entity.KeyViolation(err), ErrKeyTaken)
}

// Failed returns the error of a step that the engine has refused. If that is a violation whose
// table the engine has not named, it is the step's.
func (s *Step) Failed(err error) error {
	violation, ok := errors.AsType[*fault.ConstraintError](err)
	if !ok {
		return s.Blame(err)
	}
	if violation.Table == "" && s.Op != Delete {
		violation.Table = s.Entity.Table.String()
	}
	s.Entity.Describe(violation)
	if errors.Is(err, fault.ErrDuplicate) && s.hasTakenKey(violation) {
		return fault.Hide(s.Blame(err), ErrKeyTaken)
	}
	return s.Blame(err)
}

// hasTakenKey reports whether a duplicate is the key of a root that s inserts.
func (s *Step) hasTakenKey(violation *fault.ConstraintError) bool {
	e := s.Entity
	if s.Op != Insert || e.Owner != nil || s.Generate || violation.Table != e.Table.String() {
		return false
	}
	return slices.ContainsFunc(e.Uniques, func(u model.Unique) bool {
		named := u.IsCalled(violation.Name) || slices.EqualFunc(u.Columns, fault.ColumnsOf(violation), strings.EqualFold)
		ofKeyAlone := !slices.ContainsFunc(u.On, func(col *model.Column) bool { return !col.IsKey && col != e.Tenant })
		hasID := !slices.ContainsFunc(e.Key, func(col *model.Column) bool { return col != e.Tenant && !slices.Contains(u.On, col) })
		return named && ofKeyAlone && hasID
	})
}

// Blame says which step an error came from.
func (s *Step) Blame(err error) error {
	return fmt.Errorf("%s %q: %w", s.Op.verb(), s.Entity.Table.String(), err)
}

// verb returns what an error calls the op. Postpone and Enforce serve an update.
func (op Op) verb() string {
	switch op {
	case Lock:
		return "lock"
	case Insert:
		return "insert into"
	case Delete:
		return "delete from"
	default:
		return "update"
	}
}
