// Package lazyload reads a lazy part for many aggregates at once: when it is first
// used, for a fetch plan, and for a diff. It knows nothing of saving.
package lazyload

import (
	"slices"

	"github.com/granary-go/granary/internal/aggregate/assemble"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/part"
	"github.com/granary-go/granary/internal/caching"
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
	Kind  *unit.Kind
	Cache *caching.Cache // nil to read past it
}

// Load reads e, a lazy part or its tally, with the listed parts within it. It leaves
// out the slots of aggregates that have changed.
func (r Reader) Load(e *model.Entity, inner []*model.Entity, slots []*part.Slot) error {
	selection := r.Model.Part(e, inner)
	var life *part.Life
	latest := false
	if u := r.Call.Unit; u != nil && u.Begun() {
		life = u.Life()
		latest = slices.ContainsFunc(slots, r.isLocked)
	}
	load := func(slots []*part.Slot, record bool) (map[*part.Slot]string, error) {
		keys := make([]model.Key, len(slots))
		for i, slot := range slots {
			keys[i] = r.keyOf(slot)
		}
		into := assemble.ForParts(selection, slots, life, record)
		defer into.Close()
		read := &backend.Read{Selection: selection, Keys: model.FlattenKeys(keys), Locked: latest, Into: into}
		return into.Payloads, r.Call.Run(&backend.Batch{Read: read})
	}
	if !latest && r.Cache != nil && r.Cache.Covers(r.Model) {
		return r.Cache.Parts(r.Call, selection, life, slots, load)
	}
	_, err := load(slots, false)
	return err
}

func (r Reader) keyOf(slot *part.Slot) model.Key { return r.Model.KeyOf(slices.Clone(slot.Member.Key)) }

func (r Reader) isLocked(slot *part.Slot) bool {
	entry, _ := r.Call.Unit.ByKey(r.Kind, r.keyOf(slot).ID)
	return entry.Locked
}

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
