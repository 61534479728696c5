// Package importer proposes aggregates for the tables of a database, and writes
// their structs and mappings as Go. It does no I/O.
package importer

import (
	"fmt"
	"slices"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/schemas/schema"
	"github.com/granary-go/granary/internal/schemas/survey"
)

// Proposal is a division of the tables into aggregates.
type Proposal struct {
	roots []*entity
	all   []*entity
	enums []*enum
	refs  bool
}

// An entity is a table, and what is to become of it.
type entity struct {
	*survey.Table
	words []string // of its name, in the singular, without a prefix that all the tables have

	references []*reference // from it
	referrers  []*reference // to it

	why      string // it is what it is; "" until that is decided
	notes    []string
	skipped  bool
	imposed  bool       // the user has decided
	parent   *reference // to its owner, or nil
	link     *reference // in a join table: to the other side
	children []*entity

	typeName string
	keyType  string // of a root with a composite key
	holder   string // the owner's field
	position string // the column, or ""
	fields   []*field
	tenant   *field // that may be one
}

// Propose decides what each table is. It fails only for a choice that cannot be met.
func Propose(tables []*survey.Table, choices Choices) (*Proposal, error) {
	p := &Proposal{refs: choices.Refs}
	for _, t := range tables {
		p.all = append(p.all, newEntity(t))
	}
	p.dropCommonPrefix()
	if err := p.chooseTables(choices); err != nil {
		return nil, err
	}
	p.findReferences()
	if err := p.chooseOwners(choices); err != nil {
		return nil, err
	}
	p.judge()
	p.gather()
	p.name()
	p.suggestTenants()
	return p, nil
}

func newEntity(t *survey.Table) *entity {
	e := &entity{Table: withoutSpareKey(t), words: singular(words(t.Name.Table))}
	switch {
	case t.Kind == "partition", t.Inherited:
		e.skip("it is a partition, and is reached through its table")
	case t.Kind != survey.Base:
		e.skip(fmt.Sprintf("it is a %s; read it with granary.Select", t.Kind))
	}
	return e
}

// withoutSpareKey returns a copy of t without the key that CreateTables gives a table only
// because its server wants one.
func withoutSpareKey(t *survey.Table) *survey.Table {
	bare := *t
	if !slices.Equal(t.Primary, []string{schema.SpareColumn}) {
		return &bare
	}
	bare.Primary = nil
	bare.Columns = slices.DeleteFunc(slices.Clone(t.Columns), func(c catalog.Column) bool { return c.Name == schema.SpareColumn })
	bare.Indexes = slices.DeleteFunc(slices.Clone(t.Indexes), func(x *survey.Index) bool { return x.Primary })
	return &bare
}

func (e *entity) skip(why string) {
	e.skipped = true
	e.why = why
}

func (e *entity) note(format string, args ...any) {
	e.notes = append(e.notes, fmt.Sprintf(format, args...))
}

// holdsRows is false for a view, and for a partition, whose rows count as its table's.
func (e *entity) holdsRows() bool { return e.Kind == survey.Base && !e.Inherited }

func (e *entity) owner() *entity {
	if e.parent == nil {
		return nil
	}
	return e.parent.to
}

// within reports whether e is other, or is owned by it.
func (e *entity) within(other *entity) bool {
	return e != nil && (e == other || e.owner().within(other))
}

// gather hangs each entity on its owner.
func (p *Proposal) gather() {
	for _, e := range p.all {
		switch {
		case e.skipped:
		case e.parent == nil:
			p.roots = append(p.roots, e)
		default:
			e.owner().children = append(e.owner().children, e)
			if e.isBareJoin() {
				e.link = e.otherSide(e.parent)
			}
		}
	}
}
