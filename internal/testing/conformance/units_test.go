package conformance

import (
	"bytes"
	"context"
	"database/sql"
	"errors"
	"sync"
	"testing"
	"time"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/mapping"
)

func TestOneIDGivesOnePointer(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := invoices(t, env, 1, 2)
		var kept context.Context
		must(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			first := get(t, ctx, repo, 1)
			first.paid, kept = false, ctx
			all, err := repo.GetAll(ctx, []int64{2, 1})
			if all[1] != first || get(t, ctx, repo, 2) != all[0] || first.paid {
				t.Error("a second read gave another pointer, or overwrote an edit")
			}
			equal(t, len(env.Log.Take()), 2)
			return err
		}))
		equal(t, get(t, t.Context(), repo, 1).paid, true) // nothing is flushed

		_, err := repo.Get(kept, 1)
		fails(t, err, granary.ErrUnitEnded)
		fails(t, repo.Add(kept, newInvoice(3)), granary.ErrUnitEnded)
		fails(t, env.DB.Transact(kept, func(context.Context) error { return nil }), granary.ErrUnitEnded)
	})
}

func TestTwoWritersOfDifferentChildrenConflict(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := invoices(t, env, 1)
		fails(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			mine := get(t, ctx, repo, 1)
			edit(t, repo, 1, func(theirs *invoice) { theirs.lines[0].quantity = 10 })
			mine.lines[1].quantity = 20
			return repo.Save(ctx, mine)
		}), granary.ErrConflict, "invoice 1")
		rows(t, env.Rows("SELECT quantity FROM line ORDER BY id"), "10", "2", "3")
	})
}

type tally struct {
	ID    int
	Count int
	Marks []note
}

var tallyMapping = mapping.Of[tally, int]("tally", mapping.Children("Marks", "mark"))

func TestAnUpdateThatChangesNoValueIsNoConflict(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := dbtest.Repository(env, tallyMapping)
		must(t, repo.Add(t.Context(), &tally{1, 0, []note{{1, "a"}, {2, "a"}}}))
		must(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			mine := get(t, ctx, repo, 1)
			env.Exec("UPDATE tally SET count = 5", "UPDATE mark SET text = 'b'")
			mine.Count, mine.Marks = 5, []note{{1, "b"}, {2, "b"}}
			return repo.Save(ctx, mine)
		}))
	})
}

func TestARollbackRestoresVersionsAndKeys(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := dbtest.Repository(env, mapping.Of[shelf, int]("shelf", mapping.Generated(), mapping.Version("Version"),
			mapping.Children("Books", "book", mapping.Generated(), mapping.Ignore("Notes"))))
		s := &shelf{Books: []book{{Rank: 1}}}
		fails(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			must(t, repo.Save(ctx, s))
			s.Books = append(s.Books, book{Rank: 2}) // moves the first to new memory
			must(t, repo.Save(ctx, s))
			equal(t, s.Version, 2)
			return errGiveUp
		}), errGiveUp)
		equal(t, s, &shelf{Books: []book{{Rank: 1}, {Rank: 2}}})

		func() {
			defer func() { equal(t, recover(), any("oops")) }()
			_ = env.DB.Transact(t.Context(), func(ctx context.Context) error {
				must(t, repo.Save(ctx, s))
				panic("oops")
			})
		}()
		must(t, repo.Save(t.Context(), s))
		equal(t, get(t, t.Context(), repo, s.ID), s)
		rows(t, env.Rows("SELECT version FROM shelf"), "1")
	})
}

func TestADeletedAggregateDoesNotComeBack(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := invoices(t, env, 1, 2)
		old := get(t, t.Context(), repo, 1)
		must(t, repo.DeleteByID(t.Context(), 1))
		fails(t, repo.Save(t.Context(), old), granary.ErrConflict, "deleted")

		fails(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			old := get(t, ctx, repo, 2)
			env.Exec("DELETE FROM invoice")
			old.lines = append(old.lines, line{id: 9})
			return repo.Save(ctx, old)
		}), granary.ErrConflict)
		rows(t, env.Rows("SELECT id FROM invoice UNION ALL SELECT id FROM line"))
	})
}

func TestRowsStoredWithVersionZeroWork(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := invoices(t, env, 1)
		fails(t, repo.Save(t.Context(), newInvoice(1)), granary.ErrConflict, "version 0", "stored one is 1")
		env.Exec("UPDATE invoice SET version = 0")
		inv := get(t, t.Context(), repo, 1)
		inv.lines = inv.lines[1:]
		must(t, repo.Save(t.Context(), inv))
		equal(t, inv.version, 1)
		equal(t, get(t, t.Context(), repo, 1), inv)
	})
}

func TestANestedUnitIsASavepoint(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo, db := invoices(t, env, 1), env.DB
		var hooks []string
		hook := func(ctx context.Context, name string) {
			must(t, db.AfterCommit(ctx, func(ctx context.Context) {
				hooks = append(hooks, name)
				equal(t, get(t, ctx, repo, 1).paid, false)
			}))
		}
		must(t, db.Transact(t.Context(), func(ctx context.Context) error {
			inv := get(t, ctx, repo, 1)
			inv.paid = false
			for i := range int64(2) { // before the transaction has begun, and after
				fails(t, db.Transact(ctx, func(ctx context.Context) error {
					hook(ctx, "undone")
					must(t, db.Transact(ctx, func(ctx context.Context) error { return repo.Save(ctx, inv) }))
					must(t, repo.Add(ctx, newInvoice(2)))
					return repo.Add(ctx, &invoice{id: 1})
				}), granary.ErrDuplicate)
				_, err := repo.Get(ctx, 2)
				fails(t, err, granary.ErrNotFound)
				equal(t, inv.version, 1)
				must(t, repo.Add(ctx, newInvoice(10+i)))
			}
			hook(ctx, "outer")
			equal(t, len(hooks), 0)
			return db.Transact(ctx, func(ctx context.Context) error {
				hook(ctx, "inner")
				return repo.Save(ctx, inv)
			})
		}))
		rows(t, hooks, "outer", "inner")
		rows(t, env.Rows("SELECT id, version FROM invoice ORDER BY id"), "1 2", "10 1", "11 1")
	})
}

func TestSwallowingAFailedSaveCommitsNoneOfIt(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := shelves(t, env, "UNIQUE (code)")
		fails(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			must(t, repo.Add(ctx, &shelf{ID: 2}))
			fails(t, repo.Add(ctx, &shelf{ID: 3, Books: []book{{ID: 9, Code: new("a")}}}), granary.ErrDuplicate)
			fails(t, repo.Add(ctx, &shelf{ID: 4}), granary.ErrDuplicate, "can only roll back")
			return nil
		}), granary.ErrDuplicate)
		rows(t, env.Rows("SELECT id FROM shelf"), "1")
	})
}

func TestAWriteWithTheOuterContextIsNotLostInSilence(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := invoices(t, env)
		fails(t, env.DB.Transact(t.Context(), func(outer context.Context) error {
			_ = env.DB.Transact(outer, func(context.Context) error {
				must(t, repo.Add(outer, newInvoice(1))) //granary:ignore the outer context is what is tested
				return errGiveUp
			})
			return nil
		}), nil, "rolled back with a nested unit")
	})
}

func TestAReadOnlyUnitRefusesWrites(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := invoices(t, env, 1)
		must(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			inv := get(t, ctx, repo, 1)
			fails(t, repo.Save(ctx, inv), granary.ErrReadOnly)
			fails(t, repo.DeleteByID(ctx, 1), granary.ErrReadOnly)
			fails(t, repo.Update(ctx, 1, func(context.Context, *invoice) error { return nil }), granary.ErrReadOnly)
			equal(t, get(t, ctx, repo, 1) == inv, true)
			return nil
		}, granary.ReadOnly()))
	})
}

func TestRepeatableReadSeesOneState(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := invoices(t, env, 1, 2)
		must(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			get(t, ctx, repo, 1)
			edit(t, repo, 2, func(inv *invoice) { inv.lines = nil })
			equal(t, len(get(t, ctx, repo, 2).lines), 3)
			fails(t, env.DB.Transact(ctx, func(context.Context) error { return nil }, granary.Isolation(sql.LevelSerializable)), nil, "cannot raise")
			return nil
		}, granary.ReadOnly(), granary.Isolation(sql.LevelRepeatableRead)))
		fails(t, env.DB.Transact(t.Context(), func(context.Context) error { return nil }, granary.Isolation(sql.LevelLinearizable)), nil, "not supported")
	})
}

func TestALockUnderASnapshotNeverReturnsAStaleAggregate(t *testing.T) {
	dbtest.On(t, servers, func(t *testing.T, env *env) {
		repo, first, second := dbtest.Repository(env, categoryMapping), chain(1), chain(2)
		must(t, repo.SaveAll(t.Context(), []*category{first, second}))
		var latest *category
		err := env.DB.Transact(t.Context(), func(ctx context.Context) error {
			get(t, ctx, repo, first.ID)
			latest = edit(t, repo, second.ID, func(c *category) { c.Name = "new"; c.Children[0].Children[0] = chain(3) })
			locked, err := repo.With(granary.ForUpdate()).Get(ctx, second.ID)
			if err == nil {
				equal(t, locked, latest)
			}
			return err
		}, granary.Isolation(sql.LevelRepeatableRead))
		if err != nil {
			fails(t, err, granary.ErrConflict)
		}
	})
}

func TestForUpdateBringsALoadedAggregateUpToDate(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := invoices(t, env, 1, 2)
		locking := repo.With(granary.ForUpdate())
		_, err := locking.Get(t.Context(), 1)
		fails(t, err, nil, "Transact")
		must(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			clean, edited := get(t, ctx, repo, 1), get(t, ctx, repo, 2)
			edited.paid = false
			latest := edit(t, repo, 1, func(inv *invoice) { inv.lines = inv.lines[1:] })
			edit(t, repo, 2, func(inv *invoice) { inv.lines = nil })
			equal(t, get(t, ctx, locking, 1) == clean, true)
			equal(t, clean, latest)
			_, err := locking.Get(ctx, 2)
			fails(t, err, granary.ErrConflict, "has been edited")
			equal(t, edited.paid, false)
			return nil
		}))
	})
}

func TestRetryIsBounded(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo, attempts := invoices(t, env, 1), 0
		race := func(ctx context.Context) error {
			mine := get(t, ctx, repo, 1)
			if attempts++; attempts <= 4 {
				edit(t, repo, 1, func(theirs *invoice) { theirs.lines[0].quantity++ })
			}
			mine.paid = false
			return repo.Save(ctx, mine)
		}
		fails(t, env.DB.Transact(t.Context(), race, granary.Retry(2)), granary.ErrConflict)
		equal(t, attempts, 3)
		must(t, env.DB.Transact(t.Context(), race, granary.Retry(2)))
		equal(t, attempts, 5)
	})
}

func TestGoroutinesShareAUnit(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := invoices(t, env, 0)
		must(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			return together(8, func(i int) error {
				return errors.Join(repo.Add(ctx, newInvoice(int64(i+1))), repo.Update(ctx, 0, func(_ context.Context, inv *invoice) error {
					inv.lines[0].quantity++
					return nil
				}))
			})
		}))
		rows(t, env.Rows("SELECT count(*), max(version) FROM invoice"), "9 9")
	})
}

// together runs n goroutines, and joins their errors.
func together(n int, work func(i int) error) error {
	errs := make([]error, n)
	var running sync.WaitGroup
	for i := range n {
		running.Go(func() { errs[i] = work(i) })
	}
	running.Wait()
	return errors.Join(errs...)
}

func TestACancelledContextWritesNothing(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := invoices(t, env, 1)
		ctx, cancel := context.WithCancel(t.Context())
		inv := newInvoice(2)
		fails(t, env.DB.Transact(ctx, func(ctx context.Context) error {
			defer cancel()
			return repo.Add(ctx, inv)
		}), context.Canceled)
		fails(t, repo.Add(ctx, inv), context.Canceled)
		equal(t, inv.version, 0)

		// A save that waits for a lock has sent its commit along, on some engines.
		waiting := get(t, t.Context(), repo, 1)
		waiting.paid = false
		must(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			get(t, ctx, repo.With(granary.ForUpdate()), 1)
			impatient, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
			defer cancel()
			err := repo.Save(impatient, waiting) //granary:ignore as another writer
			fails(t, err, context.DeadlineExceeded)
			equal(t, errors.Is(err, granary.ErrOutcomeUnknown), false)
			return nil
		}))
		edit(t, repo, 1, func(inv *invoice) { equal(t, inv.paid, true); inv.lines = nil })
		rows(t, env.Rows("SELECT id, version FROM invoice"), "1 2")
	})
}

func TestAConnectionLostDuringCommitHasAnUnknownOutcome(t *testing.T) {
	dbtest.On(t, servers, func(t *testing.T, env *env) {
		proxy := env.Proxy()
		db := env.OpenAt(proxy.Address)
		repo, attempts := dbtest.RepositoryOn(t, db, invoiceMapping), 0
		proxy.Break(func(_ int, request []byte) dbtest.Fault {
			if bytes.Contains(request, []byte("COMMIT\x00")) || bytes.HasSuffix(request, []byte("COMMIT")) {
				return dbtest.DropAnswer
			}
			return dbtest.Pass
		})
		fails(t, db.Transact(t.Context(), func(ctx context.Context) error {
			attempts++
			return repo.Add(ctx, newInvoice(1))
		}, granary.Retry(5)), granary.ErrOutcomeUnknown)
		equal(t, attempts, 1)
		equal(t, len(get(t, t.Context(), repo, 1).lines), 3)
	})
}

func TestAFailedCommitLeavesTheConnectionClean(t *testing.T) {
	type pet struct{ ID, Version, OwnerID int }
	dbtest.On(t, []dbtest.Engine{dbtest.SQLite, dbtest.Postgres}, func(t *testing.T, env *env) {
		env.Exec("CREATE TABLE pet (id int PRIMARY KEY, version int, owner_id int REFERENCES pet (id) DEFERRABLE INITIALLY DEFERRED)")
		repo, stray := dbtest.Repository(env, mapping.Of[pet, int]("pet", mapping.Version("Version"))), &pet{ID: 1, OwnerID: 9}
		fails(t, repo.Add(t.Context(), stray), granary.ErrConstraint)
		fails(t, env.DB.Transact(t.Context(), func(ctx context.Context) error { return repo.Add(ctx, stray) }), granary.ErrConstraint)
		equal(t, stray.Version, 0)
		must(t, repo.Add(t.Context(), &pet{ID: 2, OwnerID: 2}))
		rows(t, env.Rows("SELECT id FROM pet"), "2")
	})
}

func TestADeadlockInANestedUnitFailsEveryLevel(t *testing.T) {
	env := dbtest.New(t, dbtest.MySQL)
	repo := invoices(t, env, 0, 1)
	locking := repo.With(granary.ForUpdate())
	var holding sync.WaitGroup
	holding.Add(2)
	fails(t, together(2, func(i int) error {
		return env.DB.Transact(t.Context(), func(ctx context.Context) error {
			_, err := locking.Get(ctx, int64(i))
			holding.Done()
			holding.Wait()
			_ = env.DB.Transact(ctx, func(ctx context.Context) error {
				_, err := locking.Get(ctx, int64(1-i))
				return err
			})
			_ = repo.Add(ctx, newInvoice(int64(10+i))) // the victim's must not run outside its transaction
			return err
		})
	}), granary.ErrConflict)
	rows(t, env.Rows("SELECT count(*) FROM invoice"), "3")
}
