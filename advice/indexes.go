package advice

import (
	"cmp"
	"slices"

	"github.com/granary-go/granary/internal/schemas/planner"
	"github.com/granary-go/granary/internal/sql/clauses"
)

const (
	maxColumns = 4  // that an index gets for a filter
	handful    = 50 // of rows, which are cheap to test or to sort
)

// An index is one that could be suggested.
type index struct {
	parts []planner.Part
	fixed int     // how many of the first parts are tested for one value, and so can be in any order
	sorts bool    // the directions of the others matter
	share float64 // of the table that it finds
}

func (x index) names() (names []string) {
	for _, part := range x.parts {
		names = append(names, part.Column.Name)
	}
	return names
}

func (x index) has(c *planner.Column) bool { return hasColumn(x.parts, c) }

func hasColumn(parts []planner.Part, c *planner.Column) bool {
	return slices.ContainsFunc(parts, func(part planner.Part) bool { return part.Column == c })
}

// missingIndexes returns those that a place lacks, and that the planner would use.
func (r *review) missingIndexes(p *place) []index {
	if p.table == nil || p.table.rows < r.tables.minRows || p.Hinted || len(r.plan.Of(p.Alias)) == 0 {
		return nil
	}
	f := r.filterOf(p)
	wastes := r.wastes(p, f)
	if !wastes && !r.plan.Sorts {
		return nil
	}
	wanted := r.forOrder(p, f)
	if wanted == nil && wastes {
		wanted = r.forFilter(p, f)
	}
	if r.walkIsCheaper(p, f, wanted) {
		return nil
	}
	return slices.DeleteFunc(wanted, func(x index) bool { return r.exists(p.table, x) })
}

// forFilter returns one index, or one for each branch of an OR, or nil.
func (r *review) forFilter(p *place, f filter) []index {
	best := r.forTerms(p.table, f.own())
	for _, t := range f.terms {
		if !t.joins() {
			continue
		}
		joined := index{parts: []planner.Part{r.ascending(t.column)}, fixed: 1, share: r.reach(p, t)}
		if joined.share < best.share {
			best = joined
		}
	}
	if best.share <= selective {
		return []index{best}
	}
	return r.forBranches(p.table, r.selectiveOr(p.table, f))
}

// forTerms returns the index that finds the fewest rows: columns with one value, then one with several.
func (r *review) forTerms(t *table, terms []term) index {
	x, used := r.forFixed(t, terms)
	fixed := x
	for _, term := range terms {
		if term.fixes() || fixed.has(term.column) || len(fixed.parts) == maxColumns {
			continue
		}
		share := r.share(t, slices.Concat(used, termsOn(terms, term.column)))
		if share < x.share && share <= fixed.share*useful && r.leavesMany(t, fixed) {
			x.parts = append(slices.Clip(fixed.parts), r.ascending(term.column))
			x.share = share
		}
	}
	return x
}

// leavesMany reports whether a further column could spare more than a handful of rows.
func (r *review) leavesMany(t *table, x index) bool {
	return x.share > selective || x.share*float64(t.rows) > handful
}

// forFixed returns an index of the columns that are left one value, and the terms that it serves.
func (r *review) forFixed(t *table, terms []term) (x index, used []term) {
	x.share = 1
	alone := map[*planner.Column]float64{}
	fixing := slices.DeleteFunc(slices.Clone(terms), func(term term) bool { return !term.fixes() })
	for _, one := range fixing {
		alone[one.column] = r.share(t, []term{one})
	}
	slices.SortStableFunc(fixing, func(a, b term) int { return cmp.Compare(alone[a.column], alone[b.column]) })
	for _, term := range fixing {
		if alone[term.column] > useful || x.has(term.column) || len(x.parts) == maxColumns || !r.leavesMany(t, x) {
			continue
		}
		used = append(used, term)
		x.parts = append(x.parts, r.ascending(term.column))
		x.share = r.share(t, used)
	}
	x.fixed = len(x.parts)
	return x, used
}

// selectiveOr returns the branches of an OR that indexes would make selective, or nil.
func (r *review) selectiveOr(t *table, f filter) []filter {
	for _, branches := range f.ors {
		if r.allSelective(t, branches) {
			return branches
		}
	}
	return nil
}

// allSelective asks for an index on every branch, since one scan would serve them all.
func (r *review) allSelective(t *table, branches []filter) bool {
	if slices.ContainsFunc(branches, func(f filter) bool { return len(f.own()) == 0 }) {
		return false
	}
	total := 0.0
	for _, branch := range branches {
		total += r.forTerms(t, branch.own()).share
		if total > selective {
			return false
		}
	}
	return true
}

// forBranches starts with the simplest branches, whose indexes may serve the others too.
func (r *review) forBranches(t *table, branches []filter) (indexes []index) {
	branches = slices.Clone(branches)
	slices.SortStableFunc(branches, func(a, b filter) int { return cmp.Compare(len(a.terms), len(b.terms)) })
	available := slices.Clone(t.Indexes)
	for _, branch := range branches {
		if r.anyFindsFew(t, available, branch) {
			continue
		}
		x := r.forTerms(t, branch.own())
		indexes = append(indexes, x)
		available = append(available, &planner.Index{Parts: x.parts})
	}
	return indexes
}

func (r *review) anyFindsFew(t *table, indexes []*planner.Index, f filter) bool {
	own := filter{terms: f.own()}
	return slices.ContainsFunc(indexes, func(x *planner.Index) bool {
		return x.Condition == "" && r.share(t, own.servedBy(x)) <= selective
	})
}

func (r *review) ascending(c *planner.Column) planner.Part {
	return planner.Part{Column: c, NullsHigh: r.engine.NullsHigh}
}

// exists reports whether the table has an index that does all that x would.
func (r *review) exists(t *table, x index) bool {
	return slices.ContainsFunc(t.Indexes, func(existing *planner.Index) bool {
		parts := existing.Parts
		if r.engine.EndsInKey {
			parts = slices.Concat(parts, t.Key)
		}
		return existing.Condition == "" && x.isStartOf(parts)
	})
}

func (x index) isStartOf(parts []planner.Part) bool {
	if len(parts) < len(x.parts) {
		return false
	}
	for _, part := range x.parts[:x.fixed] {
		if !hasColumn(parts[:x.fixed], part.Column) {
			return false
		}
	}
	wanted, found := x.parts[x.fixed:], parts[x.fixed:len(x.parts)]
	if !x.sorts {
		return slices.EqualFunc(wanted, found, func(a, b planner.Part) bool { return a.Column == b.Column })
	}
	return slices.Equal(wanted, found) || slices.Equal(reversed(wanted), found)
}

func reversed(parts []planner.Part) []planner.Part {
	parts = slices.Clone(parts)
	for i := range parts {
		parts[i].Descending = !parts[i].Descending
	}
	return parts
}

func isNullTest(t term) bool { return t.Op == clauses.Null }
