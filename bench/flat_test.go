package bench

import (
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/mapping"
)

type flat struct {
	ID, Version, CustomerID int64
	Status                  string
	Total                   int64
	PlacedAt                time.Time
}

// BenchmarkFlat reads a struct with no children.
func BenchmarkFlat(b *testing.B) {
	db, ctx := newDatabase(b, dbtest.Postgres), b.Context()
	db.seed(b, 1, 3000)
	db.analyze()
	repo := dbtest.RepositoryOn(b, db.granary(b), mapping.Of[flat, int64]("purchases", mapping.Version("Version")))
	scan := func(row pgx.Row) (*flat, error) {
		f := &flat{}
		return f, row.Scan(&f.ID, &f.Version, &f.CustomerID, &f.Status, &f.Total, &f.PlacedAt)
	}
	const selectFlat = "SELECT id, version, customer_id, status, total, placed_at FROM purchases "
	var one, many []runner
	for _, name := range []string{"plain pgx", "plain pgx again"} {
		pool := db.pgx(b)
		one = append(one, runner{name, always(func() error {
			_, err := scan(pool.QueryRow(ctx, selectFlat+"WHERE id = $1", 700))
			return err
		})})
		many = append(many, runner{name, always(func() error {
			rows, _ := pool.Query(ctx, selectFlat+"WHERE id >= $1 ORDER BY id LIMIT 1000", 700)
			_, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) (*flat, error) { return scan(row) })
			return err
		})})
	}
	race(b, "a flat struct", append(one, runner{"Granary", always(func() error {
		_, err := repo.Get(ctx, 700)
		return err
	})}))
	race(b, "1,000 flat structs", append(many, runner{"Granary", always(func() error {
		_, err := repo.Query().Where(granary.Field[flat, int64]("ID").Gte(700)).Limit(1000).All(ctx)
		return err
	})}))
}
