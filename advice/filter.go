package advice

import (
	"reflect"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/schemas/planner"
	"github.com/granary-go/granary/internal/sql/clauses"
	"github.com/granary-go/granary/internal/sql/sqltext"
)

// maxTerms bounds the terms of a filter, its ORs, and the sets of columns in each.
const maxTerms = 12

// A filter is the conditions that a statement puts on one place. All must hold.
type filter struct {
	terms  []term            // that an index can serve
	ors    [][]filter        // of each, one branch must hold
	others []*planner.Column // that are tested in ways that no index serves
}

// A term is a condition on a column.
type term struct {
	clauses.Condition
	column  *planner.Column
	partner *place // whose column it equals
}

func (t term) joins() bool { return t.partner != nil || t.Subquery != nil }

// fixes reports whether the term leaves its column one value.
func (t term) fixes() bool {
	return t.Op == clauses.Equal || t.Op == clauses.Null || t.Op == clauses.Truth
}

func (r *review) filterOf(p *place) filter {
	var f filter
	r.addTo(&f, p, p.block.Where)
	if p.Optional { // IS NULL then asks for the rows that the join did not find
		f.ors = nil
		f.terms = slices.DeleteFunc(f.terms, isNullTest)
	}
	r.addTo(&f, p, p.On)
	return f
}

func (r *review) addTo(f *filter, p *place, conditions []clauses.Condition) {
	for _, c := range conditions {
		switch c.Op {
		case clauses.Either:
			r.addEither(f, p, c)
		case clauses.Opaque:
			r.addMentions(f, p, c.Mentions)
		default:
			r.addTerm(f, p, c)
		}
	}
}

func (r *review) addEither(f *filter, p *place, c clauses.Condition) {
	branches := make([]filter, len(c.Branches))
	for i, conditions := range c.Branches {
		r.addTo(&branches[i], p, conditions)
		f.others = append(f.others, branches[i].others...)
	}
	if len(f.ors) < maxTerms {
		f.ors = append(f.ors, branches)
	}
}

func (r *review) addMentions(f *filter, p *place, refs []clauses.Ref) {
	for _, ref := range refs {
		at, column := r.resolve(p.block, ref)
		if at == p {
			f.others = append(f.others, column)
		}
	}
}

func (r *review) addTerm(f *filter, p *place, c clauses.Condition) {
	at, column := r.resolve(p.block, c.Column)
	t := term{Condition: c, column: column}
	if c.Other != nil {
		partner, other := r.resolve(p.block, *c.Other)
		if partner == p {
			at, partner = partner, at
			t.column, other = other, column
		}
		t.partner = partner
		if partner == nil || partner == p || r.mismatched(t.column, other) {
			r.addMentions(f, p, []clauses.Ref{c.Column, *c.Other})
			return
		}
	}
	switch {
	case at != p, c.Op == clauses.Excludes: // that keeps most rows
	case len(f.terms) < maxTerms && r.indexServes(p, t):
		f.terms = append(f.terms, t)
	case c.Op != clauses.Truth:
		f.others = append(f.others, t.column)
	}
}

func (r *review) mismatched(column, other *planner.Column) bool {
	return column != nil && other != nil && other.Class == planner.Integer && r.engine.Converts(column, planner.Whole)
}

func (r *review) indexServes(p *place, t term) bool {
	switch {
	case t.column.Class == planner.Unsortable:
		return false
	case t.Op == clauses.Truth:
		return r.engine.SeeksTruth
	case t.Subquery != nil:
		return r.engine.JoinsInWrites || !p.block.Writes
	}
	return !r.converts(t) && !r.comparesWithNull(t)
}

// converts reports whether the engine would convert a term's column to the type of its value.
func (r *review) converts(t term) bool {
	tokens := slices.Concat(t.Before, t.After)
	castToText := slices.ContainsFunc(tokens, func(token sqltext.Token) bool { return token.Is("CHAR") })
	if castToText {
		return false
	}
	return slices.ContainsFunc(tokens, func(token sqltext.Token) bool { return r.engine.Converts(t.column, r.operand(token)) })
}

// comparesWithNull reports whether a term can hold for no row, as a planner sees by itself.
func (r *review) comparesWithNull(t term) bool {
	if len(t.After) != 2 || !t.After[0].Is("=") {
		return false
	}
	value := t.After[1]
	nullArgument := value.Kind == sqltext.Param && r.valueOf(value) == nil
	return nullArgument || value.Is("NULL")
}

var fractionalTypes = []string{"numeric", "decimal", "float", "float4", "float8", "real", "double"}

func (r *review) operand(t sqltext.Token) planner.Operand {
	arg := reflect.ValueOf(r.valueOf(t))
	switch {
	case slices.ContainsFunc(fractionalTypes, t.Is), t.Kind == sqltext.Number && strings.Contains(t.Text, "."):
		return planner.Fractional
	case t.Kind == sqltext.Number, arg.CanInt(), arg.CanUint(), arg.CanFloat(): // an argument has no type of its own to widen to
		return planner.Whole
	}
	return planner.Unknown
}

// own returns the terms that depend on no other table.
func (f filter) own() []term { return slices.DeleteFunc(slices.Clone(f.terms), term.joins) }

// servedBy returns the terms by which an index can be searched.
func (f filter) servedBy(x *planner.Index) (served []term) {
	for _, part := range x.Parts {
		on := termsOn(f.terms, part.Column)
		served = append(served, on...)
		if !slices.ContainsFunc(on, func(t term) bool { return t.Op != clauses.Range }) {
			break
		}
	}
	return served
}

func termsOn(terms []term, column *planner.Column) []term {
	return slices.DeleteFunc(slices.Clone(terms), func(t term) bool { return t.column != column })
}
