// Zoo is a small service on plain database/sql, with an N+1 query and its cure. Its
// tests catch the one and pass the other, and its page shows the difference.
//
//	go run ./examples/zoo
package main

import (
	"context"
	"database/sql"
	"encoding/json"
	"flag"
	"log"
	"net/http"
	"time"

	_ "modernc.org/sqlite"

	"github.com/granary-go/granary/advice"
	"github.com/granary-go/granary/sqlwatch"
	"github.com/granary-go/granary/sqlwatch/httpwatch"
)

func main() {
	// The page has no access control, so this stays on the loopback interface.
	address := flag.String("listen", "127.0.0.1:8080", "the address to listen on")
	flag.Parse()
	db, err := open(context.Background(), 5)
	if err != nil {
		log.Fatal(err)
	}
	log.Printf("try http://%s/zoos and http://%[1]s/zoos/fixed, then look at http://%[1]s/debug/sql", *address)
	server := &http.Server{Addr: *address, Handler: handler(db), ReadHeaderTimeout: 10 * time.Second}
	log.Fatal(server.ListenAndServe())
}

// open returns a watched database with n zoos of two animals each.
func open(ctx context.Context, n int) (*sql.DB, error) {
	db, err := sqlwatch.Open("sqlite", ":memory:")
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(1) // each connection would have a memory of its own
	_, err = db.ExecContext(ctx, `
		CREATE TABLE zoo (id INTEGER PRIMARY KEY, name TEXT NOT NULL);
		CREATE TABLE animal (zoo_id INTEGER NOT NULL REFERENCES zoo, name TEXT NOT NULL);
		WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ?) INSERT INTO zoo SELECT i, 'Zoo ' || i FROM n;
		INSERT INTO animal SELECT id, 'okapi' FROM zoo UNION ALL SELECT id, 'tapir' FROM zoo`, n)
	return db, err
}

func handler(db *sql.DB) http.Handler {
	serve := func(list func(context.Context, *sql.DB) ([]zoo, error)) http.HandlerFunc {
		return func(w http.ResponseWriter, r *http.Request) {
			zoos, err := list(r.Context(), db)
			if err == nil {
				w.Header().Set("Content-Type", "application/json")
				err = json.NewEncoder(w).Encode(zoos)
			}
			if err != nil {
				http.Error(w, err.Error(), http.StatusInternalServerError)
			}
		}
	}
	watcher := httpwatch.New(httpwatch.Config{ShowSource: true, Explainer: advice.ForSQL(db)})
	mux := http.NewServeMux()
	mux.Handle("GET /zoos", serve(listWithALoop))
	mux.Handle("GET /zoos/fixed", serve(listWithAJoin))
	mux.Handle("GET /debug/sql", watcher.Page())
	return watcher.Middleware(mux)
}
