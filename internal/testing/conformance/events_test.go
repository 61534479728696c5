package conformance

import (
	"cmp"
	"context"
	"fmt"
	"testing"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/mapping"
)

type eventLog struct{ pending []fmt.Stringer }

func (l *eventLog) record(names ...string) {
	for _, name := range names {
		l.pending = append(l.pending, happening(name))
	}
}

type happening string

func (h happening) String() string { return string(h) }

type parcel struct {
	eventLog
	ID, Version int64
	Label       string
}

type parcelRecord struct {
	ID, Version int64
	Label       string
}

// A depot keeps parcels, and writes their events to an outbox.
type depot struct {
	*env
	parcels *granary.Repository[parcel, int64]
	then    func(context.Context, *parcel, []fmt.Stringer) error // called by the handler; may be nil
}

func parcelMapping(more ...mapping.Option) mapping.Aggregate[parcel, int64] {
	return mapping.Of[parcel, int64]("parcel", append(more, mapping.Generated(), mapping.Events("pending"))...)
}

func newDepot(t *testing.T, env *env, m mapping.Aggregate[parcel, int64]) *depot {
	t.Helper()
	env.Exec("CREATE TABLE outbox (n INTEGER, parcel INTEGER, name VARCHAR(40))")
	d := &depot{env: env}
	written := 0
	d.parcels = dbtest.RepositoryOn(t, env.DB, m, granary.OnEvents(func(ctx context.Context, p *parcel, events []fmt.Stringer) error {
		for _, event := range events {
			written++
			if _, err := env.DB.Exec(ctx, "INSERT INTO outbox VALUES (?, ?, ?)", written, p.ID, event.String()); err != nil {
				return err
			}
		}
		if d.then == nil {
			return nil
		}
		return d.then(ctx, p, events)
	}))
	return d
}

func eachDepot(t *testing.T, test func(*testing.T, *depot)) {
	t.Parallel()
	version := mapping.Version("Version")
	records := mapping.Records(mapping.Of[parcelRecord, int64]("parcel", version, mapping.Generated(), mapping.Events("pending")),
		func(p parcel) (parcelRecord, error) { return parcelRecord{p.ID, p.Version, p.Label}, nil },
		func(r parcelRecord) (parcel, error) { return parcel{ID: r.ID, Version: r.Version, Label: r.Label}, nil })
	for name, m := range map[string]mapping.Aggregate[parcel, int64]{
		"tables":    parcelMapping(version),
		"soft":      parcelMapping(version, mapping.SoftDelete("gone")),
		"overwrite": parcelMapping(version, mapping.Overwrite()),
		"document":  parcelMapping(version, mapping.Document("body")),
		"records":   records,
	} {
		t.Run(name, func(t *testing.T) {
			dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) { test(t, newDepot(t, env, m)) })
		})
	}
}

func (d *depot) add(t *testing.T, events ...string) *parcel {
	t.Helper()
	p := &parcel{}
	p.record(events...)
	must(t, d.parcels.Add(t.Context(), p))
	return p
}

// delivered checks what has been committed to the outbox since the last check.
func (d *depot) delivered(t *testing.T, want ...string) {
	t.Helper()
	rows(t, d.Rows("SELECT name FROM outbox ORDER BY n"), want...)
	d.Exec("DELETE FROM outbox")
}

func TestEventsAreDeliveredWhateverElseHasChanged(t *testing.T) {
	eachDepot(t, func(t *testing.T, d *depot) {
		ctx := t.Context()
		p := d.add(t, "made", "weighed")
		rows(t, d.Rows("SELECT DISTINCT parcel FROM outbox"), "1")
		d.delivered(t, "made", "weighed")
		equal(t, len(p.pending), 0)

		stale := get(t, ctx, d.parcels, 1)
		p.record("scanned")
		must(t, d.parcels.Save(ctx, p))
		d.delivered(t, "scanned")
		equal(t, p.Version, 2)
		equal(t, get(t, ctx, d.parcels, 1), p)

		stale.record("lost")
		fails(t, d.parcels.Save(ctx, stale), granary.ErrConflict)
		equal(t, len(stale.pending), 1)

		p.record("shredded")
		must(t, d.parcels.Delete(ctx, p))
		d.delivered(t, "shredded")

		other := d.add(t)
		inUnit(t, d.env, func(ctx context.Context) {
			get(t, ctx, d.parcels, other.ID).record("recalled")
			must(t, d.parcels.DeleteByID(ctx, other.ID))
		})
		d.delivered(t, "recalled")
	})
}

func TestARollbackPutsEventsBack(t *testing.T) {
	eachDepot(t, func(t *testing.T, d *depot) {
		ctx := t.Context()
		p := d.add(t)
		p.record("first")
		fails(t, d.DB.Transact(ctx, func(ctx context.Context) error {
			must(t, d.parcels.Save(ctx, p))
			p.record("second")
			must(t, d.parcels.Save(ctx, p))
			p.record("third")
			return errGiveUp
		}), errGiveUp)

		d.then = func(context.Context, *parcel, []fmt.Stringer) error { return errGiveUp }
		fails(t, d.parcels.Save(ctx, p), errGiveUp)
		d.delivered(t)
		equal(t, get(t, ctx, d.parcels, p.ID).Version, 1)

		d.then = nil
		must(t, d.parcels.Save(ctx, p))
		must(t, d.parcels.Save(ctx, p))
		d.delivered(t, "first", "second", "third")
	})
}

func TestAFailedUpdateInAUnitTakesItsEventsBack(t *testing.T) {
	eachDepot(t, func(t *testing.T, d *depot) {
		id := d.add(t).ID
		inUnit(t, d.env, func(ctx context.Context) {
			p := get(t, ctx, d.parcels, id)
			p.record("kept")
			d.then = func(context.Context, *parcel, []fmt.Stringer) error { return errGiveUp }
			fails(t, d.parcels.Update(ctx, id, func(_ context.Context, p *parcel) error {
				p.record("refused")
				return nil
			}), errGiveUp)
			d.then = nil
			must(t, d.parcels.Save(ctx, p))
		})
		d.delivered(t, "kept")
	})
}

func TestAHandlerMaySaveAndRecordMore(t *testing.T) {
	eachDepot(t, func(t *testing.T, d *depot) {
		ctx := t.Context()
		d.then = func(ctx context.Context, p *parcel, events []fmt.Stringer) error {
			switch events[0].String() {
			case "made":
				p.Label = "saved by the handler"
				return d.parcels.Save(ctx, p)
			case "sent", "shredded":
				p.Label = "told"
				p.record("told")
			case "echo":
				p.record("echo")
			}
			return nil
		}
		p := d.add(t, "made")
		d.delivered(t, "made")
		p.record("sent")
		must(t, d.parcels.Save(ctx, p))
		d.delivered(t, "sent", "told")
		equal(t, get(t, ctx, d.parcels, p.ID), p)

		for _, write := range []func(context.Context, *parcel) error{d.parcels.Save, d.parcels.Delete} {
			endless := get(t, ctx, d.parcels, p.ID)
			endless.record("echo")
			fails(t, write(ctx, endless), granary.ErrInvalid, "again and again")
			d.delivered(t)
		}
		p.record("shredded")
		must(t, d.parcels.Delete(ctx, p))
		d.delivered(t, "shredded", "told")
	})
}

func TestAnEventIsNotSavedOverAnotherWritersChange(t *testing.T) {
	dbtest.On(t, []dbtest.Engine{dbtest.Postgres, dbtest.MySQL}, func(t *testing.T, env *env) {
		d := newDepot(t, env, parcelMapping(mapping.Version("Version")))
		id := d.add(t).ID
		for _, finish := range []func(context.Context, *parcel) error{
			d.parcels.Save,
			func(ctx context.Context, _ *parcel) error { return d.parcels.DeleteByID(ctx, id) },
			func(ctx context.Context, _ *parcel) error {
				return errorOf(d.parcels.With(granary.ForUpdate()).Get(ctx, id))
			},
		} {
			fails(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
				p := get(t, ctx, d.parcels, id)
				p.record("decided on an old state")
				env.Exec("UPDATE parcel SET version = version + 1")
				return finish(ctx, p)
			}), granary.ErrConflict)
		}
		d.delivered(t)
	})
}

func TestWithoutAVersionAnEventStillNeedsItsAggregate(t *testing.T) {
	dbtest.On(t, []dbtest.Engine{dbtest.Postgres, dbtest.MySQL}, func(t *testing.T, env *env) {
		d := newDepot(t, env, parcelMapping())
		id := d.add(t).ID
		edit(t, d.parcels, id, func(p *parcel) { p.record("scanned") })
		d.delivered(t, "scanned")
		fails(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			p := get(t, ctx, d.parcels, id)
			p.record("of a ghost")
			env.Exec("DELETE FROM parcel")
			return d.parcels.Save(ctx, p)
		}), granary.ErrConflict)
		d.delivered(t)
	})
}

func TestMistakesAboutEvents(t *testing.T) {
	env := dbtest.New(t, dbtest.SQLite)
	handler := granary.OnEvents(func(context.Context, *parcel, []fmt.Stringer) error { return nil })
	refused := func(phrase string, option mapping.Option, opts ...granary.RepositoryOption[parcel]) {
		t.Helper()
		m := mapping.Of[parcel, int64]("parcel", mapping.Ignore("pending"), option)
		fails(t, errorOf(granary.NewRepository(env.DB, m, opts...)), nil, phrase)
	}
	refused("mapping.Events", mapping.Option{}, handler)
	refused("has no field queue", mapping.Events("queue"))
	refused("needs a slice", mapping.Events("Label"))
	refused("leave it out of the name", mapping.Events("eventLog.pending"))
	refused("make it take a []fmt.Stringer", mapping.Events("pending"), granary.OnEvents(func(context.Context, *parcel, []string) error { return nil }))

	deaf := dbtest.Repository(env, parcelMapping())
	p := &parcel{}
	p.record("made")
	fails(t, deaf.Add(t.Context(), p), granary.ErrInvalid, "OnEvents")
	equal(t, len(p.pending), 1)
	rows(t, env.Rows("SELECT id FROM parcel"))
}

func TestAnEventAfterAHandlersDeleteDoesNotBringTheAggregateBack(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		d := newDepot(t, env, parcelMapping())
		d.then = func(ctx context.Context, p *parcel, events []fmt.Stringer) error {
			if events[0] == happening("closed") {
				return nil
			}
			defer p.record("closed")
			return d.parcels.Delete(ctx, p)
		}
		d.add(t, "made")
		d.delivered(t, "made", "closed")
		rows(t, env.Rows("SELECT id FROM parcel"))
	})
}

func TestOneAggregatesEventsKeepTheirOrder(t *testing.T) {
	eachDepot(t, func(t *testing.T, d *depot) {
		for _, verdict := range []error{nil, errGiveUp} {
			a, b := d.add(t), d.add(t)
			a.record("a1")
			b.record("b1")
			d.then = func(ctx context.Context, p *parcel, _ []fmt.Stringer) error {
				if p != a {
					return nil
				}
				b.record("b2")
				equal(t, d.DB.Transact(ctx, func(ctx context.Context) error { return cmp.Or(d.parcels.Save(ctx, b), verdict) }), verdict)
				return nil
			}
			must(t, d.parcels.SaveAll(t.Context(), []*parcel{a, b}))
			d.delivered(t, "a1", "b1", "b2")
		}
	})
}

func TestEventsAreNeitherStoredNorPassedOver(t *testing.T) {
	type meta struct {
		Note   *string
		Events []string
	}
	type node struct {
		ID int
		*meta
		Nodes []*node
	}
	type sealed struct {
		ID   int
		Meta meta
	}
	fails(t, errorOf(granary.NewDiffer(mapping.Of[sealed, int]("sealed", mapping.JSON("Meta"), mapping.Events("Meta.Events")))), nil, "would be stored")

	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		var told []string
		m := mapping.Of[node, int]("node", mapping.Events("Events"), mapping.Children("Nodes", "node", mapping.Parent("parent_id")))
		repo := dbtest.RepositoryOn(t, env.DB, m, granary.OnEvents(func(_ context.Context, _ *node, events []string) error {
			told = append(told, events...)
			return nil
		}))
		fails(t, repo.Add(t.Context(), &node{ID: 1, Nodes: []*node{{ID: 2, meta: &meta{Events: []string{"low"}}}}}), granary.ErrInvalid, "only the root's")
		must(t, repo.Add(t.Context(), &node{ID: 1, meta: &meta{Note: new("x")}}))
		inUnit(t, env, func(ctx context.Context) {
			n := get(t, ctx, repo, 1)
			n.Events = []string{"kept"}
			execIn(t, ctx, env, "UPDATE node SET note = NULL")
			must(t, repo.Save(ctx, n))
		})
		equal(t, told, []string{"kept"})
	})
}
