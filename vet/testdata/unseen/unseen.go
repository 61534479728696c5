// Package unseen cannot tell whether its types are stored as records.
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
