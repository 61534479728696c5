package formats

import (
	"net/netip"
	"testing"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/mapping"
)

// This file reads testdata/2/kinds: parts of an interface type.

type payment interface{ isPayment() }

type (
	card struct {
		id     int
		amount int
		number string
	}
	transfer struct {
		id     int
		amount int
		iban   string `db:"account"`
		parts  []int
	}
	cash struct{ id int }

	// An online marshals itself.
	online struct{ netip.Addr }
)

func (card) isPayment()      {}
func (*transfer) isPayment() {}
func (cash) isPayment()      {}
func (online) isPayment()    {}

type sale struct {
	id       int
	version  int64
	deposit  payment
	refund   payment
	payments []payment
	offers   map[string]payment
}

func sales(version int64) []*sale {
	return []*sale{
		{
			id: 2, version: version,
			deposit:  &transfer{amount: 5, iban: "NO93", parts: []int{2, 3}},
			refund:   card{id: 9, amount: 1, number: "5500"},
			payments: []payment{cash{3}, card{1, 10, "4111"}, &transfer{2, 20, "DE89", []int{5, 15}}},
			offers: map[string]payment{
				"a": card{amount: 7, number: "穀"},
				"b": &transfer{iban: "FR14"},
				"c": online{netip.MustParseAddr("192.0.2.1")},
				"d": nil,
			},
		},
		{id: 1, version: version, deposit: card{amount: 4, number: "3400"}},
		{id: 3, version: version},
	}
}

func casesInTables(partsTable string) []mapping.Option {
	return []mapping.Option{
		mapping.Case[card]("card"),
		mapping.Case[*transfer]("transfer", mapping.Children("parts", partsTable, mapping.Position("n"))),
		mapping.Case[cash]("cash"),
	}
}

func saleMapping(offerCases []mapping.Option) mapping.Aggregate[sale, int] {
	return mapping.Of[sale, int]("sale",
		mapping.Version("version"),
		mapping.OneOf("deposit", "deposit_kind", casesInTables("deposit_part")...),
		mapping.Index("deposit"),
		mapping.Child("refund", "refund", mapping.Kinds("kind", casesInTables("refund_part")...)),
		mapping.Children("payments", "payment", mapping.Kinds("kind", casesInTables("payment_part")...), mapping.Position("n")),
		mapping.JSON("offers"),
		mapping.OneOf("offers", "type", offerCases...),
	)
}

var (
	casesInJSON = []mapping.Option{
		mapping.Case[card]("card"),
		mapping.Case[*transfer]("transfer"),
		mapping.Case[cash]("cash"),
		mapping.Case[online]("online"),
	}

	salesInTables    = saleMapping(casesInJSON)
	salesInDocuments = mapping.Of[sale, int]("sale_document",
		mapping.Version("version"),
		mapping.Document("body", "deposit", "deposit.amount"),
		mapping.OneOf("deposit", "kind", casesInJSON...),
	)
)

func changeKinds(s *sale) {
	s.deposit = cash{}
	s.refund = &transfer{id: 9, parts: []int{1}}
	s.payments[2] = card{2, 20, "6011"}
	s.offers["a"] = cash{}
}

func saleFixture(name string, m mapping.Aggregate[sale, int]) fixture[sale, int] {
	return fixture[sale, int]{
		name:    name,
		mapping: m,
		store:   adding[sale, int](sales(0)),
		want:    sales(1),
		ids:     []int{2, 1, 3},
		orders:  []string{"-deposit", "-deposit.amount"},
		finds: []granary.Condition[sale]{
			granary.Field[sale, string]("deposit").Eq("transfer"),
			granary.Field[sale, int]("deposit.amount").Eq(5),
		},
		change: changeKinds,
	}
}

func TestKinds(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *dbtest.Env) {
		tables := saleFixture("tables", salesInTables)
		tables.orders = append(tables.orders, "-refund.amount")
		tables.finds = append(tables.finds, granary.Has[sale, cash]("payments"))
		checkFixtures(t, env, "2/kinds", []anyFixture{tables, saleFixture("documents", salesInDocuments)})
	})
}

func TestKindsInTheRedisStore(t *testing.T) {
	// In a hash, all the fields of one interface have the same cases. No table can hold an online.
	m := saleMapping(casesInJSON[:3])
	sample := func(version int64) *sale {
		s := sales(version)[0]
		delete(s.offers, "c")
		return s
	}
	checkRedis(t, restoreRedis(t, "2/kinds/redis.txt", m, sample(0)), 2, sample(1), changeKinds)
}

func TestADiffOfKindsAsJSON(t *testing.T) {
	expectChangeAsJSON(t, "2/kinds/diff.json", salesInTables, sales(1)[0], func(s *sale) {
		changeKinds(s)
		s.payments = append(s.payments[1:], card{4, 40, "3530"})
	})
}
