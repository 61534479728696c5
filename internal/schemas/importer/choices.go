package importer

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/schemas/survey"
)

// Choices are the user's overrides.
type Choices struct {
	Roots  []string
	Owners map[string]string // by "table" or "table.column"
	Keys   map[string]string // "column" or "column,column", by table
	Skip   []string
	Refs   bool // foreign keys to other aggregates are lazy references, not ids
}

func (p *Proposal) table(name string) (*entity, error) {
	at := slices.IndexFunc(p.all, func(e *entity) bool { return e.Name.Table == name })
	if at < 0 {
		return nil, fmt.Errorf("there is no table %q; names are case-sensitive", name)
	}
	return p.all[at], nil
}

// columns returns the catalog's own names for a list of e's columns.
func (e *entity) columns(list string) ([]string, error) {
	names := strings.Split(list, ",")
	if e.Column(list) != nil {
		names = []string{list}
	}
	for i, name := range names {
		c := e.Column(name)
		if c == nil {
			return nil, fmt.Errorf("%q has no column %q", e.Name, name)
		}
		if slices.Contains(names[:i], c.Name) {
			return nil, fmt.Errorf("the column %q of %q is named twice", name, e.Name)
		}
		names[i] = c.Name
	}
	return names, nil
}

// chooseTables takes the choices that references depend on.
func (p *Proposal) chooseTables(choices Choices) error {
	for _, name := range choices.Skip {
		e, err := p.table(name)
		if err != nil {
			return err
		}
		e.skip("--skip says so")
	}
	for _, name := range slices.Sorted(maps.Keys(choices.Keys)) {
		e, err := p.table(name)
		if err != nil {
			return err
		}
		if err := e.imposeKey(choices.Keys[name]); err != nil {
			return err
		}
	}
	return nil
}

func (e *entity) imposeKey(list string) error {
	if e.Primary != nil || !e.holdsRows() {
		return fmt.Errorf("--key is for a table with no primary key, which %q is not", e.Name)
	}
	key, err := e.columns(list)
	if err != nil {
		return err
	}
	if !e.UniqueBy(key) || !e.NotNull(key) {
		e.note("the database does not keep the key (%s) unique and NOT NULL; make it do so before you write", strings.Join(key, ", "))
	}
	e.Primary = key
	return nil
}

func (p *Proposal) chooseOwners(choices Choices) error {
	for _, name := range choices.Roots {
		e, err := p.table(name)
		if err != nil {
			return err
		}
		if e.skipped || e.Key() == nil {
			return fmt.Errorf("%q cannot be a root: it is not a table, is skipped, or has no key and no --key", name)
		}
		e.imposed = true
		e.why = "--root says so"
	}
	for _, owned := range slices.Sorted(maps.Keys(choices.Owners)) {
		e, columns, err := p.tableAndColumns(owned)
		if err != nil {
			return err
		}
		owner, err := p.table(choices.Owners[owned])
		if err != nil {
			return err
		}
		if err := e.imposeOwner(owner, columns); err != nil {
			return err
		}
	}
	return nil
}

// tableAndColumns reads "table" or "table.columns". Either name may have dots of its own.
func (p *Proposal) tableAndColumns(text string) (*entity, []string, error) {
	e, missing := p.table(text)
	if missing == nil {
		return e, nil, nil
	}
	for dot := strings.LastIndexByte(text, '.'); dot > 0; dot = strings.LastIndexByte(text[:dot], '.') {
		e, missing = p.table(text[:dot])
		if missing == nil {
			columns, err := e.columns(text[dot+1:])
			return e, columns, err
		}
	}
	return nil, nil, missing
}

func (e *entity) imposeOwner(owner *entity, columns []string) error {
	refuse := func(format string, args ...any) error {
		return fmt.Errorf("%q cannot own %q: %s", owner.Name, e.Name, fmt.Sprintf(format, args...))
	}
	switch {
	case e.imposed:
		return refuse("that is already a root, or has another owner")
	case e.skipped || owner.skipped:
		return refuse("one of them is left out")
	case owner.within(e):
		return refuse("owners would form a cycle")
	case owner.Key() == nil:
		return refuse("an owner needs a key; name one with --key")
	}
	ways := slices.DeleteFunc(slices.Clone(e.references), func(r *reference) bool {
		return r.to != owner || !r.reachesKey() || !e.Covers(r.columns, columns)
	})
	switch {
	case len(ways) == 1:
		e.parent = ways[0]
	case len(ways) > 1:
		return refuse("both %s and %s lead there; choose one, as in %s", ways[0], ways[1], ways[0].flag())
	case slices.ContainsFunc(e.ForeignKeys, func(fk *survey.ForeignKey) bool { return columns != nil && e.Covers(fk.Columns, columns) }):
		return refuse("the column's foreign key leads elsewhere than to the owner's key")
	case columns == nil:
		return refuse("no foreign key or name leads to its key; name the column, as in --owner TABLE.COLUMN=OWNER")
	case len(columns) != len(owner.Key()):
		return refuse("name a column for each of (%s), with commas between", strings.Join(owner.Key(), ", "))
	case !slices.EqualFunc(columns, owner.Key(), func(own, key string) bool { return canMatch(e.Column(own), owner.Column(key)) }):
		return refuse("the column's type is not that of the owner's key")
	default:
		e.forgetGuesses(columns)
		e.parent = e.refer(&reference{columns: columns, to: owner, targets: owner.Key()})
	}
	e.imposed = true
	e.why = "--owner says so"
	return nil
}
