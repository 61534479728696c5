package store

import (
	"context"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/values/mem"
)

// Get returns the aggregate whose ID is at id.
func (s *Store) Get(ctx context.Context, id mem.Ptr, how Reading) (mem.Ptr, error) {
	var found mem.Ptr
	err := s.read(ctx, how.Deleted, func(c *call) error {
		keys, err := c.keysOf([]mem.Ptr{id})
		if err != nil {
			return err
		}
		values, err := c.get(keys, how)
		if err != nil {
			return err
		}
		found = values[0]
		if found.IsNil() {
			return notFound(keys[0])
		}
		return nil
	})
	return found, s.failed("get", err)
}

// GetAll returns an aggregate, or nil, for each of ids.
func (s *Store) GetAll(ctx context.Context, ids []mem.Ptr, how Reading) ([]mem.Ptr, error) {
	var values []mem.Ptr
	err := s.read(ctx, how.Deleted, func(c *call) error {
		keys, err := c.keysOf(ids)
		if err != nil {
			return err
		}
		values, err = c.get(keys, how)
		return err
	})
	return values, s.failed("get", err)
}

// get is the way of every read by key. It returns the user's value, or nil, for each of keys.
func (c *call) get(keys []model.Key, how Reading) ([]mem.Ptr, error) {
	l, err := c.loading(how)
	if err != nil {
		return nil, err
	}
	roots, missing, err := c.lookUp(keys, l) // in the identity map
	if err != nil {
		return nil, err
	}
	loaded, err := c.loadUnlessArrived(missing.keys, l) // from the shared cache, or else the home
	if err != nil {
		return nil, err
	}
	if err := c.trackMissing(missing, loaded, l, roots); err != nil {
		return nil, err
	}
	if err := c.complete(roots, l); err != nil { // the fetch plan
		return nil, err
	}
	return roots, c.present(roots)
}

// present replaces roots with the user's values.
func (c *call) present(roots []mem.Ptr) error {
	if c.model.Records == nil {
		return nil
	}
	values := map[mem.Ptr]mem.Ptr{{}: {}}
	for i, root := range roots {
		if _, made := values[root]; !made {
			v, err := c.valueFor(root)
			if err != nil {
				return err
			}
			values[root] = v
		}
		roots[i] = values[root]
	}
	return nil
}

func (c *call) valueFor(root mem.Ptr) (mem.Ptr, error) {
	if c.shelf != nil {
		if e := c.shelf.ByPointer(root); e != nil {
			return e.Value, nil
		}
	}
	return c.valueOf(root)
}

// valueOf returns the user's value for a root that has just been loaded.
func (c *call) valueOf(root mem.Ptr) (mem.Ptr, error) {
	made, err := c.records.ValueOf(root)
	if err != nil {
		k, _ := c.model.KeyOfRoot(root)
		return mem.Ptr{}, fault.New(fault.ErrInvalid, "the record %v: %w", k, err)
	}
	return made, nil
}
