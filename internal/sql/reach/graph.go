package reach

import (
	"context"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/sqltext"
)

// Catalog is where a Graph learns about names.
type Catalog interface {
	Relate(context.Context, []catalog.Name) (catalog.Relations, error)
}

// Graph remembers what names stand for. It is safe for concurrent use.
type Graph struct {
	Syntax   sqltext.Syntax
	Declared map[string][]string // the tables of routines and triggers, by name in lower case

	mu      sync.Mutex
	known   *knowledge
	expires time.Time
}

// knowledge is what has been learned since the last reset.
type knowledge struct {
	relations map[catalog.Name]*catalog.Relation // nil for a name that stands for nothing
	effects   map[Touch]Effect
	reads     map[string]Sources
}

const (
	// lifetime is how long a change of the schema that Granary did not make can
	// go unnoticed.
	lifetime = time.Minute
	maxKnown = 10_000
)

// Reset forgets all that is known.
func (g *Graph) Reset() {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.known = nil
}

// Generation is a value that changes whenever the graph's answers may have.
type Generation *knowledge

// Generation returns the present one.
func (g *Graph) Generation() Generation { return g.current() }

func (g *Graph) current() *knowledge {
	g.mu.Lock()
	defer g.mu.Unlock()
	k, now := g.known, time.Now()
	if k == nil || now.After(g.expires) || len(k.relations)+len(k.effects)+len(k.reads) > maxKnown {
		g.known = &knowledge{map[catalog.Name]*catalog.Relation{}, map[Touch]Effect{}, map[string]Sources{}}
		g.expires = now.Add(lifetime)
	}
	return g.known
}

// A search follows names from one to the next.
type search struct {
	*Graph
	known   *knowledge
	ctx     context.Context
	catalog Catalog
	err     error // the first; it sticks
}

func (g *Graph) search(ctx context.Context, c Catalog) *search {
	return &search{Graph: g, known: g.current(), ctx: ctx, catalog: c}
}

// A mention is a name in a text.
type mention struct {
	catalog.Name
	called bool // a parenthesis follows it, or CALL precedes it
}

// resolve returns what each of the mentions stands for, or nil.
func (s *search) resolve(mentions []mention) []*catalog.Relation {
	unknown := map[catalog.Name]bool{}
	s.mu.Lock()
	for _, m := range mentions {
		if _, ok := s.known.relations[m.Name]; !ok {
			unknown[m.Name] = true
		}
	}
	s.mu.Unlock()
	learned := catalog.Relations{}
	for names := range slices.Chunk(slices.Collect(maps.Keys(unknown)), 50) {
		if s.err == nil {
			var some catalog.Relations
			some, s.err = s.catalog.Relate(s.ctx, names)
			maps.Copy(learned, some)
		}
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	relations := make([]*catalog.Relation, len(mentions))
	for i := 0; i < len(mentions) && s.err == nil; i++ {
		if name := mentions[i].Name; unknown[name] {
			s.known.relations[name] = learned[name]
		}
		relations[i] = s.known.relations[mentions[i].Name]
	}
	return relations
}

func (s *search) one(name catalog.Name) *catalog.Relation {
	if r := s.resolve([]mention{{Name: name}})[0]; r != nil && r.Table.Table != "" {
		return r
	}
	return nil
}

// mentions returns all that could be a name in sql, which belongs to an object in
// the given schema, or to none. Dynamic says that it runs SQL that it builds.
func (s *search) mentions(sql, home string) (out []mention, dynamic bool) {
	var before, previous sqltext.Token
	qualifier, first, seen := "", 0, map[mention]bool{}
	for t := range sqltext.Tokens(sql, s.Syntax) {
		switch {
		case t.Is("("):
			for _, m := range out[first:] {
				out = append(out, mention{m.Name, true})
			}
			first = len(out)
		case t.Kind == sqltext.Word || t.Kind == sqltext.Quoted || t.Kind == sqltext.Number && s.Syntax == sqltext.MySQL && strings.Trim(t.Text, "0123456789.") != "",
			t.Kind == sqltext.String && s.Syntax == sqltext.SQLite && slices.ContainsFunc([]string{"FROM", "INTO", "UPDATE", "JOIN"}, previous.Is):
			name, called := t.Text, previous.Is("CALL") || before.Is("CALL")
			if t.Kind == sqltext.Quoted || t.Kind == sqltext.String {
				name = t.Name()
			} else if s.Syntax == sqltext.Postgres {
				name = strings.ToLower(name)
			}
			first, out = len(out), append(out, mention{catalog.Name{Table: name}, called})
			if previous.Is(".") {
				out = append(out, mention{catalog.Name{Schema: qualifier, Table: name}, called})
			} else if home != "" {
				out = append(out, mention{catalog.Name{Schema: home, Table: name}, called})
			}
			qualifier, dynamic = name, dynamic || t.Is("EXECUTE") || t.Is("query_to_xml")
		default:
			first = len(out)
		}
		before, previous = previous, t
	}
	return slices.DeleteFunc(out, func(m mention) bool {
		repeated := seen[m]
		seen[m] = true
		return repeated || !utf8.ValidString(m.Table) || strings.ContainsRune(m.Table, 0)
	}), dynamic
}

// declared returns the tables that the user has listed for one of names.
func (s *search) declared(names ...string) (tables []mention, ok bool) {
	for _, name := range names {
		listed, found := s.Declared[strings.ToLower(name)]
		for _, table := range listed {
			tables = append(tables, mention{Name: catalog.ParseName(table)})
		}
		ok = ok || found
	}
	return tables, ok
}

// Sources is what a read depends on.
type Sources struct {
	Tables []string // sorted
	Opaque bool     // and something else, whose changes cannot be seen
	Writes bool     // it calls a routine that may write
}

// Reads returns the sources of a read of tables, and of what the texts name.
func (g *Graph) Reads(ctx context.Context, c Catalog, tables []catalog.Name, texts ...string) (Sources, error) {
	s, key := g.search(ctx, c), strings.Join(texts, "\x00")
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
	if slices.Sort(sources.Tables); s.err == nil && len(key) < 1<<14 {
		g.mu.Lock()
		s.known.reads[key] = sources
		g.mu.Unlock()
	}
	return sources, s.err
}

func (s *search) readText(into *Sources, text, home string) {
	mentions, dynamic := s.mentions(text, home)
	into.Opaque = into.Opaque || dynamic
	s.read(into, mentions)
}

func (s *search) read(into *Sources, mentions []mention) {
	for i, r := range s.resolve(mentions) {
		if tables, ok := s.declared(mentions[i].Table); ok && mentions[i].called {
			s.read(into, tables)
			into.Writes = into.Writes || r != nil && r.Writes
		} else if r != nil && r.Routine && mentions[i].called {
			into.Opaque, into.Writes = true, into.Writes || r.Writes
		}
		if r == nil || r.Table.Table == "" || slices.Contains(into.Tables, r.Table.String()) {
			continue
		}
		into.Tables, into.Opaque = append(into.Tables, r.Table.String()), into.Opaque || r.Opaque
		s.readText(into, r.View, r.Table.Schema)
	}
}

// Table returns the full name of a table, or "" if there is none.
func (g *Graph) Table(ctx context.Context, c Catalog, name catalog.Name) (string, error) {
	s := g.search(ctx, c)
	if r := s.one(name); r != nil {
		return r.Table.String(), nil
	}
	return "", s.err
}
