package clauses

import (
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/schemas/catalog"
)

var (
	joinWords = strings.Fields("JOIN STRAIGHT_JOIN LEFT RIGHT FULL INNER OUTER CROSS NATURAL")
	hintWords = strings.Fields("USE FORCE IGNORE INDEXED NOT TABLESAMPLE")
)

// sources reads a list of tables and joins into b.
func (r *reader) sources(b *Block, items run) {
	optional := len(b.Sources) // the first that a RIGHT or FULL JOIN has yet to mark
	for len(items) > 0 {
		rest := items.skip(",").skip(joinWords...)
		join := items[:len(items)-len(rest)]
		end := endOfSource(rest)
		if join.has("RIGHT", "FULL") {
			markOptional(b.Sources[optional:])
			optional = len(b.Sources)
		}
		r.joined(b, join, rest[:end])
		items = rest[end:]
	}
}

func endOfSource(items run) int {
	for i, it := range items {
		isFunction := it.is("LEFT", "RIGHT") && items.at(i+1).is("(")
		startsJoin := it.is(joinWords...) && !isFunction
		if startsJoin || it.is(",") {
			return i
		}
	}
	return len(items)
}

func markOptional(sources []*Source) {
	for _, s := range sources {
		s.Optional = true
	}
}

// makeJoinsInner does as a planner does with a LEFT JOIN whose NULLs the WHERE would drop.
func makeJoinsInner(b *Block) {
	required := map[string]bool{} // by alias, in lower case
	for _, c := range b.Where {
		if c.rejectsNull() {
			required[strings.ToLower(c.Column.Qualifier)] = true
		}
	}
	for _, s := range b.Sources {
		if s.On != nil && s.Alias != "" && required[strings.ToLower(s.Alias)] {
			b.Where = append(b.Where, s.On...)
			s.On, s.Optional = nil, false
		}
	}
}

// joined reads one source, and its ON or USING.
func (r *reader) joined(b *Block, join, items run) {
	end := items.index("ON", "USING")
	if end < 0 {
		end = len(items)
	}
	first := len(b.Sources)
	r.source(b, items[:end])
	added := b.Sources[first:]
	if len(added) == 0 {
		return
	}
	var on []Condition
	if items.at(end).is("ON") {
		on = r.conditions(items[end+1:], b)
	} else if first > 0 {
		on = r.using(items.at(end+1).inside, b.Sources[first-1], added[0])
	}
	if join.has("LEFT", "FULL") {
		markOptional(added)
	}
	switch {
	case join.has("RIGHT", "FULL"): // every row of the source is kept, whatever the conditions
	case join.has("LEFT"):
		added[0].On = on
	default:
		b.Where = append(b.Where, on...)
	}
}

func (r *reader) using(columns run, left, right *Source) (on []Condition) {
	for _, it := range columns {
		name := r.name(it)
		if name != "" {
			on = append(on, Condition{Op: Equal, Column: Ref{right.Alias, name}, Other: &Ref{left.Alias, name}})
		}
	}
	return on
}

func (r *reader) source(b *Block, items run) {
	place := Block{Outer: b.Outer}
	if items.at(0).is("LATERAL") {
		place = Block{Outer: b, PerRow: true}
	}
	items = items.skip("LATERAL", "ONLY")
	first := items.at(0)
	isJoin := first.is("(") && !first.isSubquery() && len(items) == 1
	if isJoin {
		r.sources(b, first.inside)
		return
	}
	s := &Source{Hinted: items.has(hintWords...)}
	names, rest := r.path(items)
	switch {
	case first.is("("):
		s.Derived = r.subquery(first, place)
		rest = items[1:]
	case names == nil:
		return
	case rest.at(0).is("("): // a function
		rest = rest[1:]
	default:
		r.table(s, names)
	}
	as := rest.index("AS")
	alias := rest.at(as + 1)
	if r.name(alias) != "" && !alias.is(slices.Concat(hintWords, []string{"PARTITION", "WITH"})...) {
		s.Alias = r.name(alias)
	}
	b.Sources = append(b.Sources, s)
}

func (r *reader) table(s *Source, names []string) {
	schema, name := lastTwo(names)
	s.Alias = name
	if schema == "" {
		s.Derived = r.ctes[strings.ToLower(name)]
	}
	if s.Derived == nil {
		s.Table = catalog.Name{Schema: schema, Table: name}
	}
}
