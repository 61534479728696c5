// Package plan turns diffs into ordered steps. A step is data: it names a table,
// columns and values, and holds no SQL.
package plan

import (
	"math"
	"slices"

	"github.com/granary-go/granary/internal/aggregate/diff"
	"github.com/granary-go/granary/internal/aggregate/model"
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
	Count    // count the rows, and lock them only where a plain read could be out of date
	Mark     // an Update, with the same values for every row, that is counted as a Delete is
)

// Step does one thing to any number of rows of one table. A backend may need
// several statements for it.
type Step struct {
	Op     Op
	Entity *model.Entity
	Set    []*model.Column // written by an Insert or an Update
	Match  []*model.Column // equal in the rows to lock, update or delete
	Null   []*model.Column // NULL in the rows to delete
	Within []model.Filter  // met by those rows
	Beyond []model.Filter  // not met by them
	Len    int             // the number of rows
	Cells  []value.Value   // for each row, its values for Set and then for Match

	// Expected is how many rows a Delete without Check should find, or Unknown. Finding
	// fewer is no error if the others are really gone.
	Expected int

	// Beside is how many other rows the Recount of an Insert finds.
	Beside int

	// Clear deletes the marked rows that have the keys of an Insert. A backend runs it first, or
	// once the Insert has met a duplicate.
	Clear []Step

	Contested  bool // other transactions may be inserting the same key, and go on if they lose
	Vacant     bool // a Count that finds a row has found a duplicate key
	Check      bool // finding fewer than Len rows is a conflict
	Exact      bool // text must match byte for byte, whatever its collation
	Generate   bool // the database assigns Entity.Generated
	Constraint string

	// The backend fills these.
	Found int           // the rows that a Lock or a Count found
	Keys  []value.Value // the generated keys, in the order of the rows

	inserted []*diff.Change
}

// Unknown is what a Delete expects of a part that was not loaded.
const Unknown = math.MaxInt

// Recount returns the step that counts the rows which s names. For an Insert they are
// found by their addresses, or if they have none by their owners.
func (s *Step) Recount() *Step {
	count := &Step{Op: Count, Entity: s.Entity, Match: s.Match, Null: s.Null, Within: s.Within, Beyond: s.Beyond, Exact: s.Exact, Len: s.Len}
	if s.Op != Insert {
		for i := range s.Len {
			_, match := s.Row(i)
			count.Cells = append(count.Cells, match...)
		}
		return count
	}
	e := s.Entity
	count.Beside = s.Beside
	count.Match = slices.Concat(e.Parent, e.Key)
	if e.IsValue() && e.Position != nil {
		count.Match = append(count.Match, e.Position)
	}
	for i := range s.Len {
		set, _ := s.Row(i)
		for _, col := range count.Match {
			count.Cells = append(count.Cells, set[slices.Index(s.Set, col)])
		}
	}
	return count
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

// SetColumn returns the step that writes one column of a root, with its stamp. If that has a
// version, the step checks that it is the given one, and raises it.
func SetColumn(col *model.Column, v value.Value, k model.Key, version int64, terms Terms) (Step, error) {
	root := col.Entity
	v, err := col.Fit(v)
	if err != nil {
		return Step{}, err
	}
	s := Step{Op: Update, Entity: root, Set: []*model.Column{col}, Match: address(root), Within: terms.Scope, Len: 1, Check: true}
	s.Cells = []value.Value{v}
	if root.Updated != nil {
		now, err := root.Updated.At(terms.Now)
		if err != nil {
			return Step{}, err
		}
		s.Set = append(s.Set, root.Updated)
		s.Cells = append(s.Cells, now)
	}
	if root.Version == nil {
		s.Cells = append(s.Cells, k.Address()...)
		return s, nil
	}
	next := value.Int(version + 1)
	if _, err := root.Version.Codec.Suits.Fit(next); err != nil {
		return Step{}, root.Version.Blame(err)
	}
	s.Set = append(s.Set, root.Version)
	s.Cells = slices.Concat(s.Cells, []value.Value{next}, k.Address(), []value.Value{value.Int(version)})
	return s, nil
}
