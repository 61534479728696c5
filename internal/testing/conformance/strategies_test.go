package conformance

import (
	"context"
	"errors"
	"testing"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/caching/redisurl"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/lazy"
	"github.com/granary-go/granary/mapping"
)

func TestOnlyOverwriteWritesAnUnchangedAggregate(t *testing.T) {
	t.Parallel()
	for name, m := range strategies {
		t.Run(name, func(t *testing.T) {
			dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
				repo := dbtest.Repository(env, m)
				must(t, repo.Add(t.Context(), newInvoice(1)))
				env.Log.Take()
				saved := edit(t, repo, 1, func(*invoice) {})
				equal(t, len(env.Log.TakeWrites()) > 0, name == "overwrite")
				equal(t, saved.version == 2, name == "overwrite")
			})
		})
	}
}

func TestDocumentsAreQueriedByTheirIndexedFields(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := dbtest.Repository(env, strategies["document"])
		must(t, repo.SaveAll(t.Context(), []*invoice{newInvoice(1), newInvoice(2)}))
		moved := edit(t, repo, 2, func(i *invoice) { i.billing.country = "Chad" })
		found, err := repo.Query().Where(granary.Field[invoice, string]("billing.country").Eq("Chad")).All(t.Context())
		must(t, err)
		equal(t, found, []*invoice{moved})
		_, err = repo.Query().Where(granary.Field[invoice, string]("billing.city").Eq("Oslo")).All(t.Context())
		fails(t, err, granary.ErrQuery, "billing.city")
	})
}

func TestDocumentsOfOtherShapes(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo, ctx := dbtest.Repository(env, strategies["document"]), t.Context()
		must(t, repo.SaveAll(ctx, []*invoice{newInvoice(1), newInvoice(77)}))
		env.Exec(`UPDATE invoice SET body = '{"gone": [1], "lines": [{"id": 4, "quantity": 2}]}' WHERE id = 1`,
			`UPDATE invoice SET body = '{"paid": true, "lines": [{"id": 4, "quantity": "two"}]}' WHERE id = 77`)
		equal(t, get(t, ctx, repo, 1).lines, []line{{id: 4, quantity: 2}})

		before := env.Rows("SELECT body FROM invoice WHERE id = 77")
		_, err := repo.Get(ctx, 77)
		fails(t, err, granary.ErrInvalid, "77", "quantity")
		fails(t, repo.Update(ctx, 77, func(context.Context, *invoice) error { return nil }), granary.ErrInvalid)
		fails(t, repo.Save(ctx, &invoice{id: 77, version: 1}), granary.ErrInvalid)
		equal(t, env.Rows("SELECT body FROM invoice WHERE id = 77"), before)
	})
}

func TestABadDocumentInRedisIsLeftAlone(t *testing.T) {
	prefix, ctx := dbtest.RedisPrefix(t), t.Context()
	_, repo := inRedis(t, prefix)
	client, err := redisurl.Client(dbtest.Server(t, "GRANARY_REDIS"))
	must(t, err)
	defer func() { must(t, client.Close()) }()
	must(t, client.HSet(ctx, prefix+"invoice:5", "version", 1, "document", `{"id": 5, "paid": 3}`).Err())
	fails(t, repo.Save(ctx, &invoice{id: 5, version: 1}), granary.ErrInvalid, "invoice:5", "paid")
	equal(t, client.HGet(ctx, prefix+"invoice:5", "version").Val(), "1")
	_, err = repo.Query().All(ctx)
	fails(t, err, nil, "cannot be queried")
}

type shape interface{ grow() }

type circle struct{ id, version, radius int64 }

type square struct{ id, version, side int64 }

func (c *circle) grow() { c.radius++ }
func (s *square) grow() { s.side *= 2 }

type shapeRecord struct {
	ID, Version, Size int64
	Round             bool
}

var shapeMapping = mapping.Records(mapping.Of[shapeRecord, int64]("shape", mapping.Generated(), mapping.Version("Version")),
	func(s shape) (shapeRecord, error) {
		switch s := s.(type) {
		case *circle:
			return shapeRecord{s.id, s.version, s.radius, true}, nil
		case *square:
			return shapeRecord{s.id, s.version, s.side, false}, nil
		}
		return shapeRecord{}, errGiveUp
	},
	func(r shapeRecord) (shape, error) {
		if r.Round {
			return &circle{r.ID, r.Version, r.Size}, nil
		}
		return &square{r.ID, r.Version, r.Size}, nil
	})

func TestADomainTypeMayBeAnInterface(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo, ctx := dbtest.Repository(env, shapeMapping), t.Context()
		c, s := &circle{radius: 1}, &square{side: 4}
		all := []*shape{new(shape(c)), new(shape(s))}
		fails(t, env.DB.Transact(ctx, func(ctx context.Context) error { return errors.Join(repo.SaveAll(ctx, all), errGiveUp) }), errGiveUp)
		equal(t, *c, circle{radius: 1})
		must(t, repo.SaveAll(ctx, all))
		equal(t, c.id != 0 && s.id != c.id && c.version == 1, true)
		equal(t, *edit(t, repo, s.id, func(s *shape) { (*s).grow() }), shape(&square{s.id, 2, 8}))
		fails(t, repo.Save(ctx, new(shape)), nil, "nil interface")
	})
}

func TestAnOptionThatAStrategyCannotHonour(t *testing.T) {
	type notes struct {
		ID, Version int64
		Text        lazy.Value[string]
	}
	db, err := granary.Open(t.Context(), granary.NoDatabase())
	must(t, err)
	for phrase, opts := range map[string][]mapping.Option{
		"Version":  {mapping.Overwrite(), mapping.JSON("billing"), mapping.JSON("lines")},
		"Children": {mapping.Document("body"), mapping.Children("lines", "line")},
		"nowhere":  {mapping.Document("body", "nowhere")},
	} {
		_, err := granary.NewRepository(db, mapping.Of[invoice, int64]("invoice", opts...))
		fails(t, err, nil, phrase)
	}
	_, err = granary.NewRepository(db, mapping.Of[line, int64]("line"), granary.WithStore(struct{ granary.Store[line, int64] }{}))
	fails(t, err, nil, "mapping.Version")
	for _, strategy := range []mapping.Option{mapping.Overwrite(), mapping.Document("body")} {
		_, err = granary.NewRepository(db, mapping.Of[notes, int64]("notes", mapping.Version("Version"), strategy))
		fails(t, err, nil, "Text")
	}
}

type meter struct {
	id, version int64
	name        string
	reading     lazy.Live[int]
}

func TestLiveFieldsGoStraightToTheDatabase(t *testing.T) {
	eachStore(t, func(t *testing.T, c cached) {
		db, ctx := c.instance(), t.Context()
		repo := dbtest.RepositoryOn(t, db, mapping.Of[meter, int64]("meter", mapping.Version("version"), mapping.Cached()))
		m := &meter{id: 1, reading: lazy.LiveOf(5)}
		must(t, repo.Add(ctx, m))
		old := get(t, ctx, repo, 1) // fills the cache
		must(t, m.reading.Set(ctx, 6))
		rows(t, c.Rows("SELECT version, reading FROM meter"), "2 6")
		equal(t, []int64{m.version, get(t, ctx, repo, 1).version}, []int64{2, 2})
		fails(t, old.reading.Set(ctx, 7), granary.ErrConflict)

		fails(t, db.Transact(ctx, func(ctx context.Context) error {
			must(t, m.reading.Set(ctx, 8))
			equal(t, reads(t, ctx, m.reading.Get), "8 miss")
			return errGiveUp
		}), errGiveUp)
		equal(t, m.version, 2)
		equal(t, reads(t, ctx, m.reading.Get), "6 miss")

		must(t, repo.Update(ctx, 1, func(ctx context.Context, m *meter) error {
			m.name = "gas"
			return m.reading.Set(ctx, 9)
		}))
		rows(t, c.Rows("SELECT version, name, reading FROM meter"), "4 gas 9")
	})
}

func TestAHookRunsInsideTheTransaction(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		env.Exec("CREATE TABLE trail (entry varchar(200))")
		ctx := t.Context()
		repo := dbtest.RepositoryOn(t, env.DB, invoiceMapping, granary.OnSave(func(ctx context.Context, i *invoice, d granary.Diff) error {
			if _, err := env.DB.Exec(ctx, "INSERT INTO trail VALUES (?)", string(d.Status)); err != nil || i.paid {
				return err
			}
			return errGiveUp
		}))
		must(t, repo.Add(ctx, newInvoice(1)))
		edit(t, repo, 1, func(*invoice) {})
		unpaid := edit(t, repo, 1, func(i *invoice) { i.billing.city = "Bergen" })
		unpaid.paid = false
		fails(t, repo.Save(ctx, unpaid), errGiveUp)
		equal(t, unpaid.version, 2)
		fails(t, env.DB.Transact(ctx, func(ctx context.Context) error {
			_ = repo.Save(ctx, unpaid)
			return nil
		}), errGiveUp)
		must(t, repo.DeleteByID(ctx, 1))
		rows(t, env.Rows("SELECT entry FROM trail ORDER BY 1"), "deleted", "inserted", "updated")
	})
}

func TestAnEditedDocumentDoesNotReplaceWhatTheUnitWrotePastIt(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := dbtest.Repository(env, strategies["document"])
		must(t, repo.Add(t.Context(), newInvoice(1)))
		must(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			own := get(t, ctx, repo, 1)
			other := *own
			own.billing.city, other.paid = "Bergen", false
			_, err := env.DB.Exec(ctx, "UPDATE invoice SET version = version")
			must(t, err)
			equal(t, get(t, ctx, repo, 1).billing.city, "Bergen")
			must(t, repo.Save(ctx, &other))
			fails(t, repo.Save(ctx, own), granary.ErrConflict)
			return nil
		}))
		equal(t, get(t, t.Context(), repo, 1).paid, false)
	})
}

func TestALiveFieldRaisesTheVersionAfterASecondRead(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := dbtest.Repository(env, mapping.Of[meter, int64]("meter", mapping.Version("version")))
		m := &meter{id: 1}
		must(t, repo.Add(t.Context(), m))
		must(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			for reading := range 2 {
				m = get(t, ctx, repo, 1)
				must(t, m.reading.Set(ctx, reading))
			}
			return nil
		}))
		equal(t, m.version, 3)
		m.name = "gas"
		must(t, repo.Save(t.Context(), m))
	})
}

func TestAHookSeesTheFirstValueOfALiveField(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := dbtest.RepositoryOn(t, env.DB, mapping.Of[meter, int64]("meter", mapping.Version("version")),
			granary.OnSave(func(ctx context.Context, m *meter, d granary.Diff) error {
				equal(t, d.Values[1], granary.ValueDiff{Field: "reading", Column: "reading", New: 5})
				return m.reading.Set(ctx, 6)
			}))
		must(t, repo.Add(t.Context(), &meter{id: 1, reading: lazy.LiveOf(5)}))
		rows(t, env.Rows("SELECT version, reading FROM meter"), "2 6")
	})
}

func TestOverwriteKeepsWhatRawSQLWroteInTheUnit(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := dbtest.Repository(env, strategies["overwrite"])
		must(t, repo.Add(t.Context(), newInvoice(1)))
		must(t, repo.Update(t.Context(), 1, func(ctx context.Context, inv *invoice) error {
			inv.lines[0].quantity = 10
			exec(t, ctx, env.DB, "UPDATE line SET quantity = 20 WHERE id = 2")
			return nil
		}))
		rows(t, env.Rows("SELECT quantity FROM line ORDER BY id"), "10", "20", "3")
	})
}
