package store

import (
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/reach"
	"github.com/granary-go/granary/internal/values/mem"
)

// This file decides when the unit's own writes have made tracked aggregates stale.

// noticeWrites expires the shelf if anything that the unit has written since it last looked
// can have reached its rows.
func (c *call) noticeWrites() (err error) {
	clock := c.Unit.Journal.Clock
	if c.shelf.Judged == clock {
		return nil
	}
	reached := true // to expire an empty shelf is cheaper than to ask
	if !c.shelf.Empty() {
		if reached, err = c.reachedSince(c.shelf.Judged); err != nil {
			return err
		}
	}
	if reached {
		c.shelf.Expire()
	} else if c.ranCodeSince(c.shelf.Judged) {
		c.shelf.Doubt()
	}
	c.shelf.Judged = clock
	return nil
}

// reachedSince reports whether a write of the unit after a clock, other than this store's
// own saves, can have reached its rows.
func (c *call) reachedSince(clock int) (bool, error) {
	for touch, at := range c.Unit.Journal.Touches {
		if at <= clock {
			continue
		}
		if reaches, err := c.isReachedBy(touch); reaches || err != nil {
			return reaches, err
		}
	}
	return false, nil
}

// savedSince reports whether this store itself has written after a clock.
func (c *call) savedSince(clock int) bool {
	for touch, at := range c.Unit.Journal.Touches {
		if at > clock && touch.Entity != nil && touch.Entity.Top() == c.model.Root {
			return true
		}
	}
	return false
}

// ranCodeSince reports whether the unit has run raw SQL or a trigger after a clock.
func (c *call) ranCodeSince(clock int) bool {
	for touch, at := range c.Unit.Journal.Touches {
		if at > clock && (touch.Entity == nil || touch.Entity.HasTriggers) {
			return true
		}
	}
	return false
}

// mayCascade reports whether a foreign key could pass on what a save has done.
func mayCascade(t reach.Touch) bool {
	isUnique := func(u model.Unique) bool { return slices.Contains(u.Columns, t.Column) }
	return t.Deletes || slices.ContainsFunc(t.Entity.Uniques, isUnique)
}

func (c *call) isReachedBy(t reach.Touch) (bool, error) {
	saved := t.Entity
	switch {
	case saved != nil && saved.Top() == c.model.Root:
		return false, nil
	case !c.can.Tables: // nobody knows where the rows are
		return true, nil
	case saved != nil && c.usesTable(saved.Table):
		return true, nil
	case saved != nil && !saved.HasTriggers && !mayCascade(t):
		return false, nil
	}
	effect, err := c.DB.graph.Effect(c.Ctx, c.Catalog(), t)
	if err != nil {
		return false, err
	}
	sources, err := c.DB.graph.Reads(c.Ctx, c.Catalog(), c.model.Tables())
	return sources.Opaque || effect.Hits(sources.Tables), err
}

// usesTable reports whether the model may have the table, however its name is qualified.
func (c *call) usesTable(name catalog.Name) bool {
	return slices.ContainsFunc(c.model.Entities, func(e *model.Entity) bool { return strings.EqualFold(e.Table.Table, name.Table) })
}

// catchUp brings up to date those of the user's values that are tracked and stale.
func (c *call) catchUp(values []mem.Ptr) error {
	if c.shelf == nil {
		return nil
	}
	var stale []model.Key
	for _, v := range values {
		if e := c.shelf.ByPointer(v); e != nil && c.shelf.Stale(e) && c.view.HasTenant(e.View.Tenant) {
			stale = append(stale, e.Key)
		}
	}
	if len(stale) == 0 {
		return nil
	}
	_, err := c.get(stale, Reading{})
	return err
}
