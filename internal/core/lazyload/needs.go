package lazyload

import (
	"errors"

	"github.com/granary-go/granary/internal/aggregate/diff"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/part"
)

// UntilKnown calls compare for each of n aggregates. It loads the stored parts that they
// turn out to need, all together, and compares those again until none needs more.
func (r Reader) UntilKnown(n int, compare func(i int) error) error {
	var first round
	for i := range n {
		if err := first.note(i, compare(i)); err != nil {
			return err
		}
	}
	for last := first; len(last.waiting) > 0; {
		for _, e := range r.Model.Entities {
			if err := r.loadAll(e, nil, last.wanted[e.Index]); err != nil {
				return err
			}
		}
		var next round
		for _, i := range last.waiting {
			if err := next.note(i, compare(i)); err != nil {
				return err
			}
		}
		last = next
	}
	return nil
}

// A round is the aggregates that wait for stored parts, and those parts.
type round struct {
	waiting []int
	wanted  map[int][]*part.Slot // by the Index of an entity
}

// note takes the result of comparing aggregate i, and returns it unless it is diff.Needs.
func (r *round) note(i int, err error) error {
	needs, ok := errors.AsType[*diff.Needs](err)
	if !ok {
		return err
	}
	if r.wanted == nil {
		r.wanted = map[int][]*part.Slot{}
	}
	r.waiting = append(r.waiting, i)
	for _, slot := range needs.Content {
		r.want(slot.Entity, slot)
	}
	for _, slot := range needs.Tallies {
		r.want(slot.Entity.Tally, slot)
	}
	return nil
}

func (r *round) want(e *model.Entity, slot *part.Slot) {
	r.wanted[e.Index] = append(r.wanted[e.Index], slot)
}
