package histories

import (
	"context"
	"fmt"
	"reflect"
	"sync"

	"pgregory.net/rapid"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
)

// A visit is one call of a crowd: a get, or an update that sets the total.
type visit struct {
	id      int
	updates bool
	total   int
	verdict error

	found *order
	err   error
}

// stepCrowd has calls wait together behind a transaction, so that gets share statements and
// saves on SQLite share commits. Each must end as it would have alone.
func (m *machine) stepCrowd(t *rapid.T) {
	if m.tx != nil {
		t.Skip("the calls might wait for the unit")
	}
	visits := m.anyVisits(t)
	m.visitTogether(t, visits)

	before := m.committedWithoutLazyParts()
	for _, v := range visits {
		if v.updates {
			m.checkUpdate(t, v)
		}
	}
	after := m.committedWithoutLazyParts()

	met := map[*order]bool{}
	for _, v := range visits {
		if !v.updates {
			checkGet(t, v, before[v.id], after[v.id])
		}
		if v.found != nil && met[v.found] {
			t.Fatalf("two callers have one struct of order %d", v.id)
		}
		met[v.found] = true
	}
}

// anyVisits updates each order at most once, so that the order of the updates is of no account.
func (m *machine) anyVisits(t *rapid.T) []*visit {
	var visits []*visit
	updated := map[int]bool{}
	for range rapid.IntRange(6, 9).Draw(t, "callers") {
		v := &visit{id: anyID(t)}
		if !updated[v.id] && rapid.Bool().Draw(t, "updates") {
			updated[v.id] = true
			v.updates = true
			v.total = m.next()
			v.verdict = rapid.SampledFrom([]error{nil, nil, errGiveUp}).Draw(t, "verdict")
		}
		visits = append(visits, v)
	}
	return visits
}

func (m *machine) visitTogether(t *rapid.T, visits []*visit) {
	blocker := openUnitIn(t, m.outside, m.narrow)
	_, err := m.narrow.Exec(blocker.ctx, "DELETE FROM outbox WHERE message IS NULL")
	must(t, err)

	var running sync.WaitGroup
	for _, v := range visits {
		dbtest.GoUntilWaiting(m.outside, &running, func(ctx context.Context) { v.run(ctx, m.crowded) })
	}
	checkError(t, blocker.close(errGiveUp), errGiveUp)
	running.Wait()
}

func (v *visit) run(ctx context.Context, orders *granary.Repository[order, int]) {
	if !v.updates {
		v.found, v.err = orders.Get(ctx, v.id)
		return
	}
	v.err = orders.Update(ctx, v.id, func(_ context.Context, o *order) error {
		v.found = o
		o.Total = v.total
		return v.verdict
	})
}

// checkUpdate makes the update in the model, as the crowded repository does: without hooks.
func (m *machine) checkUpdate(t *rapid.T, v *visit) {
	holdings, hooked := m.holdings, m.hooked
	defer func() { m.holdings, m.hooked = holdings, hooked }()
	m.holdings, m.hooked = nil, false

	m.begin(false)
	h, want := m.get(v.id, false)
	if want == nil {
		want = v.verdict
	}
	if want == nil {
		h.edits = []edit{func(f *facts) { f.Total = v.total }}
		want = m.save(h)
	}
	m.end(expect(t, v.err, want))
}

// checkGet checks that a get saw an order from before its update or from after it.
func checkGet(t *rapid.T, v *visit, before, after *facts) {
	if before == nil {
		checkError(t, v.err, granary.ErrNotFound)
		return
	}
	must(t, v.err)
	got := factsOf(v.found).with()
	if !reflect.DeepEqual(got, *before) {
		same(t, fmt.Sprint("order ", v.id, " in a crowd"), got, *after)
	}
}

func (m *machine) committedWithoutLazyParts() map[int]*facts {
	orders := map[int]*facts{}
	for id, stored := range m.committed.orders {
		if stored != nil {
			orders[id] = new(stored.with(func(f *facts) { f.Tags, f.Notes = nil, []int{} }))
		}
	}
	return orders
}
