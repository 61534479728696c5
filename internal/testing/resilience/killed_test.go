package resilience

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"strconv"
	"testing"
	"time"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/cache"
	"github.com/granary-go/granary/cache/rediscache"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/sqlwatch"
)

var briefMarks = granary.WithCacheConfig(cache.Config{WriteDeadline: time.Second, Timeout: 30 * time.Second})

// A stepping store calls step after each update.
type stepping struct {
	cache.Store
	step func()
}

func (s stepping) Update(ctx context.Context, keys []string, ttl time.Duration, change func(int, string) string) error {
	defer s.step()
	return s.Store.Update(ctx, keys, ttl, change)
}

// writeAndDie takes an engine, an address, a Redis URL, and after how many steps of a transfer
// it is killed. A step is an update of the store, or the commit.
func writeAndDie(args []string) error {
	stepsLeft := -1
	step := func() {
		stepsLeft--
		if stepsLeft == 0 {
			self, _ := os.FindProcess(os.Getpid())
			_ = self.Kill()
			time.Sleep(time.Minute)
		}
	}
	store, err := rediscache.URL(args[2])
	if err != nil {
		return err
	}
	b, err := openBank(args[0], args[1], granary.WithCache(stepping{store, step}), briefMarks)
	if err != nil {
		return err
	}
	stepsLeft, err = strconv.Atoi(args[3])
	if err != nil {
		return err
	}
	_, err = b.transfer(sqlwatch.Watch(context.Background(), atCommit(step)), 0)
	return err
}

type atCommit func()

func (step atCommit) Observe(_ context.Context, s sqlwatch.Statement) {
	if s.SQL == "COMMIT" {
		step()
	}
}

// awaitHit checks that the cache agrees with the database each time, until it has a hit.
func (b bank) awaitHit(t *testing.T) (version int64) {
	t.Helper()
	stored, err := b.accounts.With(granary.Uncached()).Get(t.Context(), 0)
	must(t, err)
	dbtest.Eventually(t, func() error {
		ctx, rec := sqlwatch.Record(t.Context())
		got, err := b.version(ctx)
		must(t, err)
		if got != stored.Version {
			t.Fatalf("the cache has version %d, and the database %d", got, stored.Version)
		}
		if rec.Count(sqlwatch.Select) > 0 {
			return errors.New("there is no hit")
		}
		return nil
	})
	return stored.Version
}

func TestAWriterThatIsKilledAtEachStepLeavesNothingStale(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *dbtest.Env) {
		_, url := dbtest.OwnStore(t, "redis")
		store := dbtest.StoreAt(t, "redis", url, "granary:")()
		b := newBank(t, env.Open(granary.WithCache(store), briefMarks))
		version := b.awaitHit(t)
		var before, after int // deaths, by the side of the commit
		for steps := 1; ; steps++ {
			writer := exec.CommandContext(t.Context(), os.Args[0], "die", string(env.Engine), env.Address, url, strconv.Itoa(steps))
			out, err := writer.CombinedOutput()
			if len(out) > 0 {
				t.Fatalf("the writer says %s", out)
			}
			previous := version
			version = b.awaitHit(t)
			if err == nil {
				break
			}
			if version == previous {
				before++
			} else {
				after++
			}
		}
		if before < 2 || after < 2 {
			t.Errorf("the writer died %d times before its commit, and %d times after", before, after)
		}
		b.audit(t)
	})
}
