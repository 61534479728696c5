package conformance

import (
	"context"
	"encoding/json"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/cache"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/lazy"
	"github.com/granary-go/granary/mapping"
)

type tender interface{ isTender() }

type (
	card struct {
		ID     int64
		Amount int
		Number string
	}
	transfer struct {
		ID     int64
		Amount int
		IBAN   string
		Memo   *string
		Parts  []instalment
	}
	voucher struct {
		ID   int64
		Code *string
	}
	instalment struct{ ID, Amount int }
	cash       struct{}
)

func (card) isTender()      {}
func (*transfer) isTender() {}
func (voucher) isTender()   {}
func (cash) isTender()      {}

type checkout struct {
	ID, Version int64
	Deposit     tender
	Tenders     []tender
}

func tenderCases(parts string) []mapping.Option {
	return []mapping.Option{
		mapping.Case[card]("card"),
		mapping.Case[*transfer]("transfer", mapping.Children("Parts", parts)),
		mapping.Case[voucher]("voucher"),
	}
}

func checkoutMapping(more ...mapping.Option) mapping.Aggregate[checkout, int64] {
	return mapping.Of[checkout, int64]("sale", append(more,
		mapping.Version("Version"),
		mapping.OneOf("Deposit", "deposit_kind", tenderCases("deposit_part")...),
		mapping.Children("Tenders", "tender", mapping.Kinds("kind", tenderCases("tender_part")...),
			mapping.Column("Number", "reference"), mapping.Column("IBAN", "reference")),
	)...)
}

func newCheckout(id int64) *checkout {
	return &checkout{ID: id, Deposit: card{Amount: 5, Number: "4111"}, Tenders: []tender{
		card{ID: 1, Amount: 10, Number: "X"},
		&transfer{ID: 2, Amount: 20, IBAN: "DE", Parts: []instalment{{1, 15}, {2, 5}}},
		voucher{ID: 3, Code: new("FREE")},
	}}
}

func TestKindsAreStoredAndChangedUnderEveryStrategy(t *testing.T) {
	t.Parallel()
	inJSON := []mapping.Option{mapping.Case[card]("card"), mapping.Case[*transfer]("transfer"), mapping.Case[voucher]("voucher")}
	deposit, version := mapping.OneOf("Deposit", "kind", inJSON...), mapping.Version("Version")
	for name, m := range map[string]mapping.Aggregate[checkout, int64]{
		"tables":    checkoutMapping(),
		"cached":    checkoutMapping(mapping.Cached()),
		"overwrite": checkoutMapping(mapping.Overwrite()),
		"document":  mapping.Of[checkout, int64]("sale", version, deposit, mapping.Document("body", "Deposit.Amount")),
		"json": mapping.Of[checkout, int64]("sale", version, deposit, mapping.JSON("Deposit"),
			mapping.JSON("Tenders"), mapping.OneOf("Tenders", "kind", inJSON...)),
	} {
		t.Run(name, func(t *testing.T) {
			dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
				db := env.Open(granary.WithCache(cache.Memory()))
				var audit []granary.Diff
				repo := dbtest.RepositoryOn(t, db, m, granary.OnSave(func(_ context.Context, _ *checkout, d granary.Diff) error {
					audit = append(audit, d)
					return nil
				}))
				changeKinds(t, repo)
				text, err := json.Marshal(audit)
				must(t, err)
				dbtest.Mentions(t, string(text), `"voucher"`)
				must(t, db.CheckSchema(t.Context()))
			})
		})
	}
}

func changeKinds(t *testing.T, repo *granary.Repository[checkout, int64]) {
	first := newCheckout(1)
	must(t, repo.Add(t.Context(), first))
	equal(t, get(t, t.Context(), repo, 1), first)
	for _, change := range []func(*checkout){
		func(s *checkout) { s.Tenders[1].(*transfer).Parts[0].Amount++ },
		func(s *checkout) { s.Tenders[0] = &transfer{ID: 1, Parts: []instalment{{7, 7}}} },
		func(s *checkout) { s.Tenders[1] = voucher{ID: 2} },
		func(s *checkout) { s.Deposit = &transfer{Memo: new("rent"), Parts: []instalment{{1, 1}}} },
		func(s *checkout) { s.Deposit = nil },
		func(s *checkout) { s.Deposit = voucher{} },
		func(s *checkout) { s.Tenders = s.Tenders[1:] },
	} {
		edit(t, repo, 1, change)
	}
	equal(t, edit(t, repo, 1, func(*checkout) {}).Version >= 8, true)
	must(t, repo.DeleteByID(t.Context(), 1))
}

func TestAChangeOfKindWritesTheColumnsOfBoth(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := dbtest.Repository(env, checkoutMapping())
		must(t, repo.Add(t.Context(), newCheckout(1)))
		s := get(t, t.Context(), repo, 1)
		s.Tenders[0] = card{ID: 1, Amount: 11, Number: "X"}
		d, err := repo.Changes(t.Context(), s)
		must(t, err)
		equal(t, d.String(), "sale 1: unchanged\n  tender 1: updated, amount 10 -> 11")

		env.Exec("UPDATE tender SET code = 'junk' WHERE id = 2")
		edit(t, repo, 1, func(s *checkout) { s.Tenders[1] = voucher{ID: 2} })
		rows(t, env.Rows("SELECT kind FROM tender WHERE id = 2 AND amount IS NULL AND reference IS NULL AND code IS NULL"), "voucher")
		rows(t, env.Rows("SELECT id FROM tender_part"))

		edit(t, repo, 1, func(s *checkout) { s.Deposit = nil })
		rows(t, env.Rows("SELECT id FROM sale WHERE deposit_kind IS NULL AND deposit_number IS NULL"), "1")
	})
}

func TestAThousandAggregatesOfThreeKindsLoadInOneStatement(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		repo := dbtest.Repository(env, checkoutMapping())
		var all []*checkout
		for id := range int64(1000) {
			all = append(all, newCheckout(id))
		}
		must(t, repo.SaveAll(t.Context(), all))
		env.Log.Take()
		found, err := repo.Query().All(t.Context())
		must(t, err)
		equal(t, len(env.Log.Take()), 1)
		equal(t, found, all)
	})
}

func TestWhatHasNoCaseIsAnErrorThatNamesIt(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		repo, ctx := dbtest.Repository(env, checkoutMapping()), t.Context()
		fails(t, repo.Add(ctx, &checkout{Deposit: cash{}}), granary.ErrInvalid, "conformance.cash")
		fails(t, repo.Add(ctx, &checkout{Tenders: []tender{&card{}}}), granary.ErrInvalid, "*conformance.card")
		fails(t, repo.Add(ctx, &checkout{Tenders: []tender{nil}}), granary.ErrInvalid, "holds a nil")
		fails(t, repo.Add(ctx, &checkout{Deposit: (*transfer)(nil)}), granary.ErrInvalid, "nil *conformance.transfer")
		rows(t, env.Rows("SELECT id FROM sale"))

		must(t, repo.Add(ctx, newCheckout(1)))
		env.Exec("UPDATE tender SET kind = 'cheque' WHERE id = 2")
		fails(t, errorOf(repo.Get(ctx, 1)), granary.ErrInvalid, `"cheque"`)
		env.Exec("UPDATE tender SET kind = 'card' WHERE id = 2")
		fails(t, errorOf(repo.Get(ctx, 1)), granary.ErrInvalid, "tender_part", "no such field")
	})
}

func TestConditionsOnACaseMatchOnlyThatCase(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := dbtest.Repository(env, checkoutMapping())
		must(t, repo.SaveAll(t.Context(), []*checkout{
			{ID: 1, Deposit: card{Amount: 9}, Tenders: []tender{card{ID: 1, Amount: 1, Number: "X"}}},
			{ID: 2, Deposit: &transfer{Amount: 5}, Tenders: []tender{&transfer{ID: 1, Amount: 1, IBAN: "X", Parts: []instalment{{1, 7}}}}},
			{ID: 3, Tenders: []tender{voucher{ID: 1}}},
		}))
		matches := func(c granary.Condition[checkout], want ...int64) {
			t.Helper()
			found, err := repo.Query().Where(c).OrderBy(granary.Field[checkout, int]("Deposit.Amount").Asc()).All(t.Context())
			must(t, err)
			var got []int64
			for _, s := range found {
				got = append(got, s.ID)
			}
			equal(t, got, want)
		}
		text := granary.Field[checkout, string]
		matches(text("Deposit").Eq("card"), 1)
		matches(text("Deposit").IsNull(), 3)
		matches(text("Tenders").In("card", "voucher"), 3, 1)
		matches(text("Tenders.Number").Eq("X"), 1)
		matches(text("Tenders.IBAN").Eq("X"), 2)
		matches(text("Tenders.IBAN").Ne("Y"), 2)
		matches(text("Tenders.Memo").IsNull(), 2)
		matches(granary.Not(text("Tenders.IBAN").Eq("X")), 3, 1)
		matches(granary.Field[checkout, int]("Tenders.Amount").Eq(1), 2, 1)
		matches(granary.Field[checkout, int]("Tenders.Parts.Amount").Eq(7), 2)
		matches(granary.Has[checkout]("Tenders", granary.FieldOf(func(c *card) *int { return &c.Amount }).Eq(1)), 1)
		matches(granary.Has[checkout]("Deposit", granary.Field[transfer, int]("Amount").Gt(0)), 2)
		matches(granary.Has[checkout, tender]("Deposit"), 2, 1)

		for _, c := range []granary.Condition[checkout]{
			granary.Has[checkout, cash]("Tenders"),
			granary.Has[checkout]("Tenders", granary.Field[card, string]("IBAN").Eq("X")), //granary:ignore it must be refused
			granary.Field[checkout, tender]("Deposit").Eq(card{}),
		} {
			fails(t, errorOf(repo.Query().Where(c).All(t.Context())), granary.ErrQuery)
		}
	})
}

func TestGranaryNeverWritesIntoAValueThatInterfacesShare(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		repo := dbtest.Repository(env, mapping.Of[checkout, int64]("sale", mapping.Ignore("Deposit"),
			mapping.Children("Tenders", "tender", mapping.Generated(), mapping.Kinds("kind", tenderCases("part")...))))
		var shared tender = card{Amount: 1}
		own := &transfer{Parts: []instalment{{1, 1}}}
		s := &checkout{ID: 1, Tenders: []tender{shared, shared, own}}
		fails(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			must(t, repo.Add(ctx, s))
			equal(t, shared, tender(card{Amount: 1}))
			equal(t, s.Tenders[0] != s.Tenders[1] && own.ID != 0, true)
			shared = s.Tenders[0]
			return errGiveUp
		}), errGiveUp)
		equal(t, s.Tenders, []tender{card{Amount: 1}, card{Amount: 1}, &transfer{Parts: own.Parts}})
		equal(t, shared.(card).ID != 0, true)

		fails(t, repo.Add(t.Context(), &checkout{ID: 2, Tenders: []tender{own, own}}), granary.ErrInvalid)
		must(t, repo.Add(t.Context(), s))
		equal(t, get(t, t.Context(), repo, 1), s)
	})
}

func TestAUnitSeesItsOwnSQLChangeAKind(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		repo := dbtest.Repository(env, checkoutMapping())
		must(t, repo.Add(t.Context(), newCheckout(1)))
		stored := get(t, t.Context(), repo, 1)
		var s *checkout
		fails(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			s = get(t, ctx, repo, 1)
			before := slices.Clone(s.Tenders)
			execIn(t, ctx, env, "UPDATE sale SET deposit_kind = 'transfer', deposit_iban = 'FR'")
			execIn(t, ctx, env, "UPDATE tender SET amount = 99 WHERE id < 3")
			equal(t, get(t, ctx, repo, 1).Deposit, tender(&transfer{Amount: 5, IBAN: "FR"}))
			equal(t, s.Tenders[0].(card).Amount, 99)
			equal(t, before[0].(card).Amount, 10)
			equal(t, before[1] == s.Tenders[1] && before[1].(*transfer).Amount == 99, true)
			return errGiveUp
		}), errGiveUp)
		equal(t, s, stored)

		inUnit(t, env, func(ctx context.Context) { // an edit stays, and so does its kind
			s = get(t, ctx, repo, 1)
			s.Deposit = card{Amount: 5, Number: "edited"}
			execIn(t, ctx, env, "UPDATE sale SET deposit_kind = 'transfer', deposit_iban = 'FR', deposit_amount = 6")
			must(t, repo.Save(ctx, s))
		})
		equal(t, get(t, t.Context(), repo, 1).Deposit, tender(card{Amount: 6, Number: "edited"}))
	})
}

type (
	agreement struct {
		Terms   lazy.Value[string]
		Clauses lazy.List[string]
	}
	referral struct{ Via lazy.Ref[bargain, int] }
	bargain  struct {
		ID, Version int
		Basis       any
		Steps       lazy.Value[[]any]
	}
)

func TestLazyPartsInAndAroundKinds(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		ctx := t.Context()
		repo := dbtest.Repository(env, mapping.Of[bargain, int]("deal", mapping.Version("Version"),
			mapping.OneOf("Basis", "basis", mapping.Case[referral]("referral"),
				mapping.Case[*agreement]("contract", mapping.Children("Clauses", "clause", mapping.Position("n")))),
			mapping.Children("Steps", "step", mapping.Key(), mapping.Position("n"),
				mapping.Kinds("kind", mapping.Case[cash]("cash"), mapping.Case[instalment]("instalment")))))
		steps := []any{cash{}, nil, instalment{1, 2}}
		must(t, repo.SaveAll(ctx, []*bargain{{ID: 1, Steps: lazy.Of(steps)}, {ID: 2, Basis: referral{lazy.To[bargain](1)}}}))
		other, err := get(t, ctx, repo, 2).Basis.(referral).Via.Get(ctx)
		must(t, err)
		loaded, err := other.Steps.Get(ctx)
		must(t, err)
		equal(t, loaded, steps)

		must(t, repo.Update(ctx, 2, func(_ context.Context, d *bargain) error {
			signed := &agreement{Terms: lazy.Of("net 30")}
			signed.Clauses.Append("first")
			d.Basis = signed
			return nil
		}))
		all, err := repo.With(granary.Fetch("Basis.Terms", "Basis.Clauses")).Query().All(ctx)
		must(t, err)
		env.Log.Take()
		terms, err := all[1].Basis.(*agreement).Terms.Get(ctx)
		must(t, err)
		equal(t, terms, "net 30")
		equal(t, len(env.Log.Take()), 0)
		rows(t, env.Rows("SELECT value FROM clause"), "first")

		must(t, repo.Update(ctx, 2, func(_ context.Context, d *bargain) error {
			d.Basis = nil
			return nil
		}))
		rows(t, env.Rows("SELECT id FROM deal WHERE basis_terms IS NOT NULL"))
		rows(t, env.Rows("SELECT value FROM clause"))
	})
}

func TestMistakesAboutKinds(t *testing.T) {
	type coin struct {
		cash
		Amount string
	}
	refused := func(phrase string, opts ...mapping.Option) {
		t.Helper()
		m := mapping.Of[checkout, int64]("sale", mapping.Ignore("Deposit"), mapping.Children("Tenders", "tender", opts...))
		fails(t, errorOf(granary.NewDiffer(m)), nil, phrase)
	}
	kinds := func(more ...mapping.Option) mapping.Option {
		return mapping.Kinds("kind", append(more, mapping.Case[card]("card"))...)
	}
	refused("mapping.Kinds")
	refused("no cases", mapping.Kinds("kind"))
	refused("belongs in", mapping.Case[card]("card"))
	refused("nothing but cases", kinds(mapping.Generated()))
	refused(`share the kind "card"`, kinds(mapping.Case[voucher]("card")))
	refused("two kinds", kinds(mapping.Case[card]("debit")))
	refused(`another case has a string in the column "amount"`, mapping.Key(), kinds(mapping.Case[coin]("coin")))
	refused("mapping.Case[*conformance.transfer]", kinds(mapping.Case[transfer]("transfer")))
	refused("is not a conformance.tender", kinds(mapping.Case[instalment]("instalment")))
	refused("every case has", kinds(mapping.Case[cash]("cash")))
	refused("move that out", kinds(mapping.Case[voucher]("voucher", mapping.Key("ID"))))
	refused("no such field", kinds(mapping.Case[voucher]("voucher", mapping.Column("Number", "n")))) //granary:ignore it must be refused
	refused("bind them too", kinds(mapping.Case[voucher]("voucher", mapping.Unique("ID"))))
	refused("maps the column", kinds(mapping.Case[voucher]("voucher", mapping.ColumnType("ID", "smallint"))))
}

func TestAnyEditOfKindsIsStoredAsItIs(t *testing.T) {
	anyTender := func(t *rapid.T, id int64) tender {
		small := rapid.IntRange(0, 2)
		switch small.Draw(t, "kind") {
		case 0:
			return card{ID: id, Amount: small.Draw(t, "amount"), Number: "X"}
		case 1:
			return voucher{ID: id, Code: rapid.Ptr(rapid.Just("X"), true).Draw(t, "code")}
		}
		own := &transfer{ID: id, Amount: small.Draw(t, "amount"), IBAN: "X"}
		for i := range small.Draw(t, "parts") {
			own.Parts = append(own.Parts, instalment{i, small.Draw(t, "amount")})
		}
		return own
	}
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		repo, ctx := dbtest.Repository(env, checkoutMapping()), t.Context()
		own := newCheckout(1)
		must(t, repo.Add(ctx, own))
		rapid.Check(t, func(t *rapid.T) {
			own.Deposit = nil
			if rapid.Bool().Draw(t, "deposit") {
				own.Deposit = anyTender(t, 0)
			}
			own.Tenders = nil
			for id := range int64(3) {
				if rapid.Bool().Draw(t, "tender") {
					own.Tenders = append(own.Tenders, anyTender(t, id))
				}
			}
			equal(t, repo.Save(ctx, own), nil)
			stored, err := repo.Get(ctx, 1)
			equal(t, err, nil)
			equal(t, stored, own)
		})
	})
}

func TestARefreshOfKindsLosesNoEditAndReachesNoNeighbour(t *testing.T) {
	type tally struct{ Counts map[string]int }
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		repo := dbtest.Repository(env, mapping.Of[bargain, int]("deal", mapping.Ignore("Steps"), mapping.OneOf("Basis", "basis",
			mapping.Case[cash]("cash"), mapping.Case[tally]("tally", mapping.Children("Counts", "tally", mapping.Parent("deal"))),
			mapping.Case[*agreement]("contract", mapping.Ignore("Clauses")))))
		must(t, repo.Add(t.Context(), &bargain{ID: 1, Basis: &agreement{Terms: lazy.Of("theirs")}}))
		inUnit(t, env, func(ctx context.Context) {
			b := get(t, ctx, repo, 1)
			b.Basis.(*agreement).Terms.Set("mine")
			execIn(t, ctx, env, "UPDATE deal SET basis = 'cash'")
			must(t, repo.Save(ctx, b))

			shared := tally{map[string]int{"a": 1}}
			must(t, repo.SaveAll(ctx, []*bargain{{ID: 2, Basis: shared}, {ID: 3, Basis: shared}}))
			execIn(t, ctx, env, "UPDATE tally SET value = 5 WHERE deal = 2")
			equal(t, get(t, ctx, repo, 2).Basis.(tally).Counts["a"], 5)
			equal(t, shared.Counts["a"], 1)
		})
		rows(t, env.Rows("SELECT basis_terms FROM deal WHERE basis = 'contract'"), "mine")
		n, err := repo.Query().Where(granary.Has[bargain, tally]("Basis")).Count(t.Context())
		must(t, err)
		equal(t, n, 2)
	})
}
