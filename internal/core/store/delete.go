package store

import (
	"context"
	"errors"

	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/values/mem"
)

// errGone marks the conflict with a deletion.
var errGone = errors.New("deleted")

// Delete deletes the aggregates at roots.
func (s *Store) Delete(ctx context.Context, roots []mem.Ptr) error {
	return s.write(ctx, "delete", func(c *call) error {
		subjects, err := c.subjects(roots)
		if err != nil {
			return err
		}
		for i := range subjects {
			if c.model.Root.Version == nil { // the snapshot may not list all its rows
				subjects[i].stored, subjects[i].tracked = nil, false
			}
		}
		if err := c.assumeStored(subjects, true); err != nil {
			return err
		}
		if err := c.findStored(subjects, true); errors.Is(err, errGone) {
			return fault.Hide(err, fault.ErrNotFound)
		} else if err != nil {
			return err
		}
		return c.delete(subjects)
	})
}

// DeleteByID deletes the aggregate whose ID is at id, whatever its version.
func (s *Store) DeleteByID(ctx context.Context, id mem.Ptr) error {
	return s.write(ctx, "delete", func(c *call) error {
		k, err := c.keyOfID(id)
		if err != nil {
			return err
		}
		loaded, err := c.load([]key{k}, c.forDiff(c.custom == nil))
		if err != nil {
			return err
		}
		if loaded[0].Root.IsNil() {
			return notFound(k)
		}
		if k, err = c.keyOfRoot(loaded[0].Root); err != nil {
			return err
		}
		faces := []mem.Ptr{loaded[0].Root}
		if c.hooks != nil {
			if err := c.present(faces); err != nil {
				return err
			}
		}
		return c.delete([]subject{{face: faces[0], key: k, stored: loaded[0].Snapshot}})
	})
}

func (c *call) delete(subjects []subject) error {
	for i := range subjects {
		if subjects[i].stored.Len == 0 {
			return notFound(subjects[i].key)
		}
		subjects[i].root, subjects[i].deleted = mem.Ptr{}, true
	}
	return c.store(subjects)
}
