package queries // want package:"mappings"

import (
	"github.com/granary-go/granary"
	_ "github.com/granary-go/granary/vet/testdata/relay"
	"github.com/granary-go/granary/vet/testdata/shop"
)

type order = shop.Order

const misspelt = "numbr"

func fields(variable string) {
	granary.Field[order, string]("billing.city")
	granary.Field[order, string](variable)
	granary.Field[order, string]("nubmer")       // want `shop.Order has no field "nubmer"; did you mean "number"`
	granary.Field[order, string]("Number")       // want `did you mean "number"`
	granary.Field[order, string]("billing.cty")  // want `shop.Address has no field "cty"`
	granary.Field[order, int]("line.quantity")   // want `did you mean "lines"`
	granary.Field[order, string]("customer.nam") // want `shop.Customer has no field "nam"`
	granary.Field[order, string]("payment.ibna") // want `shop.Payment has no field "ibna"`
	granary.Field[order, string]("zzzzzz")       // want `no field "zzzzzz"$`
	granary.Field[order, string](misspelt)       // want `did you mean "number"`
	granary.Field[order, int]("id")              // want `"id" has type int64, not int`
	granary.Field[shop.Line, int]("amount")      // want `shop.Line has no field`
	granary.Has[order, shop.Entry]("lines")      // want `"lines" leads to shop.Line, and its conditions are on shop.Entry`
}

func records() {
	granary.Field[shop.Account, int]("Cents")
	granary.Field[order, int]("account.Cents")
	granary.Field[shop.Account, int]("balance") // want `no field "balance"`
}

func generic[T, V any]() {
	granary.Field[T, string]("anything")
	granary.Field[order, V]("number")
	granary.Has[order, V]("lines")
}

var plan = granary.Combine(granary.Strict(), granary.Fetch("terms", "histroy")) // want `no field "histroy"`

func fetches(orders *granary.Repository[order, int64]) {
	orders.With(plan).Query().With(plan)
	orders.Query().With(granary.Fetch("custmer")) // want `no field "custmer"`
	orders.Query().AllowOrderBy("customer.nmae")  // want `no field "nmae"`
}

type holder struct {
	*granary.Repository[order, int64]
}

func promoted(h holder) {
	h.With(granary.Fetch("term")) // want `no field "term"`
}

type summary struct {
	ID    int64
	Label string `db:"title"`
	Skip  int    `db:"-"`
	Nmae  string
}

func columns(q granary.Query[shop.Customer]) {
	q.OrderByName("-Title, ID")
	q.OrderByName("id, -nmae")  // want `no field or column "nmae"`
	granary.Project[summary](q) // want `no field or column for summary.Nmae; did you mean "name"`
}

func silenced() {
	granary.Field[order, string]("zzz") //granary:ignore to test the error
	granary.Field[order, string]("zzz") // want `no field`
	//granary:ignore
	_ = []any{
		granary.Field[order, string]("zzz"),
	}
	granary.Field[order, string]("zzz") // want `no field`
}

type family struct {
	ID   int
	Kids []string
}

var _ = granary.Field[family, string]("Kid") // want `did you mean "Kids"`

// One string gets one fix at a time.
func twoSlips(q granary.Query[shop.Customer]) {
	q.OrderByName("nmae, idd") // want `"nmae"` `"idd"`
}
