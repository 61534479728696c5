package store

import (
	"context"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/caching/guard"
	"github.com/granary-go/granary/internal/sql/reach"
	"github.com/granary-go/granary/internal/values/value"
)

// This file says which guards there are, and which a transaction's writes touch.
//
// A family is the aggregates of one root table and key, whatever their Go type. An
// entry for an aggregate has the guards of its family and of its key; one for "not
// found" also has the family's guard of new roots. An entry for a query has the
// guard of each table that it reads.
//
// The registry's subjects are "table", for queries, and "table family route". The
// route says how the table's rows belong to the family's roots. A save that took the
// same route knows which keys it has touched; any other write touches the family.

func tableGuard(table string) string { return "t:" + table }

// A family is what a mapping's cached aggregates depend on.
type family struct {
	generation reach.Generation
	name       string
	routes     []string // by Entity.Index
	tables     []string // all that it reads, through views too
	opaque     bool
	subjects   *guard.Subjects

	guards    []string // its own
	absence   string
	keyPrefix string
	entries   sync.Map // the prefix of the entries' keys, by selection
}

// familyKey is the key under which a model's Keys selection remembers its family.
type familyKey struct{}

func (db *DB) familyOf(ctx context.Context, cat reach.Catalog, m *model.Model) (*family, error) {
	generation := db.graph.Generation()
	if known, ok := m.Keys.Memo.Load(familyKey{}); ok && known.(*family).generation == generation {
		return known.(*family), nil
	}
	sources, err := db.graph.Reads(ctx, cat, m.Tables())
	if err != nil {
		return nil, err
	}
	f := &family{generation: generation, tables: sources.Tables, opaque: sources.Opaque, subjects: &guard.Subjects{}}
	for _, e := range m.Entities {
		table, err := db.graph.Table(ctx, cat, e.Table)
		if err != nil {
			return nil, err
		}
		route := table + columnNames(e.Parent)
		if e.Owner == nil {
			f.name = guard.Digest(table, columnNames(e.Key))
		} else {
			route += f.routes[e.Owner.Index]
		}
		f.routes = append(f.routes, guard.Digest(route, columnNames(e.Unparent)))
		if !e.IsAuxiliary() {
			f.subjects.Names = append(f.subjects.Names, table+"\x00"+f.name+"\x00"+f.routes[e.Index])
		}
	}
	for _, table := range f.tables { // those beneath a view have no route
		if !slices.ContainsFunc(f.subjects.Names, func(s string) bool { return strings.HasPrefix(s, table+"\x00") }) {
			f.subjects.Names = append(f.subjects.Names, table+"\x00"+f.name+"\x00")
		}
	}
	f.guards, f.absence, f.keyPrefix = []string{db.cache.Guard("f:" + f.name)}, db.cache.Guard("n:"+f.name), db.cache.Guard("k:"+f.name)
	m.Keys.Memo.Store(familyKey{}, f)
	return f, nil
}

func columnNames(cols []*model.Column) (names string) {
	for _, col := range cols {
		names += "\x00" + strings.ToLower(col.Name)
	}
	return names
}

// keyGuard is the same for keys that a collation may take for equal.
func (f *family) keyGuard(key []value.Value) string {
	var space [128]byte
	name := append(space[:0], f.keyPrefix...)
	for _, part := range key {
		if name = append(name, ':'); part.Kind() == value.KindInt {
			name = strconv.AppendInt(name, part.Num(), 10)
		} else {
			name = append(name, strings.ToLower(strings.TrimRight(part.AsText(), " "))...)
		}
	}
	return string(name)
}

// commitOf describes a journal's writes to the shared cache.
func (db *DB) commitOf(ctx context.Context, cat reach.Catalog, j *reach.Journal) (w guard.Write, err error) {
	for _, roots := range j.Roots {
		if roots.Model.Cached {
			f, err := db.familyOf(ctx, cat, roots.Model)
			if err != nil {
				return w, err
			}
			w.Own = append(w.Own, f.subjects)
		}
	}
	w.Guards = func(ctx context.Context, subjects []string) ([]string, error) {
		touched := map[string]bool{}
		for touch := range j.Touches {
			if err := db.touch(ctx, cat, j, touch, subjects, touched); err != nil {
				return nil, err
			}
		}
		return slices.Collect(maps.Keys(touched)), nil
	}
	return w, nil
}

// touch adds the guards that one write touches.
func (db *DB) touch(ctx context.Context, cat reach.Catalog, j *reach.Journal, t reach.Touch, subjects []string, into map[string]bool) error {
	if len(subjects) == 0 {
		return nil
	}
	effect, err := db.graph.Effect(ctx, cat, t)
	if err != nil || effect.All {
		into[db.cache.Guard(guard.Everything)] = true
		return err
	}
	for i, table := range append([]string{effect.Own}, effect.Unknown...) {
		at, _ := slices.BinarySearch(subjects, table)
		for _, subject := range subjects[at:] {
			rest, ok := strings.CutPrefix(subject, table)
			if !ok || table == "" || rest != "" && rest[0] != 0 {
				break
			}
			if rest == "" {
				into[db.cache.Guard(tableGuard(table))] = true
				continue
			}
			name, route, _ := strings.Cut(rest[1:], "\x00")
			if i == 0 {
				if known, err := db.touchKeys(ctx, cat, j, t.Entity, name, route, into); err != nil {
					return err
				} else if known {
					continue
				}
			}
			into[db.cache.Guard("f:"+name)] = true
		}
	}
	return nil
}

// touchKeys adds the guards of the aggregates whose rows of e were saved, if that
// is all that the save means to a family which reads those rows by route.
func (db *DB) touchKeys(ctx context.Context, cat reach.Catalog, j *reach.Journal, e *model.Entity, name, route string, into map[string]bool) (bool, error) {
	for e.Owner != nil {
		e = e.Owner
	}
	roots := j.Roots[e]
	f, err := db.familyOf(ctx, cat, roots.Model)
	if err != nil || f.name != name || !slices.Contains(f.routes, route) || roots.TooMany {
		return false, err
	}
	if roots.Inserted {
		into[f.absence] = true
	}
	for _, key := range roots.Keys {
		into[f.keyGuard(key)] = true
	}
	return true, nil
}

// mark is what a unit calls just before it commits.
func (db *DB) mark(ctx context.Context, cat reach.Catalog, j *reach.Journal) (release func(known bool), err error) {
	w, err := db.commitOf(ctx, cat, j)
	if err != nil {
		return nil, err
	}
	return db.cache.Mark(ctx, w)
}
