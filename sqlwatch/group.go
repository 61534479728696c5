package sqlwatch

import (
	"fmt"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/sql/sqltext"
	"github.com/granary-go/granary/internal/watching/stack"
)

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

func (g *group) varies() bool {
	first := g.entries[0].exact()
	return slices.ContainsFunc(g.entries[1:], func(e entry) bool { return e.exact() != first })
}

// isCopy reports whether the statements are bulk loads, whose rows a recording does not have.
func (g *group) isCopy() bool {
	first := g.entries[0]
	return first.Kind == Insert && sqltext.Copies(first.SQL, first.syntax())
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
