package caching

import (
	"context"
	"maps"
	"slices"
	"strings"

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
	if j.Renamed || c.sessions.vary.Load() {
		return c.describeElsewhere(ctx, reach.Renamed{Catalog: cat}, j)
	}
	var own []*guard.Subjects
	for _, roots := range j.Roots {
		if !roots.Model.Cached {
			continue
		}
		f, err := c.familyOf(ctx, cat, roots.Model)
		if err != nil {
			return guard.Write{}, err
		}
		own = append(own, f.subjects)
	}
	var writes []tableWrite
	for touch := range j.Touches {
		effect, err := c.graph.Effect(ctx, cat, touch)
		if err != nil || effect.All {
			return guard.Write{Own: own, Guards: c.everything}, err
		}
		for _, table := range effect.Unknown {
			writes = append(writes, tableWrite{table: table})
		}
		if effect.Own == "" {
			continue
		}
		roots := j.Roots[touch.Entity.Top()]
		f, err := c.familyOf(ctx, cat, roots.Model)
		if err != nil {
			return guard.Write{}, err
		}
		writes = append(writes, tableWrite{table: effect.Own, family: f, routes: f.routesOf(touch.Entity), roots: *roots})
	}
	return guard.Write{Own: own, Guards: func(subjects []string) []string { return c.guardsOf(writes, subjects) }}, nil
}

// describeElsewhere is for a session whose names may stand for other tables than the graph
// knows. Anything that it writes could be any table.
func (c *Cache) describeElsewhere(ctx context.Context, cat reach.Catalog, j *reach.Journal) (guard.Write, error) {
	for touch := range j.Touches {
		writes, err := c.graph.MayWrite(ctx, cat, touch)
		if writes || err != nil {
			return guard.Write{Guards: c.everything}, err
		}
	}
	return guard.Write{Guards: func([]string) []string { return nil }}, nil
}

// everything returns the guards of a write to any table.
func (c *Cache) everything(subjects []string) []string {
	if len(subjects) == 0 {
		return nil
	}
	return []string{c.shared.Guard(guard.Everything)}
}

// A tableWrite is a write to one table.
type tableWrite struct {
	table string

	// For a save, these say whose rows it wrote. Without a family, any row may have changed.
	family *family
	routes []string
	roots  reach.Roots
}

// knowsKeys reports whether the write's roots are all that it means to a family which reads
// the table by route.
func (w *tableWrite) knowsKeys(family, route string) bool {
	if w.family == nil || w.roots.TooMany {
		return false
	}
	return w.family.name == family && slices.Contains(w.routes, route)
}

// guardsOf returns the guards that writes touch. Subjects is what anybody caches, sorted.
func (c *Cache) guardsOf(writes []tableWrite, subjects []string) []string {
	found := map[string]bool{}
	for i := range writes {
		w := &writes[i]
		first, _ := slices.BinarySearch(subjects, w.table)
		for _, subject := range subjects[first:] {
			table, familyAndRoute, ofFamily := strings.Cut(subject, separator)
			if table != w.table {
				break
			}
			family, route, _ := strings.Cut(familyAndRoute, separator)
			switch {
			case !ofFamily:
				found[c.tableGuard(table)] = true
			case w.knowsKeys(family, route):
				w.addKeyGuards(found)
			default:
				found[c.familyGuard(family)] = true
			}
		}
	}
	return slices.Collect(maps.Keys(found))
}

func (w *tableWrite) addKeyGuards(found map[string]bool) {
	if w.roots.Inserted {
		found[w.family.absence] = true
	}
	for _, key := range w.roots.Keys {
		found[w.family.keyGuard(key)] = true
	}
}
