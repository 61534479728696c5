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
	return fault.Hide(err, ErrKeyTaken)
}

// Duplicate returns the error of a step that has violated a unique index. The engine names
// the index or its columns, or neither.
func (s *Step) Duplicate(err error, index string, columns []string) error {
	e := s.Entity
	if s.Op != Insert || e.Owner != nil || s.Generate {
		return s.Blame(err)
	}
	for _, u := range e.Uniques {
		named := u.IsCalled(index) || slices.EqualFunc(u.Columns, columns, strings.EqualFold)
		ofKeyAlone := !slices.ContainsFunc(u.On, func(col *model.Column) bool { return !col.IsKey })
		if named && ofKeyAlone && len(u.On) == len(e.Key) {
			return fault.Hide(s.Blame(err), ErrKeyTaken)
		}
	}
	return s.Blame(err)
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
