package bench

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/lazy"
	"github.com/granary-go/granary/mapping"
)

type ledger struct {
	ID, Version, Balance int64
	Owner                lazy.Ref[owner, int64]
	Entries              lazy.List[int64]
}

type owner struct{ ID, Limit int64 }

// A ledgerTurn is what a unit does for each of its roots.
type ledgerTurn func(context.Context, *granary.Repository[ledger, int64], *ledger) error

func saveLedger(ctx context.Context, repo *granary.Repository[ledger, int64], l *ledger) error {
	l.Balance++
	return repo.Save(ctx, l)
}

func followAndSave(ctx context.Context, repo *granary.Repository[ledger, int64], l *ledger) error {
	if _, err := l.Owner.Get(ctx); err != nil {
		return err
	}
	return saveLedger(ctx, repo, l)
}

func appendSaveAndCount(ctx context.Context, repo *granary.Repository[ledger, int64], l *ledger) error {
	l.Entries.Append(1)
	if err := repo.Save(ctx, l); err != nil {
		return err
	}
	_, err := l.Entries.Len(ctx)
	return err
}

// BenchmarkLongUnit saves 1,000 roots one by one in a unit, and then 10,000, with a hook
// that writes to an outbox.
func BenchmarkLongUnit(b *testing.B) {
	turns := []struct {
		name string
		turn ledgerTurn
	}{{"save", saveLedger}, {"follow a Ref, save", followAndSave}, {"append, save, Len", appendSaveAndCount}}
	for _, engine := range dbtest.Engines {
		b.Run(string(engine), func(b *testing.B) {
			for _, t := range turns {
				var ratios []float64
				for range 3 {
					small := timeUnit(b, engine, 1000, t.turn)
					ratios = append(ratios, timeUnit(b, engine, 10_000, t.turn)/small)
				}
				fmt.Printf("  %-9s %-20s from 1,000 to 10,000: %4.1fx the time\n", engine, t.name, median(ratios))
			}
		})
	}
}

func timeUnit(b *testing.B, engine dbtest.Engine, roots int64, turn ledgerTurn) float64 {
	scope := &cleanups{TB: b}
	defer scope.run()
	env := newDatabase(scope, engine)
	db := env.granary(scope)
	env.Exec("CREATE TABLE outbox (message text)")
	m := mapping.Of[ledger, int64]("ledger", mapping.Version("Version"), mapping.Children("Entries", "entry", mapping.Position("place")))
	owners := make([]*owner, roots)
	ledgers := make([]*ledger, roots)
	for id := range roots {
		owners[id] = &owner{ID: id}
		ledgers[id] = &ledger{ID: id, Owner: lazy.To[owner](id), Entries: lazy.ListOf[int64](0)}
	}
	dbtest.Must(b, dbtest.RepositoryOn(scope, db, mapping.Of[owner, int64]("owner")).SaveAll(b.Context(), owners))
	dbtest.Must(b, dbtest.RepositoryOn(scope, db, m).SaveAll(b.Context(), ledgers))
	env.Exec(env.Pick("ANALYZE", "ANALYZE ledger, entry, owner", "ANALYZE TABLE ledger, entry, owner"))
	repo := dbtest.RepositoryOn(scope, db, m, granary.OnSave(func(ctx context.Context, _ *ledger, d granary.Diff) error {
		_, err := db.Exec(ctx, "INSERT INTO outbox (message) VALUES (?)", d.String())
		return err
	}))

	heap()
	start := time.Now()
	dbtest.Must(b, db.Transact(b.Context(), func(ctx context.Context) error {
		all, err := repo.Query().All(ctx)
		if err != nil {
			return err
		}
		for _, l := range all {
			if err := turn(ctx, repo, l); err != nil {
				return err
			}
		}
		return nil
	}))
	return float64(time.Since(start))
}
