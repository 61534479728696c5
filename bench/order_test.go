package bench

import (
	"cmp"
	"flag"
	"fmt"
	"slices"
	"time"

	"github.com/uptrace/bun"
)

// Order is the aggregate that every entrant stores: 20 items, 5 payments and an
// address. The tags and the PurchaseID fields are for GORM and bun.
type Order struct {
	bun.BaseModel `bun:"table:purchases" gorm:"-" json:"-"`

	ID         int64 `bun:",pk" gorm:"autoIncrement:false"`
	Version    int64
	CustomerID int64
	Status     string
	Total      int64
	PlacedAt   time.Time
	Items      []Item    `bun:"rel:has-many,join:id=purchase_id" gorm:"foreignKey:PurchaseID"`
	Payments   []Payment `bun:"rel:has-many,join:id=purchase_id" gorm:"foreignKey:PurchaseID"`
	Address    *Address  `bun:"rel:has-one,join:id=purchase_id" gorm:"foreignKey:PurchaseID"`
}

// TableName is for GORM.
func (Order) TableName() string { return "purchases" }

// Item is a line of an order.
type Item struct {
	ID         int64 `bun:",pk" gorm:"autoIncrement:false"`
	PurchaseID int64 `db:"-" json:"-"`
	SKU        string
	Name       string
	Quantity   int64
	Price      int64
}

// Payment is a payment for an order.
type Payment struct {
	ID         int64 `bun:",pk" gorm:"autoIncrement:false"`
	PurchaseID int64 `db:"-" json:"-"`
	Method     string
	Amount     int64
	PaidAt     time.Time
}

// Address is where an order goes.
type Address struct {
	ID         int64 `bun:",pk" gorm:"autoIncrement:false"`
	PurchaseID int64 `db:"-" json:"-"`
	Street     string
	City       string
	Country    string
}

const maxItems = 1 << 20 // spaces the ids of children

var itemsEach = flag.Int("items", 20, "items in an order")

func newOrder(id int64) *Order { return orderOf(id, *itemsEach) }

func orderOf(id int64, items int) *Order {
	at := time.Date(2025, 3, 1, 9, 30, 0, 0, time.UTC).Add(time.Duration(id%1000) * time.Minute)
	o := &Order{
		ID: id, Version: 1, CustomerID: id % 97, Status: "confirmed", PlacedAt: at,
		Address: &Address{ID: id, PurchaseID: id, Street: fmt.Sprint(id%200, " Granary Lane"), City: "Oslo", Country: "Norway"},
	}
	for i := range int64(items) {
		item := Item{id*maxItems + i, id, fmt.Sprintf("SKU-%05d", i), fmt.Sprint("Stone-ground flour no. ", i), 1 + i%3, 250 + i}
		o.Items, o.Total = append(o.Items, item), o.Total+item.Quantity*item.Price
	}
	for i := range int64(5) {
		o.Payments = append(o.Payments, Payment{id*maxItems + i, id, "card", 1000 + i, at.Add(time.Duration(i) * time.Hour)})
	}
	return o
}

// change is the edit that every entrant saves. It returns the item that changed.
func (o *Order) change() *Item {
	item := &o.Items[min(7, len(o.Items)-1)]
	item.Quantity++
	o.Total += item.Price
	return item
}

// tables is the schema. {time} is the engine's type for an instant.
var tables = []string{
	`CREATE TABLE purchases (id {key}, version bigint NOT NULL, customer_id bigint NOT NULL,
		status varchar(40) NOT NULL, total bigint NOT NULL, placed_at {time} NOT NULL)`,
	`CREATE TABLE items (id {key}, purchase_id bigint NOT NULL, sku varchar(40) NOT NULL, name varchar(80) NOT NULL,
		quantity bigint NOT NULL, price bigint NOT NULL, FOREIGN KEY (purchase_id) REFERENCES purchases (id))`,
	`CREATE TABLE payments (id {key}, purchase_id bigint NOT NULL, method varchar(40) NOT NULL,
		amount bigint NOT NULL, paid_at {time} NOT NULL, FOREIGN KEY (purchase_id) REFERENCES purchases (id))`,
	`CREATE TABLE addresses (id {key}, purchase_id bigint NOT NULL UNIQUE, street varchar(80) NOT NULL,
		city varchar(40) NOT NULL, country varchar(40) NOT NULL, FOREIGN KEY (purchase_id) REFERENCES purchases (id))`,
	`CREATE INDEX items_purchase ON items (purchase_id)`,
	`CREATE INDEX payments_purchase ON payments (purchase_id)`,
}

// sortChildren puts children in key order, for entrants that spare the database
// that work.
func sortChildren(o *Order) {
	slices.SortFunc(o.Items, func(a, b Item) int { return cmp.Compare(a.ID, b.ID) })
	slices.SortFunc(o.Payments, func(a, b Payment) int { return cmp.Compare(a.ID, b.ID) })
}
