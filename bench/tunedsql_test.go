package bench

import (
	"context"
	"database/sql"
	"strings"
	"testing"

	"github.com/granary-go/granary/internal/testing/dbtest"
)

// tunedSQL is database/sql as an expert would use it for this one aggregate: one
// prepared statement to load, decoded by hand, and the writer that suits the engine.
type tunedSQL struct {
	writer
	selectOne  *sql.Stmt
	selectPage *sql.Stmt
}

func newTunedSQLite(tb testing.TB, db *database) entrant {
	pool := db.sql(tb, db.address)
	return newTunedSQL(tb, pool, &queued{writer: newInTransaction(tb, pool)})
}

// newTunedMySQL gives each session the settings of mysql.DSN when it connects, so that
// they cost no round trip later.
func newTunedMySQL(tb testing.TB, db *database) entrant {
	if !db.isMariaDB() {
		return newPortableMySQL(tb, db)
	}
	pool := tunedMySQLPool(tb, db)
	return newTunedSQL(tb, pool, newInOneStatement(tb, pool))
}

// newPortableMySQL writes in an ordinary transaction, as it must on MySQL 8.
func newPortableMySQL(tb testing.TB, db *database) entrant {
	pool := tunedMySQLPool(tb, db)
	return newTunedSQL(tb, pool, newInTransaction(tb, pool))
}

func (db *database) isMariaDB() bool {
	return db.Engine == dbtest.MySQL && strings.Contains(db.Rows("SELECT version()")[0], "MariaDB")
}

// tunedMySQLPool gives each session the settings of mysql.DSN when it connects, so that
// they cost no round trip later.
func tunedMySQLPool(tb testing.TB, db *database) *sql.DB {
	isolation := "transaction_isolation"
	if db.isMariaDB() {
		isolation = "tx_isolation"
	}
	address := dbtest.With(db.address, isolation, "'READ-COMMITTED'")
	address = dbtest.With(address, "sql_mode", "CONCAT_WS(',', NULLIF(@@sql_mode, ''), 'STRICT_ALL_TABLES', 'NO_AUTO_VALUE_ON_ZERO')")
	address = dbtest.With(address, "autocommit", "1")
	address = dbtest.With(address, "time_zone", "'+00:00'")
	address = dbtest.With(address, "clientFoundRows", "true")
	address = dbtest.With(address, "group_concat_max_len", "1048576") // as on MariaDB; MySQL's is too small
	return db.sql(tb, address)
}

func newTunedSQL(tb testing.TB, pool *sql.DB, w writer) *tunedSQL {
	return &tunedSQL{
		writer:     w,
		selectOne:  prepare(tb, pool, selectPacked+"WHERE o.id = ?"),
		selectPage: prepare(tb, pool, selectPacked+"WHERE o.id >= ? ORDER BY o.id LIMIT 50"),
	}
}

// prepare returns a statement that lasts as long as the pool.
func prepare(tb testing.TB, pool *sql.DB, text string) *sql.Stmt {
	statement, err := pool.PrepareContext(tb.Context(), text)
	dbtest.Must(tb, err)
	return statement
}

// selectPacked gives one row for each order, since database/sql has a cost for every
// row and cell. Being one statement, it reads one committed state.
const selectPacked = `SELECT o.id, o.version, o.customer_id, o.status, o.total, o.placed_at,
	(SELECT group_concat(concat_ws(',', id, octet_length(sku), sku, octet_length(name), name, quantity, price))
		FROM items WHERE purchase_id = o.id),
	(SELECT group_concat(concat_ws(',', id, octet_length(method), method, amount, paid_at))
		FROM payments WHERE purchase_id = o.id),
	(SELECT concat_ws(',', id, octet_length(street), street, octet_length(city), city, octet_length(country), country)
		FROM addresses WHERE purchase_id = o.id)
FROM purchases o `

func (e *tunedSQL) load(ctx context.Context, statement *sql.Stmt, id int64, expect int) ([]*Order, error) {
	rows, err := statement.QueryContext(ctx, id)
	if err != nil {
		return nil, err
	}
	defer func() { _ = rows.Close() }() // Err has the error of rows that were read to their end
	all := make([]*Order, 0, expect)
	var children packedChildren
	for rows.Next() {
		o := &Order{}
		err := rows.Scan(&o.ID, &o.Version, &o.CustomerID, &o.Status, &o.Total, &o.PlacedAt,
			&children.items, &children.payments, &children.address)
		if err != nil {
			return nil, err
		}
		if err := children.unpack(o); err != nil {
			return nil, err
		}
		sortChildren(o)
		all = append(all, o)
	}
	if err := rows.Err(); err != nil {
		return nil, err
	}
	if len(all) == 0 {
		return nil, sql.ErrNoRows
	}
	return all, nil
}

func (e *tunedSQL) get(ctx context.Context, id int64) (func() []*Order, error) {
	all, err := e.load(ctx, e.selectOne, id, 1)
	return orders(all...), err
}

func (e *tunedSQL) page(ctx context.Context, from int64) (func() []*Order, error) {
	all, err := e.load(ctx, e.selectPage, from, pageSize)
	return orders(all...), err
}

func (e *tunedSQL) change(ctx context.Context, id int64) error {
	all, err := e.load(ctx, e.selectOne, id, 1)
	if err != nil {
		return err
	}
	o := all[0]
	return e.update(ctx, o, o.change())
}
