package query

import (
	"slices"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/schemas/catalog"
)

// This file finds the conditions on other tables from which indexes lead back to the roots.

// JoinedTables returns the root's table and those in which it must have rows, or nil if there are none.
func (q *Query) JoinedTables() (tables []catalog.Name) {
	var add func(*Cond)
	add = func(within *Cond) {
		for c := range within.conjuncts {
			if c.Op == Exists {
				tables = append(tables, c.Entity.Table)
				add(&c.Operands[0])
			}
		}
	}
	add(&q.Where)
	if len(tables) == 0 {
		return nil
	}
	return append(tables, q.Root.Table)
}

// Reversible returns chains of Exists, each within the one before. An index finds the rows of
// the last one, and further indexes find their roots.
func (q *Query) Reversible() (chains [][]*Cond) {
	for c := range q.Where.conjuncts {
		if c.pins() && q.Root.IsID(c.Column) {
			return nil
		}
		if chain := q.chainFrom(c); chain != nil {
			chains = append(chains, chain)
		}
	}
	return chains
}

func (q *Query) chainFrom(c *Cond) []*Cond {
	if c.Op != Exists || !q.leadsBack(c) {
		return nil
	}
	for inner := range c.Operands[0].conjuncts {
		if inner.narrows() && q.startsIndex(inner.Column) {
			return []*Cond{c}
		}
	}
	for inner := range c.Operands[0].conjuncts {
		if chain := q.chainFrom(inner); chain != nil {
			return append([]*Cond{c}, chain...)
		}
	}
	return nil
}

// leadsBack reports whether an Exists can be read from either side. Columns that are in
// indexes have the same collation.
func (q *Query) leadsBack(c *Cond) bool {
	inNoIndex := func(col *model.Column) bool {
		return !slices.ContainsFunc(q.Indexes[col.Entity.Table], func(x catalog.Index) bool { return hasAll(x, []string{col.Name}) })
	}
	anySpelling := c.From[0].Codec.Ref != nil && c.From[0].Form.Guesses()
	return q.startsIndex(c.From[0]) && !anySpelling && !slices.ContainsFunc(slices.Concat(c.From, c.To), inNoIndex)
}

// narrows reports whether an index on c's column would find its rows.
func (c *Cond) narrows() bool {
	switch c.Op {
	case In:
		ofScope := c.Column.Role == model.TenantRole || c.Column.Role == model.MarkRole
		return c.Spelled && !c.Column.SortsNullAsZero() && !ofScope
	case Less, LessOrEqual, Greater, GreaterOrEqual:
		return !c.Column.Form.SortsByValue() && !c.Column.SortsNullAsZero()
	case Match:
		return c.Text.AtStart && !c.Text.Fold
	default:
		return false
	}
}

func (q *Query) startsIndex(col *model.Column) bool {
	tenant := col.Entity.Tenant
	return slices.ContainsFunc(q.Indexes[col.Entity.Table], func(x catalog.Index) bool {
		afterTenant := tenant != nil && len(x) > 1 && x[0].Is(tenant.Name) && x[1].Is(col.Name)
		return x[0].Is(col.Name) || afterTenant
	})
}
