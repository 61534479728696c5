package unit

import (
	"github.com/granary-go/granary/internal/aggregate/snapshot"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// Kind tells the aggregates of one repository from those of another. Only its
// address matters.
type Kind struct{ _ byte }

// Entry is an aggregate that a unit tracks.
type Entry struct {
	Key      value.Value // see model.Fingerprint
	Root     mem.Ptr
	Face     mem.Ptr       // the user's value, if Root is only its record
	Snapshot *snapshot.Set // nil in a read-only unit
	Locked   bool
	Epoch    int // the unit's when the aggregate was read
	Merges   int // how often a newer state has been merged into it
}

type byKey struct {
	kind *Kind
	key  value.Value
}

type byRoot struct {
	kind *Kind
	root mem.Ptr
}

type identityMap struct {
	entries map[byKey]Entry
	keys    map[byRoot]value.Value
	epoch   int
}

// Epoch counts the writes to rows that the unit does not know. An entry from an
// earlier epoch may be stale.
func (m *identityMap) Epoch() int { return m.epoch }

// Stale is an epoch that is never the unit's.
const Stale = -1

// NextEpoch notes such a write. Taking it back would be another.
func (u *Unit) NextEpoch() {
	u.epoch++
	u.OnRollback(func() { u.epoch++ })
}

// ForgetAll empties the identity map.
func (m *identityMap) ForgetAll() { m.entries, m.keys = nil, nil }

// ByKey returns the tracked aggregate with the given key.
func (m *identityMap) ByKey(kind *Kind, key value.Value) (Entry, bool) {
	e, ok := m.entries[byKey{kind, key}]
	return e, ok
}

// ByRoot returns the tracked aggregate that has root as its Root or its Face,
// whatever its key is now.
func (m *identityMap) ByRoot(kind *Kind, root mem.Ptr) (Entry, bool) {
	key, ok := m.keys[byRoot{kind, root}]
	if !ok {
		return Entry{}, false
	}
	return m.ByKey(kind, key)
}

// Track makes e the aggregate with its key. An entry without a Root forgets it.
func (u *Unit) Track(kind *Kind, e Entry) {
	if u.inner.depth > 0 { // the outermost unit's map ends with it
		previous, _ := u.ByKey(kind, e.Key)
		previous.Key = e.Key
		u.OnRollback(func() {
			// Against the older snapshot, what has been merged since would look like edits.
			if now, _ := u.ByKey(kind, previous.Key); now.Root == previous.Root && now.Merges > previous.Merges {
				previous.Snapshot, previous.Merges, previous.Epoch = now.Snapshot, now.Merges, Stale
			}
			u.Put(kind, previous)
		})
	}
	u.Put(kind, e)
}

// Put is Track for a change that a rollback leaves as it is.
func (m *identityMap) Put(kind *Kind, e Entry) {
	if previous, ok := m.ByKey(kind, e.Key); ok {
		delete(m.entries, byKey{kind, e.Key})
		delete(m.keys, byRoot{kind, previous.Root})
		delete(m.keys, byRoot{kind, previous.Face})
	}
	if e.Root.IsNil() {
		return
	}
	if m.entries == nil {
		m.entries, m.keys = map[byKey]Entry{}, map[byRoot]value.Value{}
	}
	m.entries[byKey{kind, e.Key}], m.keys[byRoot{kind, e.Root}] = e, e.Key
	if !e.Face.IsNil() {
		m.keys[byRoot{kind, e.Face}] = e.Key
	}
}
