package httpwatch_test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/sqlwatch"
	"github.com/granary-go/granary/sqlwatch/httpwatch"
)

func TestStrictModeFailsARequestWithFindings(t *testing.T) {
	server := service(t, quiet(httpwatch.Config{Strict: true}))
	resp, body := get(t, server, "/zoos?n=3")
	dbtest.Mentions(t, fmt.Sprint(resp.Status, body), "500sqlwatch: N+1 query: 3 ×", line(t, "animalsOf(r.Context()"))
	lacks(t, body, "okapi")
	resp, body = get(t, server, "/careless")
	dbtest.Mentions(t, fmt.Sprint(resp.Status, body), "500sqlwatch: dropped context: 1 ×")
	resp, body = get(t, server, "/zoos?n=1")
	dbtest.Mentions(t, fmt.Sprint(resp.Status, body), "200[okapi tapir]")
	_, page := fetch(t, server, "/page?request=1")
	dbtest.Mentions(t, page, "<dd>500</dd>")

	server = service(t, quiet(httpwatch.Config{Strict: true, Ignore: &sqlwatch.Ignore{Callers: []string{"serviceOn"}}}))
	resp, body = get(t, server, "/zoos?n=3")
	dbtest.Mentions(t, fmt.Sprint(resp.Status, body), "200[okapi tapir]")
}

func TestStrictModeSeesALoopThatWritesAsItGoes(t *testing.T) {
	env := dbtest.New(t, dbtest.SQLite)
	watcher := httpwatch.New(quiet(httpwatch.Config{Strict: true}))
	server := httptest.NewServer(watcher.Middleware(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Encoding", "br")
		w.Header().Set("Set-Cookie", "a=b")
		for i := range 3 {
			n, _ := granary.Select[int](env.DB, "SELECT ?", i).One(r.Context())
			fmt.Fprintln(w, "row", n)
		}
		w.(http.Flusher).Flush()
		fmt.Fprintln(w, "row after the flush")
	})))
	defer server.Close()
	resp, body := get(t, server, "/")
	dbtest.Mentions(t, fmt.Sprint(resp.Status, body), "500sqlwatch: N+1 query")
	lacks(t, fmt.Sprint(resp.Header, body), "row ", "Cookie", "Encoding")
}

func TestStrictModeLeavesOtherResponsesAsTheyAre(t *testing.T) {
	for name, handler := range map[string]http.HandlerFunc{
		"nothing":    func(http.ResponseWriter, *http.Request) {},
		"no content": func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusNoContent) },
		"sniffed":    func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "<html>") },
		"large": func(w http.ResponseWriter, _ *http.Request) {
			for i := range 5 {
				_, _ = io.WriteString(w, strings.Repeat(fmt.Sprint(i), 1<<20))
			}
		},
		"hints and trailers": func(w http.ResponseWriter, _ *http.Request) {
			w.WriteHeader(http.StatusEarlyHints)
			w.Header().Set("Trailer", "Sum")
			w.WriteHeader(http.StatusCreated)
			w.Header().Set("Late", "unsent")
			fmt.Fprint(w, "made")
			w.Header().Set("Sum", "4")
		},
	} {
		var answers []answer
		var bodies []string
		for _, h := range []http.Handler{handler, httpwatch.New(httpwatch.Config{Strict: true}).Middleware(handler)} {
			server := httptest.NewServer(h)
			resp, body := get(t, server, "/")
			server.Close()
			resp.Header.Del("Date")
			resp.Header.Del("Server-Timing")
			answers, bodies = append(answers, resp), append(bodies, body)
		}
		if diff := cmp.Diff(answers[0], answers[1]); diff != "" || bodies[0] != bodies[1] {
			t.Errorf("%s: the bodies have %d and %d bytes\n%s", name, len(bodies[0]), len(bodies[1]), diff)
		}
	}
}

// sessions sets its cookie as the header goes out.
type sessions struct{ http.ResponseWriter }

func (s sessions) WriteHeader(status int) {
	s.Header().Set("Set-Cookie", "session=1")
	s.ResponseWriter.WriteHeader(status)
}

func TestStrictModeLeavesOuterLayersTheirPart(t *testing.T) {
	serve := func(w http.ResponseWriter, handler http.HandlerFunc) {
		httpwatch.New(httpwatch.Config{Strict: true}).Middleware(handler).ServeHTTP(w, httptest.NewRequest("GET", "/", nil))
	}
	w := httptest.NewRecorder()
	serve(sessions{w}, func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusOK) })
	dbtest.Mentions(t, w.Header().Get("Set-Cookie"), "session=1")

	w = httptest.NewRecorder()
	serve(w, func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "<html>") })
	dbtest.Mentions(t, w.Header().Get("Content-Type"), "text/html")

	w = httptest.NewRecorder()
	serve(w, func(http.ResponseWriter, *http.Request) {})
	w.WriteHeader(http.StatusNotFound)
	dbtest.Mentions(t, fmt.Sprint(w.Code), "404")
}
