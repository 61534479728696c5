package httpwatch_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/sqlwatch/httpwatch"
)

func TestThePageHidesValuesAndIsBounded(t *testing.T) {
	server := service(t, quiet(httpwatch.Config{History: 2}))
	_, page := fetch(t, server, "/page")
	dbtest.Mentions(t, page, "No requests yet")
	fetch(t, server, "/forgotten")
	fetch(t, server, "/zoos?n=300")
	fetch(t, server, "/"+strings.Repeat("long", 50_000)+"?q=hush")
	_, page = fetch(t, server, "/page?row=1")
	lacks(t, page, "hush", "forgotten")
	if len(page) > 10_000 {
		t.Errorf("the page has %d bytes", len(page))
	}
	_, page = fetch(t, server, "/page?request=2&row=1")
	dbtest.Mentions(t, page, "<dd>600</dd>", "300 ×", "The first 20 runs", "Only the first 500")
	if rows := strings.Count(page, `<tr id=`); rows != 2 || strings.Count(page, "<rect ") != 500 {
		t.Errorf("600 statements take %d rows and %d bytes", rows, len(page))
	}
	_, page = fetch(t, server, "/page?request=1")
	dbtest.Mentions(t, page, "no longer kept")
}

func TestThePageKeepsOnlySoManyRowsAndRoutes(t *testing.T) {
	env := dbtest.New(t, dbtest.SQLite)
	watcher := httpwatch.New(quiet(httpwatch.Config{}))
	page := watcher.Page()
	handler := watcher.Middleware(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		for i := range len(r.URL.RawQuery) {
			_, _ = granary.Select[int](env.DB, fmt.Sprintf("SELECT 1 AS c%d", i)).All(r.Context())
		}
	}))
	serve := func(h http.Handler, target string) string {
		w := httptest.NewRecorder()
		h.ServeHTTP(w, httptest.NewRequest("GET", target, nil))
		return w.Body.String()
	}
	serve(handler, "/wide?"+strings.Repeat("x", 510))
	dbtest.Mentions(t, serve(page, "/"), "Only 500 of the statements")
	for i := range 300 {
		serve(handler, fmt.Sprintf("/v%d?x", i))
	}
	routes := serve(page, "/?routes")
	dbtest.Mentions(t, routes, ">GET /wide</a>")
	if n := strings.Count(routes, `data-label="Requests"`); n != 200 {
		t.Errorf("got %d routes", n)
	}
}

func TestRequestsWithoutSQLDoNotPushFindingsOut(t *testing.T) {
	server := service(t, quiet(httpwatch.Config{History: 3}))
	fetch(t, server, "/zoos?n=3")
	fetch(t, server, "/careless")
	for range 10 {
		fetch(t, server, "/health")
	}
	_, page := fetch(t, server, "/page?request=1")
	dbtest.Mentions(t, page, "N+1: 3 like selects", "/health")
	_, page = fetch(t, server, "/page?request=2")
	dbtest.Mentions(t, page, "Dropped context: 1 ×", line(t, "context.Background()"))
}

func TestTheWorstRoutesComeFirst(t *testing.T) {
	server := service(t, quiet(httpwatch.Config{History: 1}))
	for _, path := range []string{"/search/a", "/search/b", "/v2/users/17", "/v2/users/18", "/health", "/zoos?n=1", "/zoos?n=3"} {
		fetch(t, server, path)
	}
	_, page := fetch(t, server, "/page?routes")
	first := strings.Split(page, "<tr")[2]
	dbtest.Mentions(t, first, ">GET /zoos<", `"Requests">2`, `"badge">1`, `"Most statements">6`, `"Mean statements">4.0`)
	dbtest.Mentions(t, page, ">GET /search/{name}<", ">GET /v2/users/{id}<")
	lacks(t, page, ">GET /health<")
}

func TestSourceAndPlansAreOffUnlessConfigured(t *testing.T) {
	const source = "names = append(names, animalsOf("
	server := service(t, quiet(httpwatch.Config{}))
	fetch(t, server, "/zoos?n=3")
	_, page := fetch(t, server, "/page?row=2&plan")
	dbtest.Mentions(t, page, line(t, source))
	lacks(t, page, source, "Plan", `class="plan"`)

	server = service(t, quiet(httpwatch.Config{ShowSource: true}))
	fetch(t, server, "/zoos?n=3")
	_, page = fetch(t, server, "/page?row=2")
	dbtest.Mentions(t, page, source)

	// No parameter names a file.
	elsewhere := url.QueryEscape(dbtest.Line(t, "page_test.go", "package httpwatch_test"))
	for _, parameter := range []string{"row", "request", "q", "plan", "file"} {
		_, page = fetch(t, server, "/page?"+parameter+"="+elsewhere)
		lacks(t, page, "package httpwatch_test")
	}
}

func TestAHijackedRequestIsShownAsSuch(t *testing.T) {
	for _, strict := range []bool{false, true} {
		watcher := httpwatch.New(quiet(httpwatch.Config{Strict: strict}))
		page := watcher.Page()
		finished := make(chan struct{})
		handler := watcher.Middleware(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			conn, _, err := http.NewResponseController(w).Hijack()
			if err != nil {
				t.Error(err)
				return
			}
			fmt.Fprint(conn, "HTTP/1.1 418 Teapot\r\nContent-Length: 0\r\n\r\n")
			_ = conn.Close()
		}))
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			defer close(finished)
			handler.ServeHTTP(w, r)
		}))
		resp, _ := get(t, server, "/socket")
		<-finished
		server.Close()
		w := httptest.NewRecorder()
		page.ServeHTTP(w, httptest.NewRequest("GET", "/", nil))
		dbtest.Mentions(t, fmt.Sprint(resp.Status, w.Body), "418", "<dd>hijacked</dd>")
	}
}
