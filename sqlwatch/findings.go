package sqlwatch

import (
	"fmt"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/sql/sqltext"
	"github.com/granary-go/granary/internal/watching/chunks"
	"github.com/granary-go/granary/internal/watching/stack"
)

// A Finding is statements that are alike.
type Finding struct {
	Kind   Kind
	Shape  string
	Count  int
	Caller string // "file:line" of the first
	Fetch  string // see Statement.Fetch

	// Via is what [Finding.Stack] has before Caller, with a newline after each. It is
	// text so that findings can be compared.
	Via string
}

// Stack returns the "file:line" of each of the program's own calls that led to the
// statements. For an N+1 the first is the call inside the loop. The last is Caller.
//
// The loop is looked up in the source files. Where they are not at hand, the stack
// starts further out, and the loop is one of its lines.
func (f Finding) Stack() []string { return strings.Split(f.Via+f.Caller, "\n") }

func (f Finding) String() string {
	const most = 300
	shape := f.Shape
	if len(shape) > most { // the end of a statement says more than its middle
		shape = strings.ToValidUTF8(shape[:most/2]+" … "+shape[len(shape)-most/2:], "")
	}
	text := fmt.Sprintf("%d × %s\n    at %s", f.Count, shape, strings.Join(f.Stack(), "\n    at "))
	if f.Fetch != "" {
		text += fmt.Sprintf("\n    granary.Fetch(%q) would load it up front", f.Fetch)
	}
	return text
}

// Groups returns all the statements, grouped by shape and caller.
func (r *Recorder) Groups() []Finding {
	var found []Finding
	for _, g := range groupBy(r.inOrder(), shapeAndCaller) {
		found = append(found, g.finding(nil))
	}
	return found
}

// Repeats returns the N+1 queries: statements of one shape, from one stack of the
// program's own calls, that differ in their values. Chunks and pages of many rows are not.
func (r *Recorder) Repeats() []Finding {
	var found []Finding
	for _, g := range joinRecursion(groupBy(r.suspects(r.inOrder()), shapeAndStack)) {
		if !r.isMany(g) || !g.isOneByOne() {
			continue
		}
		path, atFault := g.recursion, true
		if path == nil {
			path, atFault = g.entries[0].stack.Blame(r.origin)
		}
		if atFault {
			found = append(found, g.finding(path))
		}
	}
	return found
}

// Duplicates returns the statements that were sent more than once with the very
// same values, from wherever.
func (r *Recorder) Duplicates() []Finding {
	var found []Finding
	for _, g := range groupBy(r.suspects(r.inOrder()), sameValues) {
		if r.isMany(g) && !g.isCopy() {
			found = append(found, g.finding(nil))
		}
	}
	return found
}

func (r *Recorder) isMany(g *group) bool { return len(g.entries) >= max(r.threshold, 2) }

// suspects removes the entries that cannot be findings.
func (r *Recorder) suspects(entries []entry) []entry {
	return slices.DeleteFunc(entries, func(e entry) bool {
		works := e.Kind != Other || sqltext.Calls(e.SQL, e.syntax())
		return e.Intended || !works || r.ignore.matches(e)
	})
}

// A group is entries of one shape, in their order.
type group struct {
	shape   string
	entries []entry

	// recursion leads from the recursive call to the caller, if the entries come from
	// several levels.
	recursion []stack.Frame
}

type groupKey struct{ what, where string }

func shapeAndCaller(e entry, shape string) groupKey { return groupKey{shape, e.Caller} }
func shapeAndStack(e entry, shape string) groupKey  { return groupKey{shape, e.stack.Key} }
func sameValues(e entry, _ string) groupKey         { return groupKey{what: e.exact()} }

func (s Statement) exact() string { return fmt.Sprintf("%s\x00%#v", s.SQL, s.Args) }

func groupBy(entries []entry, keyOf func(e entry, shape string) groupKey) []*group {
	var groups []*group
	byKey := map[groupKey]*group{}
	shapes := map[string]string{}
	for _, e := range entries {
		shape, ok := shapes[e.SQL]
		if !ok {
			shape = e.Shape()
			shapes[e.SQL] = shape
		}
		key := keyOf(e, shape)
		if byKey[key] == nil {
			byKey[key] = &group{shape: shape}
			groups = append(groups, byKey[key])
		}
		byKey[key].entries = append(byKey[key].entries, e)
	}
	return groups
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
		from := g.entries[0].stack
		for key, call := range from.Shallower() {
			outer := byKey[groupKey{g.shape, key}]
			if outer == nil {
				continue
			}
			outer.entries = append(outer.entries, g.entries...)
			outer.recursion = from.From(call)
			g.entries = nil
			break
		}
	}
	groups = slices.DeleteFunc(groups, func(g *group) bool { return g.entries == nil })
	for _, g := range groups {
		slices.SortStableFunc(g.entries, byStart)
	}
	return groups
}

func (g *group) varies() bool {
	first := g.entries[0].exact()
	return slices.ContainsFunc(g.entries[1:], func(e entry) bool { return e.exact() != first })
}

// isCopy reports whether the statements are bulk loads, whose rows a recording does not have.
func (g *group) isCopy() bool {
	first := g.entries[0]
	return first.Kind == Insert && sqltext.Copies(first.SQL, first.syntax())
}

// isOneByOne reports whether the statements do the same for different things, where
// fewer could do it for many.
func (g *group) isOneByOne() bool {
	if g.isCopy() {
		return g.isSmallCopies()
	}
	if !g.varies() {
		return false
	}
	statements := make([]chunks.Statement, len(g.entries))
	for i, e := range g.entries {
		statements[i] = chunks.Statement{SQL: e.SQL, Syntax: e.syntax(), Args: e.Args, Rows: e.Rows}
	}
	return !chunks.Are(statements)
}

// isSmallCopies asks for more than other statements need, since a copy is meant as the
// cure. A driver that streams a copy has a statement of no rows for each row.
func (g *group) isSmallCopies() bool {
	const leastCopies, mostRows = 3, 9
	isSmall := func(e entry) bool { return e.Rows > 0 && e.Rows <= mostRows }
	return len(g.entries) >= leastCopies && !slices.ContainsFunc(g.entries, func(e entry) bool { return !isSmall(e) })
}

// finding describes g. Path is the frames that lead to its caller, and that one too.
func (g *group) finding(path []stack.Frame) Finding {
	var via strings.Builder
	for _, f := range path[:max(len(path)-1, 0)] {
		via.WriteString(f.Place() + "\n")
	}
	first := g.entries[0]
	return Finding{Kind: first.Kind, Shape: g.shape, Count: len(g.entries), Caller: first.Caller, Fetch: first.Fetch, Via: via.String()}
}
