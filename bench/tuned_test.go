package bench

import (
	"context"
	"encoding/binary"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
)

// tuned is pgx as an expert would use it for this one aggregate: one statement to
// load, decoded by hand from the binary format, and one pipeline to save.
type tuned struct{ pool *pgxpool.Pool }

func newTuned(tb testing.TB, db *database) entrant { return tuned{db.pgx(tb)} }

const selectOrders = `SELECT o.id, o.version, o.customer_id, o.status, o.total, o.placed_at,
	ARRAY(SELECT record_send(ROW(id, sku, name, quantity, price)) FROM items WHERE purchase_id = o.id),
	ARRAY(SELECT record_send(ROW(id, method, amount, paid_at)) FROM payments WHERE purchase_id = o.id),
	(SELECT record_send(ROW(id, street, city, country)) FROM addresses WHERE purchase_id = o.id)
FROM purchases o `

// A record reads the binary format of records and arrays that hold no NULL.
type record []byte

func (r *record) take(n int) []byte {
	head := (*r)[:n]
	*r = (*r)[n:]
	return head
}

func (r *record) uint32() int { return int(binary.BigEndian.Uint32(r.take(4))) }

func (r *record) field() []byte {
	r.take(4)
	return r.take(r.uint32())
}

func (r *record) length() (n int) {
	if dimensions := r.uint32(); len(r.take(8)) > 0 && dimensions > 0 {
		n = r.uint32()
		r.take(4)
	}
	return n
}

func int64Of(b []byte) int64    { return int64(binary.BigEndian.Uint64(b)) }
func timeOf(b []byte) time.Time { return time.UnixMicro(int64Of(b) + 946_684_800_000_000).UTC() }

func (e tuned) load(ctx context.Context, sql string, id int64, expect int) ([]*Order, error) {
	rows, err := e.pool.Query(ctx, sql, pgx.QueryResultFormats{pgx.BinaryFormatCode}, id)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	all := make([]*Order, 0, expect)
	for rows.Next() {
		v := rows.RawValues()
		o := &Order{ID: int64Of(v[0]), Version: int64Of(v[1]), CustomerID: int64Of(v[2]), Status: string(v[3]), Total: int64Of(v[4]), PlacedAt: timeOf(v[5])}
		r := record(v[6])
		o.Items = make([]Item, r.length())
		for i := range o.Items {
			r.take(8)
			o.Items[i] = Item{ID: int64Of(r.field()), SKU: string(r.field()), Name: string(r.field()), Quantity: int64Of(r.field()), Price: int64Of(r.field())}
		}
		r = record(v[7])
		o.Payments = make([]Payment, r.length())
		for i := range o.Payments {
			r.take(8)
			o.Payments[i] = Payment{ID: int64Of(r.field()), Method: string(r.field()), Amount: int64Of(r.field()), PaidAt: timeOf(r.field())}
		}
		if r = record(v[8]); r != nil {
			r.take(4)
			o.Address = &Address{ID: int64Of(r.field()), Street: string(r.field()), City: string(r.field()), Country: string(r.field())}
		}
		sortChildren(o) // much cheaper than an ORDER BY in each subquery
		all = append(all, o)
	}
	if rows.Err() == nil && len(all) == 0 {
		return nil, pgx.ErrNoRows
	}
	return all, rows.Err()
}

func (e tuned) get(ctx context.Context, id int64) (func() []*Order, error) {
	all, err := e.load(ctx, selectOrders+"WHERE o.id = $1", id, 1)
	return orders(all...), err
}

func (e tuned) page(ctx context.Context, from int64) (func() []*Order, error) {
	all, err := e.load(ctx, selectOrders+"WHERE o.id >= $1 ORDER BY o.id LIMIT 50", from, pageSize)
	return orders(all...), err
}

func (e tuned) change(ctx context.Context, id int64) error {
	all, err := e.load(ctx, selectOrders+"WHERE o.id = $1", id, 1)
	if err != nil {
		return err
	}
	o, b := all[0], &pgx.Batch{}
	item := o.change()
	b.Queue(`WITH u AS (UPDATE purchases SET total = $1, version = version + 1 WHERE id = $2 AND version = $3 RETURNING 1)
		SELECT 1 / count(*) FROM u`, o.Total, o.ID, o.Version)
	b.Queue("UPDATE items SET quantity = $1 WHERE id = $2", item.Quantity, item.ID)
	return e.pool.SendBatch(ctx, b).Close()
}

func column[T, V any](rows []T, of func(*T) V) []V {
	values := make([]V, len(rows))
	for i := range rows {
		values[i] = of(&rows[i])
	}
	return values
}

func (e tuned) insert(ctx context.Context, o *Order) error {
	b := &pgx.Batch{}
	b.Queue("INSERT INTO purchases VALUES ($1, 1, $2, $3, $4, $5)", o.ID, o.CustomerID, o.Status, o.Total, o.PlacedAt)
	b.Queue(`INSERT INTO items (purchase_id, id, sku, name, quantity, price)
		SELECT $1, * FROM unnest($2::int8[], $3::text[], $4::text[], $5::int8[], $6::int8[])`, o.ID,
		column(o.Items, func(i *Item) int64 { return i.ID }), column(o.Items, func(i *Item) string { return i.SKU }),
		column(o.Items, func(i *Item) string { return i.Name }), column(o.Items, func(i *Item) int64 { return i.Quantity }),
		column(o.Items, func(i *Item) int64 { return i.Price }))
	b.Queue(`INSERT INTO payments (purchase_id, id, method, amount, paid_at)
		SELECT $1, * FROM unnest($2::int8[], $3::text[], $4::int8[], $5::timestamptz[])`, o.ID,
		column(o.Payments, func(p *Payment) int64 { return p.ID }), column(o.Payments, func(p *Payment) string { return p.Method }),
		column(o.Payments, func(p *Payment) int64 { return p.Amount }), column(o.Payments, func(p *Payment) time.Time { return p.PaidAt }))
	b.Queue("INSERT INTO addresses VALUES ($1, $2, $3, $4, $5)", o.Address.ID, o.ID, o.Address.Street, o.Address.City, o.Address.Country)
	return e.pool.SendBatch(ctx, b).Close()
}
