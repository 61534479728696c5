// Package unseen does not import the mappings of its types.
package unseen

import (
	"github.com/granary-go/granary"
	"github.com/granary-go/granary/vet/testdata/shop"
)

func fields() {
	granary.Field[shop.Account, int]("Cents")
	granary.Field[shop.Account, int]("Balance")
	granary.Field[shop.Account, int]("balances")
	granary.Field[shop.Account, string]("balance")
	granary.Field[shop.Account, int]("balnace") // want `did you mean "balance"`
}

func hidden() {
	granary.Field[shop.Payment, string]("Number")
	granary.Field[shop.Wallet, int]("Cents")
}

func shown() {
	granary.Field[shop.Product, int]("stock")
	granary.Field[shop.Product, string]("Maker.Name")
	granary.Field[shop.Product, string]("Colour")       // want `no field "Colour"`
	granary.Field[shop.Product, string]("Maker.Region") // want `no field "Region"`
	granary.Field[shop.Product, int]("ID")              // want `"ID" has type int64, not int`
}

// The mapping may give these columns.
func columns(q granary.Query[shop.Product]) {
	q.OrderByName("-created_at")
	granary.Project[struct{ Label string }](q)
}
