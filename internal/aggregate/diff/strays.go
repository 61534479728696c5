package diff

import (
	"slices"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/snapshot"
	"github.com/granary-go/granary/internal/aggregate/undo"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// A Stray is a field for a stamp or a mark that lacks its stored value, and that a save does not
// write. A decoded struct has such fields.
type Stray struct {
	row    *Change
	column *model.Column
	stored value.Value
}

// Return gives the field its stored value, and notes how to take that back.
func (s Stray) Return(edits *undo.Edits) error {
	before := undo.Before(s.column, s.row.Row)
	if err := s.row.Assign(s.column, s.stored); err != nil {
		return err
	}
	edits.Note(s.row.Place(), s.column.Field, before.Step(s.row.Row))
	return nil
}

// Strays finds them in the stored rows of an aggregate. It fails if a field says that its row is
// deleted, or is not, and the stored row says otherwise.
func Strays(m *model.Model, old *snapshot.Set, root mem.Ptr) ([]Stray, error) {
	if old.Len == 0 {
		return nil, nil
	}
	f := strayFinder{ofRecords: m.Records != nil}
	inChildren := slices.ContainsFunc(m.Entities[1:], func(e *model.Entity) bool { return len(e.HeldRoles()) > 0 })
	if !inChildren {
		return f.appendAll(nil, &Change{Entity: m.Root, Row: root, Old: old.Row(m.Root, 0)})
	}
	c, err := (&differ{show: true, knownOnly: true}).root(m.Root, old, root)
	if err != nil {
		return nil, err
	}
	return f.appendAll(nil, c)
}

type strayFinder struct {
	ofRecords bool // a mark may be zero because the domain type has none
}

func (f strayFinder) appendAll(strays []Stray, c *Change) (_ []Stray, err error) {
	if c.Op == Deleted {
		return strays, nil
	}
	if c.Old.Exists() {
		if strays, err = f.appendOwn(strays, c); err != nil {
			return nil, err
		}
	}
	for _, child := range c.Children {
		if strays, err = f.appendAll(strays, child); err != nil {
			return nil, err
		}
	}
	return strays, nil
}

func (f strayFinder) appendOwn(strays []Stray, c *Change) ([]Stray, error) {
	for _, col := range c.Entity.HeldRoles() {
		was, err := c.Old.Value(col)
		if err != nil {
			return nil, err
		}
		is, err := col.Get(c.Row)
		if err != nil {
			return nil, err
		}
		editedMark := col.Role == model.MarkRole && col.Marks(was) != col.Marks(is)
		if editedMark && (col.Marks(is) || !f.ofRecords) {
			return nil, EditedMark(col)
		}
		if !col.Same(was, is) && !editable(c.Entity, col, c.Row) {
			strays = append(strays, Stray{row: c, column: col, stored: was})
		}
	}
	return strays, nil
}

// EditedMark returns the error for a struct that was to be deleted, or restored, by its field.
func EditedMark(col *model.Column) error {
	remedy := "use Delete and Restore"
	if col.Entity.Owner != nil {
		remedy = "remove the child from its owner"
	}
	return fault.New(fault.ErrInvalid, "%s.%s is the mark of SoftDelete, which a save does not change; %s", col.Entity.Name, col.Field, remedy)
}
