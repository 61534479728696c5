package advice

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/granary-go/granary/internal/schemas/planner"
	"github.com/granary-go/granary/internal/sql/clauses"
	"github.com/granary-go/granary/internal/sql/sqltext"
)

// forOrder returns the index that has the rows of a page in their order, or nil. Without a
// limit, a planner would sooner sort.
func (r *review) forOrder(p *place, f filter) []index {
	order, ok := r.orderOf(p)
	limit, limited := r.limit(p.block)
	if !ok || !limited || !leads(p) {
		return nil
	}
	terms := f.own()
	if !r.engine.NullFixesOrder {
		terms = slices.DeleteFunc(terms, isNullTest)
	}
	x, used := r.forFixed(p.table, terms)
	order = slices.DeleteFunc(order, func(part planner.Part) bool {
		return slices.ContainsFunc(termsOn(terms, part.Column), term.fixes)
	})
	if len(order) == 0 {
		return nil
	}
	if order[0].Descending { // an index can be read backwards
		order = reversed(order)
	}
	x.parts = append(x.parts, order...)
	x.sorts = true

	const pagesWorthAnIndex = 10
	found := r.share(p.table, slices.Concat(used, termsOn(terms, order[0].Column))) * float64(p.table.rows)
	fewToSort := found < float64(max(limit*pagesWorthAnIndex, handful))
	if fewToSort || !r.soonFillsPage(p, f, x) || slices.ContainsFunc(x.parts, isLong) {
		return nil
	}
	x.parts = r.withoutKey(p.table, x.parts)
	return []index{x}
}

func isLong(part planner.Part) bool { return part.Column.Long }

// leads reports whether each row of a place gives rows of its block, whatever is joined to it.
func leads(p *place) bool {
	if p.Optional || p.block.Grouped {
		return false
	}
	return !slices.ContainsFunc(p.block.Sources, func(s *clauses.Source) bool { return s != p.Source && !s.Optional })
}

// soonFillsPage reports whether the conditions that x does not serve leave enough rows for a
// walk along it to end early.
func (r *review) soonFillsPage(p *place, f filter, x index) bool {
	if slices.ContainsFunc(f.others, func(c *planner.Column) bool { return !x.has(c) }) {
		return false
	}
	if slices.ContainsFunc(f.terms, term.joins) {
		return false
	}
	rest := slices.DeleteFunc(f.own(), func(t term) bool { return hasColumn(x.parts[:x.fixed+1], t.column) })
	if r.share(p.table, rest) <= selective {
		return false
	}
	return r.selectiveOr(p.table, f) == nil
}

// withoutKey leaves out the primary key at the end, where the engine puts it there by itself.
func (r *review) withoutKey(t *table, parts []planner.Part) []planner.Part {
	start := len(parts) - len(t.Key)
	if r.engine.EndsInKey && start > 0 && slices.Equal(parts[start:], t.Key) {
		return parts[:start]
	}
	return parts
}

// orderOf returns the order of a place's block, if an index of its table can have that.
func (r *review) orderOf(p *place) (parts []planner.Part, ok bool) {
	if len(p.block.Order) > maxTerms {
		return nil, false
	}
	for _, sort := range p.block.Order {
		at, column := r.resolve(p.block, sort.Column)
		if at != p || column.Class == planner.Unsortable {
			return nil, false
		}
		part := r.ascending(column)
		part.Descending = sort.Descending
		if sort.Nulls != "" {
			part.NullsHigh = sort.Descending == (sort.Nulls == "FIRST")
		}
		if part.NullsHigh && !r.engine.NullsHigh {
			return nil, false
		}
		if !hasColumn(parts, column) {
			parts = append(parts, part)
		}
		if hasKey(parts, p.table) { // nothing after it can matter
			break
		}
	}
	return parts, parts != nil
}

func hasKey(parts []planner.Part, t *table) bool {
	return t.Key != nil && !slices.ContainsFunc(t.Key, func(key planner.Part) bool { return !hasColumn(parts, key.Column) })
}

// drivesPage reports whether a block stops after a few rows of a place, which come in their order.
func (r *review) drivesPage(p *place) bool {
	limit, limited := r.limit(p.block)
	if !limited || p.table == nil || !leads(p) || float64(limit) > selective*float64(p.table.rows) {
		return false
	}
	if !p.block.Sorted {
		return true
	}
	order, ok := r.orderOf(p)
	return ok && r.exists(p.table, index{parts: order, sorts: true})
}

// walkIsCheaper reports whether a planner would keep to a walk that its limit ends early, in
// spite of the wanted indexes. Like a planner, it takes the rows to be spread evenly.
func (r *review) walkIsCheaper(p *place, f filter, wanted []index) bool {
	const walkedPerLookup = 100 // rows that cost as much to walk past as one does to fetch by an index
	if len(wanted) == 0 || r.plan.Sorts || !r.drivesPage(p) {
		return false
	}
	unknownShare := len(f.others) > 0 || slices.ContainsFunc(f.terms, term.joins)
	if unknownShare || r.alwaysSeeks(p.table, wanted) {
		return false
	}
	found := 0.0
	for _, x := range wanted {
		found += x.share
	}
	rows := float64(p.table.rows)
	limit, _ := r.limit(p.block)
	kept := min(found, r.share(p.table, f.own()))
	if kept*rows <= float64(limit) { // the page is never full
		return false
	}
	walked := float64(limit) / kept
	fetched := found * rows
	if wanted[0].sorts || !p.block.Sorted { // the limit ends the search too
		fetched = walked * found
	}
	return walked <= fetched*walkedPerLookup
}

// alwaysSeeks reports whether the engine would take an index however soon a walk ends.
func (r *review) alwaysSeeks(t *table, wanted []index) bool {
	x := wanted[0]
	onlyEqualities := len(wanted) == 1 && x.fixed > 0 && len(r.withoutKey(t, x.parts)) <= x.fixed
	return r.engine.PrefersEquality && onlyEqualities
}

// limit returns how many rows a block needs, with those that it skips.
func (r *review) limit(b *clauses.Block) (rows int, ok bool) {
	for _, token := range b.Limits {
		text := token.Text
		if token.Kind == sqltext.Param {
			text = fmt.Sprint(r.valueOf(token))
		}
		n, err := strconv.ParseUint(text, 10, 24)
		if err != nil {
			return 0, false
		}
		rows += int(n)
	}
	return rows, rows > 0
}
