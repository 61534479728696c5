package clauses

import (
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/sql/sqltext"
)

// conditions reads an expression as conditions that must all hold.
func (r *reader) conditions(items run, b *Block) (all []Condition) {
	items = items.unwrapped()
	if len(items) == 0 {
		return nil
	}
	if items.has("OR") {
		return []Condition{r.either(items, b)}
	}
	if items.has("XOR") {
		return []Condition{{Mentions: r.appendMentions(nil, items)}}
	}
	operands := splitAtAnd(items)
	if len(operands) == 1 {
		return []Condition{r.predicate(items, b)}
	}
	for _, operand := range operands {
		all = append(all, r.conditions(operand, b)...)
	}
	return all
}

func (r *reader) either(items run, b *Block) Condition {
	c := Condition{Op: Either}
	for _, operand := range items.split("OR") {
		branch := r.conditions(operand, b)
		if len(branch) == 1 && branch[0].Op == Either {
			c.Branches = append(c.Branches, branch[0].Branches...)
			continue
		}
		c.Branches = append(c.Branches, branch)
	}
	return c
}

// splitAtAnd passes over the AND of a BETWEEN.
func splitAtAnd(items run) (operands []run) {
	start, inBetween := 0, false
	for i, it := range items {
		switch {
		case it.is("BETWEEN"):
			inBetween = true
		case it.is("AND") && inBetween:
			inBetween = false
		case it.is("AND"):
			operands = append(operands, items[start:i])
			start = i + 1
		}
	}
	return append(operands, items[start:])
}

// predicate reads what has no AND or OR of its own.
func (r *reader) predicate(items run, b *Block) Condition {
	for i, it := range items {
		if it.isSubquery() && items.at(i-1).is("EXISTS", "IN", "ANY") {
			r.subquery(it, Block{Outer: b})
		}
	}
	operand := items.skip("NOT")
	column, isColumn := r.column(operand)
	if isColumn {
		return Condition{Op: Truth, Column: column, Before: items[:len(items)-len(operand)].tokens(), Constant: true}
	}
	c := r.comparison(items)
	if c.Op == Opaque {
		return Condition{Mentions: r.appendMentions(nil, items)}
	}
	return c
}

var comparisonWords = strings.Fields("= < > ! IS IN NOT BETWEEN")

func (r *reader) comparison(items run) Condition {
	at := items.index(comparisonWords...)
	if at <= 0 {
		return Condition{}
	}
	left := items[:at]
	op, right := operator(items[at:])
	column, leftIsColumn := r.column(left)
	other, rightIsColumn := r.column(right)
	switch {
	case op == Opaque, right.has(looserWords...):
		return Condition{}
	case leftIsColumn && rightIsColumn && op == Equal:
		return Condition{Op: Equal, Column: column, Other: &other}
	case leftIsColumn && isConstant(right):
		return Condition{Op: op, Column: column, After: items[at:].tokens(), Constant: true}
	case rightIsColumn && items[at].is("=", "<", ">") && op != Among && isConstant(left):
		return Condition{Op: op, Column: other, Before: items[:len(items)-len(right)].tokens(), Constant: true}
	case leftIsColumn && len(right) == 1 && right[0].isSubquery() && op == Among:
		return Condition{Op: Among, Column: column, Subquery: r.subqueries[right[0].At]}
	case leftIsColumn && op == Equal && r.appendMentions(nil, right) == nil && !callsRandom(right):
		return Condition{Op: Equal, Column: column}
	}
	return Condition{}
}

// rejectsNull reports whether c is known to fail where its column is NULL.
func (c Condition) rejectsNull() bool {
	if c.Op == Equal && c.Constant { // but not IS or <=>
		operator := slices.Concat(c.Before, c.After)
		return !slices.ContainsFunc(operator, func(t sqltext.Token) bool { return t.Is("IS") || t.Is("<") })
	}
	return c.Op == Among || c.Op == Range || c.Op == Truth
}

// looserWords, after a comparison, make it an operand of something else or change its rules.
var looserWords = strings.Fields("= < > IS IN NOT BETWEEN LIKE COLLATE ALL")

// operators has longer spellings before those that they start with.
var operators = []struct {
	words []string
	op    Op
}{
	{strings.Fields("IS NOT NULL"), Range},
	{strings.Fields("IS NULL"), Null},
	{strings.Fields("IS TRUE"), Truth},
	{strings.Fields("IS FALSE"), Truth},
	{strings.Fields("IS NOT"), Opaque},
	{strings.Fields("IS DISTINCT"), Opaque},
	{strings.Fields("IS"), Equal},
	{strings.Fields("NOT IN"), Excludes},
	{strings.Fields("IN"), Among},
	{strings.Fields("BETWEEN"), Range},
	{strings.Fields("= ANY"), Among},
	{strings.Fields("= ="), Equal},
	{strings.Fields("="), Equal},
	{strings.Fields("< = >"), Equal},
	{strings.Fields("< >"), Excludes},
	{strings.Fields("! ="), Excludes},
	{strings.Fields("< ="), Range},
	{strings.Fields("> ="), Range},
	{strings.Fields("<"), Range},
	{strings.Fields(">"), Range},
}

// operator reads the one that items start with.
func operator(items run) (op Op, rest run) {
	for _, known := range operators {
		if !items.startsWith(known.words...) {
			continue
		}
		rest = items[len(known.words):]
		onlyOne := known.op == Among && items[0].is("IN") && !rest.at(0).isSubquery() && !rest.at(0).inside.has(",")
		if onlyOne {
			return Equal, rest
		}
		return known.op, rest
	}
	return Opaque, nil
}

// appendMentions appends the names in items, but for those of functions and those in subqueries.
func (r *reader) appendMentions(refs []Ref, items run) []Ref {
	for i, it := range items {
		if it.isSubquery() {
			continue
		}
		refs = r.appendMentions(refs, it.inside)
		if r.name(it) == "" || items.at(i+1).is(".", "(") || items.at(i-1).is(":") {
			continue
		}
		ref := Ref{Name: r.name(it)}
		if it.qualified {
			ref.Qualifier = r.name(items.at(i - 2))
		}
		refs = append(refs, ref)
	}
	return refs
}
