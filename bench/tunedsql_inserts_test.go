package bench

import (
	"context"
	"database/sql"
	"strings"
	"sync"
)

// A rowCount says how many rows go into a table, which settles the text of their INSERT.
type rowCount struct {
	table   string
	columns int
	count   int
}

func (r rowCount) cells() int { return r.columns * r.count }

func (r rowCount) insert() string {
	row := "(?" + strings.Repeat(", ?", r.columns-1) + ")"
	return "INSERT INTO " + r.table + " VALUES " + row + strings.Repeat(", "+row, r.count-1)
}

// rowCounts has those of one order, with the root first.
type rowCounts [4]rowCount

func rowCountsOf(o *Order) rowCounts {
	addresses := 0
	if o.Address != nil {
		addresses = 1
	}
	return rowCounts{
		{table: "purchases", columns: 6, count: 1},
		{table: "items", columns: 6, count: len(o.Items)},
		{table: "payments", columns: 5, count: len(o.Payments)},
		{table: "addresses", columns: 5, count: addresses},
	}
}

// cellsOf returns the arguments of all of an order's inserts, in the order of counts.
func cellsOf(o *Order, counts rowCounts) []any {
	size := 0
	for _, rows := range counts {
		size += rows.cells()
	}
	id := any(o.ID) // allocated once
	cells := make([]any, 0, size)
	cells = append(cells, id, int64(1), o.CustomerID, o.Status, o.Total, o.PlacedAt.UTC())
	for _, i := range o.Items {
		cells = append(cells, i.ID, id, i.SKU, i.Name, i.Quantity, i.Price)
	}
	for _, p := range o.Payments {
		cells = append(cells, p.ID, id, p.Method, p.Amount, p.PaidAt.UTC())
	}
	if a := o.Address; a != nil {
		cells = append(cells, a.ID, id, a.Street, a.City, a.Country)
	}
	return cells
}

// A statementCache prepares the text for each key once, and keeps it as long as the pool.
type statementCache[K comparable] struct {
	pool *sql.DB
	text func(K) string

	mu       sync.Mutex
	prepared map[K]*sql.Stmt
}

// get may need a connection, so the caller must not hold one.
func (c *statementCache[K]) get(ctx context.Context, key K) (*sql.Stmt, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if statement, found := c.prepared[key]; found {
		return statement, nil
	}
	statement, err := c.pool.PrepareContext(ctx, c.text(key))
	if err != nil {
		return nil, err
	}
	if c.prepared == nil {
		c.prepared = map[K]*sql.Stmt{}
	}
	c.prepared[key] = statement
	return statement, nil
}
