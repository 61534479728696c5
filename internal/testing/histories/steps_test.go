package histories

import (
	"context"
	"errors"
	"slices"

	"pgregory.net/rapid"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
)

// steps returns what a history is made of. The commoner steps are in it twice.
func (m *machine) steps() map[string]func(*rapid.T) {
	return map[string]func(*rapid.T){
		"":              m.check,
		"begin":         m.stepBegin,
		"begin again":   m.stepBegin,
		"end":           m.stepEnd,
		"get":           m.stepGet,
		"get again":     m.stepGet,
		"list":          m.stepList,
		"edit":          m.stepEdit,
		"edit and save": m.stepEditAndSave,
		"save":          m.stepSave,
		"update":        m.stepUpdate,
		"add":           m.stepAdd,
		"delete":        m.stepDelete,
		"raw on order":  m.stepRawOnOrder,
		"raw elsewhere": m.stepRawElsewhere,
		"new setting":   m.stepNewSetting,
		"lose entries":  m.stepLoseEntries,
		"follow":        m.stepFollow,
		"forget":        m.stepForget,
		"after commit":  m.stepAfterCommit,
		"second writer": m.stepSecondWriter,
		"crowd":         m.stepCrowd,
	}
}

func anyID(t *rapid.T) int { return rapid.SampledFrom(ids).Draw(t, "id") }

// anyHolding prefers the structs that the user got last.
func (m *machine) anyHolding(t *rapid.T) *holding {
	usable := slices.DeleteFunc(slices.Clone(m.holdings), func(h *holding) bool { return h.sawUncommitted && !h.tracked })
	if len(usable) == 0 {
		t.Skip("the user has no struct")
	}
	back := rapid.IntRange(1, min(len(usable), 4)).Draw(t, "struct")
	return usable[len(usable)-back]
}

func (m *machine) needUnit(t *rapid.T) {
	if m.tx == nil {
		t.Skip("there is no unit")
	}
}

func (m *machine) stepBegin(t *rapid.T) {
	if len(m.units) == 3 {
		t.Skip("deep enough")
	}
	mayRepeat := len(m.units) == 0 && !m.isOwnStore()
	m.open(t, mayRepeat && rapid.IntRange(0, 2).Draw(t, "isolation") == 2)
}

func (m *machine) stepEnd(t *rapid.T) {
	m.needUnit(t)
	m.finish(t, rapid.SampledFrom([]error{errGiveUp, nil}).Draw(t, "verdict"))
}

// read gets an order from Granary and from the model.
func (m *machine) read(t *rapid.T, ctx context.Context, id int, lock bool) (*holding, error) {
	repo := m.orders
	if lock {
		repo = repo.With(granary.ForUpdate())
	}
	if lock && m.latest(id) != nil && rapid.Bool().Draw(t, "skip") { // nobody else holds a lock
		repo = repo.With(granary.SkipLocked())
	}
	o, err := repo.Get(ctx, id)
	h, want := m.get(id, lock)
	if expect(t, err, want) == nil {
		m.meet(t, h, o)
	}
	return h, want
}

func (m *machine) stepGet(t *rapid.T) {
	id := anyID(t)
	lock := m.tx != nil && !m.isOwnStore() && rapid.IntRange(0, 2).Draw(t, "lock") == 2
	m.call(t, func(ctx context.Context) error {
		h, err := m.read(t, ctx, id, lock)
		if err == nil && rapid.Bool().Draw(t, "load a part") {
			m.loadPart(t, ctx, h)
		}
		return err
	})
}

func (m *machine) stepList(t *rapid.T) {
	// A unit may answer a query from its results, which lack what others have added.
	mayQuery := !m.isOwnStore() && (m.tx == nil || !m.tx.othersAdds)
	byQuery := mayQuery && rapid.Bool().Draw(t, "query")
	m.call(t, func(ctx context.Context) error {
		var found []*order
		var err error
		if byQuery {
			found, err = m.anyQuery(t).All(ctx)
		} else {
			found, err = m.orders.GetAll(ctx, ids)
		}
		listed, want := m.list(byQuery)
		if expect(t, err, want) != nil {
			m.holdings = slices.DeleteFunc(m.holdings, func(h *holding) bool { return h.order == nil })
			return want
		}
		same(t, "the number of orders", len(found), len(listed))
		for i, h := range listed {
			m.meet(t, h, found[i])
		}
		return nil
	})
}

// anyQuery finds all the orders, in the order of their ids. Each has the buyer with its id.
func (m *machine) anyQuery(t *rapid.T) granary.Query[order] {
	q := m.orders.Query()
	if rapid.Bool().Draw(t, "fetch") {
		q = q.With(granary.Fetch("Buyer"))
	}
	if rapid.Bool().Draw(t, "by buyer") {
		q = q.OrderBy(granary.Field[order, int]("Buyer.ID").Asc()).Limit(len(ids))
	}
	return q
}

func (m *machine) list(byQuery bool) ([]*holding, error) {
	var listed []*holding
	for _, id := range ids {
		if byQuery && m.visible(id) == nil {
			continue
		}
		h, err := m.get(id, false)
		if errors.Is(err, granary.ErrConflict) {
			return nil, err
		}
		if err == nil {
			listed = append(listed, h)
		}
	}
	return listed, nil
}

func (m *machine) stepEdit(t *rapid.T) { m.editStruct(t, m.anyHolding(t)) }

func (m *machine) stepSave(t *rapid.T) { m.saveStruct(t, m.anyHolding(t)) }

func (m *machine) stepEditAndSave(t *rapid.T) {
	h := m.anyHolding(t)
	m.editStruct(t, h)
	m.saveStruct(t, h)
}

func (m *machine) saveStruct(t *rapid.T, h *holding) {
	m.call(t, func(ctx context.Context) error {
		if h.saved == 0 && h.base.Lines == nil {
			return m.addStruct(t, ctx, h) // its insert was rolled back
		}
		if !m.versioned && m.latest(h.id) == nil {
			return nil // nothing stops a deleted order from coming back
		}
		before := m.latest(h.id)
		if err := expect(t, m.orders.Save(ctx, h.order), m.save(h)); err != nil {
			return err
		}
		if m.versioned && m.latest(h.id) != before && m.seesOwnWrites() {
			stored, err := m.witness.Get(ctx, h.id)
			must(t, err)
			same(t, "the stored order of the parcels", weightsOf(stored), weightsOf(h.order))
			must(t, m.witness.Forget(ctx, stored))
		}
		return nil
	})
}

// mayAdd reports whether the order is not stored, or the unit has seen that it was not.
func (m *machine) mayAdd(id int) bool {
	if m.tx == nil {
		return m.committed.orders[id] == nil
	}
	return m.latest(id) == nil || m.tx.absent[id]
}

func (m *machine) addStruct(t *rapid.T, ctx context.Context, h *holding) error {
	if !m.mayAdd(h.id) {
		return nil
	}
	if rapid.Bool().Draw(t, "by Add") {
		return expect(t, m.orders.Add(ctx, h.order), m.add(h))
	}
	return expect(t, m.orders.Save(ctx, h.order), m.add(h))
}

func (m *machine) stepAdd(t *rapid.T) {
	id := anyID(t)
	if !m.mayAdd(id) {
		t.Skip("it is stored")
	}
	h := m.newOrder(t, id)
	m.call(t, func(ctx context.Context) error { return m.addStruct(t, ctx, h) })
}

func (m *machine) stepDelete(t *rapid.T) {
	h, byID := m.anyHolding(t), rapid.Bool().Draw(t, "by id")
	m.call(t, func(ctx context.Context) error {
		if byID {
			return expect(t, m.orders.DeleteByID(ctx, h.id), m.deleteByID(h.id))
		}
		return expect(t, m.orders.Delete(ctx, h.order), m.delete(h))
	})
}

func (m *machine) stepUpdate(t *rapid.T) {
	id, verdict := anyID(t), rapid.SampledFrom([]error{errGiveUp, nil}).Draw(t, "verdict")
	nested := m.tx != nil
	locks := !m.isOwnStore() && (nested || !m.versioned)
	m.begin(false)
	h, want := m.get(id, locks)
	var before holding
	update := m.orders.Update
	if want == nil && rapid.Bool().Draw(t, "or add") {
		update = func(ctx context.Context, id int, change func(context.Context, *order) error) error {
			return m.orders.UpdateOrAdd(ctx, id, func() *order { return nil }, change)
		}
	}
	err := update(m.ctx(), id, func(ctx context.Context, o *order) error {
		checkError(t, nil, want)
		m.meet(t, h, o)
		m.checkLook(t, h)
		before = *h
		m.changeWithinUpdate(t, ctx, h, locks)
		want = verdict
		if verdict == nil {
			want = m.save(h)
		}
		return verdict
	})
	failed := expect(t, err, want) != nil
	if failed && before.order != nil && nested {
		h.events = before.events
		h.edits, h.look = before.edits, before.look
		h.absorbed = slices.DeleteFunc(slices.Clone(h.absorbed), func(i int) bool { return i >= len(h.edits) })
		h.tagsLoaded, h.notesLoaded = before.tagsLoaded, before.notesLoaded
	}
	m.endLevel(want)
}

func (m *machine) changeWithinUpdate(t *rapid.T, ctx context.Context, h *holding, locked bool) {
	if rapid.Bool().Draw(t, "load a part") {
		m.loadPart(t, ctx, h)
	}
	m.editStruct(t, h)
	if !locked || m.strategy == "document" {
		return
	}
	switch rapid.SampledFrom([]string{"nothing", "save", "raw"}).Draw(t, "then") {
	case "save":
		checkError(t, m.orders.Save(ctx, h.order), m.save(h))
	case "raw":
		m.editByRawSQL(t, ctx, h.id)
		_, err := m.read(t, ctx, h.id, false)
		must(t, err)
	}
}

func (m *machine) stepRawOnOrder(t *rapid.T) {
	id := anyID(t)
	m.call(t, func(ctx context.Context) error {
		if m.behindSnapshot(id) { // raw SQL would mix two states
			if _, err := m.read(t, ctx, id, true); err != nil {
				return err
			}
		}
		if m.latest(id) != nil {
			m.editByRawSQL(t, ctx, id)
		}
		return nil
	})
}

func (m *machine) stepRawElsewhere(t *rapid.T) {
	id, rank := anyID(t), m.next()
	m.call(t, func(ctx context.Context) error {
		if rapid.Bool().Draw(t, "outbox") {
			m.writeOutbox()
			return expect(t, writeOutbox(ctx, m.db), nil)
		}
		m.tx.wroteAny = true
		m.tx.written.ranks[id] = rank
		m.writeOtherTable()
		one := m.buyers.Query().Where(granary.FieldOf(func(b *buyer) *int { return &b.ID }).Eq(id))
		_, err := m.db.Exec(ctx, "UPDATE buyer SET standing = ? WHERE id IN (SELECT id FROM ? AS one)", rank, one)
		return expect(t, err, nil)
	})
}

// stepNewSetting gives the unit a search_path that differs from the DB's, and finds the same tables.
func (m *machine) stepNewSetting(t *rapid.T) {
	m.needUnit(t)
	if m.engine != dbtest.Postgres {
		t.Skip("only PostgreSQL has settings for one transaction")
	}
	m.call(t, func(ctx context.Context) error {
		m.tx.wroteAny = true
		m.expire() // a setting may change what any name means
		_, err := m.db.Exec(ctx, "SELECT set_config('search_path', current_schema() || ', pg_catalog', true)")
		return expect(t, err, nil)
	})
}

// stepLoseEntries changes nothing that a user can see.
func (m *machine) stepLoseEntries(t *rapid.T) {
	if m.store == nil {
		t.Skip("there is no cache")
	}
	must(t, m.store.Lose(m.outside, rapid.SampledFrom([]string{"", "g:", "e:", "registry"}).Draw(t, "keys")))
}

// stepFollow follows a reference, which must leave the other buyers' structs alone.
func (m *machine) stepFollow(t *rapid.T) {
	m.needUnit(t)
	id := anyID(t)
	m.call(t, func(ctx context.Context) error {
		h, err := m.read(t, ctx, id, false)
		if err != nil {
			return err
		}
		others := map[*buyer]buyer{}
		for _, b := range m.followed {
			others[b] = *b
		}
		followed, err := h.order.Buyer.Get(ctx)
		must(t, err)
		same(t, "the buyer", *followed, buyer{id, m.rank(id)})
		own, err := m.buyers.Get(ctx, id)
		must(t, err)
		same(t, "whether the buyer is the unit's", followed == own, true)
		delete(others, followed)
		for b, was := range others {
			same(t, "another buyer", *b, was)
		}
		m.followed = append(m.followed, followed)
		return nil
	})
}

func (m *machine) stepForget(t *rapid.T) {
	m.needUnit(t)
	h := m.anyHolding(t)
	if rapid.Bool().Draw(t, "all") {
		must(t, m.db.Forget(m.ctx()))
		clear(m.tx.absent)
		for _, each := range m.holdings {
			m.forget(each)
		}
	} else {
		must(t, m.orders.Forget(m.ctx(), h.order))
		m.forget(h)
	}
	m.dropUnknowable()
}

// stepAfterCommit uses the context of any open unit, which need not be the innermost.
func (m *machine) stepAfterCommit(t *rapid.T) {
	m.needUnit(t)
	depth := rapid.IntRange(0, len(m.units)-1).Draw(t, "depth")
	must(t, m.db.AfterCommit(m.units[depth].ctx, func(context.Context) { m.called++ }))
	m.tx.callbacks++
	for i := depth + 1; i < len(m.tx.levels); i++ {
		m.tx.levels[i].callbacks++
	}
}

// blocksWriterOf reports whether another writer of an order might wait for the unit.
func (m *machine) blocksWriterOf(id int) bool {
	repeatable := m.tx.snapshot != nil
	switch m.engine {
	case dbtest.SQLite:
		return m.tx.wroteAny || repeatable || m.isOwnStore()
	case dbtest.MySQL: // a write to a small table may scan it, and meet any row's lock
		return m.tx.touched[id] || len(m.tx.writers) > 0 || repeatable && m.tx.wroteAny
	default:
		return m.tx.touched[id]
	}
}

// stepSecondWriter commits a change beside the open unit.
func (m *machine) stepSecondWriter(t *rapid.T) {
	m.needUnit(t)
	id := anyID(t)
	adds := m.committed.orders[id] == nil
	if m.blocksWriterOf(id) || adds && m.tx.snapshot != nil {
		t.Skip("it would wait, or not be seen")
	}
	tx, holdings := m.tx, m.holdings
	tx.othersAdds = tx.othersAdds || adds
	m.tx, m.holdings = nil, nil
	m.begin(false)
	if adds {
		h := m.newOrder(t, id)
		checkError(t, m.orders.Add(m.outside, h.order), m.add(h))
	} else {
		// A lock notices only a change of the root behind PostgreSQL's snapshot.
		m.updateElsewhere(t, id, !m.versioned && tx.snapshot != nil && m.locksFailBehindSnapshot)
	}
	m.end(nil)
	m.tx, m.holdings = tx, holdings
}

func (m *machine) updateElsewhere(t *rapid.T, id int, rootOnly bool) {
	h, _ := m.get(id, false)
	v, lines := m.next(), h.base.Lines
	var name label
	if !rootOnly && len(lines) > 0 && rapid.Bool().Draw(t, "line") {
		name = anyName(t, lines)
		h.edits = []edit{func(f *facts) { f.Lines[name] = v }}
	} else {
		h.edits = []edit{func(f *facts) { f.Total = v }}
	}
	checkError(t, m.orders.Update(m.outside, id, func(_ context.Context, o *order) error {
		if at := slices.IndexFunc(o.Lines, func(l line) bool { return l.Name == name }); at >= 0 {
			o.Lines[at].Quantity = v
		} else {
			o.Total = v
		}
		return nil
	}), m.save(h))
}
