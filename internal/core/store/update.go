package store

import (
	"context"

	"github.com/granary-go/granary/internal/core/unit"
	"github.com/granary-go/granary/internal/values/mem"
)

const (
	// attemptsWithLocks is reached only by deadlocks and by conflicts that the caller's
	// function runs into: from the second attempt on, the root is locked.
	attemptsWithLocks = 10

	attemptsWithoutLocks = 100
)

// Update loads an aggregate, lets change edit it, and saves it.
func (s *Store) Update(ctx context.Context, id mem.Ptr, how Reading, change func(context.Context, mem.Ptr) error) error {
	nested := s.DB.Units.From(ctx) != nil
	versioned := s.Declared.Root.Version != nil
	attempts := attemptsWithoutLocks
	if s.can.Locks {
		attempts = attemptsWithLocks
		how.Lock = how.Lock || nested || !versioned
	}
	then := unitEnds
	if nested {
		then = unitGoesOn
	}
	return s.DB.Units.Transact(ctx, unit.Options{Attempts: attempts}, func(u *unit.Unit) error {
		aggregate, err := s.Get(u, id, how)
		how.Lock = s.can.Locks // for the next attempt
		if err != nil {
			return err
		}
		if err := change(u, aggregate); err != nil {
			return err
		}
		return s.writeIn(u, then, "save", func(c *call) error { return c.saveValues([]mem.Ptr{aggregate}) })
	})
}
