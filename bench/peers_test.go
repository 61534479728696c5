package bench

import (
	"encoding/json"
	"flag"
	"sync/atomic"
	"testing"

	"github.com/granary-go/granary/internal/testing/dbtest"
)

// A seat is an entrant with rows of its own.
type seat struct {
	entrant
	name  string
	first int64
	last  *atomic.Int64 // id that was inserted. All share it: only the highest ids append to the indexes.
}

const ordersEach = 500

// An entry is an entrant that has yet to be opened.
type entry struct {
	name string
	open func(testing.TB, *database) entrant
}

var pair = flag.Bool("pair", false, "limits the entrants of Peers, Delay and Crowd to hand-tuned code and Granary")

func handTuned(engine dbtest.Engine) entry {
	switch engine {
	case dbtest.Postgres:
		return entry{"hand-tuned pgx", newTuned}
	case dbtest.MySQL:
		return entry{"hand-tuned", newTunedMySQL}
	default:
		return entry{"hand-tuned", newTunedSQLite}
	}
}

// seats returns the entrants that run on db, the one to compare with first.
func seats(tb testing.TB, db *database) []*seat {
	baseline := handTuned(db.Engine)
	if *pair {
		return seatsOf(tb, db, []entry{baseline, {"Granary", newGranary}})
	}
	entries := []entry{baseline, {baseline.name + " again", baseline.open}, {"Granary", newGranary}}
	if db.Engine == dbtest.Postgres {
		entries = append(entries, entry{"plain pgx", newPlain})
	}
	if db.isMariaDB() {
		entries = append(entries, entry{"in a transaction", newPortableMySQL})
	}
	entries = append(entries, entry{"GORM", newGORM}, entry{"ent", newEnt}, entry{"bun", newBun})
	return seatsOf(tb, db, entries)
}

func seatsOf(tb testing.TB, db *database, entries []entry) (all []*seat) {
	first := func(i int) int64 { return int64(i+1) * 1_000_000 }
	for i := range entries {
		db.seed(tb, first(i), ordersEach)
	}
	db.analyze() // before any entrant's statement is planned
	last := new(atomic.Int64)
	last.Store(first(len(entries)))
	witness := withGranary{dbtest.RepositoryOn(tb, db.DB, orderMapping())}
	for i, e := range entries {
		all = append(all, &seat{e.open(tb, db), e.name, first(i), last})
		all[i].verify(tb, witness)
	}
	return all
}

func (s *seat) fresh() *Order { return newOrder(s.last.Add(1)) }

// verify checks that the entrant reads and writes the same data as all the others. The
// witness reads its writes too, lest a mistake in writing be undone by one in reading.
func (s *seat) verify(tb testing.TB, witness entrant) {
	var page []*Order
	for i := range int64(pageSize) {
		page = append(page, newOrder(s.first+i))
	}
	got, err := s.page(tb.Context(), s.first)
	dbtest.Must(tb, err)
	expectSame(tb, s.name, got(), page...)

	o := s.fresh()
	dbtest.Must(tb, s.insert(tb.Context(), newOrder(o.ID)))
	dbtest.Must(tb, s.change(tb.Context(), o.ID))
	o.change()
	o.Version++
	got, err = s.get(tb.Context(), o.ID)
	dbtest.Must(tb, err)
	expectSame(tb, s.name, got(), o)

	got, err = witness.get(tb.Context(), o.ID)
	dbtest.Must(tb, err)
	expectSame(tb, "the witness of "+s.name, got(), o)
}

func expectSame(tb testing.TB, reader string, got []*Order, want ...*Order) {
	tb.Helper()
	if canonical(tb, got) != canonical(tb, want) {
		tb.Fatalf("%s returned\n%s\nand not\n%s", reader, canonical(tb, got), canonical(tb, want))
	}
}

func canonical(tb testing.TB, all []*Order) string {
	for _, o := range all {
		sortChildren(o)
		o.PlacedAt = o.PlacedAt.UTC()
		for i := range o.Payments {
			o.Payments[i].PaidAt = o.Payments[i].PaidAt.UTC()
		}
	}
	text, err := json.Marshal(all)
	dbtest.Must(tb, err)
	return string(text)
}

func TestAllEntrantsAgree(t *testing.T) {
	for _, engine := range dbtest.Engines {
		t.Run(string(engine), func(t *testing.T) { seats(t, newDatabase(t, engine)) })
	}
}

// An operation readies the nth call of one of the four that are measured.
type operation struct {
	key   string // by which -bench chooses it
	name  string
	ready func(tb testing.TB, s *seat, n int64) func() error
}

var operations = []operation{
	{"get", "get one", func(tb testing.TB, s *seat, n int64) func() error {
		return func() error { _, err := s.get(tb.Context(), s.first+n%ordersEach); return err }
	}},
	{"page", "page of 50", func(tb testing.TB, s *seat, n int64) func() error {
		return func() error { _, err := s.page(tb.Context(), s.first+n*pageSize%ordersEach); return err }
	}},
	{"change", "load, change one item, save", func(tb testing.TB, s *seat, n int64) func() error {
		return func() error { return s.change(tb.Context(), s.first+n%ordersEach) }
	}},
	{"insert", "insert", func(tb testing.TB, s *seat, _ int64) func() error {
		o := s.fresh()
		return func() error { return s.insert(tb.Context(), o) }
	}},
}

func raceOperations(b *testing.B, title string, all []*seat) {
	for _, op := range operations {
		var runners []runner
		for _, s := range all {
			var n int64
			runners = append(runners, runner{s.name, func() func() error { n++; return op.ready(b, s, n) }})
		}
		race(b, title+": "+op.name, runners)
	}
}

func BenchmarkPeers(b *testing.B) {
	for _, engine := range dbtest.Engines {
		b.Run(string(engine), func(b *testing.B) { raceOperations(b, string(engine), seats(b, newDatabase(b, engine))) })
	}
}
