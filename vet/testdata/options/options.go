package options // want package:"mappings"

import (
	"slices"

	m "github.com/granary-go/granary/mapping"
	"github.com/granary-go/granary/vet/testdata/shop"
)

type order = shop.Order

func toText(int) (string, error) { return "", nil }

func toInt(string) (int, error) { return 0, nil }

var _ = m.Of[order, int64]("orders",
	m.Version("verison"),            // want `did you mean "version"`
	m.Column("billing.contry", "c"), // want `shop.Address has no field "contry"`
	m.Column("lines.quantity", "q"), // want `no field "quantity"`
	m.Required("note", "cupon"),     // want `no field "cupon"`
	m.SoftDelete("gone"),
	m.Index("gone", "placed", "numbers"), // want `no field "numbers"`
	m.Events("pendign"),                  // want `no field "pendign"`
	m.Children("lines", "line",
		m.Column("quantiy", "q"),       // want `shop.Line has no field "quantiy"`
		m.Index("order_id", "quantty"), // want `no field "quantty"`
		m.MapKey("k"),                  // want `MapKey needs a map`
	),
	m.Children("history", "entry", m.JSON("txt")), // want `shop.Entry has no field "txt"`
	m.Child("extras", "extra"),                    // want `Child needs one entity`
	m.Embed("note", ""),                           // want `Embed needs a struct`
	m.Convert("number", toText, toInt),            // want `"number" has type string, and its converter takes int`
	m.OneOf("payment", "kind",
		m.Case[shop.Card]("card", m.Column("numer", "n")), // want `shop.Card has no field "numer"`
		m.Case[shop.Transfer]("transfer"),                 // want `only a pointer to shop.Transfer implements`
		m.Case[shop.Line]("line"),                         // want `shop.Line does not implement shop.Payment`
	),
)

type pair struct {
	Org  string
	ID   int
	Name string
}

type pairID struct {
	ID  int
	Org string
}

func keys(more ...m.Option) {
	m.Of[pair, int]("t")
	m.Of[pair, string]("t", more...)
	m.Of[pair, pairID]("t", m.Key("Org", "ID"))
	m.Of[pair, int]("t", m.Key("Org", "ID"), m.Tenant("Org"))
	m.Of[pair, int64]("t")                   // want `the key "ID" has type int, and the mapping's ID is int64`
	m.Of[pair, int]("t", m.Key("Org", "ID")) // want `must be a struct of the key's fields`
	m.Of[shop.Entry, int]("t")               // want `has no key`
	m.Of[*pair, int]("t")                    // want `is not a struct`
	m.Of[pair, int]("t", m.Version("Name"))  // want `Version needs an integer`
	m.Of[pair, int]("t", m.Version("Name"), m.Convert("Name", toInt, toText))
}

var shared = []m.Option{m.Ignore("Nmae")} // want `no field "Nmae"`

func helper() m.Option { return m.Unique("Orgg") } // want `no field "Orgg"`

func endless() m.Option { return m.Children("Below", "node", endless(), endless()) }

type node struct {
	ID    int
	Below []node
}

func indirect(other bool) {
	m.Of[pair, int]("t", append(shared, helper())...)
	m.Of[pair, int]("t", slices.Concat(shared, shared)...)
	m.Of[node, int]("t", endless())
	changed := m.Ignore("Below")
	if !other {
		changed = m.Ignore("Name")
	}
	m.Of[pair, int]("t", changed)
}

func generic[T any, ID comparable]() m.Aggregate[T, ID] {
	return m.Of[T, ID]("t", m.Version("any"), m.Events("any"), m.Children("any", "t", m.Position("p"), m.Key("any")))
}
