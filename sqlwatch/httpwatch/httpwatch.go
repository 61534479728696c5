// Package httpwatch records the SQL of each HTTP request. It logs N+1 queries, dropped
// contexts and slow statements, adds a Server-Timing header, and can show recent requests
// on a page.
package httpwatch

import (
	"cmp"
	"context"
	"log/slog"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/granary-go/granary/sqlwatch"
)

// Config configures a [Watcher]. The zero Config has all the defaults.
type Config struct {
	Logger    *slog.Logger  // for warnings; slog.Default() if nil
	Slow      time.Duration // a statement that takes this long is slow; 100 ms if 0
	Threshold int           // how many like statements make a finding; 2 if 0
	History   int           // how many requests the page keeps; 100 if 0

	// ShowArguments puts values on the page: arguments, literals, query strings
	// and the text of errors. They never go to the log.
	ShowArguments bool

	// ShowSource puts a few lines of source around each call of a stack on the page.
	ShowSource bool

	// Explainer lets the page show a statement's plan and index advice on request.
	// The page then keeps arguments in memory, whether it shows them or not.
	Explainer Explainer

	// Ignore names statements that are never findings.
	Ignore *sqlwatch.Ignore

	// Strict is for development. It answers a request that has an N+1 or a dropped
	// context with status 500 and the findings. What the handler wrote to the database
	// stays. The response is held back until the handler returns or flushes, or has
	// written 4 MiB; a finding after that is only logged.
	Strict bool
}

// An Explainer returns the plan of a statement, and the statements that create the
// indexes that it lacks, without running it. An advice.Advisor is one.
type Explainer interface {
	Explain(context.Context, sqlwatch.Statement) (plan string, fixes []string, err error)
}

// maxExamined is how many statements of one request are looked at for findings.
const maxExamined = 10_000

// Watcher watches requests. It is safe for concurrent use.
type Watcher struct {
	config  Config
	hasPage atomic.Bool // without one, no history is kept
	history history
}

// New returns a watcher.
func New(config Config) *Watcher {
	config.Slow = cmp.Or(config.Slow, 100*time.Millisecond)
	config.History = max(cmp.Or(config.History, 100), 1)
	return &Watcher{config: config, history: history{size: config.History}}
}

// Middleware records the statements that next sends under the request's context.
func (w *Watcher) Middleware(next http.Handler) http.Handler {
	return http.HandlerFunc(func(rw http.ResponseWriter, r *http.Request) {
		ctx, rec := sqlwatch.Record(r.Context(), sqlwatch.Threshold(w.config.Threshold), sqlwatch.Keep(maxExamined))
		x := &exchange{recorder: rec, ignore: w.config.Ignore, start: time.Now(), forPage: w.hasPage.Load()}
		x.request = r.WithContext(context.WithValue(sqlwatch.Watch(ctx, x), w, x))
		x.response = &response{ResponseWriter: rw, exchange: x}
		handler := next
		if w.config.Strict {
			handler = strictly(next, x)
		}
		defer w.finish(r, x)
		sqlwatch.Follow(ctx, func() { handler.ServeHTTP(x.response, x.request) })
		x.response.begin(http.StatusOK)
	})
}

// finish takes r as it came, since the handler may have changed its own copy.
func (w *Watcher) finish(r *http.Request, x *exchange) {
	if x.isPage.Load() {
		return
	}
	took := time.Since(x.start)
	rec := x.recording()
	found := findings{repeats: rec.Repeats(), dropped: rec.Dropped()}
	w.log(r, x, found)
	if x.forPage {
		found.duplicates = rec.Duplicates()
		w.history.add(w.summarise(r, x, took, found))
	}
}

type findings struct{ repeats, dropped, duplicates []sqlwatch.Finding }

func (w *Watcher) log(r *http.Request, x *exchange, found findings) {
	logger := cmp.Or(w.config.Logger, slog.Default())
	warn := func(message, shape, caller string, attrs ...any) {
		common := []any{"method", r.Method, "path", clip(r.URL.Path), "sql", clip(shape), "caller", caller}
		logger.WarnContext(r.Context(), message, append(common, attrs...)...)
	}
	for _, f := range found.repeats {
		warn("sqlwatch: N+1 query", f.Shape, f.Caller, attributesOf(f)...)
	}
	for _, f := range found.dropped {
		warn("sqlwatch: dropped context", f.Shape, f.Caller, attributesOf(f)...)
	}
	for _, s := range x.recorder.Statements() {
		if s.Duration >= w.config.Slow {
			warn("sqlwatch: slow statement", s.Shape(), s.Caller, "duration", s.Duration)
		}
	}
	count, _ := x.totals()
	if count > maxExamined {
		warn("sqlwatch: too many statements to examine", "", "", "count", count)
	}
}

func attributesOf(f sqlwatch.Finding) []any {
	attrs := []any{"count", f.Count}
	if f.Fetch != "" {
		attrs = append(attrs, "fetch", f.Fetch)
	}
	if f.Via != "" {
		attrs = append(attrs, "stack", f.Stack())
	}
	return attrs
}
