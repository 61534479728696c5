package bench

import (
	"errors"
	"testing"
	"time"

	"github.com/granary-go/granary/internal/testing/dbtest"
)

// TestTunedSQLCutsNoCorners checks what the measured orders would not show.
func TestTunedSQLCutsNoCorners(t *testing.T) {
	dbtest.On(t, []dbtest.Engine{dbtest.SQLite, dbtest.MySQL}, func(t *testing.T, env *dbtest.Env) {
		db := withTables(env)
		e := handTuned(db.Engine).open(t, db).(*tunedSQL)
		expectStored := func(want *Order) {
			t.Helper()
			got, err := e.get(t.Context(), want.ID)
			dbtest.Must(t, err)
			expectSame(t, "the baseline", got(), want)
		}

		awkward := newOrder(1)
		awkward.Items[0].SKU = ""
		awkward.Items[1].Name = "Rug, 2,5 kg fra Tromsø,"
		awkward.Items[2].Price = -1
		awkward.Payments[0].PaidAt = awkward.PlacedAt.Add(time.Microsecond)
		awkward.Address.Country = ""
		dbtest.Must(t, e.insert(t.Context(), awkward))
		expectStored(awkward)

		childless := orderOf(2, 0)
		childless.Items = []Item{}
		childless.Payments = []Payment{}
		childless.Address = nil
		dbtest.Must(t, e.insert(t.Context(), childless))
		expectStored(childless)

		stale := newOrder(awkward.ID)
		stale.Version--
		if err := e.update(t.Context(), stale, stale.change()); !errors.Is(err, errConflict) {
			t.Fatalf("a stale update returned %v", err)
		}
		expectStored(awkward)

		clashing := newOrder(3)
		clashing.Address.ID = awkward.Address.ID
		if e.insert(t.Context(), clashing) == nil {
			t.Fatal("two addresses were stored with one key")
		}
		dbtest.Must(t, e.insert(t.Context(), newOrder(clashing.ID))) // so nothing of it was left
	})
}
