package part

import (
	"context"
	"slices"
	"sync/atomic"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/scope"
	"github.com/granary-go/granary/internal/aggregate/snapshot"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// Slot is one lazy field of one row. It implements model.Source.
type Slot struct {
	Member *Member
	Entity *model.Entity // the part, or the entity that has Column
	Column *model.Column // set if the field is a lazy.Ref
	Owner  []value.Value // a part's parent values, as they were read
	ID     mem.Ptr       // a Ref's id

	content atomic.Pointer[Content]
	tally   atomic.Pointer[Tally]
	tail    atomic.Pointer[Tail]
	planned atomic.Bool
	saved   atomic.Int64
	savedIn atomic.Pointer[Life]
}

// Content is what a slot has loaded.
type Content struct {
	Pointer  any // nil if a Ref's target is not stored
	Snapshot *snapshot.Set
	Life     *Life
	Epoch    int // of the unit's targets, if a Ref's was not stored

	// A Ref's target is a root of Target, and was looked for in View.
	Target *model.Entity
	View   scope.View

	handed bool // the user has it, and may have edited it
}

// SoughtIn reports whether a Ref's target was looked for among the roots that a scope shows.
func (c *Content) SoughtIn(s scope.Scope) bool {
	view, err := s.View(c.Target)
	return err == nil && view == c.View
}

// Tally describes a list that is not loaded.
type Tally struct {
	Count int
	Next  int64 // the position after the last
	Life  *Life
}

// Tail is the end of a list that is not loaded.
type Tail struct {
	Pointer any // to a slice that ends as the list does
	Asked   int // it has at least so many elements, unless the list has fewer
	Life    *Life
}

// Add gives s to its member.
func (m *Member) Add(s *Slot) *Slot {
	m.Group.mu.Lock()
	defer m.Group.mu.Unlock()
	s.Member, m.slots = m, append(m.slots, s)
	return s
}

// AddRef attaches the lazy.Ref that col holds in row, unless it is attached or
// refers to nothing. It reports whether it did.
func AddRef(member func() *Member, col *model.Column, row mem.Ptr) bool {
	source := col.RefSource(row)
	if source == nil || *source != nil {
		return false
	}
	id := mem.New(col.Codec.Ref.ID)
	id.Value(col.Codec.Ref.ID).Set(col.RefAddr(row).Value(col.Codec.Ref.ID))
	col.Rebox(row)
	*col.RefSource(row) = member().Add(&Slot{Entity: col.Entity, Column: col, ID: id})
	return true
}

// Path returns the slot's field, from the root.
func (s *Slot) Path() string {
	if s.Column != nil {
		return s.Column.Path()
	}
	return s.Entity.Path
}

// Same reports whether two slots stand for the same stored part.
func (s *Slot) Same(other *Slot) bool {
	return s == other || s.Entity.Table == other.Entity.Table && s.Entity.Field == other.Entity.Field &&
		slices.Equal(s.Owner, other.Owner) && slices.Equal(s.Member.Key, other.Member.Key)
}

// Content returns what has been loaded and not rolled back, or nil.
func (s *Slot) Content() *Content {
	if c := s.content.Load(); c != nil && (c.handed || !c.Life.dead()) {
		return c
	}
	return nil
}

// Has reports whether the slot has content that may be used within a transaction.
func (s *Slot) Has(in *Life) bool {
	c := s.Content()
	return c != nil && (c.handed || c.Life.VisibleIn(in))
}

// Planned reports whether the slot has ever had content.
func (s *Slot) Planned() bool { return s.planned.Load() }

// Hand returns a part's content, for the user to keep, or nil if it has none that may be
// used within a transaction.
func (s *Slot) Hand(in *Life) any {
	for {
		c := s.content.Load()
		switch {
		case c == nil:
			return nil
		case c.handed:
			return c.Pointer
		case !c.Life.VisibleIn(in):
			return nil
		}
		handed := *c
		handed.handed = true
		s.content.CompareAndSwap(c, &handed) // if another goroutine came first, look again
	}
}

// TakeBack forgets the content that the user has, whose edits are not to be kept.
func (s *Slot) TakeBack() {
	if s.Handed() != nil {
		s.content.Store(nil)
	}
}

// Expire forgets what was read ahead of its use.
func (s *Slot) Expire() {
	if c := s.content.Load(); c != nil && !c.handed {
		s.content.CompareAndSwap(c, nil)
	}
	s.tally.Store(nil)
	s.tail.Store(nil)
}

// KeepSnapshots makes the slot fit to stand in a snapshot: what it loads gets one too.
func (s *Slot) KeepSnapshots() {
	s.Member.snapshots.Store(true)
	if c := s.content.Load(); c != nil && c.Snapshot == nil {
		s.Expire()
	}
}

// AmendSnapshot replaces the snapshot of the content that the user has.
func (s *Slot) AmendSnapshot(amend func(*snapshot.Set) *snapshot.Set) {
	c := s.content.Load()
	if c == nil || !c.handed || c.Snapshot == nil {
		return
	}
	amended := *c
	amended.Snapshot = amend(c.Snapshot)
	s.content.Store(&amended)
}

// Handed returns what Hand has returned, or nil.
func (s *Slot) Handed() any {
	if c := s.content.Load(); c != nil && c.handed {
		return c.Pointer
	}
	return nil
}

// Snapshot returns the snapshot of what has been loaded, or nil.
func (s *Slot) Snapshot() *snapshot.Set {
	if c := s.Content(); c != nil {
		return c.Snapshot
	}
	return nil
}

// Fill gives a slot its content, unless the user already has some.
func (s *Slot) Fill(c *Content) {
	s.planned.Store(true)
	for {
		was := s.content.Load()
		if was != nil && was.handed {
			return
		}
		if s.content.CompareAndSwap(was, c) {
			return
		}
	}
}

// Tally returns what has been counted and not rolled back, or nil.
func (s *Slot) Tally() *Tally {
	if t := s.tally.Load(); t != nil && !t.Life.dead() {
		return t
	}
	return nil
}

// SetTally notes what has been counted.
func (s *Slot) SetTally(t Tally) { s.tally.Store(&t) }

// Tail returns a pointer to a slice that has the last n elements and may be used within a
// transaction, or nil.
func (s *Slot) Tail(n int, in *Life) any {
	t := s.tail.Load()
	if t == nil || t.Asked < n || !t.Life.VisibleIn(in) {
		return nil
	}
	return t.Pointer
}

// SetTail notes what has been read of a list's end.
func (s *Slot) SetTail(t Tail) { s.tail.Store(&t) }

// SetSaved notes that n of a list's appended elements are stored, and forgets
// what was read ahead of the stored list. It returns the number before.
func (s *Slot) SetSaved(n int, in *Life) (was int) {
	s.savedIn.Store(in)
	s.Expire()
	return int(s.saved.Swap(int64(n)))
}

// Saved implements model.Source.
func (s *Slot) Saved() int { return int(s.saved.Load()) }

// Load implements model.Source.
func (s *Slot) Load(ctx context.Context) (any, error) {
	if content := s.Handed(); content != nil {
		return content, nil
	}
	return s.Member.Group.Loader.Load(ctx, s)
}

// Peek implements model.Source.
func (s *Slot) Peek() any {
	if c := s.Content(); c != nil && (s.Column != nil || c.handed || c.Life.VisibleIn(nil)) {
		return c.Pointer
	}
	return nil
}

// Count implements model.Source.
func (s *Slot) Count(ctx context.Context) (int, error) { return s.Member.Group.Loader.Count(ctx, s) }

// Last is for a lazy.List.
func (s *Slot) Last(ctx context.Context, n int) (any, error) {
	return s.Member.Group.Loader.Last(ctx, s, n)
}

// Read is for a lazy.Live.
func (s *Slot) Read(ctx context.Context) (any, error) { return s.Member.Group.Loader.Read(ctx, s) }

// Write is for a lazy.Live.
func (s *Slot) Write(ctx context.Context, content any) error {
	return s.Member.Group.Loader.Write(ctx, s, content)
}
