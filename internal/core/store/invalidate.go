package store

import (
	"context"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/scope"
	"github.com/granary-go/granary/internal/core/unit"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/reach"
	"github.com/granary-go/granary/internal/values/mem"
)

// Invalidate drops what is cached of tables, or with none of anything. Within a
// unit it does so again when that commits.
func (db *DB) Invalidate(ctx context.Context, tables []string) error {
	db.graph.Reset()
	return fault.Op("invalidate", db.Units.Do(ctx, unit.ToRead, func(call *unit.Call) error {
		names := make([]catalog.Name, len(tables))
		for i, table := range tables {
			names[i] = catalog.ParseName(table)
			found, err := db.graph.Table(ctx, call.Catalog(), names[i])
			if err != nil {
				return err
			}
			if found == "" {
				return fault.New(fault.ErrSchema, "the table %q does not exist", table)
			}
		}
		return db.invalidate(call, func(j *reach.Journal) {
			if len(names) == 0 {
				j.Add(reach.Touch{})
			}
			for _, name := range names {
				j.Add(reach.Touch{Table: name})
			}
		})
	}))
}

// Invalidate drops what is cached of the aggregates with the given ids.
func (s *Store) Invalidate(ctx context.Context, ids []mem.Ptr) error {
	return fault.Op("invalidate", s.read(ctx, scope.WithDeleted, func(c *call) error {
		keys, err := c.expire(ids)
		if err != nil {
			return err
		}
		return s.DB.invalidate(&c.Call, func(j *reach.Journal) {
			for _, e := range c.model.Entities {
				if !e.IsAuxiliary() {
					j.Add(reach.Touch{Entity: e, Deletes: true})
				}
			}
			j.AddRoot(c.model, nil)
			for _, k := range keys {
				j.AddRoot(c.model, k.Parts)
			}
			if c.model.Root.HasLenientKey() || c.idsAreAmbiguous() { // the rows may have other keys
				j.Roots[c.model.Root].TooMany = true
			}
		})
	}))
}

// expire makes the unit's aggregates with some ids stale. It returns their keys, where the ids tell.
func (c *call) expire(ids []mem.Ptr) ([]model.Key, error) {
	if c.idsAreAmbiguous() {
		if c.shelf != nil {
			c.shelf.Expire()
		}
		return nil, nil
	}
	keys, err := c.keysOf(ids)
	for i := 0; i < len(keys) && c.shelf != nil; i++ {
		c.shelf.ExpireOne(keys[i])
	}
	return keys, err
}

// invalidate tells the unit and the shared cache of the writes that note lists.
func (db *DB) invalidate(call *unit.Call, note func(*reach.Journal)) error {
	var journal reach.Journal
	if call.Unit != nil {
		note(&call.Unit.Journal)
		journal.Renamed = call.Unit.Journal.Renamed
	}
	note(&journal)
	return db.Cache.Invalidate(call.Ctx, call.Catalog(), &journal)
}
