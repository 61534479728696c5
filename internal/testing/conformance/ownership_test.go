package conformance

import (
	"context"
	"errors"
	"math"
	"slices"
	"sync"
	"testing"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/lazy"
	"github.com/granary-go/granary/mapping"
)

// This file tests which unit or savepoint a change belongs to.

func TestAFailedUpdateLeavesNoEditInItsUnit(t *testing.T) {
	eachStrategy(t, func(t *testing.T, env *env, m mapping.Aggregate[invoice, int64]) {
		repo := dbtest.Repository(env, m)
		must(t, repo.Add(t.Context(), newInvoice(1)))
		must(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			inv := get(t, ctx, repo, 1)
			inv.billing.city = "Bergen"
			fails(t, repo.Update(ctx, 1, func(_ context.Context, inv *invoice) error {
				inv.billing = address{"refused", "refused"}
				inv.lines[0].quantity = -1
				inv.lines = slices.Delete(inv.lines, 1, 2)
				return errGiveUp
			}), errGiveUp)
			return repo.Update(ctx, 1, func(_ context.Context, inv *invoice) error { inv.paid = false; return nil })
		}))
		want := newInvoice(1)
		want.version, want.billing.city, want.paid = 2, "Bergen", false
		equal(t, get(t, t.Context(), repo, 1), want)
	})
}

func TestAFailedUpdateRestoresEveryKindOfField(t *testing.T) {
	type kit struct {
		ID     int
		Label  *string
		Data   []byte
		Extra  map[string]any
		Home   *spot
		ByName map[string]*item
		Items  lazy.Value[[]item]
		Notes  lazy.List[note]
		calls  *int
	}
	each(t, func(t *testing.T, env *env) {
		repo := dbtest.Repository(env, mapping.Of[kit, int]("kit", mapping.JSON("Extra"), mapping.Embed("Home", "home_"), mapping.Ignore("calls"),
			mapping.Children("ByName", "named"), mapping.Children("Items", "item"), mapping.Children("Notes", "note")))
		must(t, repo.Add(t.Context(), &kit{
			ID: 1, Label: new("a"), Data: []byte{1}, Extra: map[string]any{"list": []any{"a"}}, Home: &spot{"Oslo"},
			ByName: map[string]*item{"a": {1, 1}}, Items: lazy.Of([]item{{1, 1}}),
		}))
		must(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			k := get(t, ctx, repo, 1)
			k.calls = new(0)
			named := k.ByName["a"]
			defer func() {
				equal(t, recover(), any(errGiveUp))
				changes, err := repo.Changes(ctx, k)
				must(t, err)
				equal(t, changes.Changed(), false)
				equal(t, []any{k.ByName["a"] == named, *k.calls, load(t, ctx, k.Items)}, []any{true, 1, []item{{1, 1}}})
			}()
			return repo.Update(ctx, 1, func(ctx context.Context, k *kit) error {
				*k.Label, k.Data[0], k.Home.City = "b", 2, "Graz"
				k.Extra["list"].([]any)[0], k.Extra["new"] = "b", true
				named.Quantity, k.ByName["b"] = 2, &item{2, 2}
				load(t, ctx, k.Items)[0].Quantity = 2
				k.Notes.Append(note{1, "refused"})
				*k.calls++ // what is not stored, and lies elsewhere, is not Granary's to restore
				panic(errGiveUp)
			})
		}))
	})
}

func TestTwoUnitsThatFindAnIDAbsentConflict(t *testing.T) {
	for name, opts := range map[string][]mapping.Option{"versioned": {mapping.Version("Version")}, "plain": nil} {
		t.Run(name, func(t *testing.T) {
			dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
				repo := baskets(t, env, opts...)
				var errs []error
				must(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
					b, err := repo.Get(ctx, 2)
					if errors.Is(err, granary.ErrNotFound) {
						must(t, repo.Add(t.Context(), &basket{ID: 2, Name: "theirs"})) //granary:ignore as another writer
						b = &basket{ID: 2}
					}
					b.Name += "+mine"
					errs = append(errs, repo.Save(ctx, b))
					return errs[len(errs)-1]
				}, granary.Retry(1)))
				fails(t, errs[0], granary.ErrConflict)
				fails(t, errs[0], granary.ErrDuplicate)
				rows(t, env.Rows("SELECT name FROM basket WHERE id = 2"), "theirs+mine")
			})
		})
	}
}

func TestManyUnitsGetOrCreateOneAggregate(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		repo := dbtest.Repository(env, tallyMapping)
		for id := range 10 {
			must(t, together(4, func(int) error {
				return env.DB.Transact(t.Context(), func(ctx context.Context) error {
					c, err := repo.With(granary.ForUpdate()).Get(ctx, id)
					if errors.Is(err, granary.ErrNotFound) {
						c = &tally{ID: id}
					} else if err != nil {
						return err
					}
					c.Count++
					return repo.Save(ctx, c)
				}, granary.Retry(5))
			}))
		}
		rows(t, env.Rows("SELECT DISTINCT count FROM tally"), "4")
	})
}

func TestAnotherUniqueValueIsNoConflict(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := baskets(t, env, mapping.Unique("Name"))
		for _, err := range []error{repo.Save(t.Context(), &basket{ID: 2, Name: "new"}), repo.Add(t.Context(), &basket{ID: 1})} {
			fails(t, err, granary.ErrDuplicate)
			equal(t, errors.Is(err, granary.ErrConflict), false)
		}
	})
}

func TestTheVersionGoesOnWhenAUnitDeletesAndAddsAgain(t *testing.T) {
	replace := func(t *testing.T, db *granary.DB, repo *granary.Repository[invoice, int64]) {
		must(t, repo.Add(t.Context(), newInvoice(1)))
		attempts := 0
		must(t, repo.Update(t.Context(), 1, func(_ context.Context, inv *invoice) error {
			attempts++
			inv.paid = true
			inv.billing.city = "Bergen"
			if attempts > 1 {
				return nil
			}
			return db.Transact(t.Context(), func(ctx context.Context) error { //granary:ignore as another writer
				return errors.Join(repo.DeleteByID(ctx, 1), db.Forget(ctx), repo.Add(ctx, &invoice{id: 1}))
			})
		}))
		equal(t, get(t, t.Context(), repo, 1), &invoice{id: 1, version: 3, paid: true, billing: address{city: "Bergen"}})
	}
	t.Run("redis", func(t *testing.T) {
		db, repo := inRedis(t, dbtest.RedisPrefix(t))
		replace(t, db, repo)
	})
	eachStrategy(t, func(t *testing.T, env *env, m mapping.Aggregate[invoice, int64]) {
		replace(t, env.DB, dbtest.Repository(env, m))
	})
}

// besideSavepoint runs work while another goroutine has a savepoint open, which then fails.
func besideSavepoint(ctx context.Context, db *granary.DB, work func()) {
	opened, done := make(chan struct{}), make(chan struct{})
	var other sync.WaitGroup
	other.Go(func() {
		_ = db.Transact(ctx, func(context.Context) error {
			close(opened)
			<-done
			return errGiveUp
		})
	})
	<-opened
	work()
	close(done)
	other.Wait()
}

func TestStateBelongsToTheContextsOwnUnit(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo, called := invoices(t, env, 1), false
		must(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			var inv *invoice
			besideSavepoint(ctx, env.DB, func() {
				must(t, env.DB.AfterCommit(ctx, func(context.Context) { called = true }))
				inv = get(t, ctx, repo, 1)
			})
			equal(t, get(t, ctx, repo, 1) == inv, true)
			return nil
		}))
		equal(t, called, true)
	})
}

func TestAFailedHookDoomsItsOwnUnit(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		errHook := errors.New("refused by the hook")
		opened, done := make(chan struct{}), make(chan struct{})
		var other sync.WaitGroup
		repo := dbtest.RepositoryOn(t, env.DB, invoiceMapping, granary.OnSave(func(ctx context.Context, _ *invoice, _ granary.Diff) error {
			other.Go(func() {
				_ = env.DB.Transact(ctx, func(context.Context) error {
					close(opened)
					<-done
					return errGiveUp
				})
			})
			<-opened
			return errHook
		}))
		fails(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			fails(t, repo.Add(ctx, newInvoice(1)), errHook)
			close(done)
			other.Wait()
			return nil
		}), errHook)
		rows(t, env.Rows("SELECT id FROM invoice"))
	})
}

func TestHooksThatNeverEndAreStopped(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		var repo *granary.Repository[tally, int]
		var again func(context.Context, *tally) error
		repo = dbtest.RepositoryOn(t, env.DB, tallyMapping, granary.OnSave(func(ctx context.Context, c *tally, _ granary.Diff) error {
			return again(ctx, c)
		}))
		saveItself := func(until int) func(context.Context, *tally) error {
			return func(ctx context.Context, c *tally) error {
				c.Count = min(c.Count+1, until)
				return repo.Save(ctx, c)
			}
		}
		again = saveItself(math.MaxInt32)
		fails(t, repo.Add(t.Context(), &tally{ID: 1}), granary.ErrInvalid, "hook", "again")
		again = func(ctx context.Context, c *tally) error { return repo.Add(ctx, &tally{ID: c.ID + 1}) }
		fails(t, repo.Add(t.Context(), &tally{ID: 1}), granary.ErrInvalid, "hook")
		again = saveItself(3)
		must(t, repo.Add(t.Context(), &tally{ID: 1}))
		rows(t, env.Rows("SELECT id, count FROM tally"), "1 3")
	})
}

func TestNewChildrenWithGeneratedKeysCannotBeShared(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := dbtest.Repository(env, mapping.Of[shelf, int]("shelf",
			mapping.Children("Books", "book", mapping.Generated(), mapping.Children("Notes", "note", mapping.Generated()))))
		books, notes := []book{{}}, []note{{}}
		fails(t, repo.SaveAll(t.Context(), []*shelf{{ID: 1, Books: books}, {ID: 2, Books: books}}), granary.ErrInvalid, "Books")
		fails(t, repo.Add(t.Context(), &shelf{ID: 1, Books: []book{{Notes: notes}, {Notes: notes}}}), granary.ErrInvalid, "Notes")
		equal(t, []int{books[0].ID, notes[0].ID}, []int{0, 0})
		rows(t, env.Rows("SELECT id FROM shelf"))
	})
}

func TestARollbackUndoesOnlyWhatTheSaveSet(t *testing.T) {
	type step struct{ ID, TaskID, ProjectID int64 }
	type task struct {
		ID    int64
		Steps []*step
	}
	type project struct {
		ID    int64
		Tasks []task
	}
	each(t, func(t *testing.T, env *env) {
		repo := dbtest.Repository(env, mapping.Of[project, int64]("project", mapping.Children("Tasks", "task", mapping.Generated(),
			mapping.Children("Steps", "step", mapping.Generated(), mapping.Parent("project_id", "task_id")))))
		p := &project{ID: 2, Tasks: []task{{Steps: []*step{{}}}}}
		must(t, repo.Add(t.Context(), p))
		added, removed := &step{}, &step{}
		fails(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			p.Tasks[0].Steps = append(p.Tasks[0].Steps, added)
			p.Tasks = append(p.Tasks, task{Steps: []*step{removed}})
			must(t, repo.Save(ctx, p))
			equal(t, p.Tasks[1].ID, p.ID)
			p.Tasks[1].Steps = nil
			return errGiveUp
		}), errGiveUp)
		equal(t, p, &project{2, []task{{1, []*step{{1, 1, 2}, {}}}, {}}})
		equal(t, removed, &step{})
	})
}
