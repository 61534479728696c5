package bench

import (
	"fmt"
	"testing"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/mapping"
)

// BenchmarkScope gets the same rows on the same connections, with and without a tenant and soft deletion.
func BenchmarkScope(b *testing.B) {
	const customer = 7
	for _, engine := range dbtest.Engines {
		b.Run(string(engine), func(b *testing.B) {
			db := newDatabase(b, engine)
			db.seed(b, 0, ordersEach)
			db.Exec("ALTER TABLE purchases ADD COLUMN deleted_at {time}", fmt.Sprint("UPDATE purchases SET customer_id = ", customer))
			db.analyze()
			shared, ctx := db.granary(b), granary.ForTenant(b.Context(), int64(customer))
			getter := func(name string, opts ...mapping.Option) runner {
				repo, n := dbtest.RepositoryOn(b, shared, orderMapping(opts...)), int64(0)
				return runner{name, always(func() error {
					n++
					_, err := repo.Get(ctx, n%ordersEach)
					return err
				})}
			}
			race(b, string(engine)+": get one, by its scope", []runner{
				getter("none"),
				getter("none again"),
				getter("tenant", mapping.Tenant("CustomerID")),
				getter("tenant, not deleted", mapping.Tenant("CustomerID"), mapping.SoftDelete("deleted_at")),
			})
		})
	}
}
