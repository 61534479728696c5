package caching

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/caching/guard"
	"github.com/granary-go/granary/internal/sql/reach"
)

// This file finds the guards that a transaction's writes touch.

// Mark is what a unit calls just before it commits, if there is a shared store.
func (c *Cache) Mark(ctx context.Context, cat reach.Catalog, j *reach.Journal) (release func(known bool), err error) {
	w, err := c.describe(ctx, cat, j)
	if err != nil {
		return nil, err
	}
	return c.shared.Mark(ctx, w)
}

// Invalidate drops from the shared cache what writes that are already committed have touched.
func (c *Cache) Invalidate(ctx context.Context, cat reach.Catalog, j *reach.Journal) error {
	if c.shared == nil {
		return nil
	}
	w, err := c.describe(ctx, cat, j)
	if err != nil {
		return err
	}
	return c.shared.Invalidate(ctx, w)
}

// describe puts a journal's writes in the shared cache's terms.
func (c *Cache) describe(ctx context.Context, cat reach.Catalog, j *reach.Journal) (guard.Write, error) {
	var w guard.Write
	for _, roots := range j.Roots {
		if !roots.Model.Cached {
			continue
		}
		f, err := c.familyOf(ctx, cat, roots.Model)
		if err != nil {
			return w, err
		}
		w.Own = append(w.Own, f.subjects)
	}
	w.Guards = func(ctx context.Context, subjects []string) ([]string, error) {
		if len(subjects) == 0 {
			return nil, nil
		}
		s := guardSearch{Cache: c, ctx: ctx, catalog: cat, journal: j, cached: subjects, found: map[string]bool{}}
		for touch := range j.Touches {
			if err := s.addTouch(touch); err != nil {
				return nil, err
			}
		}
		return slices.Collect(maps.Keys(s.found)), nil
	}
	return w, nil
}

// A guardSearch collects the guards that one journal touches.
type guardSearch struct {
	*Cache
	ctx     context.Context
	catalog reach.Catalog
	journal *reach.Journal
	cached  []string // the subjects that anybody caches, sorted
	found   map[string]bool
}

func (s *guardSearch) addTouch(t reach.Touch) error {
	effect, err := s.graph.Effect(s.ctx, s.catalog, t)
	if err != nil {
		return err
	}
	if effect.All {
		s.found[s.shared.Guard(guard.Everything)] = true
		return nil
	}
	if effect.Own != "" {
		if err := s.addTable(effect.Own, t.Entity); err != nil {
			return err
		}
	}
	for _, table := range effect.Unknown {
		if err := s.addTable(table, nil); err != nil {
			return err
		}
	}
	return nil
}

// addTable adds the guards of what is cached of a table. Saved is the entity whose rows a
// save wrote there, or nil if any row may have changed.
func (s *guardSearch) addTable(table string, saved *model.Entity) error {
	first, _ := slices.BinarySearch(s.cached, table)
	for _, subject := range s.cached[first:] {
		name, familyAndRoute, ofFamily := strings.Cut(subject, separator)
		if name != table {
			break
		}
		if !ofFamily {
			s.found[s.tableGuard(table)] = true
			continue
		}
		family, route, _ := strings.Cut(familyAndRoute, separator)
		byKey, err := s.addKeys(saved, family, route)
		if err != nil {
			return err
		}
		if !byKey {
			s.found[s.familyGuard(family)] = true
		}
	}
	return nil
}

// addKeys adds the guards of the aggregates whose rows were saved, if that is all that
// the save means to a family which reads those rows by route. It reports whether it is.
func (s *guardSearch) addKeys(saved *model.Entity, family, route string) (bool, error) {
	if saved == nil {
		return false, nil
	}
	roots := s.journal.Roots[saved.Top()]
	f, err := s.familyOf(s.ctx, s.catalog, roots.Model)
	if err != nil {
		return false, err
	}
	sameRoute := f.name == family && slices.Contains(f.routes, route)
	if !sameRoute || roots.TooMany {
		return false, nil
	}
	if roots.Inserted {
		s.found[f.absence] = true
	}
	for _, key := range roots.Keys {
		s.found[f.keyGuard(key)] = true
	}
	return true, nil
}
