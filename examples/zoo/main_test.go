package main

import (
	"context"
	"net/http/httptest"
	"testing"

	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/sqlwatch"
	"github.com/granary-go/granary/sqlwatch/watchtest"
)

// visit returns the scenario of one request to a service with n zoos.
func visit(t *testing.T, path string, n int) func(context.Context) {
	db, err := open(t.Context(), n)
	dbtest.Must(t, err)
	t.Cleanup(func() { dbtest.Must(t, db.Close()) })
	return func(ctx context.Context) {
		w := httptest.NewRecorder()
		handler(db).ServeHTTP(w, httptest.NewRequestWithContext(ctx, "GET", path, nil))
		dbtest.Mentions(t, w.Body.String(), `{"ID":2,"Name":"Zoo 2","Animals":["okapi","tapir"]}`)
	}
}

func TestTheFixedListTakesOneSelect(t *testing.T) {
	watchtest.Run(t, visit(t, "/zoos/fixed", 2), watchtest.Exactly(sqlwatch.Select, 1), watchtest.NoRepeats())
	watchtest.DoesNotGrow(t, 2, 20, func(size int) func(context.Context) { return visit(t, "/zoos/fixed", size) })
}

func TestTheLoopIsCaught(t *testing.T) {
	loop := dbtest.Line(t, "list.go", "= animalsOf(")
	query := dbtest.Line(t, "list.go", "WHERE zoo_id = ?")
	failure := dbtest.Failure(t, func(spy testing.TB) {
		watchtest.Run(spy, visit(t, "/zoos", 2), watchtest.Exactly(sqlwatch.Select, 1), watchtest.NoRepeats(), watchtest.AtMost(sqlwatch.Insert, 0))
	})
	t.Log(failure)
	dbtest.Mentions(t, failure, "selects: expected 1, got 3\nN+1: 2 like selects at "+loop+"\n    at "+query+"\n\n",
		"2 × SELECT name FROM animal WHERE zoo_id = ? ORDER BY name\n    at "+query)

	dbtest.Mentions(t, dbtest.Failure(t, func(spy testing.TB) {
		watchtest.DoesNotGrow(spy, 2, 20, func(size int) func(context.Context) { return visit(t, "/zoos", size) })
	}), "selects: 3 at size 2, but 21 at size 20", loop)
}
