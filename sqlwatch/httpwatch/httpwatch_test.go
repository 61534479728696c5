package httpwatch_test

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/lazy"
	"github.com/granary-go/granary/mapping"
	"github.com/granary-go/granary/sqlwatch/httpwatch"
)

var screenshot = flag.String("screenshot", "", "write a picture of the page to this file")

type zoo struct {
	ID      int
	Name    string
	Animals lazy.Value[[]string]
}

// service returns a site with the page at /page. /zoos?n= has an N+1, and any other
// path selects its own name and its query, as a literal and as an argument.
func service(t *testing.T, config httpwatch.Config) *httptest.Server {
	env := dbtest.New(t, dbtest.SQLite)
	repo := dbtest.Repository(env, mapping.Of[zoo, int]("zoo", mapping.Children("Animals", "animal")))
	dbtest.Must(t, repo.SaveAll(t.Context(), []*zoo{{1, "a", lazy.Of([]string{"okapi", "tapir"})}, {ID: 2}, {ID: 3}}))
	watcher, mux := httpwatch.New(config), http.NewServeMux()
	mux.Handle("/page", watcher.Page())
	mux.HandleFunc("/zoos", func(w http.ResponseWriter, r *http.Request) {
		n, _ := strconv.Atoi(r.FormValue("n"))
		for i := range n {
			z, _ := repo.Get(r.Context(), 1+i%3)
			animals, _ := z.Animals.Get(r.Context())
			defer fmt.Fprintln(w, animals)
		}
	})
	mux.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
		sql := fmt.Sprintf(`SELECT '%s' || ? AS "%s"`, r.FormValue("q"), r.URL.Path)
		_, _ = granary.Select[string](env.DB, sql, r.FormValue("q")).All(r.Context())
		w.(http.Flusher).Flush()
	})
	server := httptest.NewServer(watcher.Middleware(mux))
	t.Cleanup(server.Close)
	return server
}

func fetch(t *testing.T, server *httptest.Server, path string) (http.Header, string) {
	t.Helper()
	resp, err := server.Client().Get(server.URL + path)
	dbtest.Must(t, err)
	body, err := io.ReadAll(resp.Body)
	dbtest.Must(t, errors.Join(err, resp.Body.Close()))
	return resp.Header, string(body)
}

func quiet(config httpwatch.Config) httpwatch.Config {
	config.Logger = slog.New(slog.DiscardHandler)
	return config
}

func TestTheMiddlewareWarnsAndTimes(t *testing.T) {
	var log bytes.Buffer
	server := service(t, httpwatch.Config{Logger: slog.New(slog.NewTextHandler(&log, nil)), Slow: time.Nanosecond, ShowArguments: true})
	header, _ := fetch(t, server, "/zoos?n=3")
	dbtest.Mentions(t, header.Get("Server-Timing"), "db;dur=", `desc="statements: 6"`)
	header, _ = fetch(t, server, "/flushed?q=hush")
	dbtest.Mentions(t, header.Get("Server-Timing"), `desc="statements: 1"`)
	server.Close()
	dbtest.Mentions(t, log.String(), `level=WARN msg="sqlwatch: N+1 query" method=GET path=/zoos`, "slow statement",
		"caller="+dbtest.Line(t, "httpwatch_test.go", "z.Animals.Get")+" count=3 fetch=Animals")
	if strings.Contains(log.String(), "hush") {
		t.Errorf("the log has a value:\n%s", &log)
	}
}

func TestThePageHidesValuesAndIsBounded(t *testing.T) {
	server := service(t, quiet(httpwatch.Config{History: 2}))
	_, page := fetch(t, server, "/page")
	dbtest.Mentions(t, page, "No requests yet")
	fetch(t, server, "/forgotten")
	fetch(t, server, "/zoos?n=300")
	fetch(t, server, "/"+strings.Repeat("long", 50_000)+"?q=hush")
	if _, page = fetch(t, server, "/page"); strings.Contains(page, "hush") || strings.Contains(page, "forgotten") || len(page) > 10_000 {
		t.Errorf("the page shows too much:\n%.10000s", page)
	}
	_, page = fetch(t, server, "/page?request=2")
	dbtest.Mentions(t, page, "<dd>600</dd>", "Only the first 500")
	_, page = fetch(t, server, "/page?request=1")
	dbtest.Mentions(t, page, "no longer kept")
}

func TestThePageInABrowser(t *testing.T) {
	browser, err := exec.LookPath("chromium")
	if err != nil {
		t.Skip("there is no chromium on the PATH")
	}
	server := service(t, quiet(httpwatch.Config{ShowArguments: true}))
	open := func(path string, args ...string) string {
		args = append(args, "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
			"--disable-component-update", "--disable-sync", "--user-data-dir="+t.TempDir(), "--enable-logging=stderr", server.URL+path)
		if os.Geteuid() == 0 {
			args = append(args, "--no-sandbox")
		}
		ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
		defer cancel()
		var console bytes.Buffer
		cmd := exec.CommandContext(ctx, browser, args...)
		cmd.Stderr = &console
		dom, err := cmd.Output()
		if err != nil || strings.Contains(console.String(), ":CONSOLE") { // such as a style that was refused
			t.Fatalf("%v\n%s", err, &console)
		}
		return string(dom)
	}

	for _, path := range []string{"/status?q=up", "/zoos?n=1", "/zoos?n=3"} {
		fetch(t, server, path)
	}
	dom := open("/page", "--dump-dom")
	dbtest.Mentions(t, dom, "N+1: 3 like selects at", `granary.Fetch("Animals")`, "httpwatch/httpwatch_test.go:")
	if bars := strings.Count(dom, "<rect "); bars != 6 {
		t.Errorf("the timeline has %d bars, want 6", bars)
	}
	if *screenshot != "" {
		open("/page", "--screenshot="+*screenshot, "--window-size=1280,860", "--hide-scrollbars")
	}

	const markup = "<em id=injected>"
	fetch(t, server, "/"+url.PathEscape(markup)+"?q="+url.QueryEscape(markup))
	if dom = open("/page", "--dump-dom"); strings.Contains(dom, "<em") || strings.Count(dom, "&lt;em id=injected&gt;") != 3 { // two in the SQL, and the argument
		t.Errorf("the markup did not stay text:\n%s", dom)
	}
}
