package tracking

import (
	"cmp"

	"github.com/granary-go/granary/internal/aggregate/assemble"
	"github.com/granary-go/granary/internal/aggregate/diff"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/scope"
	"github.com/granary-go/granary/internal/aggregate/snapshot"
	"github.com/granary-go/granary/internal/aggregate/undo"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// Shelf is the identity map of one kind of aggregate.
type Shelf struct {
	// Judged is the clock of the unit's journal up to which its writes have been
	// considered for Expire.
	Judged int

	tracker *Tracker
	kind    *Kind
	epoch   int // counts the writes that may have reached rows past the entries
	doubts  int // counts those that seem not to have

	mayReturn bool // a rollback may bring back an entry that is gone

	byKey     map[value.Value]*Entry
	byPointer map[mem.Ptr]*Entry // by Root and by Value

	absent  map[value.Value]scope.View         // looked for in vain, in this epoch
	ahead   map[value.Value]assemble.Aggregate // newer states of stale entries, read in this epoch
	buried  map[value.Value]int64              // the last versions of deleted aggregates
	held    map[value.Value]bool
	hooking map[value.Value]int
}

// Entry is an aggregate that a unit tracks.
type Entry struct {
	Key      model.Key
	Entity   *model.Entity
	Root     mem.Ptr
	Value    mem.Ptr       // what the user holds: Root, unless that is only its record
	Snapshot *snapshot.Set // nil in a read-only unit

	// View is the narrowest in which the aggregate is known to be. A call whose own does not
	// cover that must ask the database.
	View scope.View

	// Locked says that no other writer has changed the aggregate since the snapshot, or can.
	Locked bool

	// Unmodelled is the memory that a document or a domain value held when it was last
	// loaded, saved or refreshed. A snapshot does not show it.
	Unmodelled []diff.Memory

	shelved     bool
	doubts      int  // the shelf's when it was last seen to be up to date
	epoch       int  // the shelf's when it was read
	depth       int  // of the outermost unit that has used it
	uncommitted bool // the struct has taken in writes of this transaction

	// After a refresh, Snapshot is that of another struct. This one says where the user's
	// own rows are.
	observed *snapshot.Set
	memory   []diff.Memory // as the holders have counted it
}

// stale is an epoch that is never a shelf's.
const stale = -1

// Epoch returns a number that changes with every Expire.
func (s *Shelf) Epoch() int { return s.epoch }

// Expire makes all the aggregates stale, since something may have written to their rows.
func (s *Shelf) Expire() {
	s.epoch++
	s.absent = nil
	s.ahead = nil
}

// Doubt notes a write that has reached no row as far as the catalog shows. It does not show
// every way, so a read that locks makes sure.
func (s *Shelf) Doubt() { s.doubts++ }

// Doubted reports whether there has been such a write since an aggregate was read.
func (s *Shelf) Doubted(e *Entry) bool { return e.doubts != s.doubts }

// ExpireOne is Expire for one aggregate.
func (s *Shelf) ExpireOne(k model.Key) {
	if e := s.byKey[k.ID]; e != nil {
		e.epoch = stale
	}
	delete(s.absent, k.ID)
	delete(s.ahead, k.ID)
}

// Empty reports whether the shelf knows nothing that a write could make stale.
func (s *Shelf) Empty() bool {
	return len(s.byKey) == 0 && len(s.absent) == 0 && !s.mayReturn
}

// Stale reports whether an aggregate must be read again before it is used.
func (s *Shelf) Stale(e *Entry) bool { return e.epoch != s.epoch }

// ByKey returns the entry with a key, or nil.
func (s *Shelf) ByKey(k model.Key) *Entry { return s.byKey[k.ID] }

// ByPointer returns the entry that has p as its Root or its Value, whatever its key is
// now, or nil.
func (s *Shelf) ByPointer(p mem.Ptr) *Entry { return s.byPointer[p] }

// Use notes that the unit at a depth has been given the aggregate. A rollback of a
// savepoint within that unit no longer drops it.
func (e *Entry) Use(depth int) { e.depth = min(e.depth, depth) }

// Add tracks an aggregate that the unit at a depth has read in an epoch.
func (s *Shelf) Add(e *Entry, depth, epoch int, log *undo.Log) {
	e.depth = depth
	e.epoch = epoch
	e.doubts = s.doubts
	s.put(e)
	if log == nil {
		return
	}
	log.Add(func() {
		e.Locked = false
		e.epoch = stale
		if e.depth >= s.tracker.undoing {
			s.Forget(e)
		}
	})
}

func (s *Shelf) put(e *Entry) {
	if s.byKey == nil {
		s.byKey = map[value.Value]*Entry{}
		s.byPointer = map[mem.Ptr]*Entry{}
	}
	if previous := s.byKey[e.Key.ID]; previous != nil {
		s.Forget(previous)
	}
	e.shelved = true
	s.byKey[e.Key.ID] = e
	s.byPointer[e.Root] = e
	s.byPointer[e.Value] = e
	delete(s.absent, e.Key.ID)
	s.tracker.holders.changed(e)
}

// Forget drops an aggregate. No rollback brings it back.
func (s *Shelf) Forget(e *Entry) {
	if s.byKey[e.Key.ID] != e {
		return
	}
	e.shelved = false
	delete(s.byKey, e.Key.ID)
	delete(s.byPointer, e.Root)
	delete(s.byPointer, e.Value)
	delete(s.ahead, e.Key.ID)
	s.tracker.holders.remove(e)
}

// Lock notes that an aggregate which is up to date has been locked.
func (s *Shelf) Lock(e *Entry, log *undo.Log) {
	if !e.Locked {
		e.Locked = true
		log.Add(func() { e.Locked = false })
	}
}

// AddSaved is Add for a struct that has just been saved.
func (s *Shelf) AddSaved(e *Entry, depth int, log *undo.Log) {
	e.uncommitted = true
	s.Add(e, depth, s.epoch, log)
}

// Restate gives an entry another snapshot of the same stored state.
func (s *Shelf) Restate(e *Entry, same *snapshot.Set) {
	e.Snapshot = same
	e.observed = nil
	s.tracker.holders.changed(e)
}

// Advance gives an entry the snapshot of what has just been saved from its own struct.
func (s *Shelf) Advance(e *Entry, next *snapshot.Set, log *undo.Log) {
	was := *e
	s.Restate(e, next)
	e.epoch = s.epoch
	e.uncommitted = true
	if log == nil {
		return
	}
	log.Add(func() {
		e.observed = cmp.Or(e.observed, e.Snapshot) // the rows have not moved back
		e.Snapshot = was.Snapshot
		e.uncommitted = was.uncommitted
		e.epoch = min(e.epoch, was.epoch)
		s.tracker.holders.changed(e)
	})
}

// Bury notes that the aggregate with a key is gone, and the last version that it had.
func (s *Shelf) Bury(k model.Key, version int64, log *undo.Log) {
	e, was := s.byKey[k.ID], s.buried[k.ID]
	if e != nil {
		s.Forget(e)
	}
	if version > was {
		s.buried = with(s.buried, k, version)
	}
	if log == nil {
		return
	}
	s.mayReturn = s.mayReturn || e != nil
	log.Add(func() {
		if e != nil {
			s.put(e)
		}
		if version > was {
			s.buried[k.ID] = was
		}
		delete(s.absent, k.ID)
	})
}

// LastVersion returns the highest version that the unit has known under a key, or 0.
func (s *Shelf) LastVersion(k model.Key) int64 {
	if e := s.byKey[k.ID]; e != nil {
		return max(s.buried[k.ID], e.StoredVersion())
	}
	return s.buried[k.ID]
}

// StoredVersion returns the version in the entry's snapshot, or 0.
func (e *Entry) StoredVersion() int64 {
	if e.Entity.Version == nil || e.Snapshot == nil {
		return 0
	}
	version, _ := e.Snapshot.Row(e.Entity, 0).Value(e.Entity.Version) // an integer
	return version.Num()
}

// NoteAbsent notes that the user has been told that nothing in a view has a key.
func (s *Shelf) NoteAbsent(k model.Key, in scope.View) { s.absent = with(s.absent, k, in) }

// SawAbsent reports whether that was the last that the unit knew of the key.
func (s *Shelf) SawAbsent(k model.Key, in scope.View) bool {
	sought, ok := s.absent[k.ID]
	return ok && sought.Covers(in)
}

// Hold notes that the transaction has locked or written a root. That outlasts a savepoint
// and Forget.
func (s *Shelf) Hold(k model.Key) { s.held = with(s.held, k, true) }

// Holds reports whether Hold was called for a key.
func (s *Shelf) Holds(k model.Key) bool { return s.held[k.ID] }

// KeepAhead keeps the newer state of a stale aggregate that nobody has asked for yet.
func (s *Shelf) KeepAhead(e *Entry, newer assemble.Aggregate) { s.ahead = with(s.ahead, e.Key, newer) }

// HasAhead reports whether there is such a state for a key.
func (s *Shelf) HasAhead(k model.Key) bool { return !s.ahead[k.ID].Root.IsNil() }

// TakeAhead returns it, once.
func (s *Shelf) TakeAhead(k model.Key) assemble.Aggregate {
	newer := s.ahead[k.ID]
	delete(s.ahead, k.ID)
	return newer
}

// EnterHook notes that a hook is running for an aggregate, and returns how many are.
func (s *Shelf) EnterHook(k model.Key) int {
	s.hooking = with(s.hooking, k, s.hooking[k.ID]+1)
	return s.hooking[k.ID]
}

// LeaveHook notes that it has returned.
func (s *Shelf) LeaveHook(k model.Key) {
	s.hooking[k.ID]--
	if s.hooking[k.ID] == 0 {
		delete(s.hooking, k.ID)
	}
}

// with returns m, which may be nil, with one more entry.
func with[V any](m map[value.Value]V, k model.Key, v V) map[value.Value]V {
	if m == nil {
		m = map[value.Value]V{}
	}
	m[k.ID] = v
	return m
}
