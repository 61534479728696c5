// Package plan turns diffs into ordered steps. A step is data: it names a table,
// columns and values, and holds no SQL.
package plan

import (
	"fmt"

	"github.com/granary-go/granary/internal/aggregate/diff"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/values/value"
)

// Op is what a step does.
type Op uint8

// The ops.
const (
	Lock Op = iota // lock the rows, in key order
	Insert
	Update
	Delete
	Postpone // put off the check of Constraint
	Enforce  // make that check now
)

// Step does one thing to any number of rows of one table. A backend may need
// several statements for it.
type Step struct {
	Op     Op
	Entity *model.Entity
	Set    []*model.Column // written by an Insert or an Update
	Match  []*model.Column // equal in the rows to lock, update or delete
	Null   []*model.Column // NULL in the rows to delete
	Len    int             // the number of rows
	Cells  []value.Value   // for each row, its values for Set and then for Match

	Check      bool // finding fewer than Len rows is a conflict
	Exact      bool // text must match byte for byte, whatever its collation
	Generate   bool // the database assigns Entity.Generated
	Constraint string

	// The backend fills these.
	Found int           // the rows that a Lock found
	Keys  []value.Value // the generated keys, in the order of the rows

	inserted []*diff.Change
}

// Row returns the values of row i.
func (s *Step) Row(i int) (set, match []value.Value) {
	width := len(s.Set) + len(s.Match)
	row := s.Cells[i*width : (i+1)*width]
	return row[:len(s.Set)], row[len(s.Set):]
}

// Fits returns how many rows from row from on stay within a statement's limits.
// It is at least 1. Keys that are not serial can only be told apart one by one.
func (s *Step) Fits(from, maxRows, maxBytes int) int {
	if s.Generate && !s.Entity.Generated.Stored.Serial {
		return 1
	}
	const perCell = 32 // a generous bound on a number and its framing
	width := len(s.Set) + len(s.Match)
	rows, bytes := 0, 0
	for from+rows < s.Len && rows < maxRows {
		for _, v := range s.Cells[(from+rows)*width:][:width] {
			bytes += len(v.Str()) + perCell
		}
		if bytes > maxBytes {
			break
		}
		rows++
	}
	return max(rows, 1)
}

// Conflict is the error of a step whose Check failed.
func (s *Step) Conflict() error {
	what := fmt.Sprintf("a row of %q", s.Entity.Table.String())
	if s.Len == 1 && s.Entity.Owner == nil {
		_, match := s.Row(0)
		what = s.Entity.Name + " " + value.Describe(match[:len(s.Entity.Key)])
	}
	return fault.New(fault.ErrConflict, "conflict: %s was changed or deleted since it was read", what)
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
