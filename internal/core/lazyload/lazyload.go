// Package lazyload reads a lazy part for many aggregates at once: when it is first
// used, for a fetch plan, and for a diff. It knows nothing of saving.
package lazyload

import (
	"slices"

	"github.com/granary-go/granary/internal/aggregate/assemble"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/part"
	"github.com/granary-go/granary/internal/aggregate/scope"
	"github.com/granary-go/granary/internal/caching"
	"github.com/granary-go/granary/internal/core/tracking"
	"github.com/granary-go/granary/internal/core/unit"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// Reader reads the lazy parts of one model, within one call.
type Reader struct {
	Call  *unit.Call
	Model *model.Model
	View  scope.View
	Kind  *tracking.Kind
	Cache *caching.Cache // nil to read past it
}

// Load reads e, a lazy part or its tally, with the listed parts within it. It leaves
// out the slots of aggregates that have changed.
func (r Reader) Load(e *model.Entity, inner []*model.Entity, slots []*part.Slot) error {
	return r.load(r.Model.Part(e, inner), slots)
}

// LoadTail is Load for the last n rows of a list.
func (r Reader) LoadTail(e *model.Entity, n int, slots []*part.Slot) error {
	return r.load(r.Model.Tail(e, n), slots)
}

func (r Reader) load(s *model.Selection, slots []*part.Slot) error {
	read := partRead{Reader: r, selection: s}
	if u := r.Call.Unit; u != nil && u.Begun() {
		read.life = u.Life()
	}
	if r.Call.Unit.ReadsLag() {
		return read.heldApart(slots)
	}
	if r.Cache != nil && r.Cache.Covers(r.Model) {
		return r.Cache.Parts(r.Call, read.selection, r.View, read.life, slots, read.fromDatabase)
	}
	_, err := read.fromDatabase(slots, false)
	return err
}

// A partRead is one read of a lazy part.
type partRead struct {
	Reader
	selection *model.Selection
	life      *part.Life
	latest    bool
}

// heldApart reads the latest state of the aggregates that the unit holds, and the others
// from its snapshot.
func (r partRead) heldApart(slots []*part.Slot) error {
	shelf := r.Call.Unit.Tracker.Shelf(r.Kind)
	var held, others []*part.Slot
	for _, slot := range slots {
		if shelf.Holds(r.keyOf(slot)) {
			held = append(held, slot)
		} else {
			others = append(others, slot)
		}
	}
	if _, err := r.fromDatabase(others, false); err != nil {
		return err
	}
	r.latest = true
	_, err := r.fromDatabase(held, false)
	return err
}

func (r partRead) fromDatabase(slots []*part.Slot, record bool) (map[*part.Slot]string, error) {
	if len(slots) == 0 {
		return nil, nil
	}
	keys := make([]model.Key, len(slots))
	for i, slot := range slots {
		keys[i] = r.keyOf(slot)
	}
	into := assemble.ForParts(r.selection, slots, r.life, record)
	defer into.Close()
	read := &backend.Read{Selection: r.selection, Keys: r.Model.Lookups(keys), Scope: r.View.Filters(r.Model.Root), Locked: r.latest, Into: into}
	if err := r.Call.Run(&backend.Batch{Read: read}); err != nil {
		return nil, err
	}
	into.Finish()
	return into.Payloads, nil
}

func (r Reader) keyOf(slot *part.Slot) model.Key { return r.Model.KeyOfCells(slot.Member.Key) }

// MovedOn returns the error for a slot whose aggregate no longer has its version.
func MovedOn(slot *part.Slot) error {
	return fault.New(fault.ErrConflict, "conflict: %s was changed or deleted since it was read; read it again", value.Describe(slot.Member.Key))
}

// loadAll is Load, past the cache, for slots that must all be loaded.
func (r Reader) loadAll(e *model.Entity, inner []*model.Entity, slots []*part.Slot) error {
	if len(slots) == 0 {
		return nil
	}
	r.Cache = nil
	if err := r.Load(e, inner, slots); err != nil {
		return err
	}
	for _, slot := range slots {
		loaded := slot.Content() != nil
		if e.Counts {
			loaded = slot.Tally() != nil
		}
		if !loaded {
			return MovedOn(slot)
		}
	}
	return nil
}

// Fetch loads the given parts, owners first, in the aggregates of a unit that lack them.
// A root may be nil.
func (r Reader) Fetch(roots []mem.Ptr, parts []*model.Entity) error {
	life := r.Call.Unit.Life()
	for _, e := range parts {
		slots := Slots(r.Model, roots, e.Owner, e.Source)
		missing := slices.DeleteFunc(slices.Clone(slots), func(s *part.Slot) bool { return s.Has(life) })
		if err := r.loadAll(e, parts, missing); err != nil {
			return err
		}
		for _, slot := range slots {
			slot.Hand(life)
		}
	}
	return nil
}

// Slots returns the slots that source finds in the rows of one entity. A root may be nil.
func Slots(m *model.Model, roots []mem.Ptr, in *model.Entity, source func(row mem.Ptr) model.Source) []*part.Slot {
	var slots []*part.Slot
	collect := func(e *model.Entity, row mem.Ptr) bool {
		if e != in {
			return false
		}
		if slot, ok := source(row).(*part.Slot); ok {
			slots = append(slots, slot)
		}
		return false
	}
	for _, root := range roots {
		if !root.IsNil() {
			m.Root.Walk(root, collect)
		}
	}
	return slots
}
