package conformance

import (
	"net/netip"
	"testing"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/caching/redisurl"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/lazy"
	"github.com/granary-go/granary/mapping"
	"github.com/granary-go/granary/redisstore"
)

func TestKindsInRedisTakeTheMappingOfTables(t *testing.T) {
	client, err := redisurl.Client(dbtest.Server(t, "GRANARY_REDIS"))
	must(t, err)
	t.Cleanup(func() { must(t, client.Close()) })
	store, err := redisstore.New(client, dbtest.RedisPrefix(t), checkoutMapping())
	must(t, err)
	db, err := granary.Open(t.Context(), granary.NoDatabase())
	must(t, err)
	changeKinds(t, dbtest.RepositoryOn(t, db, checkoutMapping(), granary.WithStore(store)))
}

func TestTheOptionsOfACaseHoldForItsRowsAlone(t *testing.T) {
	type online struct {
		From    netip.Addr
		Channel string
		Visits  int
	}
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		ctx := t.Context()
		repo := dbtest.Repository(env, mapping.Of[bargain, int]("deal", mapping.Ignore("Steps"), mapping.OneOf("Basis", "basis",
			mapping.Case[referral]("referral", mapping.Required("Via")),
			mapping.Case[online]("online",
				mapping.Convert("From", func(a netip.Addr) (string, error) { return a.String(), nil }, netip.ParseAddr),
				mapping.Default("Channel", "'web'"), mapping.NullAsZero("Visits"), mapping.Unique("From")))))
		fails(t, repo.Add(ctx, &bargain{ID: 1, Basis: referral{}}), granary.ErrInvalid, "required")

		from := netip.MustParseAddr("192.0.2.1")
		first := &bargain{ID: 1, Basis: online{From: from}}
		must(t, repo.SaveAll(ctx, []*bargain{first, {ID: 2, Basis: referral{lazy.To[bargain](1)}}, {ID: 3}}))
		equal(t, first.Basis == online{From: from, Channel: "web"}, true)
		rows(t, env.Rows("SELECT id FROM deal WHERE basis_channel IS NULL ORDER BY id"), "2", "3")
		fails(t, repo.Add(ctx, &bargain{ID: 4, Basis: online{From: from}}), granary.ErrDuplicate)

		env.Exec("UPDATE deal SET basis_visits = NULL")
		equal(t, get(t, ctx, repo, 1).Basis == first.Basis, true)
	})
}

func TestTwoKindsOfADocumentHaveACopyEach(t *testing.T) {
	type swap struct {
		ID        int
		Give, Get tender
	}
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		cases := []mapping.Option{mapping.Case[card]("card"), mapping.Case[cash]("cash")}
		repo := dbtest.Repository(env, mapping.Of[swap, int]("swap", mapping.Document("body", "Give", "Get"),
			mapping.OneOf("Give", "kind", cases...), mapping.OneOf("Get", "kind", cases...), mapping.Column("Get", "get_kind")))
		own := &swap{ID: 1, Give: cash{}, Get: card{Amount: 2}}
		must(t, repo.Add(t.Context(), own))
		equal(t, get(t, t.Context(), repo, 1), own)
		rows(t, env.Rows("SELECT get_kind FROM swap WHERE kind = 'cash'"), "card")
	})
}
