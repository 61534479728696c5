package backend

// MaxWeight keeps a statement within SQLite's limit of 1,000 mentions of tables.
const MaxWeight = 500

// Weight estimates how often a read's statement mentions a table, once each mention of a CTE has
// been replaced by its text. Page is that number for the CTE of its roots.
func (r *Read) Weight(page int) int {
	const join = 2
	sets := []int{page}
	total := (1 + len(r.Selection.Parts)) * (page + join)
	for _, t := range r.Targets {
		set := len(t.Columns)*(sets[t.Source]+join) + join
		sets = append(sets, set)
		total += (1 + len(t.Selection.Parts)) * (set + join)
	}
	return total
}
