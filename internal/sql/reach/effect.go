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
	if e.All {
		return true
	}
	return slices.ContainsFunc(tables, func(table string) bool {
		return table == e.Own || slices.Contains(e.Unknown, table)
	})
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
	case t.Table.Table != "" && s.table(t.Table) != nil: // a misspelt name could mean any
		s.write(&effect, []mention{{Name: t.Table}})
	default:
		effect.All = true
	}
	if s.err == nil && len(t.SQL) < maxRememberedText {
		g.mu.Lock()
		s.known.effects[t] = effect
		g.mu.Unlock()
	}
	return effect, s.err
}

// MayWrite reports whether a touch can have changed any table, even one that the graph does
// not know. Raw SQL that only changes a setting has not.
func (g *Graph) MayWrite(ctx context.Context, c Catalog, t Touch) (bool, error) {
	writes := func(statement string) bool { return sqltext.Classify(statement, g.Syntax).Writes() }
	if t.SQL == "" || slices.ContainsFunc(sqltext.Split(t.SQL, g.Syntax), writes) {
		return true, nil
	}
	effect, err := g.Effect(ctx, c, t)
	return effect.All || len(effect.Unknown) > 0, err
}

func (s *search) statement(into *Effect, sql string) {
	for _, statement := range sqltext.Split(sql, s.Syntax) {
		if reachesBeyondText(statement, s.Syntax) {
			into.All = true
		}
		s.writeText(into, statement, "")
	}
}

var unboundedKeywords = []string{"DO", "TRUNCATE", "ATTACH", "LOAD"}

// reachesBeyondText reports whether a statement runs code that is not in its text,
// or may change tables that it does not name.
func reachesBeyondText(statement string, syntax sqltext.Syntax) bool {
	defines := sqltext.Classify(statement, syntax) == sqltext.Define
	for first := range sqltext.Tokens(statement, syntax) {
		return defines || slices.ContainsFunc(unboundedKeywords, first.Is)
	}
	return false
}

func (s *search) save(into *Effect, t Touch) {
	r := s.table(t.Entity.Table)
	if r == nil {
		into.All = true
		return
	}
	into.Own = r.Table.String()
	s.follow(into, r, func(c catalog.Cascade) bool {
		if c.OnUpdate && t.Column != "" && refersTo(c, t.Column) {
			return true
		}
		return c.OnDelete && t.Deletes && !s.toChild(t.Entity, c)
	})
}

// refersTo reports whether a cascade may refer to column. One that it does not name
// could be any.
func refersTo(c catalog.Cascade, column string) bool {
	return slices.ContainsFunc(c.To, func(name string) bool {
		return name == "" || strings.EqualFold(name, column)
	})
}

// toChild reports whether a cascade leads to e's own children, whose rows a save
// has deleted itself.
func (s *search) toChild(e *model.Entity, c catalog.Cascade) bool {
	target := s.table(c.Table)
	if target == nil {
		return false
	}
	for _, child := range e.Children {
		own := s.table(child.Table)
		if own == nil || own.Table != target.Table {
			continue
		}
		if !child.IsAuxiliary() && allAmong(c.Columns, child.Parent) {
			return true
		}
	}
	return false
}

// allAmong reports whether each of names is that of one of cols.
func allAmong(names []string, cols []*model.Column) bool {
	for _, name := range names {
		hasName := func(col *model.Column) bool { return strings.EqualFold(col.Name, name) }
		if !slices.ContainsFunc(cols, hasName) {
			return false
		}
	}
	return true
}

func (s *search) writeText(into *Effect, text, home string) {
	mentions, dynamic := s.mentions(text, home)
	if dynamic {
		into.All = true
	}
	s.write(into, mentions)
}

// write adds what a write to the mentions changes.
func (s *search) write(into *Effect, mentions []mention) {
	for i, r := range s.resolve(mentions) {
		if mentions[i].called {
			s.writeRoutine(into, mentions[i].Table, r)
		}
		if !isTable(r) || into.All || slices.Contains(into.Unknown, r.Table.String()) {
			continue
		}
		into.Unknown = append(into.Unknown, r.Table.String())
		s.follow(into, r, func(c catalog.Cascade) bool { return c.OnDelete || c.OnUpdate })
	}
}

// writeRoutine adds what a call of name changes. R is what that stands for, or nil.
func (s *search) writeRoutine(into *Effect, name string, r *catalog.Relation) {
	if tables, ok := s.declared(name); ok {
		s.write(into, tables)
	} else if r != nil && r.Writes {
		into.All = true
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
