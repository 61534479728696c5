package store

import (
	"errors"
	"slices"

	"github.com/granary-go/granary/internal/aggregate/diff"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/part"
	"github.com/granary-go/granary/internal/values/mem"
)

// This file loads lazy parts ahead of their use: for a fetch plan, and for a diff.

// complete loads what a fetch plan names and the read did not bring: the parts of
// aggregates that the unit already had, and the targets of references.
func (c *call) complete(roots []mem.Ptr, l *loading) error {
	if l.fetch == nil {
		return nil
	}
	gather := func(in *model.Entity, source func(row mem.Ptr) model.Source) (slots []*part.Slot) {
		for _, root := range roots {
			if root.IsNil() {
				continue
			}
			c.model.Root.Walk(root, func(e *model.Entity, row mem.Ptr) bool {
				if e == in {
					if slot, ok := source(row).(*part.Slot); ok {
						slots = append(slots, slot)
					}
				}
				return false
			})
		}
		return slots
	}
	for _, e := range l.fetch.Parts {
		if c.unit == nil {
			break
		}
		slots := gather(e.Owner, e.Source)
		missing := slices.DeleteFunc(slices.Clone(slots), func(s *part.Slot) bool { return s.Has(c.unit.Life()) })
		if err := c.loadAll(e, l.fetch.Parts, missing); err != nil {
			return err
		}
		for _, slot := range slots {
			slot.Hand(c.unit.Life())
		}
	}
	for _, ref := range l.fetch.Refs {
		slots := gather(ref.Column.Entity, func(row mem.Ptr) model.Source {
			if source := ref.Column.RefSource(row); source != nil {
				return *source
			}
			return nil
		})
		if _, err := c.resolve(slots, l.Reading, ref.Paths); err != nil {
			return err
		}
	}
	return nil
}

// loadAll is loadSlots for slots that must all be loaded.
func (c *call) loadAll(e *model.Entity, inner []*model.Entity, slots []*part.Slot) error {
	if len(slots) == 0 {
		return nil
	}
	if err := c.loadSlots(e, inner, slots, Reading{Uncached: true}); err != nil {
		return err
	}
	for _, slot := range slots {
		if e.Counts && slot.Tally() == nil || !e.Counts && slot.Content() == nil {
			return movedOn(slot)
		}
	}
	return nil
}

// untilKnown calls compare for each of n aggregates, loading the stored parts that
// they turn out to need, all together, until none needs more.
func (c *call) untilKnown(n int, compare func(i int) error) error {
	var waiting []int
	var wanted map[int][]*part.Slot // by the Index of an entity
	try := func(i int) error {
		err := compare(i)
		needs, ok := errors.AsType[*diff.Needs](err)
		if !ok {
			return err
		}
		if waiting = append(waiting, i); wanted == nil {
			wanted = map[int][]*part.Slot{}
		}
		for _, slot := range needs.Content {
			wanted[slot.Entity.Index] = append(wanted[slot.Entity.Index], slot)
		}
		for _, slot := range needs.Tallies {
			wanted[slot.Entity.Tally.Index] = append(wanted[slot.Entity.Tally.Index], slot)
		}
		return nil
	}
	for i := range n {
		if err := try(i); err != nil {
			return err
		}
	}
	for len(waiting) > 0 {
		for _, e := range c.model.Entities {
			if err := c.loadAll(e, nil, wanted[e.Index]); err != nil {
				return err
			}
		}
		again := waiting
		waiting, wanted = nil, nil
		for _, i := range again {
			if err := try(i); err != nil {
				return err
			}
		}
	}
	return nil
}
