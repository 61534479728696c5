package store

import (
	"context"
	"errors"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/core/home"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/values/mem"
)

// errGone marks the conflict with a deletion.
var errGone = errors.New("deleted")

// Delete deletes the aggregates.
func (s *Store) Delete(ctx context.Context, values []mem.Ptr) error {
	return s.write(ctx, "delete", func(c *call) error {
		writes, err := c.identify(values)
		if err != nil {
			return err
		}
		if c.model.Root.Version == nil { // a snapshot may not list all the rows that there are now
			for i := range writes {
				writes[i].Stored = nil
				writes[i].Tracked = false
			}
		}
		err = c.findStored(writes, Reading{Lock: true})
		if errors.Is(err, errGone) {
			return fault.Hide(err, fault.ErrNotFound)
		}
		if err != nil {
			return err
		}
		for i := range writes {
			if writes[i].Stored.Len == 0 {
				return notFound(writes[i].Key)
			}
			writes[i].Root = mem.Ptr{}
		}
		return c.save(writes)
	})
}

// DeleteByID deletes the aggregate whose ID is at id, whatever its version.
func (s *Store) DeleteByID(ctx context.Context, id mem.Ptr) error {
	return s.write(ctx, "delete", func(c *call) error {
		asked, err := c.model.KeyOfID(id)
		if err != nil {
			return err
		}
		loaded, err := c.loadStored([]model.Key{asked}, Reading{Lock: true})
		if err != nil {
			return err
		}
		stored := loaded[0]
		if stored.Root.IsNil() {
			return notFound(asked)
		}
		w := home.Write{Stored: stored.Snapshot}
		if w.Key, err = c.model.KeyOfRoot(stored.Root); err != nil {
			return err
		}
		if len(c.hooks) > 0 {
			if w.Value, err = c.valueOf(stored.Root); err != nil {
				return err
			}
		}
		return c.save([]home.Write{w})
	})
}
