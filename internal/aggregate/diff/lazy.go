package diff

import (
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/part"
	"github.com/granary-go/granary/internal/aggregate/snapshot"
	"github.com/granary-go/granary/internal/fault"
)

// Needs is the error of a diff that cannot be made until more of the stored state
// is known. The caller loads the slots, and tries again.
type Needs struct {
	Content []*part.Slot
	Tallies []*part.Slot
}

func (*Needs) Error() string { return "a lazy part has not been loaded" }

// stored returns the snapshot of a part, or nil and the slot that it is yet to be
// loaded into.
func stored(set *snapshot.Set) (*snapshot.Set, *part.Slot) {
	slot, ok := set.Lazy.(*part.Slot)
	if !ok {
		return set, nil
	}
	return slot.Snapshot(), slot
}

// lazy compares the lazy part e of the row c.
func (d *differ) lazy(c *Change, e *model.Entity, set *snapshot.Set) (err error) {
	old, slot := stored(set)
	deleted := c.Row.IsNil()
	if e.Inline != nil && !deleted && c.Old.Exists() && e.Holder.HeldBy(c.Row) != had(c.Old, e.Holder.Routes()) {
		return d.lazyColumnOfAKind(c, e)
	}
	loaded := !deleted && !e.Content(c.Row).IsNil()
	bothKnown := old != nil && (deleted || loaded)
	filledBack := loaded && e.FilledBack()
	switch {
	case deleted && e.Inline != nil: // it goes with its row
		return nil
	case d.knownOnly && !bothKnown, d.adopting && !filledBack:
		return nil
	case deleted && old == nil && e.IsLeaf() && !d.show:
		c.Children = append(c.Children, &Change{Op: Deleted, Entity: e})
		return nil
	case !deleted && !loaded:
		return d.unloaded(c, e, slot)
	case old == nil:
		d.needs.Content = append(d.needs.Content, slot)
		return nil
	case e.Inline != nil:
		return lazyColumn(c, e, old)
	}
	c.Children, err = d.children(c.Children, e, old, c.Row)
	return err
}

// lazyColumn compares a lazy column that is loaded on both sides.
func lazyColumn(c *Change, e *model.Entity, old *snapshot.Set) error {
	if c.Op == Inserted || old.Len == 0 {
		return nil
	}
	changed, err := changedColumns(e, old.Row(e, 0), e.Content(c.Row))
	if len(changed) > 0 {
		c.Op = Updated
		c.Columns = append(c.Columns, e.Inline)
	}
	return err
}

// lazyColumnOfAKind writes a lazy column that a row has gained or lost with its kind.
func (d *differ) lazyColumnOfAKind(c *Change, e *model.Entity) error {
	c.Columns = append(c.Columns, e.Inline)
	if e.Content(c.Row).IsNil() {
		return d.unloaded(c, e, nil)
	}
	return nil
}

// unloaded handles a part whose content is not there. It is left alone, but for
// what has been appended to it.
func (d *differ) unloaded(c *Change, e *model.Entity, slot *part.Slot) error {
	if own, ok := e.Source(c.Row).(*part.Slot); ok && foreign(c, own, slot) {
		return fault.New(fault.ErrInvalid, "%s came from another row and is not loaded, so it cannot be copied; call its Get first", e.Path)
	}
	rows, err := e.Rows(c.Row)
	if err != nil || rows.Len == 0 {
		return err
	}
	if slot == nil && had(c.Old, e.Holder.Routes()) {
		return fault.New(fault.ErrInvalid, "%s was loaded, then reset, then appended to; use Set to replace it", e.Path)
	}
	var next int64
	if slot != nil && e.Position != nil {
		tally := slot.Tally()
		if tally == nil {
			d.needs.Tallies = append(d.needs.Tallies, slot)
			return nil
		}
		next = tally.Next
	}
	before := len(c.Children)
	c.Children, err = d.children(c.Children, e, &snapshot.Set{}, c.Row)
	for _, child := range c.Children[min(before, len(c.Children)):] {
		child.Position += next
	}
	return err
}

// foreign reports whether a row's unloaded part is not the one that it has stored.
func foreign(c *Change, own, stored *part.Slot) bool {
	if own.Entity.Holder.Lazy.Live { // it has no content that could be lost, unless the row is new
		return c.Op == Inserted
	}
	return stored == nil || !own.Same(stored)
}
