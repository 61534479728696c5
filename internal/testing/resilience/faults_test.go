package resilience

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/sqlwatch"
)

// transferForEver takes an engine and an address, and prints the id of each transfer.
func transferForEver(args []string) error {
	b, err := openBank(args[0], args[1])
	if err != nil {
		return err
	}
	b.run(context.Background(), func(id string, err error) {
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(id)
	})
	return nil
}

// run makes transfers in several goroutines until ctx ends.
func (b bank) run(ctx context.Context, report func(id string, err error)) {
	var tellers sync.WaitGroup
	for teller := range 4 {
		tellers.Go(func() {
			for n := teller; ctx.Err() == nil; n++ {
				report(b.transfer(ctx, n))
			}
		})
	}
	tellers.Wait()
}

// settle checks that a transfer was made if it succeeded, and was not if its error
// says so. The pool must then serve again.
func (b bank) settle(t *testing.T, id string, err error) {
	t.Helper()
	var next string
	dbtest.Eventually(t, func() (err error) {
		next, err = b.transfer(t.Context(), 0) // it waits for any lock that is still held
		return err
	})
	if made := b.audit(t, next)[id] > 0; made != (err == nil) && !errors.Is(err, granary.ErrOutcomeUnknown) {
		t.Fatalf("the transfer was made: %v; its error: %v", made, err)
	}
}

func TestAFaultAtEachRoundTrip(t *testing.T) {
	dbtest.On(t, servers, func(t *testing.T, env *dbtest.Env) {
		proxy := env.Proxy()
		b := newBank(t, env.OpenAt(proxy.Address))
		for _, fault := range []dbtest.Fault{dbtest.DropRequest, dbtest.DropAnswer, dbtest.Pass} {
			failures := 0
			for at, reached := 1, true; reached; at++ {
				b.settle(t, "", errors.New("nothing was tried"))
				ctx, cancel := context.WithCancel(t.Context())
				hit := make(chan struct{})
				once := sync.OnceFunc(func() { close(hit) })
				proxy.Break(func(trip int, _ []byte) dbtest.Fault {
					if trip != at {
						return dbtest.Pass
					}
					if once(); fault == dbtest.Pass { // the fault is then the caller's
						cancel()
					}
					return fault
				})
				id, err := b.transfer(ctx, 0)
				proxy.Break(nil)
				cancel()
				select {
				case <-hit:
				default:
					reached = false
				}
				if b.settle(t, id, err); err != nil {
					failures++
				}
			}
			if failures == 0 {
				t.Errorf("fault %d never made a transfer fail", fault)
			}
		}
	})
}

type observer func()

func (o observer) Observe(context.Context, sqlwatch.Statement) { o() }

func TestACancelAfterEachStatement(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *dbtest.Env) {
		b := newBank(t, env.DB)
		for at, left := 1, 0; left <= 0; at++ {
			ctx, cancel := context.WithCancel(t.Context())
			left = at
			id, err := b.transfer(sqlwatch.Watch(ctx, observer(func() {
				if left--; left == 0 {
					cancel()
				}
			})), 0)
			cancel()
			if b.settle(t, id, err); at == 1 && !errors.Is(err, context.Canceled) {
				t.Fatalf("got %v, want a cancellation", err)
			}
		}
	})
}

func TestKillingTheApplicationAndThenTheDatabase(t *testing.T) {
	t.Parallel()
	for _, engine := range dbtest.Engines {
		t.Run(string(engine), func(t *testing.T) {
			t.Parallel()
			var server *dbtest.Machine
			address := filepath.Join(t.TempDir(), "bank.db")
			if engine != dbtest.SQLite {
				server = dbtest.NewMachine(t, engine)
				address = server.URL
			}
			b := newBank(t, open(t, engine.Backend(address)))
			for round := range 3 {
				b.audit(t, killApplication(t, 5+7*round, "transfer", string(engine), address)...)
			}
			if server != nil {
				b.audit(t, killDatabase(t, b, server)...)
			}
		})
	}
}

// killApplication returns the transfers that it had acknowledged.
func killApplication(t *testing.T, after int, args ...string) (acknowledged []string) {
	cmd := exec.CommandContext(t.Context(), os.Args[0], args...)
	cmd.Stderr = os.Stderr
	out, err := cmd.StdoutPipe()
	must(t, err)
	must(t, cmd.Start())
	for lines := bufio.NewScanner(out); lines.Scan(); {
		if acknowledged = append(acknowledged, lines.Text()); len(acknowledged) == after {
			must(t, cmd.Process.Kill())
		}
	}
	if err := cmd.Wait(); len(acknowledged) < after {
		t.Fatalf("the application ended by itself: %v", err)
	}
	return acknowledged
}

// killDatabase goes on until the same pool has made transfers after a restart too.
func killDatabase(t *testing.T, b bank, server *dbtest.Machine) (acknowledged []string) {
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	made := make(chan string, 1000)
	go func() {
		defer close(made)
		b.run(ctx, func(id string, err error) {
			if err == nil {
				made <- id
			}
		})
	}()
	enough := -1
	for id := range made {
		switch acknowledged = append(acknowledged, id); len(acknowledged) {
		case 20:
			server.Restart()
			enough = 40 + len(made)
		case enough:
			stop()
		}
	}
	dbtest.Eventually(t, func() error { _, err := b.transfer(t.Context(), 0); return err })
	return acknowledged
}
