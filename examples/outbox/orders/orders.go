// Package orders is the aggregate whose events both outboxes deliver.
package orders

import (
	"crypto/rand"

	"github.com/granary-go/granary/mapping"
)

// Mapping stores an order, and names the field that holds its pending events.
var Mapping = mapping.Of[Order, string]("orders",
	mapping.Version("Version"),
	mapping.Events("events"),
)

// An Event says what has happened to an order. It may be delivered more than once,
// always with the same ID.
type Event struct {
	ID      string `json:"id"`
	OrderID string `json:"order_id"`
	Name    string `json:"name"`
}

// An Order notes an event for each thing that happens to it.
type Order struct {
	ID      string
	Version int64
	Shipped bool

	events []Event
}

// Place returns a new order.
func Place(id string) *Order {
	o := &Order{ID: id}
	o.raise("placed")
	return o
}

// Remind asks that the customer be reminded to pay. It changes no stored field.
func (o *Order) Remind() {
	o.raise("reminded")
}

// Ship marks the order as shipped.
func (o *Order) Ship() {
	o.Shipped = true
	o.raise("shipped")
}

func (o *Order) raise(name string) {
	o.events = append(o.events, Event{ID: rand.Text(), OrderID: o.ID, Name: name})
}
