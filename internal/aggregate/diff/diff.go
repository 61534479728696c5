// Package diff compares an aggregate with its snapshot.
package diff

import (
	"slices"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/snapshot"
	"github.com/granary-go/granary/internal/fault"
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
}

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
	if err == nil && len(d.needs.Content)+len(d.needs.Tallies) > 0 {
		return nil, new(d.needs)
	}
	return c, err
}

// row compares one row, and all that it owns.
func (d *differ) row(e *model.Entity, old snapshot.Row, row mem.Ptr, position int64) (*Change, error) {
	c := Change{Entity: e, Row: row, Old: old, Position: position}
	var err error
	if row.IsNil() {
		if kept, err := d.tree.keeps(e, old); kept || err != nil {
			return nil, err
		}
	} else if !old.Exists() {
		from, err := d.tree.origin(e, row)
		if err != nil {
			return nil, err
		}
		old = from.row
		c.Old, c.Reparented, c.FormerOwner = old, old.Exists(), from.parent
	}
	switch {
	case row.IsNil():
		c.Op = Deleted
	case !old.Exists():
		c.Op, err = Inserted, d.claim(e, row)
	default:
		c.Columns, err = changedColumns(e, old, row)
		if len(c.Columns) > 0 || c.Reparented || e.Position != nil && position != old.Position() {
			c.Op = Updated
		}
	}
	for i := 0; i < len(e.Children) && err == nil; i++ {
		if child := e.Children[i]; child.Holder.Lazy != nil {
			err = d.lazy(&c, child, old.Children(i))
		} else {
			c.Children, err = d.children(c.Children, child, old.Children(i), row)
		}
	}
	if err != nil || c.Op == Unchanged && len(c.Children) == 0 && !d.show {
		return nil, err
	}
	kept := new(c) // only now, so that an unchanged row allocates nothing
	for _, child := range kept.Children {
		child.Owner = kept
	}
	return kept, nil
}

// claim refuses a new struct that the aggregate holds twice, where that could
// go on for ever or give it two keys.
func (d *differ) claim(e *model.Entity, row mem.Ptr) error {
	if e.Owner == nil || !e.Recursive && (e.Generated == nil || !e.Holder.Pointer) {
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
		if col.ReadOnly || col == e.Version || col.IsKey {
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
		return slices.DeleteFunc(slices.Clone(e.Columns), func(col *model.Column) bool { return col != e.Document && !col.Copy }), nil
	}
	return changed, nil
}

// children appends the changes in one field of owner, which is nil if deleted.
func (d *differ) children(out []*Change, e *model.Entity, old *snapshot.Set, owner mem.Ptr) ([]*Change, error) {
	rows, err := liveRows(e, old, owner)
	if err != nil {
		return nil, err
	}
	if !d.show && len(e.Deep) == 0 && len(e.Children) == 0 && old.Identical(e, rows) {
		return out, nil
	}
	if rows.Len > 0 && d.depth == model.MaxDepth {
		return nil, fault.New(fault.ErrInvalid, "%s has a cycle, or is nested deeper than the limit of %d levels", e.Path, model.MaxDepth)
	}
	p, err := pair(e, old, rows, !d.show)
	if err != nil {
		return nil, err
	}
	outer := d.tree
	d.depth, d.tree = d.depth+1, outer.enter(e, old, rows)
	for i := range rows.Len + len(p.gone) {
		var c *Change
		if i < rows.Len {
			c, err = d.row(e, p.oldRow(e, old, i), rows.At(i), p.Position(i))
		} else {
			c, err = d.row(e, old.Row(e, p.gone[i-rows.Len]), mem.Ptr{}, 0)
		}
		if err != nil {
			return nil, err
		}
		if c != nil {
			out = append(out, c)
		}
	}
	d.depth, d.tree = d.depth-1, outer
	return out, nil
}

// liveRows returns the rows in owner's field. A child that is held by value and
// was never stored counts as absent while it is zero.
func liveRows(e *model.Entity, old *snapshot.Set, owner mem.Ptr) (model.Rows, error) {
	if owner.IsNil() {
		return model.Rows{}, nil
	}
	rows, err := e.Rows(owner)
	if err == nil && old.Len == 0 && e.Holder.Kind == model.One && !e.Holder.Pointer && e.Inline == nil && rows.Len == 1 && rows.At(0).Value(e.Type).IsZero() {
		return model.Rows{}, nil
	}
	return rows, err
}
