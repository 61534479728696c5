package resilience

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/cache"
	"github.com/granary-go/granary/internal/testing/dbtest"
)

// A branch is the soak's work on one engine: two instances that take deposits of 1, behind a
// store that is too small and now and then stalls or restarts, on connections that are cut.
type branch struct {
	t         *testing.T
	engine    dbtest.Engine
	instances [2]bank
	server    *dbtest.Machine // nil for SQLite
	link      *dbtest.Proxy   // to the server
	store     *dbtest.Process // nil for one in memory

	books                        [accountCount]book
	operations, failures, faults atomic.Int64
}

// A book is what callers have been told of one account.
type book struct {
	seen            atomic.Int64 // the highest balance that a finished call has read or written
	made, uncertain atomic.Int64 // deposits
}

func (b *book) saw(balance int64) {
	for seen := b.seen.Load(); seen < balance && !b.seen.CompareAndSwap(seen, balance); {
		seen = b.seen.Load()
	}
}

func newBranch(t *testing.T, engine dbtest.Engine, storeKind string) *branch {
	b := &branch{t: t, engine: engine}
	address := filepath.Join(t.TempDir(), "bank.db")
	if engine != dbtest.SQLite {
		b.server = dbtest.NewMachine(t, engine)
		b.link = dbtest.NewProxy(t, b.server.URL)
		address = b.link.Address
	}
	memory := cache.Memory(cache.MaxBytes(256<<10), cache.FlushEvery(7*time.Second))
	connect := func() cache.Store { return memory }
	if storeKind != "memory" {
		var storeAddress string
		b.store, storeAddress = dbtest.OwnStore(t, storeKind, map[string][]string{
			"redis":     {"--maxmemory", "2mb", "--maxmemory-policy", "allkeys-lru"},
			"memcached": {"--memory-limit=2"},
		}[storeKind]...)
		connect = dbtest.StoreAt(t, storeKind, storeAddress, "soak:")
	}
	config := granary.WithCacheConfig(cache.Config{WriteDeadline: 5 * time.Second})
	for i := range b.instances {
		b.instances[i] = newBank(t, open(t, engine.Backend(address), granary.WithCache(connect()), config))
	}
	return b
}

// operate runs workers and faults while goesOn says so.
func (b *branch) operate(goesOn func() bool) {
	var running sync.WaitGroup
	for worker := range 4 {
		running.Go(func() {
			for goesOn() {
				b.note(b.work(b.instances[worker%len(b.instances)], b.operations.Add(1)))
			}
		})
	}
	for next := time.Now(); goesOn(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(next) {
			b.disturb()
			next = time.Now().Add(rand.N(12 * time.Second))
		}
	}
	running.Wait()
	if b.link != nil {
		b.link.Break(nil)
	}
}

func (b *branch) disturb() {
	if b.server == nil {
		return
	}
	b.faults.Add(1)
	switch fault := rand.N(5); fault {
	case 0:
		b.store.Restart()
	case 1:
		b.store.Stall(rand.N(3 * time.Second))()
	default:
		cuts := 3
		b.link.Break(func(int, []byte) dbtest.Fault {
			if cuts == 0 || rand.N(20) > 0 {
				return dbtest.Pass
			}
			cuts--
			return []dbtest.Fault{dbtest.DropRequest, dbtest.DropAnswer}[fault%2]
		})
	}
}

var errWrong = errors.New("a wrong result")

// note counts a failure. On SQLite nothing may fail, since nothing is broken there.
func (b *branch) note(err error) {
	if err == nil {
		return
	}
	if errors.Is(err, errWrong) || b.server == nil {
		b.t.Errorf("%s: %v", b.engine, err)
	}
	b.failures.Add(1)
	time.Sleep(10 * time.Millisecond)
}

// work does the nth of a mix of operations, which leaves the data no larger.
func (b *branch) work(in bank, n int64) error {
	ctx := b.t.Context()
	id := rand.Int64N(accountCount)
	floor := b.books[id].seen.Load()
	switch n % 16 {
	case 0:
		return b.deposit(id, func() (int64, error) { return in.depositBySave(ctx, id) })
	case 1:
		return b.deposit(id, func() (int64, error) { return in.depositByRawSQL(ctx, id) })
	case 2:
		return in.giveUpDeleting(ctx, id)
	case 3:
		page, err := in.accounts.Query().Where(granary.Field[account, int64]("ID").Gte(id)).Page(ctx, "")
		if err != nil {
			return err
		}
		return b.checkAccount(page.Items[0], floor)
	case 4, 5, 6, 7:
		text := "SELECT balance FROM account WHERE id = ?"
		if n%2 == 0 { // one that was never seen before
			text += fmt.Sprint(" AND 0 < ", n)
		}
		balance, err := granary.Select[int64](in.DB, text, id).Cached().One(ctx)
		if err != nil {
			return err
		}
		return b.checkBalance(id, balance, floor)
	}
	a, err := in.accounts.Get(ctx, id)
	if errors.Is(err, granary.ErrNotFound) {
		return errors.Join(errWrong, err)
	}
	if err != nil {
		return err
	}
	return b.checkAccount(a, floor)
}

func (b *branch) checkBalance(id, balance, floor int64) error {
	if balance < floor {
		return fmt.Errorf("%w: account %d has the balance %d, after %d", errWrong, id, balance, floor)
	}
	b.books[id].saw(balance)
	return nil
}

func (b *branch) checkAccount(a *account, floor int64) error {
	sum := int64(opening)
	for _, e := range a.Entries {
		sum += e.Amount
	}
	if sum != a.Balance || a.Version != 1+a.Balance-opening {
		return fmt.Errorf("%w: %+v is torn", errWrong, *a)
	}
	return b.checkBalance(a.ID, a.Balance, floor)
}

// deposit enters in the books what came of try.
func (b *branch) deposit(id int64, try func() (balance int64, err error)) error {
	balance, err := try()
	switch {
	case err == nil:
		b.books[id].made.Add(1)
		b.books[id].saw(balance)
	case errors.Is(err, granary.ErrOutcomeUnknown):
		b.books[id].uncertain.Add(1)
	case errors.Is(err, granary.ErrConflict): // it has lost too many races
		return nil
	}
	return err
}

func (b bank) depositBySave(ctx context.Context, id int64) (balance int64, err error) {
	err = b.accounts.Update(ctx, id, func(_ context.Context, a *account) error {
		a.Balance++
		a.Entries = []entry{{fmt.Sprint(a.Balance), a.Balance - opening}}
		balance = a.Balance
		return nil
	})
	return balance, err
}

func (b bank) depositByRawSQL(ctx context.Context, id int64) (balance int64, err error) {
	err = b.Transact(ctx, func(ctx context.Context) error {
		for _, sql := range []string{
			"UPDATE account SET balance = balance + 1, version = version + 1 WHERE id = ?",
			"DELETE FROM entry WHERE account_id = ?",
			fmt.Sprintf("INSERT INTO entry (account_id, id, amount) SELECT id, 'raw', balance - %d FROM account WHERE id = ?", opening),
		} {
			if _, err := b.Exec(ctx, sql, id); err != nil {
				return err
			}
		}
		balance, err = granary.Select[int64](b.DB, "SELECT balance FROM account WHERE id = ?", id).One(ctx)
		return err
	})
	return balance, err
}

func (b bank) giveUpDeleting(ctx context.Context, id int64) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	err := b.Transact(ctx, func(ctx context.Context) error {
		defer cancel()
		return b.accounts.DeleteByID(ctx, id)
	})
	if errors.Is(err, context.Canceled) {
		return nil
	}
	return err
}

// checkBooks finds every deposit that succeeded, and none that was said to have failed.
func (b *branch) checkBooks() {
	for id := range int64(accountCount) {
		var a *account
		dbtest.Eventually(b.t, func() (err error) {
			a, err = b.instances[0].accounts.With(granary.Uncached()).Get(b.t.Context(), id)
			return err
		})
		made, uncertain := b.books[id].made.Load(), b.books[id].uncertain.Load()
		if deposits := a.Balance - opening; deposits < made || deposits > made+uncertain {
			b.t.Errorf("%s: account %d has %d deposits; %d succeeded, and %d may have", b.engine, id, deposits, made, uncertain)
		}
	}
}

const mariaDBStatus = "SELECT variable_value + 0 FROM information_schema.global_status WHERE variable_name = "

// gauges are what each server is asked.
var gauges = map[dbtest.Engine]map[string]string{
	dbtest.Postgres: {
		"PostgreSQL's connections":                 "SELECT count(*) FROM pg_stat_activity WHERE backend_type = 'client backend'",
		"a connection's statements beyond its 512": "SELECT greatest(count(*) - 512, 0) FROM pg_prepared_statements",
	},
	dbtest.MySQL: {
		"MariaDB's connections": mariaDBStatus + "'Threads_connected'",
		"MariaDB's statements":  mariaDBStatus + "'Prepared_stmt_count'",
	},
}

func (b *branch) measure(levels map[string][]int) {
	for name, query := range gauges[b.engine] {
		dbtest.Eventually(b.t, func() error {
			n, err := granary.Select[int](b.instances[0].DB, query).One(b.t.Context())
			if err == nil {
				levels[name] = append(levels[name], n)
			}
			return err
		})
	}
}

func (b *branch) report() {
	var hits, made, uncertain int64
	for _, in := range b.instances {
		hits += in.CacheStats()["default"].Hits
	}
	for id := range b.books {
		made += b.books[id].made.Load()
		uncertain += b.books[id].uncertain.Load()
	}
	operations, failures := b.operations.Load(), b.failures.Load()
	b.t.Logf("%s: %d operations, %d hits, %d deposits; %d faults, %d failures, %d unknown outcomes",
		b.engine, operations, hits, made, b.faults.Load(), failures, uncertain)
	if hits < operations/50 || failures > operations/20 {
		b.t.Errorf("%s: too little has worked", b.engine)
	}
}
