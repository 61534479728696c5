package reach

import (
	"context"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/sqltext"
)

// Effect is what a Touch changes.
type Effect struct {
	Own     string   // the table in which a save wrote its aggregates' own rows
	Unknown []string // the tables in which any row may have changed
	All     bool
}

// Hits reports whether the effect can change what is read from tables.
func (e Effect) Hits(tables []string) bool {
	return e.All || slices.ContainsFunc(tables, func(t string) bool { return t == e.Own || slices.Contains(e.Unknown, t) })
}

// Effect returns what a write changes.
func (g *Graph) Effect(ctx context.Context, c Catalog, t Touch) (Effect, error) {
	s := g.search(ctx, c)
	g.mu.Lock()
	effect, ok := s.known.effects[t]
	g.mu.Unlock()
	if ok {
		return effect, nil
	}
	switch {
	case t.Entity != nil:
		s.save(&effect, t)
	case t.SQL != "":
		s.statement(&effect, t.SQL)
	case t.Table.Table != "" && s.one(t.Table) != nil: // a misspelt name could mean any
		s.write(&effect, []mention{{Name: t.Table}})
	default:
		effect.All = true
	}
	if s.err == nil && len(t.SQL) < 1<<14 {
		g.mu.Lock()
		s.known.effects[t] = effect
		g.mu.Unlock()
	}
	return effect, s.err
}

func (s *search) statement(into *Effect, sql string) {
	for _, statement := range sqltext.Split(sql, s.Syntax) {
		verb := sqltext.Classify(statement, s.Syntax)
		for first := range sqltext.Tokens(statement, s.Syntax) {
			// These run code that is not in the text, or may reach beyond it.
			into.All = into.All || verb == sqltext.Define || slices.ContainsFunc([]string{"DO", "TRUNCATE", "ATTACH", "LOAD"}, first.Is)
			break
		}
		s.writeText(into, statement, "")
	}
}

func (s *search) save(into *Effect, t Touch) {
	r := s.one(t.Entity.Table)
	if r == nil {
		into.All = true
		return
	}
	into.Own = r.Table.String()
	s.follow(into, r, func(c catalog.Cascade) bool {
		refers := slices.ContainsFunc(c.To, func(name string) bool { return name == "" || strings.EqualFold(name, t.Column) })
		return c.OnUpdate && t.Column != "" && refers || c.OnDelete && t.Deletes && !s.toChild(t.Entity, c)
	})
}

// toChild reports whether a cascade leads to e's own children, whose rows a save
// has deleted itself.
func (s *search) toChild(e *model.Entity, c catalog.Cascade) bool {
	target := s.one(c.Table)
	return target != nil && slices.ContainsFunc(e.Children, func(child *model.Entity) bool {
		own := s.one(child.Table)
		return own != nil && own.Table == target.Table && !child.IsAuxiliary() && !slices.ContainsFunc(c.Columns, func(name string) bool {
			return !slices.ContainsFunc(child.Parent, func(col *model.Column) bool { return strings.EqualFold(col.Name, name) })
		})
	})
}

func (s *search) writeText(into *Effect, text, home string) {
	mentions, dynamic := s.mentions(text, home)
	into.All = into.All || dynamic
	s.write(into, mentions)
}

func (s *search) write(into *Effect, mentions []mention) {
	for i, r := range s.resolve(mentions) {
		if tables, ok := s.declared(mentions[i].Table); ok && mentions[i].called {
			s.write(into, tables)
		} else if r != nil && r.Writes && mentions[i].called {
			into.All = true
		}
		if r != nil && r.Table.Table != "" && !into.All && !slices.Contains(into.Unknown, r.Table.String()) {
			into.Unknown = append(into.Unknown, r.Table.String())
			s.follow(into, r, func(c catalog.Cascade) bool { return c.OnDelete || c.OnUpdate })
		}
	}
}

// follow adds what a write to r changes beyond it.
func (s *search) follow(into *Effect, r *catalog.Relation, cascades func(catalog.Cascade) bool) {
	var next []mention
	for _, kin := range r.Kin {
		next = append(next, mention{Name: kin})
	}
	for _, c := range r.Cascades {
		if cascades(c) {
			next = append(next, mention{Name: c.Table})
		}
	}
	s.write(into, next)
	s.writeText(into, r.View, r.Table.Schema)
	for _, trigger := range r.Triggers {
		if tables, ok := s.declared(trigger.Names...); ok {
			s.write(into, tables)
		} else if trigger.Body == "" {
			into.All = true
		} else {
			s.writeText(into, trigger.Body, r.Table.Schema)
		}
	}
}
