package conformance

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/shopspring/decimal"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
)

// balanced checks the invariant that rebalance keeps.
func balanced(inv *invoice) error {
	sum := 0
	for _, l := range inv.lines {
		sum += l.quantity
	}
	if !inv.total.Equal(decimal.NewFromInt(int64(sum))) {
		return fmt.Errorf("torn: the total is %v, and the lines are %v", inv.total, inv.lines)
	}
	return nil
}

func rebalance(_ context.Context, inv *invoice) error {
	last := inv.lines[len(inv.lines)-1]
	inv.lines = append(inv.lines[1:], line{id: last.id + 1, quantity: last.quantity + 1})
	inv.total = decimal.Zero
	for _, l := range inv.lines {
		inv.total = inv.total.Add(decimal.NewFromInt(int64(l.quantity)))
	}
	return nil
}

func TestNoLoadIsTornUnderABusyWriter(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo, ctx := invoices(t, env, 1), t.Context()
		must(t, repo.Update(ctx, 1, rebalance))
		check := func(repo *granary.Repository[invoice, int64]) func(context.Context) error {
			return func(ctx context.Context) error {
				inv, err := repo.Get(ctx, 1)
				if err != nil {
					return err
				}
				return balanced(inv)
			}
		}
		var written atomic.Bool
		must(t, together(3, func(i int) (err error) {
			if i == 0 {
				defer written.Store(true)
			}
			for n := 0; err == nil && (n < 200 || i > 0 && !written.Load()); n++ {
				switch i {
				case 0:
					err = repo.Update(ctx, 1, rebalance)
				case 1:
					err = check(repo)(ctx)
				case 2:
					err = env.DB.Transact(ctx, check(repo.With(granary.ForUpdate())))
				}
			}
			return err
		}))
	})
}

func TestSixteenWritersLoseNothing(t *testing.T) {
	hammer := func(t *testing.T, update func() error) {
		must(t, together(16, func(int) (err error) {
			for n := 0; n < 100 && err == nil; n++ {
				err = update()
			}
			return err
		}))
	}
	t.Run("with a version", func(t *testing.T) {
		dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
			repo := invoices(t, env, 1)
			hammer(t, func() error {
				return repo.Update(t.Context(), 1, func(_ context.Context, inv *invoice) error {
					inv.lines[0].quantity++
					return nil
				})
			})
			rows(t, env.Rows("SELECT version, quantity FROM invoice, line WHERE line.id = 1"), "1601 1601")
		})
	})
	t.Run("without", func(t *testing.T) {
		dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
			repo := dbtest.Repository(env, tallyMapping)
			must(t, repo.Add(t.Context(), &tally{ID: 1}))
			hammer(t, func() error {
				return repo.Update(t.Context(), 1, func(_ context.Context, a *tally) error {
					a.Count++
					return nil
				})
			})
			rows(t, env.Rows("SELECT count FROM tally"), "1600")
		})
	})
}

func TestWritersOfDifferentAggregatesNeverFail(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := invoices(t, env, 0, 1, 2, 3, 4, 5, 6, 7)
		must(t, together(8, func(i int) (err error) {
			for n := 0; n < 25 && err == nil; n++ {
				err = env.DB.Transact(t.Context(), func(ctx context.Context) error {
					inv, err := repo.Get(ctx, int64(i))
					if err != nil {
						return err
					}
					return errors.Join(rebalance(ctx, inv), rebalance(ctx, inv), repo.Save(ctx, inv))
				})
			}
			return err
		}))
	})
}

// Without a version nothing else is a conflict, so any error here is a deadlock.
func TestOppositeOrdersDoNotDeadlock(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo, ctx := dbtest.Repository(env, tallyMapping), t.Context()
		batch := func(count int, reversed bool) (all []*tally) {
			for id := range 10 {
				all = append(all, &tally{id, count, []note{{1, fmt.Sprint(count)}, {2 + count, ""}}})
			}
			if reversed {
				slices.Reverse(all)
			}
			return all
		}
		for round := range 15 {
			must(t, repo.SaveAll(ctx, batch(0, false)))
			must(t, together(4, func(i int) error { return repo.SaveAll(ctx, batch(round+i, i%2 == 0)) }))
			must(t, together(2, func(i int) error {
				if i == 0 {
					return repo.DeleteAll(ctx, batch(0, true))
				}
				return repo.SaveAll(ctx, batch(99, false))
			}))
		}
	})
}
