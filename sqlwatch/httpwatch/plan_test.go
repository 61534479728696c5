package httpwatch_test

import (
	"context"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/granary-go/granary/advice"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/sqlwatch"
	"github.com/granary-go/granary/sqlwatch/httpwatch"
)

func TestThePageExplainsAStatementWithoutRunningIt(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *dbtest.Env) {
		env.Exec("CREATE TABLE visit (id int PRIMARY KEY, token varchar(20), pin int, hits int)",
			`INSERT INTO visit WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 900)
				SELECT i, concat('hush', i), 73000 + i, 0 FROM n`,
			env.Pick("ANALYZE", "ANALYZE visit", "ANALYZE TABLE visit"))
		db, err := sqlwatch.Open(env.Engine.Driver(), env.Address)
		dbtest.Must(t, err)
		defer func() { dbtest.Must(t, db.Close()) }()

		pageOf := func(config httpwatch.Config) string {
			config.Explainer = advice.ForSQL(db, advice.MinRows(500))
			watcher, mux := httpwatch.New(quiet(config)), http.NewServeMux()
			mux.Handle("/page", watcher.Page())
			mux.HandleFunc("/hit", func(_ http.ResponseWriter, r *http.Request) {
				update := "UPDATE visit SET hits = hits + 1 WHERE pin = 73007 AND token = " + env.Pick("?", "$1", "?")
				if _, err := db.ExecContext(r.Context(), update, "hush7"); err != nil {
					t.Error(err)
				}
			})
			server := httptest.NewServer(watcher.Middleware(mux))
			defer server.Close()
			fetch(t, server, "/hit")
			_, page := fetch(t, server, "/page?row=1")
			lacks(t, page, "<pre>")
			_, page = fetch(t, server, "/page?row=1&plan")
			dbtest.Mentions(t, page, env.Pick("SCAN visit", "Seq Scan on visit", "visit"), "Try <code>CREATE INDEX")
			return page
		}
		lacks(t, pageOf(httpwatch.Config{Strict: true}), "hush", "73007")
		dbtest.Mentions(t, pageOf(httpwatch.Config{ShowArguments: true}), "hush7", "73007")
		if hits := env.Rows("SELECT sum(hits) FROM visit"); hits[0] != "2" {
			t.Errorf("two requests have made %s hits", hits)
		}
	})
}

type fixedPlan string

func (p fixedPlan) Explain(context.Context, sqlwatch.Statement) (string, []string, error) {
	return string(p), nil, nil
}

func TestTheValuesInAPlanInJSONAreHidden(t *testing.T) {
	server := service(t, quiet(httpwatch.Config{Explainer: fixedPlan(`{"condition": "pin = 73007 and token = 'hush'"}`)}))
	fetch(t, server, "/search/okapi")
	_, page := fetch(t, server, "/page?row=1&plan")
	dbtest.Mentions(t, page, "pin = ? and token = ?")
}
