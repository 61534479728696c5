package sqlwatch

import (
	"fmt"
	"slices"
	"time"

	"github.com/granary-go/granary/internal/watching/chunks"
	"github.com/granary-go/granary/internal/watching/stack"
)

// Repeats returns the N+1 queries: statements of one shape, from one stack of the
// program's own calls, that differ in their values. Chunks and pages of many rows are
// not, nor is what is done once for each of them.
func (r *Recorder) Repeats() []Finding {
	entries := r.inOrder()
	cures := slices.Concat(r.batches(entries), furtherPages(entries))
	var suspects []*group
	for _, g := range joinRecursion(groupBy(r.suspects(entries), shapeAndStack)) {
		from := g.entries[0].stack
		switch {
		case from.IsLooplessLibrary(), from.SendsBatches(r.origin):
		case len(g.entries) > 1 && g.isChunks():
			cures = append(cures, g)
		default:
			suspects = append(suspects, g)
		}
	}
	suspects = slices.DeleteFunc(suspects, func(g *group) bool { return slices.ContainsFunc(cures, g.keepsPaceWith) })

	var found []Finding
	for _, l := range r.loopsOf(suspects) {
		if r.isMany(l.group) && l.isOneByOne() {
			found = append(found, l.finding(l.path))
		}
	}
	return found
}

// A loop is the statements of one loop, from wherever that was called.
type loop struct {
	*group
	path []stack.Frame // from the loop to the caller
}

// loopsOf returns the loops that have gone round, each with all that it has sent.
func (r *Recorder) loopsOf(groups []*group) (loops []loop) {
	byPath := map[groupKey]*group{}
	keyOf := func(g *group, path []stack.Frame) groupKey { return groupKey{g.shape, fmt.Sprint(path)} }
	wentRoundFirst := slices.SortedStableFunc(slices.Values(groups), func(a, b *group) int {
		return min(len(b.entries), 2) - min(len(a.entries), 2)
	})
	for _, g := range wentRoundFirst {
		wentRound := len(g.entries) > 1
		if !wentRound && len(loops) == 0 {
			break
		}
		path, isCertain := g.recursion, false
		if path == nil {
			path, isCertain = g.entries[0].stack.FromLoop(r.origin)
		}
		same := byPath[keyOf(g, path)]
		switch {
		case same != nil:
			same.entries = append(same.entries, g.entries...)
		case wentRound:
			loops = append(loops, loop{g, path})
			if isCertain {
				byPath[keyOf(g, path)] = g
			}
		}
	}
	return loops
}

// batches returns the statements of each call to a library that works in batches.
func (r *Recorder) batches(entries []entry) []*group {
	entries = slices.DeleteFunc(slices.Clone(entries), func(e entry) bool { return e.Kind == Other })
	groups := groupBy(entries, func(e entry, _ string) groupKey { return groupKey{where: e.stack.Key} })
	return slices.DeleteFunc(groups, func(g *group) bool { return !g.entries[0].stack.SendsBatches(r.origin) })
}

// furtherPages returns the pages that are Intended, as Granary's are after the first.
func furtherPages(entries []entry) []*group {
	entries = slices.DeleteFunc(slices.Clone(entries), func(e entry) bool { return !e.Intended || e.Kind != Select })
	return slices.DeleteFunc(groupBy(entries, shapeAndStack), func(g *group) bool { return len(g.entries) > 1 && !g.isChunks() })
}

// keepsPaceWith reports whether no two of g's statements come without one of cure's between them.
func (g *group) keepsPaceWith(cure *group) bool {
	previous := -1
	for _, e := range g.entries {
		turn, _ := slices.BinarySearchFunc(cure.entries, e.Start, func(e entry, t time.Time) int { return e.Start.Compare(t) })
		if turn == previous {
			return false
		}
		previous = turn
	}
	return true
}

func (g *group) isChunks() bool {
	if g.isCopy() {
		return !g.isSmallCopies()
	}
	if !g.varies() {
		return false
	}
	statements := make([]chunks.Statement, len(g.entries))
	for i, e := range g.entries {
		statements[i] = chunks.Statement{SQL: e.SQL, Syntax: e.syntax(), Args: e.Args, Rows: e.Rows}
	}
	return chunks.Are(statements)
}

// isSmallCopies asks for more than other statements need, since a copy is meant as the
// cure. A driver that streams a copy has a statement of no rows for each row.
func (g *group) isSmallCopies() bool {
	const leastCopies, mostRows = 3, 9
	isLargeOrStreamed := func(e entry) bool { return e.Rows == 0 || e.Rows > mostRows }
	return len(g.entries) >= leastCopies && !slices.ContainsFunc(g.entries, isLargeOrStreamed)
}

// isOneByOne reports whether statements that are not chunks do the same for different things.
func (g *group) isOneByOne() bool {
	mayBeOneWrapperTwice := g.recursion != nil && len(g.entries) == 2
	if mayBeOneWrapperTwice {
		return false
	}
	return g.isCopy() || g.varies()
}

// joinRecursion makes one group of those that are the levels of a recursion.
func joinRecursion(groups []*group) []*group {
	byKey := map[groupKey]*group{}
	for _, g := range groups {
		byKey[shapeAndStack(g.entries[0], g.shape)] = g
	}
	depth := func(g *group) int { return len(g.entries[0].stack.Frames) }
	deepestFirst := slices.SortedStableFunc(slices.Values(groups), func(a, b *group) int { return depth(b) - depth(a) })
	for _, g := range deepestFirst {
		outer, call := g.outerLevel(byKey)
		if outer == nil {
			continue
		}
		outer.entries = append(outer.entries, g.entries...)
		if depth(outer) < depth(g) {
			outer.recursion = g.entries[0].stack.From(call)
		}
		g.entries = nil
	}
	groups = slices.DeleteFunc(groups, func(g *group) bool { return g.entries == nil })
	for _, g := range groups {
		slices.SortStableFunc(g.entries, byStart)
	}
	return groups
}

// outerLevel returns the group that g is a deeper level of, or nil, and the index of the
// recursive call in g's stack. Where only the leaves send, the first stands for that level.
func (g *group) outerLevel(byKey map[groupKey]*group) (outer *group, call int) {
	from := g.entries[0].stack
	for key, call := range from.Shallower() {
		outer = byKey[groupKey{g.shape, key}]
		if outer != nil {
			return outer, call
		}
	}
	key, call, ok := from.Collapsed()
	if !ok {
		return nil, 0
	}
	outer = byKey[groupKey{g.shape, key}]
	if outer == nil {
		byKey[groupKey{g.shape, key}] = g
		g.recursion = from.From(call)
	}
	return outer, call
}
