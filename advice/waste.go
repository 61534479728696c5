package advice

import (
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/schemas/planner"
	"github.com/granary-go/granary/internal/sql/sqltext"
)

// wastes reports whether the plan goes through much of a place's table.
func (r *review) wastes(p *place, f filter) bool {
	return slices.ContainsFunc(r.plan.Of(p.Alias), func(a planner.Access) bool { return r.isWasteful(a, p.table, f) })
}

func (r *review) isWasteful(a planner.Access, t *table, f filter) bool {
	x := t.Index(a.Index)
	if x == nil {
		return a.Whole
	}
	whole := a.Whole || r.skipsFirstColumn(a, x)
	var served []term
	if !whole {
		served = f.servedBy(x)
	}
	for _, term := range f.terms {
		if r.names(x.Condition, term.column) {
			served = append(served, term)
		}
	}
	if len(served) == 0 { // a partial index, or a search, goes by something that was not understood
		return whole && x.Condition == ""
	}
	if slices.ContainsFunc(served, term.joins) {
		return false
	}
	return r.share(t, served) > selective
}

func (r *review) skipsFirstColumn(a planner.Access, x *planner.Index) bool {
	first := x.Parts[0].Column
	return a.Condition != "" && first != nil && !r.names(a.Condition, first)
}

// names reports whether a condition mentions a column.
func (r *review) names(condition string, c *planner.Column) bool {
	for token := range sqltext.Tokens(condition, r.engine.Syntax) {
		if strings.EqualFold(token.Name(), c.Name) {
			return true
		}
	}
	return false
}
