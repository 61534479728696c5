package store

import (
	"slices"

	"github.com/granary-go/granary/internal/aggregate/assemble"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/core/home"
	"github.com/granary-go/granary/internal/core/tracking"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// This file keeps the unit's identity map through reads: one id gives one pointer.

// misses are the keys of a get that the identity map could not serve.
type misses struct {
	keys   []model.Key
	places []int // among the get's keys; nil if it is all of them
}

func (m misses) place(i int) int {
	if m.places == nil {
		return i
	}
	return m.places[i]
}

// lookUp returns the roots that the unit has up to date, and what must be read.
func (c *call) lookUp(keys []model.Key, l *loading) ([]mem.Ptr, misses, error) {
	roots := make([]mem.Ptr, len(keys))
	if c.shelf == nil || c.shelf.Empty() {
		return roots, misses{keys: keys}, nil
	}
	var missing misses
	for i, k := range keys {
		readAhead := c.shelf.HasAhead(k) && !l.Lock && c.shown(k) != nil
		if readAhead && l.isNeighbour(i) {
			continue
		}
		if readAhead {
			if _, err := c.trackLoaded([]assemble.Aggregate{c.shelf.TakeAhead(k)}, l); err != nil {
				return nil, misses{}, err
			}
		}
		if e := c.shown(k); e != nil && c.serves(e, l) {
			e.Use(c.Unit.Depth())
			roots[i] = e.Root
			continue
		}
		missing.keys = append(missing.keys, k)
		missing.places = append(missing.places, i)
	}
	return roots, missing, nil
}

// shown returns the entry with a key, or nil unless it is known to be in the call's view.
func (c *call) shown(k model.Key) *tracking.Entry {
	e := c.shelf.ByKey(k)
	if e == nil || !c.view.Covers(e.View) {
		return nil
	}
	return e
}

// entryOf returns the entry of a root that has just been loaded, or nil. One that was another
// tenant's is of another aggregate, whose key this one has taken since.
func (c *call) entryOf(k model.Key, root mem.Ptr) *tracking.Entry {
	e := c.shelf.ByKey(k)
	if e != nil && e.View.Tenant != c.view.Around(c.model.Root, root).Tenant {
		c.shelf.Bury(k, e.StoredVersion(), c.Unit.SavepointLog())
		return nil
	}
	return e
}

// noteFound notes that the database has an entry's aggregate in the call's view.
func (c *call) noteFound(e *tracking.Entry, l *loading) {
	wasLive := e.View.Live
	e.View.Live = c.view.Live || wasLive && c.serves(e, l)
	if e.View.Live && !wasLive {
		c.Unit.SavepointLog().Add(func() { e.View.Live = false })
	}
}

// isNeighbour reports whether key i of a get is only read ahead.
func (l *loading) isNeighbour(i int) bool { return l.neighbours && i > 0 }

// serves reports whether an entry can answer a read as it is.
func (c *call) serves(e *tracking.Entry, l *loading) bool {
	lacksLock := l.Lock && (!e.Locked || c.shelf.Doubted(e))
	return !c.shelf.Stale(e) && !lacksLock
}

// trackMissing tracks what was loaded for the missing keys, and puts the roots in their places.
func (c *call) trackMissing(missing misses, loaded []assemble.Aggregate, l *loading, roots []mem.Ptr) error {
	if c.shelf == nil {
		for i := range loaded {
			roots[i] = loaded[i].Root
		}
		return nil
	}
	for i, k := range missing.keys {
		if l.isNeighbour(missing.place(i)) {
			loaded[i] = c.keepAhead(loaded[i], l)
		} else if loaded[i].Root.IsNil() && !l.SkipLocked {
			c.trackAbsent(k)
		}
	}
	tracked, err := c.trackLoaded(loaded, l)
	for i, root := range tracked {
		roots[missing.place(i)] = root
	}
	return err
}

// keepAhead puts a neighbour aside if the unit has a struct of it. Otherwise it returns it.
func (c *call) keepAhead(neighbour assemble.Aggregate, l *loading) assemble.Aggregate {
	if neighbour.Root.IsNil() {
		return neighbour
	}
	k, err := c.model.KeyOfRoot(neighbour.Root)
	if err != nil {
		return assemble.Aggregate{} // it is reported to whoever asks for it
	}
	e := c.entryOf(k, neighbour.Root)
	if e == nil {
		return neighbour
	}
	c.noteFound(e, l)
	if c.shelf.Stale(e) && l.epoch == c.shelf.Epoch() {
		c.shelf.KeepAhead(e, neighbour)
	}
	return assemble.Aggregate{}
}

func (c *call) trackAbsent(k model.Key) {
	if e := c.shown(k); e != nil {
		c.shelf.Bury(k, e.StoredVersion(), c.Unit.SavepointLog())
	}
	c.shelf.NoteAbsent(k, c.view)
}

// trackLoaded returns the unit's root for each aggregate that has just been loaded, or nil
// for the zero one. It refreshes the structs that the unit has already.
func (c *call) trackLoaded(loaded []assemble.Aggregate, l *loading) ([]mem.Ptr, error) {
	if err := c.refuseTwins(loaded); err != nil {
		return nil, err
	}
	roots := make([]mem.Ptr, len(loaded))
	var outdated []refresh
	for i, a := range loaded {
		roots[i] = a.Root
		if c.shelf == nil || a.Root.IsNil() {
			continue
		}
		e, err := c.entryFor(a, l)
		if err != nil {
			return nil, err
		}
		roots[i] = e.Root
		if e.Root != a.Root && !c.serves(e, l) {
			outdated = append(outdated, refresh{e, a})
		}
	}
	return roots, c.refresh(outdated, l)
}

// refuseTwins fails if a unit would have to take two rows for one aggregate.
func (c *call) refuseTwins(loaded []assemble.Aggregate) error {
	if c.shelf == nil || len(loaded) < 2 || !c.model.Root.GuessesKey() {
		return nil
	}
	stored := map[value.Value][]value.Value{}
	for _, a := range loaded {
		if a.Root.IsNil() || a.Snapshot == nil {
			continue
		}
		k, err := c.model.KeyOfRoot(a.Root)
		if err != nil {
			return err
		}
		if other, ok := stored[k.ID]; ok && !slices.Equal(other, a.Snapshot.Keys) {
			return home.StoredTwice(k)
		}
		stored[k.ID] = a.Snapshot.Keys
	}
	return nil
}

// entryFor returns the entry with the key of a loaded aggregate, which it adds if there is none.
func (c *call) entryFor(a assemble.Aggregate, l *loading) (*tracking.Entry, error) {
	k, err := c.model.KeyOfRoot(a.Root)
	if err != nil {
		return nil, err
	}
	if e := c.entryOf(k, a.Root); e != nil {
		e.Use(c.Unit.Depth())
		c.noteFound(e, l)
		return e, nil
	}
	v, err := c.valueOf(a.Root)
	if err != nil {
		return nil, err
	}
	e := &tracking.Entry{Key: k, Entity: c.model.Root, Root: a.Root, Value: v, Snapshot: a.Snapshot, Locked: l.Lock}
	e.View = c.view.Around(e.Entity, e.Root)
	if e.Snapshot != nil {
		e.Unmodelled = c.records.Memory(e.Entity, e.Value, e.Root)
	}
	c.shelf.Add(e, c.Unit.Depth(), l.epoch, c.Unit.SavepointLog())
	return e, nil
}

// A refresh is a tracked aggregate and its newer state.
type refresh struct {
	entry *tracking.Entry
	newer assemble.Aggregate
}

func (c *call) refresh(outdated []refresh, l *loading) error {
	if len(outdated) == 0 {
		return nil
	}
	for _, r := range outdated {
		if _, err := c.records.RootOf(r.entry.Value, r.entry.Root); err != nil {
			return err
		}
	}
	if err := c.matchParts(outdated); err != nil {
		return err
	}
	c.Unit.Results.Clear() // they are older than the aggregates now
	for _, r := range outdated {
		if c.serves(r.entry, l) { // its key was asked for twice
			continue
		}
		if err := c.shelf.Refresh(r.entry, r.newer, l.epoch, c.records); err != nil {
			return err
		}
		if l.Lock {
			c.shelf.Lock(r.entry, c.Unit.SavepointLog())
		}
	}
	return nil
}

// matchParts gives the newer states the lazy parts that the user's structs have loaded.
func (c *call) matchParts(outdated []refresh) error {
	if !c.model.Root.HasLazy {
		return nil
	}
	loaded := make([]bool, len(c.model.Entities))
	note := func(e *model.Entity, row mem.Ptr) bool {
		for _, child := range e.Children {
			if child.Holder.Lazy != nil && child.Holder.HeldBy(row) && !child.Content(row).IsNil() {
				loaded[child.Index] = true
			}
		}
		return false
	}
	newer := make([]mem.Ptr, len(outdated))
	for i, r := range outdated {
		c.model.Root.Walk(r.entry.Root, note)
		newer[i] = r.newer.Root
	}
	parts := slices.DeleteFunc(slices.Clone(c.model.Entities), func(e *model.Entity) bool { return !loaded[e.Index] })
	return c.parts().Fetch(newer, parts)
}
