package reach

import (
	"context"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/schemas/catalog"
)

// Sources is what a read depends on.
type Sources struct {
	Tables []string // sorted
	Opaque bool     // and something else, whose changes cannot be seen
	Writes bool     // it calls a routine that may write

	Routines bool // it calls one of the user's that is not immutable, declared or not
}

// Reads returns the sources of a read of tables, and of what the texts name.
func (g *Graph) Reads(ctx context.Context, c Catalog, tables []catalog.Name, texts ...string) (Sources, error) {
	s := g.search(ctx, c)
	key := strings.Join(texts, "\x00")
	for _, table := range tables {
		key += "\x00" + table.Schema + "\x00" + table.Table
	}
	g.mu.Lock()
	sources, ok := s.known.reads[key]
	g.mu.Unlock()
	if ok {
		return sources, nil
	}

	var mentions []mention
	for _, table := range tables {
		mentions = append(mentions, mention{Name: table})
	}
	s.read(&sources, mentions)
	for _, text := range texts {
		s.readText(&sources, text, "")
	}
	slices.Sort(sources.Tables)
	if s.err == nil && len(key) < maxRememberedText {
		g.mu.Lock()
		s.known.reads[key] = sources
		g.mu.Unlock()
	}
	return sources, s.err
}

func (s *search) readText(into *Sources, text, home string) {
	mentions, dynamic := s.mentions(text, home)
	if dynamic {
		into.Opaque = true
	}
	s.read(into, mentions)
}

// read adds the sources behind the mentions.
func (s *search) read(into *Sources, mentions []mention) {
	for i, r := range s.resolve(mentions) {
		if mentions[i].called {
			s.readRoutine(into, mentions[i].Table, r)
		}
		if !isTable(r) || slices.Contains(into.Tables, r.Table.String()) {
			continue
		}
		into.Tables = append(into.Tables, r.Table.String())
		if r.Opaque {
			into.Opaque = true
		}
		s.readText(into, r.View, r.Table.Schema)
	}
}

// readRoutine adds the sources of a call of name. R is what that stands for, or nil.
func (s *search) readRoutine(into *Sources, name string, r *catalog.Relation) {
	tables, declared := s.declared(name)
	switch {
	case declared:
		s.read(into, tables)
	case r != nil && r.Routine:
		into.Opaque = true
	default:
		return
	}
	into.Routines = true
	if r != nil && r.Writes {
		into.Writes = true
	}
}
