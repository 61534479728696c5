package advice

import (
	"fmt"

	"github.com/granary-go/granary/internal/schemas/planner"
	"github.com/granary-go/granary/internal/sql/clauses"
	"github.com/granary-go/granary/internal/sql/sqltext"
)

// A share is the part of a table's rows that some conditions keep, from 0 to 1.
const (
	selective = 0.05 // up to this, each engine prefers an index to a scan
	useful    = 0.6  // above this, a condition does not earn a column in an index
)

// maxSamples bounds the samples that are read for one statement.
const maxSamples = 100

// share estimates how much of a table meets all of some terms. A value that is not known is
// taken for an average one.
func (r *review) share(t *table, terms []term) float64 {
	share := 1.0
	var constant []term
	for _, term := range terms {
		if term.Constant {
			constant = append(constant, term)
			continue
		}
		share /= r.distinct(t, term.column)
	}
	if constant == nil {
		return share
	}
	return share * r.sampledShare(t, constant)
}

func (r *review) sampledShare(t *table, terms []term) float64 {
	w := writer{syntax: r.engine.Syntax}
	var columns []*planner.Column
	w.text.WriteString("SELECT count(*), count(CASE WHEN ")
	for i, term := range terms {
		if i > 0 {
			w.text.WriteString(" AND ")
		}
		r.writeTerm(&w, term)
		columns = append(columns, term.column)
	}
	w.text.WriteString(" THEN 1 END) FROM " + r.tables.sample(t, columns))
	counts := r.sample(w.request())
	if counts == nil || counts[0] == 0 {
		return 1
	}
	return float64(counts[1]) / float64(counts[0])
}

func (r *review) writeTerm(w *writer, t term) {
	w.text.WriteString("(")
	r.writeTokens(w, t.Before)
	w.text.WriteString(" " + r.engine.Dialect.Ident(t.column.Name) + " ")
	r.writeTokens(w, t.After)
	w.text.WriteString(")")
}

func (r *review) writeTokens(w *writer, tokens []sqltext.Token) {
	for i, t := range tokens {
		if i > 0 && t.At > tokens[i-1].At+len(tokens[i-1].Text) {
			w.text.WriteString(" ")
		}
		if t.Kind == sqltext.Param {
			w.argument(r.args[t.At])
			continue
		}
		w.text.WriteString(t.Text)
	}
}

// distinct returns how many values a column has in the sample, and at least 1.
func (r *review) distinct(t *table, c *planner.Column) float64 {
	sql := fmt.Sprintf("SELECT count(DISTINCT %s) FROM %s", r.engine.Dialect.Ident(c.Name), r.tables.sample(t, []*planner.Column{c}))
	counts := r.sample(planner.Request{SQL: sql})
	if counts == nil {
		return 1
	}
	return float64(max(counts[0], 1))
}

// sample returns nil after a failure, and beyond maxSamples.
func (r *review) sample(request planner.Request) []int64 {
	key := fmt.Sprintf("%#v", request)
	counts, known := r.sampled[key]
	if known || r.err != nil || len(r.sampled) >= maxSamples {
		return counts
	}
	counts, r.err = r.tables.numbers(r.ctx, request)
	r.sampled[key] = counts
	return counts
}

// reach estimates how much of a place's table a join looks up.
func (r *review) reach(p *place, t term) float64 {
	one := 1 / r.distinct(p.table, t.column)
	switch {
	case t.Subquery != nil:
		return max(one, r.keptOfBlock(t.Subquery))
	case t.partner.block != p.block && p.block.PerRow: // there is no other way than to look up each
		return one
	case p.Optional && r.drivesPage(t.partner):
		return one
	}
	reach := r.kept(t.partner)
	if t.partner.table != nil {
		reach = min(reach, reach*float64(t.partner.table.rows)*one)
	}
	return max(one, reach)
}

// kept estimates how much of a place is left by its own conditions and by its joins.
func (r *review) kept(p *place) float64 {
	if p.hasKept {
		return p.kept
	}
	p.hasKept = true
	p.kept = 1 // for a join that leads back here
	switch {
	case p.Derived != nil:
		p.kept = r.keptOfBlock(p.Derived)
	case p.Table.Table == "": // a function, such as one that lists the keys in an argument
		p.kept = 0
	case p.table != nil:
		p.kept = r.keptOfTable(p)
	}
	return p.kept
}

func (r *review) keptOfTable(p *place) float64 {
	f := r.filterOf(p)
	kept := r.share(p.table, f.own())
	for _, t := range f.terms {
		if t.joins() && kept > selective {
			kept = min(kept, r.reach(p, t))
		}
	}
	return kept
}

// keptOfBlock is 0 for a subquery of a few rows, whatever they come from.
func (r *review) keptOfBlock(b *clauses.Block) float64 {
	const fewRows = 500
	limit, limited := r.limit(b)
	fewAtMost := limited && limit <= fewRows
	if fewAtMost || len(b.Sources) == 0 {
		return 0
	}
	kept := 1.0
	for _, s := range b.Sources {
		p := r.places[s] // nil for a branch of a union
		if p != nil && !p.Optional {
			kept = min(kept, r.kept(p))
		}
	}
	return kept
}
