package conformance

import (
	"context"
	"errors"
	"testing"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/mapping"
)

// A mergeCase is the aggregates of one mapping, to be got together.
type mergeCase[T any, ID comparable] struct {
	mapping  mapping.Aggregate[T, ID]
	build    func(ID) *T // returns a new aggregate
	scribble func(*T)    // edits in place what a shallow copy would share
	stored   [3]ID       // the last is not asked for
	missing  ID

	// readsAlone is the number of gets that the shared statement leaves in doubt.
	readsAlone int
}

func (m mergeCase[T, ID]) run(t *testing.T, env *env) {
	ctx := granary.ForTenant(t.Context(), 1)
	c := newCrowded(t, env, m.mapping)
	want := map[ID]*T{}
	for _, id := range m.stored {
		want[id] = m.build(id)
		must(t, c.Add(ctx, want[id]))
	}

	a, b := m.stored[0], m.stored[1]
	ids := []ID{a, b, a, m.missing, b, a, b}
	answers, selects := c.getTogether(t, func(int) context.Context { return ctx }, ids...)
	equal(t, selects, 2+m.readsAlone)
	for i, id := range ids {
		if id == m.missing {
			fails(t, answers[i].err, granary.ErrNotFound)
			continue
		}
		must(t, answers[i].err)
		equal(t, answers[i].found, want[id])
		m.scribble(answers[i].found) // a later answer would show it
	}
}

type (
	berthKey[D comparable] struct {
		Dock  D
		Place int
	}
	berth[D comparable] struct {
		Dock  D
		Place int
		Boats []berthKey[D]
	}
)

// berthCase has keys that differ in only one part. The missing one is made of the parts of those that are asked for.
func berthCase[D comparable](table string, one, two D, opts ...mapping.Option) mergeCase[berth[D], berthKey[D]] {
	return mergeCase[berth[D], berthKey[D]]{
		mapping:  mapping.Of[berth[D], berthKey[D]](table, append(opts, mapping.Key("Dock", "Place"))...),
		build:    func(k berthKey[D]) *berth[D] { return &berth[D]{k.Dock, k.Place, []berthKey[D]{k}} },
		scribble: func(b *berth[D]) { b.Boats[0].Place = -1 },
		stored:   [3]berthKey[D]{{one, 2}, {two, 1}, {one, 1}},
		missing:  berthKey[D]{two, 2},
	}
}

func boatsIn(table string) mapping.Option {
	return mapping.Children("Boats", table, mapping.Parent("berth_dock", "berth_place"))
}

func checkoutCase(m mapping.Aggregate[checkout, int64]) mergeCase[checkout, int64] {
	return mergeCase[checkout, int64]{
		mapping: m,
		build: func(id int64) *checkout {
			s := newCheckout(id)
			s.Tenders[1].(*transfer).Parts[0].Amount = int(id)
			if id == 2 {
				s.Deposit = &transfer{Memo: new("rent"), Parts: []instalment{{1, 1}}}
			}
			return s
		},
		scribble: func(s *checkout) {
			s.Tenders[1].(*transfer).Parts[0].Amount = -1
			*s.Tenders[2].(voucher).Code = "USED"
			deposit, isTransfer := s.Deposit.(*transfer)
			if isTransfer {
				*deposit.Memo = "paid"
			}
		},
		stored:  [3]int64{1, 2, 3},
		missing: 9,
	}
}

func TestMergedGetsOfEveryShapeHaveTheirOwnCopies(t *testing.T) {
	withText := berthCase("text_berth", "a", "b", boatsIn("text_boat"))
	withText.readsAlone = 1 // the miss, since the database may call its key equal to another

	inDocuments := mapping.Of[checkout, int64]("sale_document", mapping.Version("Version"), mapping.Document("body"),
		mapping.OneOf("Deposit", "kind", mapping.Case[card]("card"), mapping.Case[*transfer]("transfer"), mapping.Case[voucher]("voucher")))

	grades := map[string]*grade{"a": {"a"}}
	records := mergeCase[*crate, int64]{
		mapping: crateMapping(grades),
		build: func(id int64) **crate {
			c := &crate{id: id, grade: grades["a"]}
			c.jars = []*jar{{crate: c}}
			return &c
		},
		scribble: func(c **crate) { (*c).jars[0].id = -1 },
		stored:   [3]int64{1, 2, 3},
		missing:  9,
	}

	tenantInKey := mergeCase[berth[int], int]{
		mapping:  mapping.Of[berth[int], int]("tenant_berth", mapping.Key("Dock", "Place"), mapping.Tenant("Dock"), mapping.JSON("Boats")),
		build:    func(place int) *berth[int] { return &berth[int]{Place: place, Boats: []berthKey[int]{{1, place}}} },
		scribble: func(b *berth[int]) { b.Boats[0].Place = -1 },
		stored:   [3]int{1, 2, 3},
		missing:  9,
	}

	cases := map[string]func(*testing.T, *env){
		"composite key":             berthCase("berth", 1, 2, boatsIn("boat")).run,
		"composite key with text":   withText.run,
		"composite key of document": berthCase("berth_document", 1, 2, mapping.Document("body")).run,
		"tenant in the key":         tenantInKey.run,
		"kinds":                     checkoutCase(checkoutMapping()).run,
		"kinds in a document":       checkoutCase(inDocuments).run,
		"records":                   records.run,
	}
	dbtest.Each(t, func(t *testing.T, env *env) {
		for name, run := range cases {
			t.Run(name, func(t *testing.T) { run(t, env.For(t)) })
		}
	})
}

func TestGetsOnAReplicaStayOutOfThePrimarysGroups(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		// A database with other rows stands for a replica that lags.
		replica := dbtest.New(t, env.Engine)
		lagging := get(t, t.Context(), invoices(t, replica, 1, 3), 1)
		primary := invoices(t, env, 1, 2)
		current := edit(t, primary, 1, func(inv *invoice) { inv.lines[0].quantity = 50 })
		c := newCrowded(t, env, invoiceMapping, granary.WithReplicas(env.Engine.Backend(replica.Address)))

		for _, onReplica := range []struct {
			id   int64
			want *invoice
			err  error
		}{{id: 1, want: lagging}, {id: 2, err: granary.ErrNotFound}} {
			must(t, c.db.Transact(t.Context(), func(unit context.Context) error {
				plain := t.Context()
				contexts := []context.Context{plain, plain, unit, plain, plain}
				answers, selects := c.getTogether(t, func(i int) context.Context { return contexts[i] }, 1, 1, onReplica.id, 1, 3)
				equal(t, selects, 3) // the first get, the group and the replica's
				equal(t, answers[2].found, onReplica.want)
				equal(t, errors.Is(answers[2].err, onReplica.err), true)
				equal(t, []*invoice{answers[1].found, answers[3].found}, []*invoice{current, current})
				fails(t, answers[4].err, granary.ErrNotFound)
				return nil
			}, granary.OnReplica("")))
		}
	})
}
