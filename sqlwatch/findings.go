package sqlwatch

import (
	"fmt"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/sql/sqltext"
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
