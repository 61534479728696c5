package reach

import (
	"context"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/sqltext"
)

// Catalog is where a Graph learns about names.
type Catalog interface {
	Relate(context.Context, []catalog.Name) (catalog.Relations, error)
}

// Renamed is the catalog of a session whose names may stand for other tables. What a Graph
// learns from it is a good guess for sessions like it, and is kept apart from what it knows.
type Renamed struct{ Catalog }

// Graph remembers what names stand for. It is safe for concurrent use.
type Graph struct {
	Syntax   sqltext.Syntax
	Declared map[string][]string // the tables of routines and triggers, by name in lower case

	mu      sync.Mutex
	known   *knowledge
	guessed *knowledge // from Renamed catalogs
}

// knowledge is what has been learned since the last reset.
type knowledge struct {
	relations map[catalog.Name]*catalog.Relation // nil for a name that stands for nothing
	effects   map[Touch]Effect
	reads     map[string]Sources
	expires   time.Time
}

func newKnowledge() *knowledge {
	return &knowledge{
		relations: map[catalog.Name]*catalog.Relation{},
		effects:   map[Touch]Effect{},
		reads:     map[string]Sources{},
		expires:   time.Now().Add(lifetime),
	}
}

func (k *knowledge) size() int { return len(k.relations) + len(k.effects) + len(k.reads) }

const (
	// lifetime is how long a change of the schema that Granary did not make can
	// go unnoticed.
	lifetime = time.Minute
	maxKnown = 10_000

	// maxRememberedText keeps the answers about very long statements out of memory.
	maxRememberedText = 1 << 14
)

// Reset forgets all that is known.
func (g *Graph) Reset() {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.known = nil
	g.guessed = nil
}

// Generation is a value that changes whenever the graph's answers may have.
type Generation *knowledge

// Generation returns the present one.
func (g *Graph) Generation() Generation { return g.current(&g.known) }

// current returns one of the graph's two kinds of knowledge, which it starts anew when due.
func (g *Graph) current(kind **knowledge) *knowledge {
	g.mu.Lock()
	defer g.mu.Unlock()
	k := *kind
	if k == nil || time.Until(k.expires) < 0 || k.size() > maxKnown {
		*kind = newKnowledge()
	}
	return *kind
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
	kind := &g.known
	if _, renamed := c.(Renamed); renamed {
		kind = &g.guessed
	}
	return &search{Graph: g, known: g.current(kind), ctx: ctx, catalog: c}
}

// resolve returns what each of the mentions stands for, or nil. After an error, all
// are nil.
func (s *search) resolve(mentions []mention) []*catalog.Relation {
	unknown := map[catalog.Name]bool{}
	s.mu.Lock()
	for _, m := range mentions {
		if _, ok := s.known.relations[m.Name]; !ok {
			unknown[m.Name] = true
		}
	}
	s.mu.Unlock()

	relations := make([]*catalog.Relation, len(mentions))
	if s.err != nil {
		return relations
	}
	learned := catalog.Relations{}
	const namesPerQuestion = 50
	for names := range slices.Chunk(slices.Collect(maps.Keys(unknown)), namesPerQuestion) {
		some, err := s.catalog.Relate(s.ctx, names)
		if err != nil {
			s.err = err
			return relations
		}
		maps.Copy(learned, some)
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	for i, m := range mentions {
		if unknown[m.Name] {
			s.known.relations[m.Name] = learned[m.Name]
		}
		relations[i] = s.known.relations[m.Name]
	}
	return relations
}

// table returns the table that name stands for, or nil.
func (s *search) table(name catalog.Name) *catalog.Relation {
	r := s.resolve([]mention{{Name: name}})[0]
	if !isTable(r) {
		return nil
	}
	return r
}

// isTable reports whether r, which may be nil, is a table or a view.
func isTable(r *catalog.Relation) bool { return r != nil && r.Table.Table != "" }

// declared returns the tables that the user has listed for one of names.
func (s *search) declared(names ...string) (tables []mention, ok bool) {
	for _, name := range names {
		listed, found := s.Declared[strings.ToLower(name)]
		for _, table := range listed {
			tables = append(tables, mention{Name: catalog.ParseName(table)})
		}
		if found {
			ok = true
		}
	}
	return tables, ok
}

// Table returns the full name of a table, or "" if there is none.
func (g *Graph) Table(ctx context.Context, c Catalog, name catalog.Name) (string, error) {
	s := g.search(ctx, c)
	r := s.table(name)
	if r == nil {
		return "", s.err
	}
	return r.Table.String(), nil
}
