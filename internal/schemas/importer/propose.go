// Package importer proposes aggregates for the tables of a database, and writes
// their structs and mappings as Go. It does no I/O.
package importer

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/schemas/schema"
	"github.com/granary-go/granary/internal/schemas/survey"
)

// Choices are the user's overrides.
type Choices struct {
	Roots  []string
	Owners map[string]string // by the owned table
	Skip   []string
	Refs   bool // foreign keys to other aggregates are lazy references, not ids
}

// Proposal is a division of the tables into aggregates.
type Proposal struct {
	roots  []*entity
	all    []*entity
	byName map[catalog.Name]*entity
	refs   bool
}

// An entity is a table, and what is to become of it.
type entity struct {
	*survey.Table
	skipped   bool
	why       string
	notes     []string
	owner     *entity
	parent    *survey.ForeignKey // to the owner
	link      *survey.ForeignKey // in a join table: to the other side
	children  []*entity
	referrers []*entity

	typeName, holder string // holder is the owner's field
	position         string // the column, or ""
	fields           []*field
}

// Propose decides what each table is. It fails only for a choice that cannot be met.
func Propose(tables []*survey.Table, choices Choices) (*Proposal, error) {
	p := &Proposal{byName: map[catalog.Name]*entity{}, refs: choices.Refs}
	named := map[string]*entity{}
	for _, t := range tables {
		e := &entity{Table: withoutSpareKey(t)}
		p.all, p.byName[t.Name], named[t.Name.Table] = append(p.all, e), e, e
		switch {
		case slices.Contains(choices.Skip, t.Name.Table):
			e.skip("--skip says so")
		case t.Kind == "partition":
			e.skip("it is a partition, and is reached through its table")
		case t.Kind != survey.Base:
			e.skip(fmt.Sprintf("it is a %s; read it with granary.Select", t.Kind))
		}
	}
	owned := slices.Sorted(maps.Keys(choices.Owners))
	for _, name := range slices.Concat(choices.Skip, choices.Roots, owned, slices.Sorted(maps.Values(choices.Owners))) {
		if named[name] == nil {
			return nil, fmt.Errorf("there is no table %q; names are case-sensitive", name)
		}
	}
	for _, e := range p.all {
		for _, fk := range e.ForeignKeys {
			if target := p.byName[fk.Table]; target != nil && target != e && !e.skipped {
				target.referrers = append(target.referrers, e)
			}
		}
	}
	for _, name := range choices.Roots {
		e := named[name]
		if e.skipped || e.Key() == nil || choices.Owners[name] != "" {
			return nil, fmt.Errorf("%q cannot be a root: it is not a table, has no key, or is also skipped or owned", name)
		}
		e.why = "--root says so"
	}
	for _, name := range owned {
		if err := p.impose(named[name], named[choices.Owners[name]]); err != nil {
			return nil, err
		}
	}
	for _, e := range p.all {
		if e.why == "" {
			p.judge(e)
		}
	}
	p.gather()
	p.name()
	return p, nil
}

// withoutSpareKey hides the key that CreateTables gives a table only because its server wants one.
func withoutSpareKey(t *survey.Table) *survey.Table {
	if !slices.Equal(t.Primary, []string{schema.SpareColumn}) {
		return t
	}
	bare := *t
	bare.Primary = nil
	bare.Columns = slices.DeleteFunc(slices.Clone(t.Columns), func(c catalog.Column) bool { return c.Name == schema.SpareColumn })
	bare.Indexes = slices.DeleteFunc(slices.Clone(t.Indexes), func(x *survey.Index) bool { return x.Primary })
	return &bare
}

func (e *entity) skip(why string) { e.skipped, e.why = true, why }

// within reports whether e is other, or is owned by it.
func (e *entity) within(other *entity) bool { return e != nil && (e == other || e.owner.within(other)) }

// possible returns the foreign keys through which e could be owned.
func (p *Proposal) possible(e *entity) []*survey.ForeignKey {
	return slices.DeleteFunc(slices.Clone(e.ForeignKeys), func(fk *survey.ForeignKey) bool {
		owner := p.byName[fk.Table]
		return owner == nil || owner.skipped || owner.within(e) || len(fk.To) == 0 || len(fk.To) != len(owner.Key()) || !owner.Covers(fk.To, owner.Key())
	})
}

func (p *Proposal) impose(e, owner *entity) error {
	keys := slices.DeleteFunc(p.possible(e), func(fk *survey.ForeignKey) bool { return fk.Table != owner.Name })
	if len(keys) == 0 || e.skipped {
		return fmt.Errorf("%q cannot own %q: that needs a foreign key to its key, no cycle of owners, and neither skipped", owner.Name, e.Name)
	}
	e.owner, e.parent, e.why = owner, keys[0], "--owner says so"
	if !e.NotNull(e.parent.Columns) {
		e.notes = append(e.notes, "rows that have no owner are in no aggregate")
	}
	return nil
}

// joins reports whether e is nothing but two foreign keys, each of one column.
func (e *entity) joins() bool {
	return len(e.Columns) == 2 && len(e.ForeignKeys) == 2 && len(e.referrers) == 0 && len(e.Key()) == 2 &&
		len(e.ForeignKeys[0].Columns) == 1 && len(e.ForeignKeys[1].Columns) == 1 && e.ForeignKeys[0].Columns[0] != e.ForeignKeys[1].Columns[0]
}

// evidence weighs the signs that the target of fk owns e.
func (p *Proposal) evidence(e *entity, fk *survey.ForeignKey) (weight int, signs []string) {
	if !e.NotNull(fk.Columns) {
		return 0, nil
	}
	for i, sign := range []struct {
		holds bool
		text  string
	}{
		{e.Key() != nil && e.Has(fk.Columns, e.Key()[0]) && e.Covers(e.Key(), fk.Columns), "its key starts with the owner's"},
		{extends(e.Name.Table, fk.Table.Table), "its name starts with the owner's"},
		{fk.Cascades, "deletes cascade to it"},
	} {
		if sign.holds {
			weight, signs = weight+1<<i, append(signs, sign.text)
		}
	}
	return weight, signs
}

func (p *Proposal) judge(e *entity) {
	keys := p.possible(e)
	weight := func(fk *survey.ForeignKey) int { w, _ := p.evidence(e, fk); return w }
	slices.SortStableFunc(keys, func(a, b *survey.ForeignKey) int { return cmp.Compare(weight(b), weight(a)) })
	outsider := slices.IndexFunc(e.referrers, func(other *entity) bool {
		return !slices.ContainsFunc(other.ForeignKeys, func(fk *survey.ForeignKey) bool {
			w, _ := p.evidence(other, fk)
			return fk.Table == e.Name && w > 0
		})
	})
	switch {
	case len(keys) == 0 || weight(keys[0]) == 0:
		e.why = "no cascade, key or name ties it to an owner"
		if slices.ContainsFunc(e.ForeignKeys, func(fk *survey.ForeignKey) bool { return fk.Table != e.Name && p.byName[fk.Table].within(e) }) {
			e.why = "its foreign keys form a cycle, which is broken here"
		}
	case len(keys) > 1 && weight(keys[0]) == weight(keys[1]):
		e.why = fmt.Sprintf("%q and %q have the same claim to it; choose with --owner", keys[0].Table, keys[1].Table)
	case outsider >= 0:
		e.why = fmt.Sprintf("%q refers to it, so it has a life outside %q", e.referrers[outsider].Name, keys[0].Table)
	default:
		_, signs := p.evidence(e, keys[0])
		e.owner, e.parent, e.why = p.byName[keys[0].Table], keys[0], strings.Join(signs, ", and ")
	}
	if e.owner == nil && e.Key() == nil {
		e.skip("it has no key and no owner; see granary doctor, or use --owner")
	}
}

// gather hangs each entity on its owner.
func (p *Proposal) gather() {
	for _, e := range p.all {
		switch {
		case e.skipped:
		case e.owner == nil:
			p.roots = append(p.roots, e)
		default:
			if e.owner.children = append(e.owner.children, e); e.joins() {
				e.link = e.ForeignKeys[1-slices.Index(e.ForeignKeys, e.parent)]
			}
		}
	}
}

// Report says what became of each table, and why.
func (p *Proposal) Report() string {
	var b strings.Builder
	var report func(e *entity, indent, what string)
	report = func(e *entity, indent, what string) {
		fmt.Fprintf(&b, "%s%s: %s\n", indent, what, e.why)
		for _, note := range e.notes {
			fmt.Fprintf(&b, "%s  note: %s\n", indent, note)
		}
		for _, child := range e.children {
			what := fmt.Sprintf("%q owns %q", e.Name, child.Name)
			if child.link != nil {
				what = fmt.Sprintf("%q links to %q through %q", e.Name, child.link.Table, child.Name)
			}
			report(child, indent+"  ", what)
		}
	}
	for _, e := range p.roots {
		report(e, "", fmt.Sprintf("%q is a root", e.Name))
	}
	for _, e := range p.all {
		if e.skipped {
			report(e, "", fmt.Sprintf("%q is left out", e.Name))
		}
	}
	return b.String()
}
