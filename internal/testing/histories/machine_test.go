package histories

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"pgregory.net/rapid"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
)

// ids are those of the orders, and of their buyers.
var ids = []int{1, 2, 3}

var errGiveUp = errors.New("give up")

// A machine runs one history on Granary and on the model.
type machine struct {
	*shop
	model
	engine  dbtest.Engine
	outside context.Context
	units   []*openUnit

	followed   []*buyer
	serial     int
	called     int  // the callbacks that have run
	rolledBack bool // in this step
}

// An openUnit is a call of Transact that waits for its verdict.
type openUnit struct {
	ctx     context.Context
	verdict chan error
	result  chan error
}

func openUnitIn(t *rapid.T, outer context.Context, db *granary.DB, opts ...granary.TxOption) *openUnit {
	u := &openUnit{verdict: make(chan error), result: make(chan error)}
	started := make(chan context.Context)
	go func() {
		u.result <- db.Transact(outer, func(ctx context.Context) error {
			started <- ctx
			return <-u.verdict
		}, opts...)
	}()
	select {
	case u.ctx = <-started:
	case err := <-u.result:
		t.Fatalf("the unit did not begin: %v", err)
	}
	return u
}

func (u *openUnit) close(verdict error) error {
	u.verdict <- verdict
	return <-u.result
}

func (m *machine) ctx() context.Context {
	if len(m.units) == 0 {
		return m.outside
	}
	return m.units[len(m.units)-1].ctx
}

// next returns a number that no other is a part of, and that is above all before it.
func (m *machine) next() int {
	m.serial++
	return 1_000_000 + 100*m.serial
}

// nextName returns a new key, at a random place in the order of keys.
func (m *machine) nextName(t *rapid.T) label {
	m.serial++
	return label(fmt.Sprintf("%c%d", 'a'+rapid.IntRange(0, 5).Draw(t, "initial"), m.serial))
}

func (m *machine) open(t *rapid.T, repeatable bool) {
	var opts []granary.TxOption
	if repeatable {
		opts = append(opts, granary.Isolation(sql.LevelRepeatableRead))
	}
	u := openUnitIn(t, m.ctx(), m.db, opts...)
	m.units = append(m.units, u)
	m.begin(repeatable)
	if repeatable { // MySQL takes its snapshot at the first read
		_, err := m.buyers.Query().Count(u.ctx)
		must(t, err)
	}
}

// close ends the innermost unit, and returns what its Transact does.
func (m *machine) close(verdict error) error {
	u := m.units[len(m.units)-1]
	m.units = m.units[:len(m.units)-1]
	return u.close(verdict)
}

func (m *machine) finish(t *rapid.T, verdict error) {
	checkError(t, m.close(verdict), verdict)
	m.endLevel(verdict)
}

func (m *machine) endLevel(failure error) {
	m.rolledBack = m.rolledBack || failure != nil
	m.end(failure)
}

// call runs op, which returns the error that Granary and the model agree on. Outside
// a unit it is a transaction by itself. Within one, a conflict ends the innermost.
func (m *machine) call(t *rapid.T, op func(context.Context) error) {
	if len(m.units) == 0 {
		m.begin(false)
		m.endLevel(op(m.outside))
		return
	}
	if err := op(m.ctx()); errors.Is(err, granary.ErrConflict) && !errors.Is(err, granary.ErrNotFound) {
		m.finish(t, errGiveUp)
	}
}

func must(t *rapid.T, err error) {
	t.Helper()
	checkError(t, err, nil)
}

// checkError checks that got is of all the kinds that want is.
func checkError(t *rapid.T, got, want error) {
	t.Helper()
	matches := (got == nil) == (want == nil)
	for _, kind := range []error{granary.ErrConflict, granary.ErrDuplicate, granary.ErrNotFound, granary.ErrInvalid, errGiveUp} {
		if errors.Is(want, kind) && !errors.Is(got, kind) {
			matches = false
		}
	}
	if !matches {
		t.Fatalf("got the error %v, want %v", got, want)
	}
}

// expect is checkError, and returns want.
func expect(t *rapid.T, got, want error) error {
	t.Helper()
	checkError(t, got, want)
	return want
}

// meet checks that o is the struct of h, or a new one if h is new.
func (m *machine) meet(t *rapid.T, h *holding, o *order) {
	t.Helper()
	if h.order == o {
		return
	}
	if h.order != nil || slices.ContainsFunc(m.holdings, func(other *holding) bool { return other.order == o }) {
		t.Fatalf("order %d has the wrong pointer", h.id)
	}
	h.order = o
	h.look = lookAt(o)
}

// check runs after every step.
func (m *machine) check(t *rapid.T) {
	m.checkStored(t, m.outside, ids, m.committed.orders)
	if m.tx != nil && m.seesOwnWrites() {
		written := slices.DeleteFunc(slices.Clone(ids), func(id int) bool {
			_, ok := m.tx.written.orders[id]
			return !ok
		})
		m.checkStored(t, m.ctx(), written, m.tx.written.orders)
	}
	if m.tx == nil {
		n, err := granary.Select[int](m.db, "SELECT count(*) FROM outbox").One(m.outside)
		must(t, err)
		same(t, "the outbox", n, m.committed.outbox)
	}
	same(t, "the callbacks", m.called, m.callbacks)
	for _, h := range m.holdings {
		m.checkStruct(t, h)
		m.checkLook(t, h)
	}
	m.rolledBack = false
}

// seesOwnWrites reports whether a repository that has not written an order can read it whole.
func (m *machine) seesOwnWrites() bool { return m.tx.snapshot == nil || m.engine != dbtest.MySQL }

// checkStored reads through a repository of its own, so that the steps' is not disturbed.
func (m *machine) checkStored(t *rapid.T, ctx context.Context, ids []int, want map[int]*facts) {
	if len(ids) == 0 {
		return
	}
	found, err := m.witness.GetAll(ctx, ids)
	must(t, err)
	got := map[int]*facts{}
	for _, o := range found {
		got[o.ID] = new(factsOf(o))
		if m.hasLazyParts() {
			got[o.ID].Tags = tagsOf(t, ctx, o)
			got[o.ID].Notes = notesOf(t, ctx, o)
		}
	}
	for _, id := range ids {
		same(t, fmt.Sprint("stored order ", id), got[id], want[id])
	}
	must(t, m.witness.Forget(ctx, found...))
}

func (m *machine) checkStruct(t *rapid.T, h *holding) {
	got, want := factsOf(h.order), h.facts()
	got.Tags, got.Notes = want.Tags, want.Notes
	// A part that was loaded after a raw write is ahead of the rest until a refresh.
	inStep := !h.stale || !h.sawUncommitted
	if h.tagsLoaded && inStep {
		got.Tags = tagsOf(t, m.outside, h.order)
	}
	if h.notesLoaded && inStep {
		got.Notes = notesOf(t, m.outside, h.order)
	}
	same(t, fmt.Sprint("the struct of order ", h.id), got, want)
	same(t, "the pending events", h.order.events, h.pending())
	for _, p := range h.order.Parcels {
		hasKey := !m.inJSON() && h.base.Parcels[p.Weight]
		same(t, fmt.Sprint("whether there is a key in parcel ", p.Weight), p.ID != 0, hasKey)
	}
}

func same[T any](t *rapid.T, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()); diff != "" {
		t.Fatalf("%s (-want +got):\n%s", what, diff)
	}
}

// factsOf leaves out the lazy parts.
func factsOf(o *order) facts {
	f := facts{Version: o.Version, Total: o.Total, Billing: o.Billing.Zip, Shipping: o.Shipping.Zip, Lines: byName(o.Lines)}
	f.Payment = describe(o.Payment)
	f.Parcels = map[int]bool{}
	for _, p := range o.Parcels {
		f.Parcels[p.Weight] = true
	}
	return f
}

func weightsOf(o *order) (weights []int) {
	for _, p := range o.Parcels {
		weights = append(weights, p.Weight)
	}
	return weights
}

// byName adds up the lines of one name, so that a repeated one shows.
func byName(lines []line) map[label]int {
	quantities := map[label]int{}
	for _, l := range lines {
		quantities[l.Name] += l.Quantity
	}
	return quantities
}

func tagsOf(t *rapid.T, ctx context.Context, o *order) map[label]int {
	tags, err := o.Tags.Get(ctx)
	must(t, err)
	return byName(tags)
}

func notesOf(t *rapid.T, ctx context.Context, o *order) []int {
	notes, err := o.Notes.Get(ctx)
	must(t, err)
	return notes
}

// A look is where a struct's parts are, and in what order. Only the user may change it.
type look struct {
	billing, shipping *place
	names             []label
	firstLine         *line
	parcels           map[int]*parcel
}

func lookAt(o *order) look {
	l := look{billing: o.Billing, shipping: o.Shipping, parcels: map[int]*parcel{}}
	for _, each := range o.Lines {
		l.names = append(l.names, each.Name)
	}
	if len(o.Lines) > 0 {
		l.firstLine = &o.Lines[0]
	}
	for _, p := range o.Parcels {
		l.parcels[p.Weight] = p
	}
	return l
}

func (m *machine) checkLook(t *rapid.T, h *holding) {
	before, now := h.look, lookAt(h.order)
	h.look = now
	same(t, "the order of the lines", within(now.names, before.names), within(before.names, now.names))
	if slices.Equal(now.names, before.names) && !m.rolledBack && now.firstLine != before.firstLine {
		t.Fatalf("the lines of order %d have moved in memory", h.id)
	}
	wasShared := before.billing == before.shipping
	if !wasShared && (now.billing != before.billing || now.shipping != before.shipping) {
		t.Fatalf("a place of order %d has another pointer", h.id)
	}
	for weight, p := range now.parcels {
		if was := before.parcels[weight]; was != nil && was != p {
			t.Fatalf("parcel %d has another pointer", weight)
		}
	}
}

// within returns those of names that are among others.
func within(names, others []label) []label {
	return slices.DeleteFunc(slices.Clone(names), func(name label) bool { return !slices.Contains(others, name) })
}
