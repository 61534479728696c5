package conformance

import (
	"context"
	"strings"
	"testing"

	"github.com/shopspring/decimal"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/mapping"
)

func TestASaveThenALoadGivesTheSameValue(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo, inv := invoices(t, env), newInvoice(5)
		must(t, repo.Save(t.Context(), inv))
		equal(t, inv.version, 1)
		equal(t, get(t, t.Context(), repo, 5), inv)

		_, err := repo.Get(t.Context(), 6)
		fails(t, err, granary.ErrNotFound, "invoice", "6")
		fails(t, repo.Add(t.Context(), newInvoice(5)), granary.ErrDuplicate)
		fails(t, repo.Save(t.Context(), nil), granary.ErrInvalid, "nil")
	})
}

func TestOnlyTheChangedColumnsOfTheChangedRowsAreWritten(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := invoices(t, env, 5, 6)
		env.Audit("invoice", "id")
		env.Audit("line", "id")

		edit(t, repo, 5, func(*invoice) {})
		must(t, repo.Save(t.Context(), get(t, t.Context(), repo, 5)))
		rows(t, env.Written())
		rows(t, env.Log.TakeWrites())

		saved := edit(t, repo, 5, func(inv *invoice) { inv.lines[1].quantity, inv.total = 9, decimal.NewFromInt(20) })
		equal(t, saved.version, 2)
		rows(t, env.Written(), "update invoice 5", "update line 2")
		written := strings.Join(env.Log.TakeWrites(), "\n")
		for _, untouched := range []string{"billing_city", "paid", "product"} {
			if strings.Contains(written, untouched) {
				t.Errorf("%s was written:\n%s", untouched, written)
			}
		}
		equal(t, get(t, t.Context(), repo, 6).lines, newInvoice(6).lines)
	})
}

func TestGetAllKeepsTheOrderAsked(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := invoices(t, env, 1, 2, 3)
		all, err := repo.GetAll(t.Context(), []int64{3, 9, 1, 3})
		must(t, err)
		equal(t, all, []*invoice{get(t, t.Context(), repo, 3), get(t, t.Context(), repo, 1), get(t, t.Context(), repo, 3)})

		env.Log.Take()
		all, err = repo.GetAll(t.Context(), nil)
		must(t, err)
		equal(t, len(all), 0)
		rows(t, env.Log.Take())
	})
}

func TestSaveAllBatchesAndIsAllOrNothing(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := invoices(t, env)
		var all []*invoice
		var ids []int64
		for id := range int64(300) {
			all, ids = append(all, newInvoice(id)), append(ids, id)
		}
		must(t, repo.SaveAll(t.Context(), all))
		for i, inv := range all {
			inv.lines = append(inv.lines[1:], line{4, "barley", i})
			inv.lines[0].quantity += i + 1
			inv.billing.city += strings.Repeat("o", i%3+1)
		}
		must(t, repo.SaveAll(t.Context(), all))
		if writes := env.Log.TakeWrites(); !env.Baseline && len(writes) != 6 {
			t.Errorf("got %d statements, want 2 inserts, then 2 updates, a delete and an insert", len(writes))
		}
		stored, err := repo.GetAll(t.Context(), ids)
		must(t, err)
		equal(t, stored, all)

		all[0].paid, all[299].paid = false, false
		edit(t, repo, 299, func(inv *invoice) { inv.lines = nil })
		fails(t, repo.SaveAll(t.Context(), all), granary.ErrConflict)
		equal(t, get(t, t.Context(), repo, 0), stored[0])
		equal(t, all[0].version, 2)
		fails(t, repo.SaveAll(t.Context(), []*invoice{newInvoice(400), newInvoice(400)}), granary.ErrInvalid, "share the key 400")

		must(t, repo.DeleteAll(t.Context(), stored[:299]))
		rows(t, env.Rows("SELECT id FROM invoice UNION ALL SELECT id FROM line"), "299")
	})
}

func TestDeleteChecksTheVersion(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo, ctx := invoices(t, env, 1, 2), t.Context()
		old := get(t, ctx, repo, 1)
		current := edit(t, repo, 1, func(inv *invoice) { inv.paid = false })
		fails(t, repo.Delete(ctx, old), granary.ErrConflict)
		must(t, repo.Delete(ctx, current))
		fails(t, repo.Delete(ctx, current), granary.ErrNotFound)
		fails(t, repo.DeleteByID(ctx, 1), granary.ErrNotFound)

		fails(t, env.DB.Transact(ctx, func(ctx context.Context) error {
			stale := get(t, ctx, repo, 2)
			edit(t, repo, 2, func(inv *invoice) { inv.lines[0].quantity++ })
			return repo.Delete(ctx, stale)
		}), granary.ErrConflict)
		must(t, repo.DeleteByID(ctx, 2))
		rows(t, env.Rows("SELECT id FROM invoice UNION ALL SELECT id FROM line"))
	})
}

func TestTheDiffJudgesEachEntityOnItsOwn(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := invoices(t, env, 5)
		inv := get(t, t.Context(), repo, 5)
		d, err := repo.Changes(t.Context(), inv)
		must(t, err)
		equal(t, d.Changed(), false)

		inv.lines = []line{{1, "rye", 1}, {2, "oats", 7}, {4, "barley", 1}}
		d, err = repo.Changes(t.Context(), inv)
		must(t, err)
		equal(t, d.Status, granary.Unchanged)
		equal(t, d.Children[0].Status, granary.Unchanged)
		equal(t, d.Children[1], granary.Diff{
			Status: granary.Updated, Table: "line", Field: "lines", Key: []any{int64(2)},
			Values: []granary.ValueDiff{{Field: "quantity", Column: "quantity", Old: 2, New: 7}},
		})
		equal(t, d.String(), `invoice 5: unchanged
  line 2: updated, quantity 2 -> 7
  line 4: inserted, product "barley", quantity 1
  line 3: deleted, product "spelt", quantity 3`)
		rows(t, env.Log.TakeWrites())
	})
}

func TestAMissingTableOrColumnIsNamed(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo, err := granary.NewRepository(env.DB, invoiceMapping)
		must(t, err)
		fails(t, repo.Add(t.Context(), newInvoice(1)), granary.ErrSchema, `"invoice" does not exist`, "CreateTables")

		must(t, env.DB.CreateTables(t.Context()))
		must(t, repo.Add(t.Context(), newInvoice(1)))
		get(t, t.Context(), repo, 1)
		env.Exec("ALTER TABLE line DROP COLUMN product")
		fails(t, repo.Add(t.Context(), newInvoice(2)), granary.ErrSchema, `"line" has no column "product"`)
		_, err = repo.Get(t.Context(), 1)
		fails(t, err, granary.ErrSchema, `"product"`)
		rows(t, env.Rows("SELECT id FROM invoice"), "1")
	})
}

func TestAColumnsTypeIsAlteredWhileStatementsArePrepared(t *testing.T) {
	type gauge struct {
		ID    int64
		Count int64
		Price decimal.Decimal
		Label string
	}
	dbtest.On(t, servers, func(t *testing.T, env *env) {
		env.Exec("CREATE TABLE gauge (id int PRIMARY KEY, count int, price decimal(5,1), label varchar(2))")
		repo := dbtest.Repository(env, mapping.Of[gauge, int64]("gauge"))
		must(t, repo.Add(t.Context(), &gauge{ID: 1, Label: "a"}))
		alter := func(column, to string) {
			env.Exec("ALTER TABLE gauge " + env.Pick("", "ALTER "+column+" TYPE "+to+" USING "+column+"::"+to, "MODIFY "+column+" "+to))
		}
		for i, change := range []func(*gauge){
			func(g *gauge) { g.Count = 1 << 40 },
			func(g *gauge) { g.Price = decimal.RequireFromString("1.234") },
			func(g *gauge) { g.Label = "longer" },
			func(g *gauge) { g.Count++ },
		} {
			edit(t, repo, 1, func(g *gauge) { g.Count, g.Label = int64(i), "b" })
			alter([]string{"count", "price", "label", "count"}[i], []string{"bigint", "decimal(9,3)", "text", "decimal(20)"}[i])
			edit(t, repo, 1, change)
		}
	})
}
