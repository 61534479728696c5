package bench

import (
	"context"
	"fmt"
	"testing"

	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/mapping"
	"github.com/granary-go/granary/sqlwatch"
)

// BenchmarkStrategies loads an order, changes one line and saves.
func BenchmarkStrategies(b *testing.B) {
	same := func(o Order) (Order, error) { return o, nil }
	strategies := []struct {
		name    string
		mapping mapping.Aggregate[Order, int64]
	}{
		{"tables", orderMapping()},
		{"Records", mapping.Records(orderMapping(), same, same)},
		{"Overwrite", orderMapping(mapping.Overwrite())},
		{"Document", mapping.Of[Order, int64]("documents", mapping.Version("Version"), mapping.Document("body"))},
	}
	for _, lines := range []int{5, 100, 10_000} {
		db := newDatabase(b, dbtest.Postgres)
		db.seed(b, 1000, 2000) // so that the planner uses indexes
		var runners []runner
		var report string
		for i, s := range strategies {
			repo, order := dbtest.RepositoryOn(b, db.granary(b), s.mapping), orderOf(int64(i+1), lines)
			order.Version, order.Payments, order.Address = 0, nil, nil
			dbtest.Must(b, repo.Add(b.Context(), order))
			db.analyze()
			change := func(ctx context.Context) error { return withGranary{repo}.change(ctx, order.ID) }
			ctx, rec := sqlwatch.Record(b.Context())
			dbtest.Must(b, change(ctx))
			var statements, rows int64
			for _, s := range rec.Statements() {
				if s.Kind == sqlwatch.Insert || s.Kind == sqlwatch.Update || s.Kind == sqlwatch.Delete {
					statements, rows = statements+1, rows+s.Rows
				}
			}
			report += fmt.Sprintf("  %-20s %d statements write %d rows\n", s.name, statements, rows)
			runners = append(runners, runner{s.name, always(func() error { return change(b.Context()) })})
		}
		race(b, fmt.Sprint("one line of ", lines), runners)
		fmt.Print(report)
	}
}
