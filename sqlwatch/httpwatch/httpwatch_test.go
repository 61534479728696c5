package httpwatch_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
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

type zoo struct {
	ID      int
	Name    string
	Animals lazy.Value[[]string]
}

// service returns a site with the page at /page. /zoos?n= has an N+1, /careless drops its
// context, /health sends nothing, and any other path selects its own name and its query,
// as a literal and as an argument.
func service(t *testing.T, config httpwatch.Config) *httptest.Server {
	return serviceOn(t, dbtest.New(t, dbtest.SQLite), config)
}

func serviceOn(t *testing.T, env *dbtest.Env, config httpwatch.Config) *httptest.Server {
	repo := dbtest.Repository(env, mapping.Of[zoo, int]("zoo", mapping.Children("Animals", "animal")))
	dbtest.Must(t, repo.SaveAll(t.Context(), []*zoo{{1, "a", lazy.Of([]string{"okapi", "tapir"})}, {ID: 2}, {ID: 3}}))
	animalsOf := func(ctx context.Context, z *zoo) []string {
		animals, _ := z.Animals.Get(ctx)
		return animals
	}
	watcher, mux := httpwatch.New(config), http.NewServeMux()
	mux.Handle("/page", watcher.Page())
	mux.HandleFunc("/health", func(http.ResponseWriter, *http.Request) {})
	mux.HandleFunc("/careless", func(http.ResponseWriter, *http.Request) {
		_, _ = repo.Get(context.Background(), 1)
	})
	mux.HandleFunc("GET /zoos", func(w http.ResponseWriter, r *http.Request) {
		n, _ := strconv.Atoi(r.FormValue("n"))
		var names []string
		for i := range n {
			z, _ := repo.Get(r.Context(), 1+i%3)
			names = append(names, animalsOf(r.Context(), z)...)
		}
		fmt.Fprintln(w, names)
	})
	mux.HandleFunc("GET /search/{name}", func(_ http.ResponseWriter, r *http.Request) {
		_, _ = granary.Select[int](env.DB, "SELECT id FROM zoo WHERE name = ?", r.PathValue("name")).All(r.Context())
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

// fetch reads a response to its end, by which the middleware has finished with it.
func fetch(t *testing.T, server *httptest.Server, path string) (http.Header, string) {
	t.Helper()
	resp, body := get(t, server, path)
	return resp.Header, body
}

type answer struct {
	Status          int
	Header, Trailer http.Header
}

func get(t *testing.T, server *httptest.Server, path string) (answer, string) {
	t.Helper()
	resp, err := server.Client().Get(server.URL + path)
	dbtest.Must(t, err)
	body, err := io.ReadAll(resp.Body)
	dbtest.Must(t, errors.Join(err, resp.Body.Close()))
	return answer{resp.StatusCode, resp.Header, resp.Trailer}, string(body)
}

func lacks(t *testing.T, text string, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if strings.Contains(text, phrase) {
			t.Errorf("%q is in:\n%.10000s", phrase, text)
		}
	}
}

func line(t *testing.T, mark string) string { return dbtest.Line(t, "httpwatch_test.go", mark) }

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
	fetch(t, server, "/careless")
	server.Close()
	dbtest.Mentions(t, log.String(), `level=WARN msg="sqlwatch: N+1 query" method=GET path=/zoos`, "slow statement",
		"caller="+dbtest.Line(t, "httpwatch_test.go", "z.Animals.Get")+" count=3 fetch=Animals",
		`stack="[`+line(t, "animalsOf(r.Context()")+" "+line(t, "z.Animals.Get")+`]"`,
		`msg="sqlwatch: dropped context" method=GET path=/careless`)
	if strings.Contains(log.String(), "hush") {
		t.Errorf("the log has a value:\n%s", &log)
	}
}
