package resilience

import (
	"context"
	"crypto/rand"
	"errors"
	"testing"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/mapping"
)

var (
	must    = dbtest.Must
	servers = []dbtest.Engine{dbtest.Postgres, dbtest.MySQL}
)

type account struct {
	ID, Version, Balance int64
	Entries              []entry
}

// An entry is one side of a transfer, whose id it has.
type entry struct {
	ID     string
	Amount int64
}

var accountMapping = mapping.Of[account, int64]("account", mapping.Cached(), mapping.Version("Version"), mapping.Children("Entries", "entry"))

const (
	accountCount = 8
	opening      = 100
)

// A bank moves money between its accounts, and never makes or loses any.
type bank struct {
	*granary.DB
	accounts *granary.Repository[account, int64]
}

func open(t *testing.T, backend granary.Backend, opts ...granary.Option) *granary.DB {
	t.Helper()
	db, err := granary.Open(t.Context(), backend, opts...)
	must(t, err)
	t.Cleanup(func() { _ = db.Close() }) // its server may be dead
	return db
}

func newBank(t *testing.T, db *granary.DB) bank {
	t.Helper()
	b := bank{db, dbtest.RepositoryOn(t, db, accountMapping)}
	for id := range int64(accountCount) {
		if err := b.accounts.Add(t.Context(), &account{ID: id, Balance: opening}); !errors.Is(err, granary.ErrDuplicate) {
			must(t, err)
		}
	}
	return b
}

// openBank is for a process that has no test, and opens a bank that exists.
func openBank(engine, address string, opts ...granary.Option) (bank, error) {
	db, err := granary.Open(context.Background(), dbtest.Engine(engine).Backend(address), opts...)
	if err != nil {
		return bank{}, err
	}
	accounts, err := granary.NewRepository(db, accountMapping)
	return bank{db, accounts}, err
}

// transfer makes the nth transfer, and returns its id.
func (b bank) transfer(ctx context.Context, n int) (id string, err error) {
	id = rand.Text()
	return id, b.Transact(ctx, func(ctx context.Context) error {
		pair, err := b.accounts.GetAll(ctx, []int64{int64(n % accountCount), int64((n + 3) % accountCount)})
		if err != nil {
			return err
		}
		for i, amount := range []int64{-7, 7} {
			pair[i].Balance, pair[i].Entries = pair[i].Balance+amount, append(pair[i].Entries, entry{id, amount})
		}
		return b.accounts.SaveAll(ctx, pair)
	}, granary.Retry(200))
}

// audit checks that every account and every transfer is whole, and that the given
// transfers were made. It returns those that were.
func (b bank) audit(t *testing.T, acknowledged ...string) map[string]int {
	t.Helper()
	ids := make([]int64, accountCount)
	for i := range ids {
		ids[i] = int64(i)
	}
	all, err := b.accounts.GetAll(t.Context(), ids)
	must(t, err)
	sides, total := map[string]int{}, int64(0)
	for _, a := range all {
		sum := int64(opening)
		for _, e := range a.Entries {
			sum += e.Amount
			sides[e.ID]++
		}
		if total += a.Balance; sum != a.Balance || a.Version != int64(1+len(a.Entries)) {
			t.Fatalf("account %d is torn: balance %d, version %d, and %d entries that make %d", a.ID, a.Balance, a.Version, len(a.Entries), sum)
		}
	}
	if total != accountCount*opening {
		t.Fatalf("the total is %d", total)
	}
	for id, n := range sides {
		if n != 2 {
			t.Fatalf("transfer %s has %d sides", id, n)
		}
	}
	for _, id := range acknowledged {
		if sides[id] == 0 {
			t.Fatalf("transfer %s was acknowledged, and is lost", id)
		}
	}
	return sides
}
