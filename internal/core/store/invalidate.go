package store

import (
	"cmp"
	"context"

	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/reach"
	"github.com/granary-go/granary/internal/values/mem"
)

// Invalidate drops what is cached of tables, or with none of anything. Within a
// unit it does so again when that commits.
func (db *DB) Invalidate(ctx context.Context, tables []string) error {
	db.graph.Reset()
	return db.invalidate(ctx, func(a *access, j *reach.Journal) error {
		if len(tables) == 0 {
			j.Add(reach.Touch{})
		}
		for _, table := range tables {
			name := catalog.ParseName(table)
			if found, err := db.graph.Table(ctx, a.to, name); err != nil || found == "" {
				return cmp.Or(err, fault.New(fault.ErrSchema, "the table %q does not exist", table))
			}
			j.Add(reach.Touch{Table: name})
		}
		return nil
	})
}

// Invalidate drops what is cached of the aggregates with the given ids.
func (s *Store) Invalidate(ctx context.Context, ids []mem.Ptr) error {
	return s.DB.invalidate(ctx, func(a *access, j *reach.Journal) error {
		return (&call{Store: s, access: *a}).attempt(func(c *call) error {
			for _, e := range c.model.Entities {
				j.Add(reach.Touch{Entity: e, Deletes: !e.IsAuxiliary()})
			}
			j.AddRoot(c.model, nil)
			for _, id := range ids {
				k, err := c.keyOfID(id)
				if err != nil {
					return err
				}
				j.AddRoot(c.model, k.parts)
			}
			return nil
		})
	})
}

func (db *DB) invalidate(ctx context.Context, note func(*access, *reach.Journal) error) error {
	return fault.Op("invalidate", db.enter(ctx, false, func(a *access) error {
		var j reach.Journal
		err := note(a, &j)
		if err == nil && a.unit != nil {
			a.unit.NextEpoch()
			err = note(a, &a.unit.Journal)
		}
		if err != nil || db.cache == nil {
			return err
		}
		w, err := db.commitOf(ctx, a.to, &j)
		if err != nil {
			return err
		}
		return db.cache.Invalidate(ctx, w)
	}))
}
