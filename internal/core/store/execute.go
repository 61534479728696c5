package store

import (
	"fmt"
	"slices"

	"github.com/granary-go/granary/internal/aggregate/diff"
	"github.com/granary-go/granary/internal/aggregate/plan"
	"github.com/granary-go/granary/internal/sql/backend"
)

// execute plans changes and runs the plan, all or nothing.
func (c *call) execute(changes []*diff.Change, subjects []subject) (err error) {
	if len(changes) == 0 {
		return c.track(subjects)
	}
	p, sent := plan.New(changes), false
	err = errInterrupted
	defer func() {
		if err != nil {
			if p.Undo.Run(); sent {
				c.unit.Doom(err)
			}
		}
	}()

	readsBack, journals := p.ReadsBack(), c.cache != nil || !c.last
	for i := 0; i < len(subjects) && journals; i++ {
		if s := &subjects[i]; s.changed && s.stored.Len == 0 {
			c.unit.Journal.AddRoot(c.model, nil)
		} else if s.changed {
			stored, _ := s.stored.Row(c.model.Root, 0).AppendValues(nil, c.model.Root.Key) // the diff has read them
			c.unit.Journal.AddRoot(c.model, c.keyOf(stored).parts)
		}
	}
	for last := false; !last; {
		b := &backend.Batch{}
		var failure error
		if b.Steps, last, failure = p.Next(); failure != nil {
			return failure
		}
		if journals {
			c.unit.Journal.AddSteps(b.Steps)
		}
		b.Commit, sent = c.last && last && !readsBack && p.Certain(), true
		if err := c.run(b); err != nil {
			return err
		}
		if err := p.Absorb(); err != nil {
			return err
		}
	}
	if err := p.Finish(c.unit.Committed()); err != nil {
		return err
	}
	if p.Undo != nil {
		c.unit.OnRollback(p.Undo.Run)
	}
	if readsBack {
		if err := c.readBack(subjects); err != nil {
			return err
		}
	}
	return c.track(subjects)
}

// readBack reads the saved aggregates again, for the columns that the database
// fills. RETURNING would miss what triggers write afterwards.
func (c *call) readBack(subjects []subject) (err error) {
	saved := slices.DeleteFunc(slices.Clone(subjects), func(s subject) bool { return !s.changed })
	keys := make([]key, len(saved))
	for i, s := range saved {
		if keys[i], err = c.keyOfRoot(s.root); err != nil {
			return err
		}
	}
	loaded, err := c.load(keys, c.forDiff(false))
	if err != nil {
		return err
	}
	return c.untilKnown(len(saved), func(i int) error {
		if loaded[i].Root.IsNil() {
			return fmt.Errorf("%v cannot be read back after it was written", keys[i])
		}
		return diff.Adopt(c.model.Root, loaded[i].Snapshot, saved[i].root)
	})
}
