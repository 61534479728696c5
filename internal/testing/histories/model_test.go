package histories

import (
	"errors"
	"maps"
	"reflect"
	"slices"

	"github.com/granary-go/granary"
)

// The model has no diffs and no merges. A user's struct is a stored state with the
// user's unsaved edits laid over it. No value or key is ever used twice in a history.

// facts are the state of one order. They are never changed in place.
type facts struct {
	Version, Total    int
	Billing, Shipping int
	Lines, Tags       map[label]int
	Parcels           map[int]bool // by weight
	Notes             []int
	Payment           string
}

type edit func(*facts)

func (f facts) with(edits ...edit) facts {
	f.Lines = maps.Clone(f.Lines)
	f.Tags = maps.Clone(f.Tags)
	f.Parcels = maps.Clone(f.Parcels)
	f.Notes = append([]int{}, f.Notes...)
	for _, e := range edits {
		e(&f)
	}
	return f
}

func (f facts) sameContent(other facts) bool {
	other.Version = f.Version
	return reflect.DeepEqual(f.with(), other.with())
}

// A holding is a struct that the user has.
type holding struct {
	id     int
	order  *order
	edits  []edit
	events []int
	standing

	tagsLoaded, notesLoaded bool
	sawUncommitted          bool // it has read what a rollback may take back
	look                    look
}

// A standing is what a rollback restores of a holding.
type standing struct {
	base  facts
	saved int // how many of the edits are in base
	told  int // how many of the events are delivered

	absorbed []int // the later edits that a refresh has made too

	tracked, stale, locked bool
	uncommitted            bool // base has taken in writes of this transaction
}

func (h *holding) facts() facts { return h.base.with(h.unsaved()...) }

func (h *holding) unsaved() []edit {
	var edits []edit
	for i := h.saved; i < len(h.edits); i++ {
		if !slices.Contains(h.absorbed, i) {
			edits = append(edits, h.edits[i])
		}
	}
	return edits
}

// absorbedBy returns the unsaved edits that change nothing in a stored state.
func (h *holding) absorbedBy(stored facts) []int {
	absorbed := slices.Clone(h.absorbed)
	for i := h.saved; i < len(h.edits); i++ {
		if slices.Contains(absorbed, i) {
			continue
		}
		next := stored.with(h.edits[i])
		if next.sameContent(stored) {
			absorbed = append(absorbed, i)
		}
		stored = next
	}
	return absorbed
}

func (h *holding) pending() []int { return h.events[h.told:] }

func (h *holding) edited() bool { return !h.facts().sameContent(h.base) }

// tables are the contents of a database, or what a transaction has written to it.
type tables struct {
	orders map[int]*facts // nil for a deleted one
	ranks  map[int]int    // of buyers
	outbox int
}

func newTables() tables { return tables{orders: map[int]*facts{}, ranks: map[int]int{}} }

// A level is the state in which a unit or a savepoint began.
type level struct {
	written   tables
	standings map[*holding]*standing
	buried    map[int]int
	callbacks int
}

// A transaction is an outermost unit.
type transaction struct {
	levels    []level
	written   tables
	snapshot  map[int]*facts     // nil under read committed
	buried    map[int]int        // the versions of the orders that it has deleted
	absent    map[int]bool       // the orders that it has looked for in vain
	touched   map[int]bool       // the orders that it may hold locks on
	current   map[int]bool       // those that it has locked or saved
	writers   map[int][]*holding // the structs that have written each order; nil stands for SQL
	callbacks int                // for after the commit

	wroteAny   bool
	wroteRaw   bool // to the tables of orders
	othersAdds bool
}

type model struct {
	layout
	hooked bool

	// locksFailBehindSnapshot is how PostgreSQL keeps repeatable read. MySQL's locks
	// and writes see the latest state instead.
	locksFailBehindSnapshot bool

	committed tables
	callbacks int
	holdings  []*holding
	tx        *transaction
}

var errRace = errors.Join(granary.ErrConflict, granary.ErrDuplicate)

func (m *model) begin(repeatable bool) {
	if m.tx == nil {
		m.tx = &transaction{
			written: newTables(),
			buried:  map[int]int{},
			absent:  map[int]bool{},
			touched: map[int]bool{},
			current: map[int]bool{},
			writers: map[int][]*holding{},
		}
		if repeatable {
			m.tx.snapshot = maps.Clone(m.committed.orders)
		}
	}
	tx := m.tx
	start := level{
		written:   tables{maps.Clone(tx.written.orders), maps.Clone(tx.written.ranks), tx.written.outbox},
		standings: map[*holding]*standing{},
		buried:    maps.Clone(tx.buried),
		callbacks: tx.callbacks,
	}
	for _, h := range m.holdings {
		start.standings[h] = new(h.standing)
	}
	tx.levels = append(tx.levels, start)
}

// end commits the innermost level, or rolls it back if failure is not nil.
func (m *model) end(failure error) {
	tx := m.tx
	start := tx.levels[len(tx.levels)-1]
	tx.levels = tx.levels[:len(tx.levels)-1]
	if failure != nil {
		tx.written, tx.buried, tx.callbacks = start.written, start.buried, start.callbacks
		for _, h := range m.holdings {
			h.standing = *start.standings[h]
		}
	}
	if len(tx.levels) == 0 {
		m.commit()
	}
	m.dropUnknowable()
}

func (m *model) commit() {
	maps.Copy(m.committed.orders, m.tx.written.orders)
	maps.Copy(m.committed.ranks, m.tx.written.ranks)
	m.committed.outbox += m.tx.written.outbox
	m.callbacks += m.tx.callbacks
	m.tx = nil
	for _, h := range m.holdings {
		h.standing = standing{base: h.base, saved: h.saved, told: h.told, absorbed: h.absorbed}
	}
}

// dropUnknowable lets go of the structs that may hold rolled-back data which no unit
// will put right.
func (m *model) dropUnknowable() {
	m.holdings = slices.DeleteFunc(m.holdings, func(h *holding) bool {
		return h.sawUncommitted && !h.tracked && !m.mayComeBack(h)
	})
}

// mayComeBack reports whether a rollback would have the unit track h again.
func (m *model) mayComeBack(h *holding) bool {
	return m.tx != nil && slices.ContainsFunc(m.tx.levels, func(l level) bool { return l.standings[h].tracked })
}

// forGood changes a holding in a way that no rollback takes back.
func (m *model) forGood(h *holding, change func(*standing)) {
	change(&h.standing)
	for _, l := range m.tx.levels {
		change(l.standings[h])
	}
}

func (m *model) hold(id int, base facts) *holding {
	h := &holding{id: id, standing: standing{base: base}}
	m.holdings = append(m.holdings, h)
	if m.tx != nil {
		for _, l := range m.tx.levels {
			l.standings[h] = new(h.standing)
		}
	}
	return h
}

func (m *model) tracked(id int) *holding {
	for _, h := range m.holdings {
		if h.tracked && h.id == id {
			return h
		}
	}
	return nil
}

// latest returns the state that a lock or a write meets.
func (m *model) latest(id int) *facts {
	if f, ok := m.tx.written.orders[id]; ok {
		return f
	}
	return m.committed.orders[id]
}

// visible returns the state that a plain read sees.
func (m *model) visible(id int) *facts {
	_, written := m.tx.written.orders[id]
	if m.tx.snapshot == nil || written || m.tx.current[id] {
		return m.latest(id)
	}
	return m.tx.snapshot[id]
}

func (m *model) rank(id int) int {
	if rank, ok := m.tx.written.ranks[id]; ok {
		return rank
	}
	return m.committed.ranks[id]
}

func (m *model) behindSnapshot(id int) bool {
	return m.tx.snapshot != nil && m.tx.snapshot[id] != m.committed.orders[id]
}

// touch is the start of every lock and write.
func (m *model) touch(id int) error {
	m.tx.touched[id] = true
	m.tx.wroteAny = true
	if m.locksFailBehindSnapshot && m.behindSnapshot(id) {
		return granary.ErrConflict
	}
	return nil
}

func (m *model) lock(id int) error {
	if err := m.touch(id); err != nil {
		return err
	}
	m.tx.current[id] = true
	return nil
}

func (m *model) get(id int, lock bool) (*holding, error) {
	h := m.tracked(id)
	if h != nil && !h.stale && (h.locked || !lock) {
		return h, nil
	}
	if lock {
		if err := m.lock(id); err != nil {
			return nil, err
		}
	}
	stored := m.visible(id)
	if stored == nil {
		if h != nil {
			h.tracked = false
		}
		_, deletedByUnit := m.tx.written.orders[id]
		m.tx.absent[id] = !deletedByUnit
		return nil, granary.ErrNotFound
	}
	delete(m.tx.absent, id)
	if h == nil {
		h = m.hold(id, *stored)
		h.tracked = true
		_, h.sawUncommitted = m.tx.written.orders[id]
	} else if err := m.refresh(h, *stored); err != nil {
		return nil, err
	}
	h.locked = h.locked || lock
	return h, nil
}

func (m *model) refresh(h *holding, stored facts) error {
	differs := !stored.sameContent(h.base)
	byOthers := stored.Version != h.base.Version || !m.versioned && !h.stale && differs
	unprotected := byOthers && !h.locked
	twoDocuments := m.strategy == "document" && differs
	if h.edited() && (unprotected || twoDocuments) || len(h.pending()) > 0 && unprotected {
		return granary.ErrConflict
	}
	h.absorbed = h.absorbedBy(stored)
	if !h.stale && !h.uncommitted {
		m.forGood(h, func(s *standing) { s.base, s.absorbed = stored, h.absorbed })
		return nil
	}
	m.forGood(h, func(s *standing) { s.stale = true })
	h.base, h.stale, h.uncommitted = stored, false, true
	return nil
}

// catchUp is what a save or a delete does first.
func (m *model) catchUp(h *holding) error {
	if !h.tracked {
		return nil
	}
	_, err := m.get(h.id, false)
	if errors.Is(err, granary.ErrNotFound) {
		return nil
	}
	return err
}

func (m *model) save(h *holding) error {
	if err := m.catchUp(h); err != nil {
		return err
	}
	if !h.tracked {
		return m.saveDetached(h)
	}
	if !h.edited() && len(h.pending()) == 0 && m.strategy != "overwrite" {
		return nil
	}
	if err := m.checkVersion(h); err != nil {
		return err
	}
	stored := m.latest(h.id).with(h.unsaved()...)
	if m.strategy == "document" {
		stored = h.facts()
	}
	h.locked = h.locked || m.versioned
	m.write(h, h.facts(), stored)
	return nil
}

func (m *model) checkVersion(h *holding) error {
	if err := m.touch(h.id); err != nil {
		return err
	}
	if stored := m.latest(h.id); stored == nil || stored.Version != h.base.Version {
		return granary.ErrConflict
	}
	return nil
}

// saveDetached saves a struct that the unit does not track, over a stored order.
func (m *model) saveDetached(h *holding) error {
	if !m.versioned {
		if err := m.lock(h.id); err != nil {
			return err
		}
	}
	stored := m.visible(h.id)
	if stored == nil || stored.Version != h.base.Version {
		return granary.ErrConflict
	}
	if !m.versioned && m.tx.absent[h.id] { // nothing shows that the struct is of the order that is stored now
		return errRace
	}
	next := h.facts()
	unloaded := stored.with(h.unsaved()...)
	if !h.tagsLoaded {
		next.Tags = unloaded.Tags
	}
	if !h.notesLoaded {
		next.Notes = unloaded.Notes
	}
	changed := !next.sameContent(*stored) || len(h.pending()) > 0 || m.strategy == "overwrite"
	if changed {
		if err := m.checkVersion(h); err != nil {
			return err
		}
	}
	m.adopt(h, changed)
	if changed {
		m.write(h, next, next)
	} else {
		h.base, h.saved = next, len(h.edits)
	}
	return nil
}

// adopt has the unit track a struct that it saves, unless it has its own.
func (m *model) adopt(h *holding, changed bool) {
	own := m.tracked(h.id)
	if own == nil {
		h.tracked, h.stale, h.locked, h.uncommitted = true, false, changed, true
		return
	}
	m.forGood(own, func(s *standing) { s.stale = true })
	own.locked = own.locked || changed && m.versioned && own.base.Version == h.base.Version
}

// add stores a new struct, where the unit sees no order or last saw none.
func (m *model) add(h *holding) error {
	if err := m.touch(h.id); err != nil {
		return err
	}
	if m.latest(h.id) != nil {
		return errRace
	}
	h.base.Version = m.tx.buried[h.id]
	m.adopt(h, true)
	m.write(h, h.facts(), h.facts())
	return nil
}

func (m *model) write(h *holding, base, stored facts) {
	if m.versioned {
		base.Version++
		stored.Version++
	}
	if m.isOwnStore() {
		m.expire()
	}
	h.base, h.saved, h.stale, h.uncommitted = base, len(h.edits), false, true
	m.tx.written.orders[h.id] = &stored
	m.tx.writers[h.id] = append(m.tx.writers[h.id], h)
	m.tx.current[h.id] = true
	delete(m.tx.absent, h.id)
	m.deliver(h)
	m.runHook()
}

func (m *model) deliver(h *holding) {
	for range h.pending() {
		m.writeOutbox()
	}
	h.told = len(h.events)
}

func (m *model) runHook() {
	if m.hooked {
		m.writeOutbox()
	}
}

func (m *model) writeOutbox() {
	m.tx.wroteAny = true
	m.tx.written.outbox++
	m.writeOtherTable()
}

// writeOtherTable leaves orders alone, unless Granary cannot know where they are.
func (m *model) writeOtherTable() {
	if m.isOwnStore() {
		m.expire()
	}
}

func (m *model) expire() {
	clear(m.tx.absent)
	for _, h := range m.holdings {
		m.forGood(h, func(s *standing) { s.stale = true })
	}
}

func (m *model) delete(h *holding) error {
	if err := m.catchUp(h); err != nil {
		return err
	}
	if !m.isOwnStore() && (!h.tracked || !m.versioned) {
		if err := m.lock(h.id); err != nil {
			return err
		}
	}
	if !h.tracked && m.latest(h.id) == nil {
		return granary.ErrNotFound
	}
	if err := m.checkVersion(h); err != nil {
		return err
	}
	if err := m.deleteByID(h.id); err != nil {
		return err
	}
	m.deliver(h)
	return nil
}

func (m *model) deleteByID(id int) error {
	if err := m.lock(id); err != nil {
		return err
	}
	stored := m.latest(id)
	if stored == nil {
		return granary.ErrNotFound
	}
	m.tx.buried[id] = stored.Version
	m.tx.written.orders[id] = nil
	m.tx.writers[id] = append(m.tx.writers[id], nil)
	if h := m.tracked(id); h != nil {
		h.tracked = false
		m.deliver(h)
	}
	if m.isOwnStore() {
		m.expire()
	}
	m.runHook()
	return nil
}

// writeRaw is raw SQL on the rows of one stored order.
func (m *model) writeRaw(id int, change edit) {
	m.tx.touched[id] = true
	m.tx.wroteAny = true
	m.tx.wroteRaw = true
	m.tx.written.orders[id] = new(m.latest(id).with(change))
	m.tx.writers[id] = append(m.tx.writers[id], nil)
	m.expire()
}

func (m *model) forget(h *holding) {
	if h.tracked {
		m.forGood(h, func(s *standing) { s.tracked = false })
	}
}
