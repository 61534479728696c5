package conformance

import (
	"context"
	"testing"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
)

func TestAQueryAsAnArgument(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo, db, ctx := invoices(t, env, 1, 2, 3, 4), env.DB, t.Context()
		exec(t, ctx, db, "CREATE INDEX by_version ON invoice (version)")
		late := repo.Query().Where(invoiceID.Gt(1), granary.Field[invoice, string]("lines.product").Eq("rye"))
		best := late.Where(granary.Raw[invoice]("id <> ? -- and a comment", 2)).OrderByName("-version").Limit(1)
		equal(t, selected[int](t, db, "SELECT sum(id) FROM ? AS i WHERE billing_city = ?", late, "Oslo"), 9)
		equal(t, selected[int](t, db, "SELECT ? + a.id + b.id FROM ? AS a, ? AS b WHERE a.id IN (?)", 100, late, best, []int{4, 5}), 107)
		equal(t, selected[int](t, db, "SELECT count(*) FROM $2 AS a JOIN $2 AS b ON a.id = b.id + $1", 1, &late), 2)
		equal(t, selected[int](t, db, "SELECT min(id) FROM ? AS i", late.Offset(2)), 4)

		inUnit(t, env, func(ctx context.Context) {
			held := get(t, ctx, repo, 3)
			equal(t, exec(t, ctx, db, "UPDATE invoice SET billing_city = ? WHERE id IN (SELECT id FROM ? AS found)", "Rome", late), 3)
			equal(t, get(t, ctx, repo, 3), held)
			equal(t, held.billing.city, "Rome")
		})

		fails(t, failure(granary.Select[int](db, "SELECT id FROM ? AS i", late.With(granary.ForUpdate())).All(ctx)), nil, "outside a unit")
		foreign := dbtest.RepositoryOn(t, env.Open(), invoiceMapping).Query()
		for _, bad := range []any{foreign, granary.Query[invoice]{}, (*granary.Query[invoice])(nil), late.Limit(-1), late.OrderByName("nothing")} {
			fails(t, failure(granary.Select[int](db, "SELECT count(*) FROM ? AS i", bad).One(ctx)), granary.ErrQuery)
			fails(t, failure(db.Exec(ctx, "DELETE FROM line WHERE invoice_id IN (SELECT id FROM ? AS i)", bad)), granary.ErrQuery)
		}
		fails(t, failure(repo.Query().Where(granary.Raw[invoice]("id IN (SELECT id FROM ? AS i)", late)).Count(ctx)), granary.ErrQuery)
	})
}

func TestAQueryAsAnArgumentInTheCache(t *testing.T) {
	eachStore(t, func(t *testing.T, c cached) {
		invoices(t, c.env, 1, 2)
		db := c.instance()
		repo := existing(t, db, cachedInvoices)
		count := func(quantity int) func(context.Context) (int, error) {
			q := repo.Query().Where(granary.Field[invoice, int]("lines.quantity").Eq(quantity))
			return granary.Select[int](db, "SELECT count(*) FROM ? AS i", q).Cached().One
		}
		twice(t, count(1), "2")
		twice(t, count(7), "0")
		exec(t, t.Context(), db, "UPDATE line SET quantity = 7 WHERE invoice_id IN (SELECT id FROM ? AS i)", repo.Query().Limit(1))
		twice(t, count(7), "1")
	})
}
