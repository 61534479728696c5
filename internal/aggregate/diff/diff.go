// Package diff compares an aggregate with its snapshot.
package diff

import (
	"slices"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/snapshot"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/values/mem"
)

// ToSave returns what must be written to turn old into the aggregate at root,
// or nil if nothing must. An empty old means a new aggregate, and a nil root a
// deleted one. Unchanged rows appear only on the way to changed ones. The error can
// be Needs.
func ToSave(e *model.Entity, old *snapshot.Set, root mem.Ptr) (*Change, error) {
	return (&differ{}).root(e, old, root)
}

// ToShow is ToSave for a reader: every row appears, and values that the table
// would have to rewrite are unchanged all the same.
func ToShow(e *model.Entity, old *snapshot.Set, root mem.Ptr) (*Change, error) {
	return (&differ{show: true}).root(e, old, root)
}

type differ struct {
	show      bool
	knownOnly bool // lazy parts are compared only if both sides are loaded
	adopting  bool // only those lazy parts are that are loaded and filled by the database
	depth     int
	inserted  map[mem.Ptr]bool
	tree      *tree
	needs     Needs
}

func (d *differ) root(e *model.Entity, old *snapshot.Set, root mem.Ptr) (*Change, error) {
	var was snapshot.Row
	if old.Len > 0 {
		was = old.Row(e, 0)
	}
	c, err := d.row(e, was, root, 0)
	if err != nil {
		return nil, err
	}
	if len(d.needs.Content) > 0 || len(d.needs.Tallies) > 0 {
		return nil, new(d.needs)
	}
	return c, nil
}

// row compares one row, and all that it owns.
func (d *differ) row(e *model.Entity, old snapshot.Row, row mem.Ptr, position int64) (*Change, error) {
	c := Change{Entity: e, Row: row, Old: old, Position: position}

	// A row that has left its owner, or is new to it, may have moved within a tree.
	if row.IsNil() {
		moved, err := d.tree.keeps(e, old)
		if err != nil || moved {
			return nil, err
		}
	} else if !old.Exists() {
		from, err := d.tree.origin(e, row)
		if err != nil {
			return nil, err
		}
		c.Old = from.row
		c.Reparented = from.row.Exists()
		c.FormerOwner = from.parent
	}

	if err := d.compareColumns(&c); err != nil {
		return nil, err
	}
	for i, child := range e.Children {
		var err error
		if child.Holder.Lazy != nil {
			err = d.lazy(&c, child, c.Old.Children(i))
		} else {
			c.Children, err = d.children(c.Children, child, c.Old.Children(i), row)
		}
		if err != nil {
			return nil, err
		}
	}
	unchanged := c.Op == Unchanged && len(c.Children) == 0
	if unchanged && !d.show {
		return nil, nil
	}
	kept := new(c) // only now, so that an unchanged row allocates nothing
	for _, child := range kept.Children {
		child.Owner = kept
	}
	return kept, nil
}

// compareColumns sets the Op and the Columns of c, whatever its children have done.
func (d *differ) compareColumns(c *Change) error {
	e := c.Entity
	if c.Row.IsNil() {
		c.Op = Deleted
		return nil
	}
	if !c.Old.Exists() {
		c.Op = Inserted
		return d.claim(e, c.Row)
	}
	changed, err := changedColumns(e, c.Old, c.Row)
	if err != nil {
		return err
	}
	if e.Unions != nil && !d.show {
		changed = withGained(changed, c)
	}
	moved := e.Position != nil && c.Position != c.Old.Position()
	if len(changed) > 0 || c.Reparented || moved {
		c.Op = Updated
		c.Columns = changed
	}
	return nil
}

// claim refuses a new struct that the aggregate holds twice, where that could
// go on for ever or give it two keys.
func (d *differ) claim(e *model.Entity, row mem.Ptr) error {
	if e.Owner == nil {
		return nil
	}
	couldGetTwoKeys := e.Generated != nil && e.Holder.Pointer
	if !e.Recursive && !couldGetTwoKeys {
		return nil
	}
	if d.inserted[row] {
		return fault.New(fault.ErrInvalid, "%s holds one %s twice, or in a cycle; each child has one place in an aggregate", e.Path, e.Name)
	}
	if d.inserted == nil {
		d.inserted = map[mem.Ptr]bool{}
	}
	d.inserted[row] = true
	return nil
}

func changedColumns(e *model.Entity, old snapshot.Row, row mem.Ptr) (changed []*model.Column, err error) {
	cols := e.Columns
	if old.Identical(row) {
		cols = e.Deep
	}
	for _, col := range cols {
		if !editable(e, col, row) {
			continue
		}
		was, err := old.Value(col)
		if err != nil {
			return nil, err
		}
		is, err := col.Get(row)
		if err != nil {
			return nil, err
		}
		if !col.Same(was, is) {
			changed = append(changed, col)
		}
	}
	if e.Document != nil && len(changed) > 0 { // a column that was added later gets its copy too
		return withDocumentAndCopies(e, changed), nil
	}
	return changed, nil
}

// editable reports whether an update takes col from its field in row.
func editable(e *model.Entity, col *model.Column, row mem.Ptr) bool {
	switch col.Role {
	case model.NoRole:
		return !col.ReadOnly && col != e.Version && !col.IsKey
	case model.CreatedRole:
		return !col.IsUnset(row)
	default:
		return false
	}
}

func withDocumentAndCopies(e *model.Entity, changed []*model.Column) []*model.Column {
	return slices.DeleteFunc(slices.Clone(e.Columns), func(col *model.Column) bool {
		return col != e.Document && !col.Copy && !slices.Contains(changed, col)
	})
}

// children appends the changes in one field of owner, which is nil if deleted.
func (d *differ) children(out []*Change, e *model.Entity, old *snapshot.Set, owner mem.Ptr) ([]*Change, error) {
	rows, err := liveRows(e, old, owner)
	if err != nil {
		return nil, err
	}
	flat := len(e.Deep) == 0 && len(e.Children) == 0 // the rows' own memory is all there is to compare
	if !d.show && flat && old.Identical(e, rows) {
		return out, nil
	}
	if rows.Len > 0 && d.depth == model.MaxDepth {
		return nil, tooDeep(e)
	}
	why := toWrite
	if d.show {
		why = toCompare
	}
	p, err := pair(e, old, rows, why)
	if err != nil {
		return nil, err
	}

	outer := d.tree
	d.tree = outer.enter(e, old, rows)
	d.depth++
	for i := range rows.Len {
		c, err := d.row(e, p.oldRow(e, old, i), rows.At(i), p.Position(i))
		if err != nil {
			return nil, err
		}
		if c != nil {
			out = append(out, c)
		}
	}
	for _, j := range p.gone {
		c, err := d.row(e, old.Row(e, j), mem.Ptr{}, 0)
		if err != nil {
			return nil, err
		}
		if c != nil {
			out = append(out, c)
		}
	}
	d.depth--
	d.tree = outer
	return out, nil
}

func tooDeep(e *model.Entity) error {
	return fault.New(fault.ErrInvalid, "%s has a cycle, or is nested deeper than the limit of %d levels", e.Path, model.MaxDepth)
}

// liveRows returns the rows in owner's field. A child that is held by value and
// was never stored counts as absent while it is zero.
func liveRows(e *model.Entity, old *snapshot.Set, owner mem.Ptr) (model.Rows, error) {
	if owner.IsNil() {
		return model.Rows{}, nil
	}
	rows, err := e.Rows(owner)
	if err != nil {
		return rows, err
	}
	heldByValue := e.Holder.Kind == model.One && !e.Holder.Pointer && e.Inline == nil && e.Kinds == nil
	neverStored := old.Len == 0 && rows.Len == 1
	if heldByValue && neverStored && rows.At(0).Value(e.Type).IsZero() {
		return model.Rows{}, nil
	}
	return rows, nil
}
