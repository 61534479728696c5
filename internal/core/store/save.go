package store

import (
	"context"
	"errors"

	"github.com/granary-go/granary/internal/aggregate/diff"
	"github.com/granary-go/granary/internal/core/unit"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/values/mem"
)

// Save writes what has changed in the aggregates at roots.
func (s *Store) Save(ctx context.Context, roots []mem.Ptr) error {
	return s.write(ctx, "save", func(c *call) error { return c.save(roots) })
}

func (c *call) save(roots []mem.Ptr) error {
	subjects, err := c.subjects(roots)
	if err == nil {
		err = c.assumeStored(subjects, c.hooks != nil)
	}
	if err == nil {
		// Without a version, only a lock keeps the stored state from moving.
		err = c.findStored(subjects, c.model.Root.Version == nil)
	}
	if err != nil {
		return err
	}
	return c.store(subjects)
}

// Add inserts the aggregate at root.
func (s *Store) Add(ctx context.Context, root mem.Ptr) error {
	return s.write(ctx, "add", func(c *call) error {
		subjects, err := c.subjects([]mem.Ptr{root})
		if err != nil {
			return err
		}
		if subjects[0].tracked {
			return fault.New(fault.ErrDuplicate, "duplicate key: %v is already stored; use Save", subjects[0].key)
		}
		subjects[0].stored = &nothing
		return c.store(subjects)
	})
}

// maxUpdateAttempts is reached only by deadlocks and by conflicts that the
// caller's function runs into: from the second attempt on, the root is locked.
const maxUpdateAttempts = 10

// maxCustomAttempts is that for a store that cannot lock.
const maxCustomAttempts = 100

// Update loads an aggregate, lets change edit it, and saves it.
func (s *Store) Update(ctx context.Context, id mem.Ptr, how Reading, change func(context.Context, mem.Ptr) error) error {
	nested := s.DB.Units.From(ctx) != nil
	attempts, locks := maxUpdateAttempts, s.custom == nil
	if how.Lock = how.Lock || locks && (nested || s.Declared.Root.Version == nil); !locks {
		attempts = maxCustomAttempts
	}
	return s.DB.Units.Transact(ctx, unit.Options{Attempts: attempts}, func(u *unit.Unit) error {
		root, err := s.Get(u, id, how)
		if how.Lock = locks; err == nil {
			err = change(u, root)
		}
		if err != nil {
			return err
		}
		return s.failed("save", s.within(u, true, !nested, func(c *call) error { return c.save([]mem.Ptr{root}) }))
	})
}

// Changes returns the diff that Save would write.
func (s *Store) Changes(ctx context.Context, root mem.Ptr) (change *diff.Change, err error) {
	err = s.read(ctx, func(c *call) error {
		subjects, err := c.subjects([]mem.Ptr{root})
		if err == nil {
			err = c.assumeStored(subjects, true)
		}
		if err == nil {
			err = c.findStored(subjects, false)
		}
		if err == nil {
			err = c.untilKnown(1, func(int) (err error) {
				change, err = diff.ToShow(c.model.Root, subjects[0].stored, subjects[0].root)
				return err
			})
		}
		return err
	})
	return change, s.failed("compare", err)
}

// store writes the subjects' diffs, or deletes those without a root, and tracks what
// they have become.
func (c *call) store(subjects []subject) error {
	changes := make([]*diff.Change, 0, len(subjects))
	err := c.untilKnown(len(subjects), func(i int) error {
		change, err := c.compare(&subjects[i])
		if change != nil {
			changes = append(changes, change)
		}
		return err
	})
	switch {
	case err != nil:
	case c.custom != nil:
		err = c.executeCustom(subjects)
	case c.model.Records != nil:
		err = c.executeRecords(changes, subjects)
	default:
		err = c.execute(changes, subjects)
	}
	if err != nil || c.hooks == nil {
		return err
	}
	return c.runHooks(subjects)
}

// compare returns what must be written for s, or nil.
func (c *call) compare(s *subject) (change *diff.Change, err error) {
	compare := diff.ToSave
	if c.model.Overwrite && s.stored.Len > 0 {
		compare = diff.ToOverwrite
	}
	if change, err = compare(c.model.Root, s.stored, s.root); change != nil && (c.hooks != nil || c.custom != nil) {
		s.shown, err = diff.ToShow(c.model.Root, s.stored, s.root)
	}
	if s.changed = change != nil && err == nil; !s.changed {
		return nil, err
	}
	return change, nil
}

var errInterrupted = errors.New("the save was interrupted by a panic")
