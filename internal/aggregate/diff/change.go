package diff

import (
	"slices"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/snapshot"
	"github.com/granary-go/granary/internal/aggregate/undo"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// Op is what happened to one row.
type Op uint8

// The ops.
const (
	Unchanged Op = iota
	Inserted
	Updated
	Deleted
)

// Change is one row's part of a diff. It points into the aggregate, so it is
// valid only until that is edited.
type Change struct {
	Op       Op
	Entity   *model.Entity
	Owner    *Change
	Row      mem.Ptr         // nil if Deleted
	Old      snapshot.Row    // none if Inserted, or if this deletes all of a part that is not loaded
	Columns  []*model.Column // those that differ, if Updated
	Position int64           // to be stored, if the entity has a position
	Children []*Change

	// Reparented says that an Updated node of a tree has another owner. The
	// former one is none if the node was among the first level of children.
	Reparented  bool
	FormerOwner snapshot.Row

	// Follows is, for an Inserted root, the last version of the aggregate that had its
	// key before, or 0.
	Follows int64

	// Generated is the key that the database has given a new row, if its field may be written otherwise.
	Generated value.Value

	// Unsought says of a new root that nobody has looked whether its key is free.
	Unsought bool

	// Contested says of a new root that others may be adding the same key.
	Contested bool

	// Marking is what an Updated root does to its mark. FormerMark is what a restored one had there.
	Marking    Marking
	FormerMark value.Value
}

// Marking is a change to the mark of a root.
type Marking uint8

// The markings.
const (
	MarkStays Marking = iota
	Marked
	Unmarked
)

// Moved reports whether a kept row needs another position.
func (c *Change) Moved() bool {
	return c.Op == Updated && c.Entity.Position != nil && c.Position != c.Old.Position()
}

// AppendKey appends the row's key: the stored one, if it has been stored.
func (c *Change) AppendKey(out []value.Value) ([]value.Value, error) {
	if c.Old.Exists() {
		return c.Old.AppendValues(out, c.Entity.Key)
	}
	return model.AppendValues(out, c.Entity.Key, c.Row)
}

// KeyDiffers reports whether a row that was stored now has another key.
func (c *Change) KeyDiffers() bool {
	was, _ := c.Old.AppendValues(nil, c.Entity.Key)
	is, _ := model.AppendValues(nil, c.Entity.Key, c.Row)
	return !slices.Equal(was, is)
}

// StoredVersion returns the version that a root had, or 0.
func (c *Change) StoredVersion() int64 {
	if c.Entity.Version == nil || !c.Old.Exists() {
		return 0
	}
	version, _ := c.Old.Value(c.Entity.Version)
	return version.Num()
}

// NextVersion returns the version that a root gets.
func (c *Change) NextVersion() int64 {
	if c.Old.Exists() {
		return c.StoredVersion() + 1
	}
	return c.Follows + 1
}

// Place returns the row's place in its aggregate. All keys must be known.
func (c *Change) Place() undo.Place {
	if c.Owner == nil {
		return undo.Place{}
	}
	if c.Entity.Generated != nil {
		return undo.Place{}.Child(c.Entity, c.Row)
	}
	return c.Owner.Place().Child(c.Entity, c.Row)
}

// Top returns the change of the row's root.
func (c *Change) Top() *Change {
	for c.Owner != nil {
		c = c.Owner
	}
	return c
}

// Reread has the change see the keys that were since written to its aggregate, also
// in the copies that stand for the entries of maps.
func (c *Change) Reread() {
	for _, child := range c.Children {
		if child.Op != Deleted {
			child.Entity.Reread(c.Row, child.Row)
			child.Reread()
		}
	}
}

// Assign sets a field of the row, in the aggregate itself.
func (c *Change) Assign(col *model.Column, v value.Value) error {
	if err := col.Set(c.Row, v); err != nil {
		return err
	}
	for ; c.Owner != nil; c = c.Owner {
		c.Entity.Put(c.Entity.Content(c.Owner.Row), c.Row)
	}
	return nil
}
