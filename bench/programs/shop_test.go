package programs

import (
	"database/sql"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/sqlwatch"
)

// Every program starts with the same shop, which has no payments yet.
const (
	allPurchases  = 300 // with ids from 1; each has a customer of the same id
	openPurchases = 5   // the first ones; the rest are closed
	itemsEach     = 3
	totalEach     = 60

	allItems  = allPurchases * itemsEach
	openItems = openPurchases * itemsEach

	deepestCategory = 4 // its parent is 3, and so on up to 1

	chunkSize = 100
	chunks    = allPurchases / chunkSize
)

var (
	servers = []dbtest.Engine{dbtest.Postgres, dbtest.MySQL}
	payday  = time.Date(2025, 3, 1, 9, 30, 0, 0, time.UTC)
)

// The tables of purchases, items and payments are those that ent's client was generated for.
func createShop(env *dbtest.Env) {
	var customers, purchases, items []string
	for _, id := range firstIDs(allPurchases) {
		status := "closed"
		if id <= openPurchases {
			status = "open"
		}
		customers = append(customers, fmt.Sprintf("(%d, 'Customer %d')", id, id))
		purchases = append(purchases, fmt.Sprintf("(%d, 1, %d, '%s', %d, '2025-03-01 09:00:00')", id, id, status, totalEach))
		for _, n := range firstIDs(itemsEach) {
			items = append(items, fmt.Sprintf("(%d, %d, 'SKU-%d', 'Flour', 1, %d)", 10*id+n, id, n, totalEach/itemsEach))
		}
	}
	env.Exec(
		`CREATE TABLE customers (id bigint PRIMARY KEY, name varchar(40) NOT NULL)`,
		`CREATE TABLE categories (id bigint PRIMARY KEY, parent_id bigint NOT NULL)`,
		`CREATE TABLE purchases (id bigint PRIMARY KEY, version bigint NOT NULL, customer_id bigint NOT NULL,
			status varchar(40) NOT NULL, total bigint NOT NULL, placed_at {time} NOT NULL)`,
		`CREATE TABLE items (id bigint PRIMARY KEY, purchase_id bigint NOT NULL, sku varchar(40) NOT NULL,
			name varchar(40) NOT NULL, quantity bigint NOT NULL, price bigint NOT NULL)`,
		`CREATE TABLE payments (id bigint PRIMARY KEY, purchase_id bigint NOT NULL, amount bigint NOT NULL,
			method varchar(40), paid_at {time})`,
		"INSERT INTO categories VALUES (1, 0), (2, 1), (3, 2), (4, 3)",
		"INSERT INTO customers VALUES "+strings.Join(customers, ", "),
		"INSERT INTO purchases VALUES "+strings.Join(purchases, ", "),
		"INSERT INTO items VALUES "+strings.Join(items, ", "),
	)
}

func watchedPool(t *testing.T, env *dbtest.Env) *sql.DB {
	settings := env.Pick("?_busy_timeout=30000&_time_format=sqlite", "", "?parseTime=true")
	pool, err := sqlwatch.Open(env.Engine.Driver(), env.Address+settings)
	dbtest.Must(t, err)
	t.Cleanup(func() { dbtest.Must(t, pool.Close()) })
	return pool
}

// Customer, Purchase, Item and Payment are the models of the libraries that take plain structs.
type Customer struct {
	ID   int64 `bun:",pk"`
	Name string
}

type Purchase struct {
	ID         int64 `bun:",pk"`
	CustomerID int64 `db:"customer_id"`
	Status     string
	Total      int64
	Items      []Item `bun:"rel:has-many,join:id=purchase_id"`
}

type Item struct {
	ID         int64 `bun:",pk"`
	PurchaseID int64 `db:"purchase_id"`
	Price      int64
}

type Payment struct {
	ID         int64 `bun:",pk" gorm:"autoIncrement:false"`
	PurchaseID int64 `db:"purchase_id"`
	Amount     int64
}

// firstIDs returns 1 to n.
func firstIDs(n int) []int64 {
	ids := make([]int64, n)
	for i := range ids {
		ids[i] = int64(i + 1)
	}
	return ids
}

// paymentsFor returns one payment for each of the first n purchases.
func paymentsFor(n int) []Payment {
	var payments []Payment
	for _, id := range firstIDs(n) {
		payments = append(payments, Payment{ID: id, PurchaseID: id, Amount: totalEach})
	}
	return payments
}

// instalments returns two payments that settle a purchase.
func instalments(purchaseID int64) []Payment {
	return []Payment{
		{ID: 10 * purchaseID, PurchaseID: purchaseID, Amount: totalEach / 2},
		{ID: 10*purchaseID + 1, PurchaseID: purchaseID, Amount: totalEach / 2},
	}
}

func countItems(purchases []Purchase) int {
	count := 0
	for _, p := range purchases {
		count += len(p.Items)
	}
	return count
}

func sum(numbers []int) int {
	total := 0
	for _, n := range numbers {
		total += n
	}
	return total
}
