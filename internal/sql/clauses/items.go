package clauses

import (
	"slices"

	"github.com/granary-go/granary/internal/sql/sqltext"
)

// An item is a token, or a group: all that is in parentheses, in brackets or in a CASE.
type item struct {
	sqltext.Token // a group's first

	isGroup   bool
	inside    run
	tokens    []sqltext.Token // all that it covers
	qualified bool            // it follows a dot, and so is no keyword
}

func (it item) is(texts ...string) bool {
	return !it.qualified && slices.ContainsFunc(texts, it.Is)
}

func (it item) isSubquery() bool {
	return it.is("(") && it.inside.at(0).is("SELECT", "WITH", "VALUES", "UPDATE", "DELETE", "INSERT")
}

// A run is items that follow each other at one depth.
type run []item

// maxDepth bounds the reader's recursion.
const maxDepth = 100

// nest gathers tokens into groups. One that is left open runs to the end.
func nest(tokens []sqltext.Token) (items run, ok bool) {
	n := nester{tokens: tokens}
	items = n.until("", 0)
	return items, !n.tooDeep
}

type nester struct {
	tokens  []sqltext.Token
	next    int
	tooDeep bool
}

func (n *nester) until(closer string, depth int) (items run) {
	n.tooDeep = n.tooDeep || depth > maxDepth
	for n.next < len(n.tokens) && !n.tooDeep {
		start := n.next
		n.next++
		it := item{Token: n.tokens[start], qualified: start > 0 && n.tokens[start-1].Is(".")}
		if it.is(closer) {
			break
		}
		end := closerOf(it)
		if end != "" {
			it.isGroup = true
			it.inside = n.until(end, depth+1)
		}
		it.tokens = n.tokens[start:n.next]
		items = append(items, it)
	}
	return items
}

func closerOf(it item) string {
	switch {
	case it.is("("):
		return ")"
	case it.is("["):
		return "]"
	case it.is("CASE"):
		return "END"
	}
	return ""
}

// at returns an item that matches nothing if i is out of range.
func (r run) at(i int) item {
	if i < 0 || i >= len(r) {
		return item{Token: sqltext.Token{Kind: sqltext.Symbol}}
	}
	return r[i]
}

func (r run) from(i int) run { return r[min(i, len(r)):] }

// index returns the place of the first item that is one of texts, or -1.
func (r run) index(texts ...string) int {
	return slices.IndexFunc(r, func(it item) bool { return it.is(texts...) })
}

func (r run) has(texts ...string) bool { return r.index(texts...) >= 0 }

func (r run) startsWith(texts ...string) bool {
	for i, text := range texts {
		if !r.at(i).is(text) {
			return false
		}
	}
	return true
}

func (r run) skip(texts ...string) run {
	for r.at(0).is(texts...) {
		r = r[1:]
	}
	return r
}

func (r run) split(separators ...string) (parts []run) {
	for {
		i := r.index(separators...)
		if i < 0 {
			return append(parts, r)
		}
		parts = append(parts, r[:i])
		r = r[i+1:]
	}
}

// unwrapped takes off the parentheses around the whole of r, but for those of a subquery.
func (r run) unwrapped() run {
	for len(r) == 1 && r[0].is("(") && !r[0].isSubquery() {
		r = r[0].inside
	}
	return r
}

func (r run) tokens() (all []sqltext.Token) {
	for _, it := range r {
		all = append(all, it.tokens...)
	}
	return all
}
