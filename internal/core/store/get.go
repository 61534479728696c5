package store

import (
	"context"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/core/unit"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/values/mem"
)

// Get returns the aggregate whose ID is at id.
func (s *Store) Get(ctx context.Context, id mem.Ptr, how Reading) (mem.Ptr, error) {
	var found mem.Ptr
	err := s.read(ctx, func(c *call) error {
		k, err := c.model.KeyOfID(id)
		if err != nil {
			return err
		}
		values, err := c.get([]model.Key{k}, how)
		if err != nil {
			return err
		}
		found = values[0]
		if found.IsNil() {
			return notFound(k)
		}
		return nil
	})
	return found, s.failed("get", err)
}

// GetAll returns an aggregate, or nil, for each of ids.
func (s *Store) GetAll(ctx context.Context, ids []mem.Ptr, how Reading) ([]mem.Ptr, error) {
	var values []mem.Ptr
	err := s.read(ctx, func(c *call) error {
		keys, err := c.keysOf(ids)
		if err != nil {
			return err
		}
		values, err = c.get(keys, how)
		return err
	})
	return values, s.failed("get", err)
}

func (c *call) keysOf(ids []mem.Ptr) ([]model.Key, error) {
	keys := make([]model.Key, len(ids))
	for i, id := range ids {
		k, err := c.model.KeyOfID(id)
		if err != nil {
			return nil, err
		}
		keys[i] = k
	}
	return keys, nil
}

// get returns the user's value, or nil, for each of keys.
func (c *call) get(keys []model.Key, how Reading) ([]mem.Ptr, error) {
	l, err := c.loading(how)
	if err != nil {
		return nil, err
	}
	roots, missing := make([]mem.Ptr, len(keys)), keys
	if c.Unit != nil {
		missing = nil
		for i, k := range keys {
			if roots[i] = c.current(k, how.Lock); roots[i].IsNil() {
				missing = append(missing, k)
			}
		}
	}
	loaded, err := c.load(missing, l)
	if err != nil {
		return nil, err
	}
	admitted, err := c.admitAll(loaded, how.Lock)
	if err != nil {
		return nil, err
	}
	for i := range roots {
		if !roots[i].IsNil() {
			continue
		}
		if roots[i], admitted = admitted[0], admitted[1:]; roots[i].IsNil() && c.Unit != nil {
			c.Unit.Put(&c.kind, unit.Entry{Key: keys[i].ID}) // it may have been there before
		}
	}
	if err := c.complete(roots, l); err != nil {
		return nil, err
	}
	return roots, c.present(roots)
}

// present replaces roots with the user's values.
func (c *call) present(roots []mem.Ptr) error {
	if c.model.Records == nil {
		return nil
	}
	made := map[mem.Ptr]mem.Ptr{}
	for i, root := range roots {
		var entry unit.Entry
		if c.Unit != nil {
			entry, _ = c.Unit.ByRoot(&c.kind, root)
		}
		if !entry.Face.IsNil() {
			made[root] = entry.Face
		} else if !root.IsNil() && made[root].IsNil() {
			value, err := c.valueOf(root)
			if err != nil {
				return err
			}
			made[root] = value
			if entry.Face = value; !entry.Root.IsNil() {
				c.Unit.Put(&c.kind, entry)
			}
		}
		roots[i] = made[root]
	}
	return nil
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
