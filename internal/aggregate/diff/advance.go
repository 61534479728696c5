package diff

import (
	"cmp"
	"slices"
	"weak"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/part"
	"github.com/granary-go/granary/internal/aggregate/scope"
	"github.com/granary-go/granary/internal/aggregate/snapshot"
	"github.com/granary-go/granary/internal/aggregate/undo"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// Settler takes the snapshots of saved aggregates, and brings their lazy parts in line
// with what was stored.
type Settler struct {
	Group *part.Group // for the references that are new
	Life  *part.Life
	Undo  *undo.Log // nil if no rollback can follow
	Saved *Change   // what has been written, or nil

	tenant value.Value // of the aggregate

	generated map[mem.Ptr]value.Value // by row: the keys that may be stored otherwise than their fields say
	member    *part.Member            // of the aggregate's new references
	members   []*part.Member          // whose version moves with the root's
}

// Advance returns the snapshot of an aggregate whose diff against old has just
// been saved, and settles its lazy parts.
func (s *Settler) Advance(e *model.Entity, old *snapshot.Set, root mem.Ptr) (*snapshot.Set, error) {
	s.member = nil
	s.members = nil
	s.tenant = e.TenantOf(root)
	s.noteGenerated(s.Saved)
	var p pairing
	if old.Len == 0 {
		p.was = []int{fresh}
	}
	next, err := s.advance(e, old, model.Single(root), &p, nil)
	if err != nil {
		return nil, err
	}
	return &next, s.passOnVersion(e, root)
}

func (s *Settler) advance(e *model.Entity, old *snapshot.Set, rows model.Rows, p *pairing, t *tree) (snapshot.Set, error) {
	width := len(e.Children)
	children := make([]snapshot.Set, rows.Len*width)
	if width > 0 || len(e.Refs) > 0 {
		for i := range rows.Len {
			if err := s.advanceRow(e, p.oldRow(e, old, i), rows.At(i), children[i*width:], t); err != nil {
				return snapshot.Set{}, err
			}
		}
	}
	next, err := snapshot.Take(e, rows, children)
	if err != nil {
		return next, err
	}
	next.Layout = p.Layout
	err = s.carryKeys(e, &next, rows, func(i int) snapshot.Row { return p.oldRow(e, old, i) }, t)
	if e.IsValue() && !e.Addressable() {
		next.Loose = true
	}
	return next, err
}

// advanceRow puts the next snapshot of each of a row's fields into children.
func (s *Settler) advanceRow(e *model.Entity, was snapshot.Row, row mem.Ptr, children []snapshot.Set, t *tree) error {
	s.attachRefs(e, row)
	if !was.Exists() && len(e.Children) > 0 {
		from, err := t.origin(e, row)
		if err != nil {
			return err
		}
		was = from.row
	}
	for k, child := range e.Children {
		if !child.Holder.HeldBy(row) {
			continue
		}
		unloaded := child.Content(row).IsNil()
		if unloaded && had(was, child.Holder.Routes()) {
			children[k] = s.settle(child, was.Children(k), row)
			continue
		}
		if unloaded { // the part of a new row is what it holds now
			child.Own(row)
		}
		next, err := s.advanceField(child, was.Children(k), row, t)
		if err != nil {
			return err
		}
		children[k] = next
	}
	return nil
}

func (s *Settler) advanceField(e *model.Entity, set *snapshot.Set, owner mem.Ptr, t *tree) (snapshot.Set, error) {
	old, slot := stored(set)
	if old == nil { // another goroutine has loaded it since the diff
		return snapshot.Set{Lazy: slot}, nil
	}
	live, err := liveRows(e, old, owner)
	if err != nil {
		return snapshot.Set{}, err
	}
	p := pairing{Layout: old.Layout}
	if e.Position != nil || len(e.Children) > 0 || old.Keys != nil {
		if p, err = pair(e, old, live, toWrite); err != nil {
			return snapshot.Set{}, err
		}
	}
	next, err := s.advance(e, old, live, &p, t.enter(e, old, live))
	if e.HasLazy && e.Holder.Kind == model.Map { // its rows are copies, which now have sources
		for i := range live.Len {
			e.Put(e.Content(owner), live.At(i))
		}
	}
	return next, err
}

// settle returns the next snapshot of a lazy part of a stored row, whose content is not
// there. The row's own slot stands in it, so that a later refresh knows what the user has seen.
func (s *Settler) settle(e *model.Entity, set *snapshot.Set, row mem.Ptr) snapshot.Set {
	_, compared := stored(set)
	own, attached := e.Source(row).(*part.Slot)
	if compared == nil {
		if attached {
			s.follow(own)
		}
		return *set
	}
	if !attached {
		own = compared
		e.Attach(row, own)
	}
	if own != compared {
		own.Expire()
		own.KeepSnapshots()
	}
	s.follow(own)
	if appended, all := e.Appended(row); appended.Len > 0 {
		s.noteAppended(e, own, appended, all)
	}
	return snapshot.Set{Lazy: own}
}

// noteAppended tells a list that its appended rows, of all that it has been given, are stored.
func (s *Settler) noteAppended(e *model.Entity, slot *part.Slot, appended model.Rows, all int) {
	was := slot.SetSaved(all, s.Life)
	saved := map[value.Value]int{}
	for i := range appended.Len {
		saved[identityOf(e, appended.At(i))]++
	}
	weakly := weak.Make(slot)
	s.Undo.Add(func() {
		slot := weakly.Value()
		if slot == nil {
			return
		}
		slot.SetSaved(was, nil)
		slot.AmendSnapshot(func(loaded *snapshot.Set) *snapshot.Set { return withoutLast(e, loaded, saved) })
	})
}

// withoutLast returns a snapshot without its last rows that have the given identities, each
// as often as it is counted.
func withoutLast(e *model.Entity, set *snapshot.Set, counts map[value.Value]int) *snapshot.Set {
	id := identifier{entity: e, cols: e.IdentifyingColumns()}
	dropped := make([]bool, set.Len)
	for i := set.Len - 1; i >= 0; i-- {
		if identity := id.stored(set, i); counts[identity] > 0 {
			counts[identity]--
			dropped[i] = true
		}
	}
	return set.Without(e, func(i int) bool { return dropped[i] })
}

func (s *Settler) follow(slot *part.Slot) {
	if !slices.Contains(s.members, slot.Member) {
		s.members = append(s.members, slot.Member)
	}
}

// attachRefs lets the references in a saved row be followed.
func (s *Settler) attachRefs(e *model.Entity, row mem.Ptr) {
	if s.Group == nil {
		return
	}
	for _, col := range e.Refs {
		if source := col.RefSource(row); source != nil && s.isOfAnotherScope(*source) {
			col.Rebox(row)
			*col.RefSource(row) = nil
		}
		part.AddRef(s.memberForRefs, col, row)
	}
}

// isOfAnotherScope reports whether a reference's source, which may be nil, would lead where one
// that was loaded with this aggregate does not. It may have been copied from any other.
func (s *Settler) isOfAnotherScope(source model.Source) bool {
	slot, ok := source.(*part.Slot)
	if !ok {
		return false
	}
	otherTenant := slot.Member.Tenant != cmp.Or(s.Group.Tenant, s.tenant)
	return otherTenant || slot.Member.Group.Deleted == scope.WithDeleted && s.Group.Deleted == scope.LiveOnly
}

func (s *Settler) memberForRefs() *part.Member {
	if s.member == nil {
		s.member = s.Group.Join(nil, value.Null, s.tenant)
	}
	return s.member
}

// passOnVersion gives the parts that are yet to be loaded the root's new version.
func (s *Settler) passOnVersion(e *model.Entity, root mem.Ptr) error {
	if e.Version == nil || len(s.members) == 0 {
		return nil
	}
	version, err := e.Version.Get(root)
	if err != nil {
		return err
	}
	for _, m := range s.members {
		s.Undo.Add(setVersion(m, version))
	}
	return nil
}

// setVersion gives a member a version, and returns the step that takes it back.
func setVersion(m *part.Member, version value.Value) (takeBack func()) {
	was, weakly := m.SetVersion(version), weak.Make(m)
	return func() {
		if m := weakly.Value(); m != nil {
			m.SetVersion(was)
		}
	}
}
