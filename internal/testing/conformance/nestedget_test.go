package conformance

import (
	"context"
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/mapping"
	"github.com/granary-go/granary/sqlwatch"
)

type observerFunc func(sqlwatch.Statement)

func (f observerFunc) Observe(_ context.Context, s sqlwatch.Statement) { f(s) }

// As many gets as may run at once meet in the user's code, which then gets from the same repository.
func TestAGetHoldsNoPlaceWhileAConversionOrAnObserverRuns(t *testing.T) {
	const connections, callers = 8, 4
	type rack struct {
		ID    int
		Label string
	}
	dbtest.Each(t, func(t *testing.T, env *env) {
		env.Exec("CREATE TABLE rack (id int PRIMARY KEY, label varchar(9))", "INSERT INTO rack VALUES (1, 'outer'), (2, 'inner')")
		ctx, cancel := context.WithTimeout(t.Context(), 30*time.Second)
		defer cancel()

		var racks *granary.Repository[rack, int]
		var arrived sync.WaitGroup
		getInner := func() {
			arrived.Done()
			arrived.Wait()
			if _, err := racks.Get(ctx, 2); err != nil {
				t.Error(err)
			}
		}
		getOuter := func() {
			arrived.Add(callers)
			var running sync.WaitGroup
			for range callers {
				running.Go(func() {
					if _, err := racks.Get(ctx, 1); err != nil {
						t.Error(err)
					}
				})
			}
			running.Wait()
		}

		same := func(label string) (string, error) { return label, nil }
		racks = dbtest.RepositoryOn(t, env.OpenNarrow(connections), mapping.Of[rack, int]("rack",
			mapping.Convert("Label", same, func(label string) (string, error) {
				if label == "outer" {
					getInner()
				}
				return label, nil
			})))
		getOuter()

		observer := observerFunc(func(s sqlwatch.Statement) {
			if s.Kind == sqlwatch.Select && fmt.Sprint(s.Args) == "[1]" {
				getInner()
			}
		})
		racks = dbtest.RepositoryOn(t, env.OpenNarrow(connections, granary.WithObserver(observer)), mapping.Of[rack, int]("rack"))
		getOuter()
	})
}
