package store

import (
	"context"
	"errors"

	"github.com/granary-go/granary/internal/aggregate/assemble"
	"github.com/granary-go/granary/internal/aggregate/diff"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/scope"
	"github.com/granary-go/granary/internal/core/home"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/values/mem"
)

// errGone marks the conflict with a deletion.
var errGone = errors.New("deleted")

// Delete deletes the aggregates, softly if the root has a mark.
func (s *Store) Delete(ctx context.Context, values []mem.Ptr) error {
	return s.write(ctx, "delete", scope.LiveOnly, func(c *call) error {
		writes, err := c.identify(values)
		if err != nil {
			return err
		}
		for i := range writes {
			w := &writes[i]
			mayLackRows := c.model.Root.Version == nil // that others have added since the snapshot
			mayBeMarked := w.Tracked && c.shown(w.Key) == nil
			if mayLackRows || mayBeMarked {
				w.Stored = nil
				w.Tracked = false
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
			c.toDelete(&writes[i])
		}
		return c.save(writes)
	})
}

// toDelete makes a write one that deletes its aggregate in the mapping's way.
func (c *call) toDelete(w *home.Write) {
	if c.model.Root.Mark == nil {
		w.Root = mem.Ptr{}
		return
	}
	w.Marking = diff.Marked
}

// DeleteByID is Delete for the aggregate whose ID is at id, whatever its version.
func (s *Store) DeleteByID(ctx context.Context, id mem.Ptr) error {
	return s.write(ctx, "delete", scope.LiveOnly, func(c *call) error {
		w, _, err := c.lockByID(id, c.requestToWrite(Reading{Lock: true}))
		if err != nil {
			return err
		}
		c.toDelete(&w)
		return c.save([]home.Write{w})
	})
}

// Purge deletes that aggregate for good, marked or not.
func (s *Store) Purge(ctx context.Context, id mem.Ptr) error {
	return s.write(ctx, "purge", scope.WithDeleted, func(c *call) error {
		w, _, err := c.lockByID(id, c.requestToWrite(Reading{Lock: true}))
		if err != nil {
			return err
		}
		w.Root = mem.Ptr{}
		return c.save([]home.Write{w})
	})
}

// Restore takes the mark off that aggregate, if it has one.
func (s *Store) Restore(ctx context.Context, id mem.Ptr) error {
	if s.Declared.Root.Mark == nil {
		return s.failed("restore", fault.New(fault.ErrQuery, "what is deleted is gone for good; add mapping.SoftDelete"))
	}
	return s.write(ctx, "restore", scope.WithDeleted, func(c *call) error {
		mark := c.model.MarkAsExtra()
		r := c.requestToWrite(Reading{Lock: true})
		r.Options.Keep = []*model.Column{mark}
		r.Selection = r.Selection.With(r.Options.Keep)
		w, stored, err := c.lockByID(id, r)
		if err != nil || !mark.Marks(stored.Kept[0]) {
			return err
		}
		w.Marking = diff.Unmarked
		w.FormerMark = stored.Kept[0]
		return c.save([]home.Write{w})
	})
}

// lockByID reads the aggregate whose ID is at id, and returns a write of it as it is stored.
func (c *call) lockByID(id mem.Ptr, r *home.Request) (w home.Write, stored assemble.Aggregate, err error) {
	keys, err := c.keysOf([]mem.Ptr{id})
	if err != nil {
		return w, stored, err
	}
	loaded, err := c.loadFromHome(keys, r)
	if err != nil {
		return w, stored, err
	}
	stored = loaded[0]
	if stored.Root.IsNil() {
		return w, stored, notFound(keys[0])
	}
	w = home.Write{Root: stored.Root, Stored: stored.Snapshot}
	if w.Key, err = c.model.KeyOfRoot(stored.Root); err != nil {
		return w, stored, err
	}
	if len(c.hooks) > 0 {
		w.Value, err = c.valueOf(stored.Root)
	}
	return w, stored, err
}
