package diff

import (
	"reflect"
	"slices"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/part"
	"github.com/granary-go/granary/internal/aggregate/patch"
	"github.com/granary-go/granary/internal/aggregate/snapshot"
	"github.com/granary-go/granary/internal/aggregate/undo"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// Merge brings a struct up to date with a newer state of its aggregate. It changes only
// what differs between the two stored states, in place. Where the user has edited the same
// column, the edit stays.
type Merge struct {
	Entity *model.Entity
	Mine   mem.Ptr
	Base   *snapshot.Set // what Mine was last in step with

	// Theirs is the newer aggregate, which is taken apart. It must have loaded the lazy
	// parts that Mine has. Next is its snapshot, and becomes that of Mine.
	Theirs mem.Ptr
	Next   *snapshot.Set

	HeldElsewhere Elsewhere
}

// Run merges, and returns how to take that back. If it fails, it has changed nothing.
func (m Merge) Run() (*undo.Edits, error) {
	e := m.Entity
	mg := &merger{Merge: m, edits: undo.NewEdits(e, m.Mine)}
	top := match{mine: m.Mine, base: m.Base.Row(e, 0), theirs: m.Theirs, next: m.Next.Row(e, 0)}
	if e.Version != nil {
		mg.version, _ = top.next.Value(e.Version) // an integer
	}
	if err := mg.row(e, undo.Place{}, top); err != nil {
		mg.edits.Undo()
		return nil, err
	}
	return mg.edits, nil
}

type merger struct {
	Merge
	edits   *undo.Edits
	version value.Value
	members []*part.Member // that have been given the version
	holders map[Memory]int // nil until it is needed
	tree    *treeMerge
}

// A match is one row in the user's struct and in the newer one, each with its snapshot.
type match struct {
	mine, theirs mem.Ptr
	base, next   snapshot.Row
}

func (r match) bothHave(col *model.Column) bool {
	return !col.Addr(r.mine).IsNil() && !col.Addr(r.theirs).IsNil()
}

func (m *merger) row(e *model.Entity, at undo.Place, r match) error {
	edited, err := changedColumns(e, r.base, r.mine)
	if err != nil {
		return err
	}
	if e.Document != nil {
		return m.document(e, r)
	}
	replaced := m.kinds(e, at, r)
	for _, col := range e.Columns {
		isKind := col.Union != nil && r.bothHave(col)
		isDone := isKind || slices.ContainsFunc(replaced, col.Within)
		if !isDone && !sameColumn(col, r.base, r.next) && !slices.Contains(edited, col) {
			m.column(col, at, r, edited)
		}
	}
	for k, child := range e.Children {
		bothHold := child.Holder.HeldBy(r.mine) && child.Holder.HeldBy(r.theirs)
		if !bothHold || slices.ContainsFunc(replaced, child.Holder.Within) {
			continue
		}
		f := field{entity: child, at: at, owner: r, base: r.base.Children(k), next: r.next.Children(k)}
		if err := m.field(f); err != nil {
			return err
		}
	}
	return nil
}

// column gives one field its newer value.
func (m *merger) column(col *model.Column, at undo.Place, r match, edited []*model.Column) {
	sameKind := col.RouteIn(r.mine) == col.RouteIn(r.theirs)
	eitherLacks := !r.bothHave(col)
	if eitherLacks && (!sameKind || !col.HeldBy(r.mine)) {
		return
	}
	if col.Addr(r.mine) == col.Addr(r.theirs) && !eitherLacks { // it came with its embedding
		return
	}
	m.ownWay(col, r.mine)
	if eitherLacks {
		firstNil := min(len(col.Embeddings(r.mine)), len(col.Embeddings(r.theirs))) - 1
		m.embedding(col, firstNil, at, r, edited)
		return
	}
	before := undo.Before(col, r.mine)
	mem.Copy(col.Codec.Type, col.Addr(r.mine), col.Addr(r.theirs))
	m.edits.Note(at, col.Field, before.Step(r.mine))
}

// embedding takes over the i-th embedded pointer on the way to col, which is nil on one
// side, unless something behind it is edited.
func (m *merger) embedding(col *model.Column, i int, at undo.Place, r match, edited []*model.Column) {
	pointer, theirs := col.Embeddings(r.mine)[i], col.Embeddings(r.theirs)[i]
	behind := slices.DeleteFunc(slices.Clone(col.Entity.Columns), func(other *model.Column) bool {
		way := other.Embeddings(r.mine)
		return len(way) <= i || way[i].UnsafeAddr() != pointer.UnsafeAddr()
	})
	editedBehind := slices.ContainsFunc(behind, func(other *model.Column) bool { return slices.Contains(edited, other) })
	if editedBehind || col.Entity.Events.PendingBehind(r.mine, mem.Target(pointer.Addr())) || pointer.IsNil() == theirs.IsNil() {
		return
	}
	was := reflect.ValueOf(pointer.Interface())
	pointer.Set(theirs)
	set, _ := model.AppendValues(nil, behind, r.mine) // they have just been loaded
	m.edits.Note(at, col.Field, func(row mem.Ptr) {
		has, err := model.AppendValues(nil, behind, row)
		col.Rebox(row)
		if way := col.Embeddings(row); err == nil && len(way) > i && way[i].Type() == was.Type() && slices.Equal(has, set) {
			way[i].Set(was)
		}
	})
}

// document merges a root that is one column. The caller has made sure that it is not both
// edited and changed.
func (m *merger) document(e *model.Entity, r match) error {
	for _, col := range append(e.HeldRoles(), e.Version) { // these are kept apart from the document
		if col != nil && !sameColumn(col, r.base, r.next) {
			m.column(col, undo.Place{}, r, nil)
		}
	}
	if sameColumn(e.Document, r.base, r.next) {
		return nil
	}
	// The undo runs backwards, and must find the references as the patch has left them.
	m.edits.Note(undo.Place{}, "", func(root mem.Ptr) {
		_ = m.patchDocument(e, root, r.next, r.base, patch.MaybeEdited) // both have been decoded before
	})
	for _, col := range e.Refs { // only theirs can be followed
		if !sameColumn(col, r.base, r.next) {
			m.column(col, undo.Place{}, r, nil)
		}
	}
	return m.patchDocument(e, r.mine, r.base, r.next, patch.Unedited)
}

func (m *merger) patchDocument(e *model.Entity, root mem.Ptr, from, to snapshot.Row, trust patch.Trust) error {
	before, err := decodeDocument(e, from)
	if err != nil {
		return err
	}
	after, err := decodeDocument(e, to)
	if err != nil {
		return err
	}
	patch.Apply(root.Value(e.Type), before.Value(e.Type), after.Value(e.Type), trust, m.HeldElsewhere.Holder)
	return nil
}

func decodeDocument(e *model.Entity, stored snapshot.Row) (mem.Ptr, error) {
	text, err := stored.Value(e.Document)
	if err != nil {
		return mem.Ptr{}, err
	}
	decoded := mem.New(e.Type)
	return decoded, e.Document.Set(decoded, text)
}

// A field is the children of one entity in one row.
type field struct {
	entity     *model.Entity
	at         undo.Place // the owner's
	owner      match
	base, next *snapshot.Set
}

func (m *merger) field(f field) error {
	if f.entity.Holder.Lazy == nil {
		return m.children(f)
	}
	e := f.entity
	base, slot := stored(f.base)
	if slot != nil && slot.Handed() == nil { // the user has not seen it, but may have replaced it
		m.carryOver(slot)
		*f.next = snapshot.Set{Lazy: slot}
		return nil
	}
	if e.Content(f.owner.mine).IsNil() {
		if own, ok := e.Source(f.owner.mine).(*part.Slot); ok { // a live field of a root that was added
			m.carryOver(own)
		}
		return nil
	}
	next, _ := stored(f.next)
	if base == nil || next == nil {
		return nil
	}
	f.base = base
	f.next = next
	return m.children(f)
}

// carryOver makes a part that is not loaded one of the newer state.
func (m *merger) carryOver(slot *part.Slot) {
	slot.Expire()
	m.edits.Also(slot.Expire)
	if member := slot.Member; !slices.Contains(m.members, member) {
		m.members = append(m.members, member)
		m.edits.Also(setVersion(member, m.version))
	}
}

// isShared reports whether a write to some memory of the struct would show elsewhere too.
func (m *merger) isShared(at Memory) bool {
	if m.holders == nil {
		m.holders = countHolders(m.Entity, m.Mine)
	}
	return m.holders[at] > 1 || m.HeldElsewhere(at)
}
