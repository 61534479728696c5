package sqlwatch

import (
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/watching/stack"
)

// Ignore names statements that are never findings. They are still counted. Unlike
// [Allow], it needs no change to the code that sends them.
type Ignore struct {
	// Callers are matched against each of the program's own frames in the stack. One is
	// a part of a function's name or of a file's path, such as "audit.(*Log).Write" or
	// "internal/legacy/", or the end of a path with a line, such as "orders.go:42".
	Callers []string

	// SQL is parts of a statement's shape, in any case, such as "FROM sessions".
	// Quotes around names do not count.
	SQL []string
}

// Ignoring returns a copy of the recording so far, whose findings leave out the
// statements that ignore names.
func (r *Recorder) Ignoring(ignore Ignore) *Recorder {
	ignore.Callers = slices.Concat(r.ignore.Callers, ignore.Callers)
	ignore.SQL = slices.Concat(r.ignore.SQL, ignore.SQL)
	r.mu.Lock()
	defer r.mu.Unlock()
	return &Recorder{
		threshold: r.threshold,
		keep:      r.keep,
		ignore:    ignore,
		origin:    r.origin,
		entries:   slices.Clip(r.entries),
		dropped:   slices.Clip(r.dropped),
		counts:    r.counts,
		trips:     r.trips,
		cache:     slices.Clone(r.cache),
	}
}

func (ignore Ignore) matches(e entry) bool {
	for _, pattern := range ignore.Callers {
		if pattern != "" && slices.ContainsFunc(e.stack.Frames, func(f stack.Frame) bool { return frameMatches(f, pattern) }) {
			return true
		}
	}
	if len(ignore.SQL) == 0 {
		return false
	}
	shape := plainly(e.Shape())
	return slices.ContainsFunc(ignore.SQL, func(part string) bool {
		part = plainly(Statement{SQL: unquoter.Replace(part), System: e.System}.Shape())
		return part != "" && strings.Contains(shape, part)
	})
}

func frameMatches(f stack.Frame, pattern string) bool {
	file, line := stack.SplitPlace(pattern)
	if line == 0 {
		return strings.Contains(f.Function, pattern) || strings.Contains(f.File, pattern)
	}
	return f.Line == line && strings.HasSuffix("/"+f.File, "/"+strings.TrimPrefix(file, "/"))
}

var unquoter = strings.NewReplacer(`"`, "", "`", "")

func plainly(shape string) string { return unquoter.Replace(strings.ToLower(shape)) }
