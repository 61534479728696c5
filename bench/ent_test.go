package bench

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"slices"
	"testing"

	"entgo.io/ent/dialect"
	entsql "entgo.io/ent/dialect/sql"

	"github.com/granary-go/granary/bench/internal/ent"
	"github.com/granary-go/granary/bench/internal/ent/item"
	"github.com/granary-go/granary/bench/internal/ent/purchase"
	"github.com/granary-go/granary/internal/testing/dbtest"
)

// withEnt loads eagerly and inserts in bulk. It keeps no prepared statements, so
// the MySQL driver is told to spare it a round trip for each.
type withEnt struct{ client *ent.Client }

func newEnt(tb testing.TB, db *database) entrant {
	address := db.address
	if db.Engine == dbtest.MySQL {
		address = dbtest.With(address, "interpolateParams", "true")
	}
	return withEnt{openEnt(db.Engine, db.sql(tb, address))}
}

func openEnt(engine dbtest.Engine, pool *sql.DB) *ent.Client {
	name := map[dbtest.Engine]string{dbtest.Postgres: dialect.Postgres, dbtest.MySQL: dialect.MySQL, dbtest.SQLite: dialect.SQLite}[engine]
	return ent.NewClient(ent.Driver(entsql.OpenDB(name, pool)))
}

func (e withEnt) whole() *ent.PurchaseQuery {
	return e.client.Purchase.Query().WithItems().WithPayments().WithAddress()
}

func fromEnt(all ...*ent.Purchase) func() []*Order {
	return func() (out []*Order) {
		for _, p := range all {
			a := p.Edges.Address
			o := &Order{
				ID: p.ID, Version: p.Version, CustomerID: p.CustomerID, Status: p.Status, Total: p.Total, PlacedAt: p.PlacedAt,
				Address: &Address{a.ID, p.ID, a.Street, a.City, a.Country},
			}
			for _, i := range p.Edges.Items {
				o.Items = append(o.Items, Item{i.ID, p.ID, i.Sku, i.Name, i.Quantity, i.Price})
			}
			for _, pay := range p.Edges.Payments {
				o.Payments = append(o.Payments, Payment{pay.ID, p.ID, pay.Method, pay.Amount, pay.PaidAt})
			}
			out = append(out, o)
		}
		return out
	}
}

func (e withEnt) get(ctx context.Context, id int64) (func() []*Order, error) {
	p, err := e.whole().Where(purchase.ID(id)).Only(ctx)
	return fromEnt(p), err
}

func (e withEnt) page(ctx context.Context, from int64) (func() []*Order, error) {
	all, err := e.whole().Where(purchase.IDGTE(from)).Order(purchase.ByID()).Limit(pageSize).All(ctx)
	return fromEnt(all...), err
}

func (e withEnt) transact(ctx context.Context, fn func(*ent.Tx) error) error {
	tx, err := e.client.Tx(ctx)
	if err != nil {
		return err
	}
	if err := fn(tx); err != nil {
		return errors.Join(err, tx.Rollback())
	}
	return tx.Commit()
}

func (e withEnt) change(ctx context.Context, id int64) error {
	p, err := e.whole().Where(purchase.ID(id)).Only(ctx)
	if err != nil {
		return err
	}
	slices.SortFunc(p.Edges.Items, func(a, b *ent.Item) int { return cmp.Compare(a.ID, b.ID) })
	changed := p.Edges.Items[7]
	return e.transact(ctx, func(tx *ent.Tx) error {
		n, err := tx.Purchase.Update().Where(purchase.ID(id), purchase.Version(p.Version)).SetTotal(p.Total + changed.Price).SetVersion(p.Version + 1).Save(ctx)
		if n == 0 {
			return cmp.Or(err, errConflict)
		}
		return tx.Item.Update().Where(item.ID(changed.ID)).SetQuantity(changed.Quantity + 1).Exec(ctx)
	})
}

func (e withEnt) insert(ctx context.Context, o *Order) error {
	return e.transact(ctx, func(tx *ent.Tx) error {
		return cmp.Or(
			tx.Purchase.Create().SetID(o.ID).SetVersion(1).SetCustomerID(o.CustomerID).SetStatus(o.Status).SetTotal(o.Total).SetPlacedAt(o.PlacedAt).Exec(ctx),
			tx.Item.MapCreateBulk(o.Items, func(c *ent.ItemCreate, n int) {
				i := &o.Items[n]
				c.SetID(i.ID).SetPurchaseID(o.ID).SetSku(i.SKU).SetName(i.Name).SetQuantity(i.Quantity).SetPrice(i.Price)
			}).Exec(ctx),
			tx.Payment.MapCreateBulk(o.Payments, func(c *ent.PaymentCreate, n int) {
				p := &o.Payments[n]
				c.SetID(p.ID).SetPurchaseID(o.ID).SetMethod(p.Method).SetAmount(p.Amount).SetPaidAt(p.PaidAt)
			}).Exec(ctx),
			tx.Address.Create().SetID(o.Address.ID).SetPurchaseID(o.ID).SetStreet(o.Address.Street).SetCity(o.Address.City).SetCountry(o.Address.Country).Exec(ctx))
	})
}
