package drift

import (
	"fmt"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/schemas/schema"
	"github.com/granary-go/granary/internal/schemas/survey"
)

// This file compares the foreign keys that mappings declare.

// resolveReferences leads them to the keys of tables that are not mapped, and gives their columns the
// very types of the keys, without which MySQL refuses them.
func (c *comparison) resolveReferences(t *schema.Table) {
	for i := range t.References {
		r := &t.References[i]
		if target := c.have[r.Table]; r.To == nil && target != nil {
			r.Resolve(target.Key(), "")
		}
		if col := t.Column(r.Column); r.To != nil && col.SQL == "" {
			col.SQL = c.keyType(r)
		}
	}
}

func (c *comparison) keyType(r *schema.Reference) string {
	if declared := c.typeOf(r.Table, r.Target()); declared != "" || c.wanted(r.Table) == nil {
		return declared
	}
	key := *c.wanted(r.Table).Column(r.Target())
	key.Generated = false
	return c.dialect.Type(key)
}

// inlineReference returns what must follow a new column if its foreign key cannot be added later.
func (c *comparison) inlineReference(t *schema.Table, col schema.Column, stored *survey.Table) string {
	at := slices.IndexFunc(t.References, func(r schema.Reference) bool { return r.Column == col.Name && len(r.To) == 1 })
	if at < 0 || !c.dialect.FixedConstraints {
		return ""
	}
	fk := t.References[at].ForeignKey
	stored.ForeignKeys = append(stored.ForeignKeys, &survey.ForeignKey{Columns: fk.Columns, Table: fk.Table})
	return c.dialect.References(fk)
}

// references is for when all tables and columns have been seen to.
func (c *comparison) references(t *schema.Table) {
	stored := c.have[t.Name]
	for _, r := range t.References {
		leadsTo := fmt.Sprintf("it refers to %q", r.Table.String())
		lacksColumn := c.anyIs(leftOut, t.Name, r.Columns...) || c.anyIs(leftOut, r.Table, r.To...)
		switch {
		case stored != nil && (stored.Kind != survey.Base || hasReference(stored, r)):
		case r.To == nil:
			c.note(MissingForeignKey, t, r.Columns, leadsTo+", which is not known to exist with a key of one column, or one beside the tenant")
		case stored == nil && c.dialect.FixedConstraints: // it is created with the table
		case c.dialect.FixedConstraints:
			c.note(MissingForeignKey, t, r.Columns, leadsTo+"; rebuild the table with that")
		case lacksColumn:
			c.note(MissingForeignKey, t, r.Columns, leadsTo+"; add the column, and then "+c.addReference(t, r).Do)
		case stored == nil:
			c.addToCreation(c.addReference(t, r))
		default:
			c.note(MissingForeignKey, t, r.Columns, leadsTo, c.addReference(t, r))
		}
	}
}

func (c *comparison) addReference(t *schema.Table, r schema.Reference) schema.Step {
	stored := c.have[t.Name]
	if stored == nil { // it is created with an index for each
		return c.dialect.AddReference(t.Name, r, [][]string{r.Columns})
	}
	var indexes [][]string
	for _, x := range stored.Indexes {
		indexes = append(indexes, x.Columns)
	}
	return c.dialect.AddReference(t.Name, r, indexes)
}

func hasReference(stored *survey.Table, r schema.Reference) bool {
	return slices.ContainsFunc(stored.ForeignKeys, func(fk *survey.ForeignKey) bool {
		return strings.EqualFold(fk.Table.Table, r.Table.Table) && stored.Has(fk.Columns, r.Column)
	})
}

// addToCreation has a step follow the creation of the last missing table.
func (c *comparison) addToCreation(step schema.Step) {
	for i, p := range slices.Backward(c.problems) {
		if p.Kind == MissingTable && p.Fix != nil {
			c.problems[i].Fix = append(c.problems[i].Fix, step)
			return
		}
	}
}
