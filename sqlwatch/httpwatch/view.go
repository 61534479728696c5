package httpwatch

import (
	"context"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

// A view is what one load of the page shows.
type view struct {
	Filter   string
	Requests []*request // that pass the filter

	ShowsRoutes bool
	Routes      []route

	Gone     bool // the request that was asked for is no longer kept
	Chosen   *request
	Findings []shownFinding
	Rows     []*row // that pass the filter

	Opened *row
	Calls  []call // of Opened
	Plan   *plan  // of Opened, if it was asked for
}

type shownFinding struct {
	finding
	Calls []call
}

func (w *Watcher) newView(ctx context.Context, query url.Values) *view {
	v := &view{Filter: clip(strings.TrimSpace(query.Get("q"))), ShowsRoutes: query.Has("routes")}
	f := filter(strings.ToLower(v.Filter))
	all := w.history.newestFirst()
	v.Requests = slices.DeleteFunc(slices.Clone(all), func(r *request) bool { return !f.passesRequest(r) })
	if v.ShowsRoutes {
		v.Routes = w.history.worstRoutes()
		return v
	}

	if id := query.Get("request"); id != "" {
		v.Chosen = find(all, func(r *request) bool { return strconv.Itoa(r.ID) == id })
		v.Gone = v.Chosen == nil
	} else if len(v.Requests) > 0 {
		v.Chosen = v.Requests[0]
	}
	if v.Chosen == nil {
		return v
	}

	source := &sources{files: map[string][]string{}}
	if w.config.ShowSource {
		source.left = maxExcerpts
	}
	v.Rows = f.rowsOf(v.Chosen)
	v.Opened = find(v.Rows, func(r *row) bool { return strconv.Itoa(r.ID) == query.Get("row") })
	if v.Opened != nil {
		v.Calls = source.calls(v.Opened.Stack)
	}
	if v.Opened != nil && v.Opened.Explainable() && query.Has("plan") {
		v.Plan = w.explain(ctx, *v.Opened.explainable)
	}
	for _, found := range v.Chosen.Findings {
		v.Findings = append(v.Findings, shownFinding{found, source.calls(found.Stack())})
	}
	return v
}

func find[T any](list []*T, match func(*T) bool) *T {
	at := slices.IndexFunc(list, match)
	if at < 0 {
		return nil
	}
	return list[at]
}

// A filter is text to look for, in lower case. The empty one passes everything.
type filter string

func (f filter) passes(texts ...string) bool {
	return slices.ContainsFunc(texts, func(text string) bool { return strings.Contains(strings.ToLower(text), string(f)) })
}

func (f filter) passesRow(r *row) bool { return f.passes(r.SQL, r.Caller) || f.passes(r.Stack...) }

func (f filter) passesHeading(r *request) bool {
	return f.passes(r.Method+" "+r.URL, r.Route, r.Badge())
}

func (f filter) passesRequest(r *request) bool {
	inFinding := func(found finding) bool { return f.passes(found.Shape, found.Via, found.Caller) }
	return f.passesHeading(r) || slices.ContainsFunc(r.Rows, f.passesRow) || slices.ContainsFunc(r.Findings, inFinding)
}

// rowsOf returns all the rows of a request that passes for its own sake.
func (f filter) rowsOf(r *request) []*row {
	if f.passesHeading(r) {
		return r.Rows
	}
	return slices.DeleteFunc(slices.Clone(r.Rows), func(r *row) bool { return !f.passesRow(r) })
}
