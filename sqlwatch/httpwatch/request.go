package httpwatch

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/granary-go/granary/sqlwatch"
)

// maxShown bounds what the page keeps of a request: its rows, its bars, and its findings of each sort.
const maxShown = 500

// A request is what the page keeps. All its text is clipped. It never changes once it is
// in the history.
type request struct {
	ID                 int
	Method, URL, Route string
	Status             string
	Start              time.Time
	Duration, InSQL    time.Duration
	Count, RoundTrips  int
	Cache              []sqlwatch.CacheEvent
	Findings           []finding // the worst sort first
	Rows               []*row
}

// The sorts of finding, which are also classes in the style sheet.
const (
	repeat    = "repeat"
	dropped   = "dropped"
	duplicate = "duplicate"
)

type finding struct {
	sqlwatch.Finding
	Sort string
}

// Plural names the statements. The only others that make a finding are calls.
func (f finding) Plural() string {
	if f.Kind == sqlwatch.Other {
		return "calls"
	}
	return string(f.Kind) + "s"
}

func (r *request) hasSQL() bool { return r.Count > 0 || len(r.Findings) > 0 }

// Badge names the worst of the findings that need a mend, or is "".
func (r *request) Badge() string {
	if len(r.Findings) == 0 {
		return ""
	}
	return map[string]string{repeat: "N+1", dropped: "context"}[r.Findings[0].Sort]
}

// Drawn returns how many statements are on the timeline.
func (r *request) Drawn() int { return min(r.Count, maxShown) }

// Shown returns how many statements the rows stand for.
func (r *request) Shown() (n int) {
	for _, row := range r.Rows {
		n += row.Count
	}
	return n
}

func (w *Watcher) summarise(r *http.Request, x *exchange, took time.Duration, found findings) *request {
	out := &request{
		Method:     clip(r.Method),
		URL:        clip(r.URL.Path),
		Route:      clip(r.Method + " " + routeOf(x.request.Pattern, r.URL.Path)),
		Status:     x.response.outcome(),
		Start:      x.start,
		Duration:   max(took, 1),
		RoundTrips: x.recorder.RoundTrips(),
		Cache:      x.recorder.Cache(),
		Findings:   slices.Concat(clipped(found.repeats, repeat), clipped(found.dropped, dropped), clipped(found.duplicates, duplicate)),
	}
	out.Count, out.InSQL = x.totals()
	if w.config.ShowArguments {
		out.URL = clip(r.URL.RequestURI())
	}
	out.Rows = w.fold(x.statements(), out, found.repeats)
	return out
}

func clipped(found []sqlwatch.Finding, sort string) []finding {
	var out []finding
	for _, f := range found[:min(len(found), maxShown)] {
		f.Shape = clip(f.Shape)
		out = append(out, finding{f, sort})
	}
	return out
}

// routeOf returns the path of a ServeMux's pattern. Without one, or for one that stands
// for a whole tree, it returns the path with "{id}" for each part that seems to be one.
func routeOf(pattern, path string) string {
	_, route, ok := strings.Cut(pattern, "/")
	if ok && !strings.HasSuffix(pattern, "/") {
		return "/" + route
	}
	parts := strings.Split(path, "/")
	for i, part := range parts {
		if looksLikeID(part) {
			parts[i] = "{id}"
		}
	}
	return strings.Join(parts, "/")
}

// looksLikeID accepts numbers, and long names with digits, but not "v2" or "oauth2".
func looksLikeID(part string) bool {
	const shortestCode = 12
	isNumber := !strings.ContainsFunc(part, func(c rune) bool { return !unicode.IsDigit(c) })
	return strings.ContainsFunc(part, unicode.IsDigit) && (isNumber || len(part) >= shortestCode)
}

// clip returns a copy of at most about 1,000 bytes, which says what it has left out.
func clip(s string) string {
	const half = 500
	if len(s) <= 2*half {
		return strings.Clone(s)
	}
	return strings.ToValidUTF8(fmt.Sprintf("%s … (%d more bytes) … %s", s[:half], len(s)-2*half, s[len(s)-half:]), "")
}
