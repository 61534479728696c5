package httpwatch

import (
	_ "embed"
	"fmt"
	"html/template"
	"net/http"
	"strings"
	"time"
)

var (
	//go:embed page.html
	pageHTML string
	//go:embed page.css
	pageCSS string

	page = template.Must(template.New("page").Funcs(template.FuncMap{"ms": milliseconds, "short": short}).Parse(pageHTML))
)

// Page returns a handler, for any path, that shows the recent requests.
//
// It has no access control of its own. It shows your SQL, paths and source files
// to whoever can reach it, so serve it only on a loopback address or behind your
// own authentication.
func (w *Watcher) Page() http.Handler {
	w.hasPage.Store(true)
	return http.HandlerFunc(w.servePage)
}

func (w *Watcher) servePage(rw http.ResponseWriter, r *http.Request) {
	if x, ok := r.Context().Value(w).(*exchange); ok {
		x.isPage.Store(true)
	}
	rw.Header().Set("Content-Security-Policy", "default-src 'none'; style-src 'self'; img-src data:; form-action 'self'; frame-ancestors 'none'")
	rw.Header().Set("X-Content-Type-Options", "nosniff")
	rw.Header().Set("Cache-Control", "no-store")
	if r.URL.Query().Has("style") {
		rw.Header().Set("Content-Type", "text/css; charset=utf-8")
		fmt.Fprint(rw, pageCSS)
		return
	}
	v := w.newView(r.Context(), r.URL.Query())
	rw.Header().Set("Content-Type", "text/html; charset=utf-8")
	if v.Gone {
		rw.WriteHeader(http.StatusNotFound)
	}
	_ = page.Execute(rw, v) // it fails only if the client has gone
}

func milliseconds(d time.Duration) string { return fmt.Sprintf("%.2f ms", d.Seconds()*1000) }

// short returns a caller's folder, file and line.
func short(caller string) string {
	parts := strings.Split(caller, "/")
	return strings.Join(parts[max(len(parts)-2, 0):], "/")
}
