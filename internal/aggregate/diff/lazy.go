package diff

import (
	"slices"
	"weak"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/part"
	"github.com/granary-go/granary/internal/aggregate/snapshot"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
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
	switch deleted := c.Row.IsNil(); {
	case deleted && e.Inline != nil, d.knownOnly && (old == nil || !deleted && e.Content(c.Row).IsNil()):
		return nil
	case d.adopting && (deleted || !e.FilledBack() || e.Content(c.Row).IsNil()):
		return nil
	case deleted && old == nil && e.IsLeaf() && !d.show:
		c.Children = append(c.Children, &Change{Op: Deleted, Entity: e})
		return nil
	case !deleted && e.Content(c.Row).IsNil():
		return d.unloaded(c, e, slot)
	case old == nil:
		d.needs.Content = append(d.needs.Content, slot)
		return nil
	case e.Inline == nil:
		c.Children, err = d.children(c.Children, e, old, c.Row)
		return err
	case c.Op == Inserted || old.Len == 0:
		return nil
	}
	changed, err := changedColumns(e, old.Row(e, 0), e.Content(c.Row))
	if len(changed) > 0 {
		c.Op, c.Columns = Updated, append(c.Columns, e.Inline)
	}
	return err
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
	if slot == nil && c.Op != Inserted {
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

// Settler brings the lazy parts of saved aggregates in line with what was stored.
type Settler struct {
	Group *part.Group // for the references that are new
	Life  *part.Life
	Undo  []func() // what a rollback must do, last first

	member  *part.Member
	members []*part.Member // whose version moves with the root's
}

// settle handles the lazy part e of a saved row, whose content is not there. It
// returns the part's next snapshot.
func (s *Settler) settle(e *model.Entity, set *snapshot.Set, row mem.Ptr, isNew bool) (next snapshot.Set, settled bool) {
	_, slot := stored(set)
	own, attached := e.Source(row).(*part.Slot)
	switch {
	case isNew: // the part is what it holds now
		e.Own(row)
		return next, false
	case slot == nil:
		if attached {
			s.follow(own)
		}
		return *set, true
	case !attached:
		own = slot
		e.Attach(row, own)
	}
	s.follow(own)
	s.follow(slot)
	if rows, all := e.Appended(row); rows.Len > 0 {
		for _, each := range slices.Compact([]*part.Slot{own, slot}) {
			was := each.SetSaved(all, s.Life)
			s.Undo = append(s.Undo, func() { each.SetSaved(was, nil) })
		}
	}
	return snapshot.Set{Lazy: slot}, true
}

func (s *Settler) follow(slot *part.Slot) {
	if !slices.Contains(s.members, slot.Member) {
		s.members = append(s.members, slot.Member)
	}
}

// attachRefs lets the references in a saved row be followed.
func (s *Settler) attachRefs(e *model.Entity, row mem.Ptr) {
	for i := 0; i < len(e.Refs) && s.Group != nil; i++ {
		col := e.Refs[i]
		part.AddRef(func() *part.Member {
			if s.member == nil {
				s.member = s.Group.Join(nil, value.Null)
			}
			return s.member
		}, col, row)
	}
}

// finish gives the parts that are yet to be loaded the root's new version.
func (s *Settler) finish(e *model.Entity, root mem.Ptr) error {
	defer func() { s.member, s.members = nil, nil }()
	if e.Version == nil {
		return nil
	}
	version, err := e.Version.Get(root)
	for _, m := range s.members {
		was, weakly := m.SetVersion(version), weak.Make(m)
		s.Undo = append(s.Undo, func() {
			if m := weakly.Value(); m != nil {
				m.SetVersion(was)
			}
		})
	}
	return err
}
