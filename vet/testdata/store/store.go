// Package store has correct mappings.
package store

import (
	"github.com/granary-go/granary/mapping"
	"github.com/granary-go/granary/vet/testdata/shop"
)

var Orders = mapping.Of[shop.Order, int64]("orders",
	mapping.Version("version"),
	mapping.Events("pending"),
	mapping.Column("number", "reference"),
	mapping.Embed("billing", "bill_"),
	mapping.Children("lines", "line", mapping.Position("place"), mapping.Unique("order_id", "place")),
	mapping.Children("extras", "extra"),
	mapping.Children("history", "entry"),
	mapping.Children("tags", "tag"),
	mapping.OneOf("payment", "kind", mapping.Case[shop.Card]("card"), mapping.Case[*shop.Transfer]("transfer")),
)

var Customers = mapping.Of[shop.Customer, int64]("customer", mapping.Column("name", "title"))

type AccountRecord struct {
	ID    int64
	Cents int
}

var Accounts = mapping.Records(mapping.Of[AccountRecord, int64]("account", mapping.Events("pending")),
	func(shop.Account) (AccountRecord, error) { return AccountRecord{}, nil },
	func(AccountRecord) (shop.Account, error) { return shop.Account{}, nil })
