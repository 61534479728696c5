package caching

import (
	"context"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/caching/guard"
	"github.com/granary-go/granary/internal/sql/reach"
	"github.com/granary-go/granary/internal/values/value"
)

// This file says which guards there are.
//
// A family is the aggregates of one root table and kind of key, whatever their Go type. An
// entry for an aggregate has the guards of its family and of its key; one for "not
// found" also has the family's guard of new roots. An entry for a query has the
// guard of each table that it reads.
//
// The registry's subjects are "table", for queries, and "table family route". The
// route says how the table's rows belong to the family's roots. A save that took the
// same route knows which keys it has touched; any other write touches the family. So
// instances need to agree on the guards of keys only if they give a family the same name.

// separator stands between the words of a subject.
const separator = "\x00"

func (c *Cache) tableGuard(table string) string { return c.shared.Guard("t:" + table) }

func (c *Cache) familyGuard(name string) string { return c.shared.Guard("f:" + name) }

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

func (c *Cache) familyOf(ctx context.Context, cat reach.Catalog, m *model.Model) (*family, error) {
	generation := c.graph.Generation()
	if known, ok := m.Keys.Memo.Load(familyKey{}); ok && known.(*family).generation == generation {
		return known.(*family), nil
	}
	sources, err := c.graph.Reads(ctx, cat, m.Tables())
	if err != nil {
		return nil, err
	}
	f := &family{generation: generation, tables: sources.Tables, opaque: sources.Opaque, subjects: &guard.Subjects{}}
	for _, e := range m.Entities {
		table, err := c.graph.Table(ctx, cat, e.Table)
		if err != nil {
			return nil, err
		}
		f.addRoute(e, table)
	}
	for _, table := range f.tables { // those beneath a view have no route
		routed := slices.ContainsFunc(f.subjects.Names, func(s string) bool { return strings.HasPrefix(s, table+separator) })
		if !routed {
			f.addSubject(table, "")
		}
	}
	f.guards = []string{c.familyGuard(f.name)}
	f.absence = c.shared.Guard("n:" + f.name)
	f.keyPrefix = c.shared.Guard("k:" + f.name)
	m.Keys.Memo.Store(familyKey{}, f)
	return f, nil
}

// addRoute adds the route of e, whose owner's has been added.
func (f *family) addRoute(e *model.Entity, table string) {
	route := table + columnNames(e.Parent)
	if e.Owner == nil {
		f.name = familyName(table, e.Key)
	} else {
		route += f.routes[e.Owner.Index]
	}
	f.routes = append(f.routes, guard.Digest(route, columnNames(e.Unparent)))
	if !e.IsAuxiliary() {
		f.addSubject(table, f.routes[e.Index])
	}
}

// keyScheme must change with the way in which keyGuard, or a codec, spells a key.
const keyScheme = "2"

// familyName differs for keys whose guards may be spelled differently.
func familyName(table string, key []*model.Column) string {
	parts := []string{keyScheme, table, columnNames(key)}
	for _, col := range key {
		spelledAsStored := col.Codec.Direct == value.KindInt || col.Codec.Direct == value.KindText
		if !spelledAsStored {
			parts = append(parts, col.Codec.Type.PkgPath(), col.Codec.Type.String())
		}
	}
	return guard.Digest(parts...)
}

// routesOf returns the routes by which the rows of e belong to no root but the one that saves
// them. By another route to the same table, they may be rows of other roots too.
func (f *family) routesOf(e *model.Entity) []string {
	if e.Inline != nil {
		e = e.Owner
	}
	if e.Recursive {
		e = e.Owner
	}
	routes := []string{f.routes[e.Index]}
	for _, child := range e.Children {
		if child.Recursive { // a row is either the top of a tree or below one
			routes = append(routes, f.routes[child.Index])
		}
	}
	return routes
}

func (f *family) addSubject(table, route string) {
	f.subjects.Names = append(f.subjects.Names, table+separator+f.name+separator+route)
}

func columnNames(cols []*model.Column) (names string) {
	for _, col := range cols {
		names += separator + strings.ToLower(col.Name)
	}
	return names
}

// keyGuard is the same for keys that a collation may take for equal.
func (f *family) keyGuard(key []value.Value) string {
	var space [128]byte
	name := append(space[:0], f.keyPrefix...)
	for _, part := range key {
		name = append(name, ':')
		if part.Kind() == value.KindInt {
			name = strconv.AppendInt(name, part.Num(), 10)
		} else {
			name = append(name, strings.ToLower(strings.TrimRight(part.AsText(), " "))...)
		}
	}
	return string(name)
}
