// Package shop has domain types, and no mappings.
package shop

import (
	"database/sql"
	"time"

	"github.com/granary-go/granary/lazy"
)

type Order struct {
	stamps
	id       int64
	version  int
	number   string
	note     *string
	coupon   sql.NullString
	billing  Address
	lines    []Line
	extras   map[string]*Line
	history  lazy.List[Entry]
	terms    lazy.Value[string]
	tags     []string
	customer lazy.Ref[Customer, int64]
	account  lazy.Ref[Account, int64]
	payment  Payment
	pending  []string
}

type stamps struct{ placed time.Time }

type Address struct{ city, country string }

type Line struct {
	id       int64
	quantity int
}

type Entry struct{ text string }

type Customer struct {
	id   int64
	name string
}

// An Account is stored as a record.
type Account struct {
	id      int64
	balance int
	pending []string
}

type Payment interface{ pay() }

type Card struct{ number string }

type Transfer struct{ iban string }

func (Card) pay() {}

func (*Transfer) pay() {}

// A Product shows its fields, so it is taken to be stored as it is.
type Product struct {
	ID    int64
	Title string
	Maker lazy.Ref[Maker, int64]
	stock int
}

type Maker struct {
	ID   int64
	Name string
}

// A Wallet has no exported field but the one that it embeds.
type Wallet struct {
	Address
	balance int
}
