package sqltext

import (
	"slices"
	"strings"
)

// quotedValues returns where the tokens start that are in double quotes and yet seem to
// be strings. SQLite takes such a token for one if no column has that name, which the text
// alone does not tell. It counts as a string where a value is usual, unless the statement
// also uses it as a name.
func quotedValues(sql string) map[int]bool {
	if !strings.Contains(sql, `"`) {
		return nil
	}
	r := quoteReader{tokens: slices.Collect(Tokens(sql, SQLite))}
	names := map[string]bool{}
	var candidates []Token
	for i, t := range r.tokens {
		r.pass(i)
		switch {
		case t.Kind != Quoted:
		case t.Text[0] == '"' && r.expectsValue(i):
			candidates = append(candidates, t)
		default:
			names[strings.ToLower(t.Name())] = true
		}
	}
	values := map[int]bool{}
	for _, t := range candidates {
		values[t.At] = !names[strings.ToLower(t.Name())]
	}
	return values
}

type quoteReader struct {
	tokens []Token

	open    []bool // whether each open parenthesis holds values
	closed  bool   // the same, of the last one that was closed
	between bool   // after a BETWEEN, until its AND
	rangeTo int    // where that AND is
}

func (r *quoteReader) is(i int, texts ...string) bool {
	return i >= 0 && i < len(r.tokens) && slices.ContainsFunc(texts, r.tokens[i].Is)
}

// pass takes note of the token at i.
func (r *quoteReader) pass(i int) {
	switch {
	case r.is(i, "("):
		r.open = append(r.open, r.opensValues(i))
	case r.is(i, ")") && len(r.open) > 0:
		last := len(r.open) - 1
		r.closed, r.open = r.open[last], r.open[:last]
	case r.is(i, "BETWEEN"):
		r.between = true
	case r.is(i, "AND") && r.between:
		r.between, r.rangeTo = false, i
	}
}

func (r *quoteReader) opensValues(i int) bool {
	if r.is(i+1, "SELECT", "WITH") {
		return false
	}
	isNextRow := r.closed && r.is(i-1, ",") && r.is(i-2, ")")
	isCallForValue := i > 0 && r.tokens[i-1].Kind == Word && r.followsOperator(i-1)
	return r.is(i-1, "IN", "VALUES") || isNextRow || isCallForValue || r.followsOperator(i) || r.inValues()
}

func (r *quoteReader) inValues() bool { return len(r.open) > 0 && r.open[len(r.open)-1] }

func (r *quoteReader) followsOperator(i int) bool {
	negatedIs := r.is(i-1, "NOT") && r.is(i-2, "IS")
	endsRange := r.rangeTo > 0 && r.rangeTo == i-1
	return negatedIs || endsRange || r.is(i-1, "=", "<", ">", "|", "IS", "LIKE", "GLOB", "MATCH", "REGEXP", "BETWEEN", "THEN", "ELSE")
}

func (r *quoteReader) expectsValue(i int) bool {
	if r.is(i-1, ".", "AS") || r.is(i+1, ".", "(") {
		return false
	}
	return r.followsOperator(i) || r.inValues()
}
