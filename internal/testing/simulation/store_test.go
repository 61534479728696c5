package simulation

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"
	"time"
)

// store is the shared store. It keeps the contract of cache.Store, and no more.
type store struct {
	values       map[string]string
	stalledUntil time.Duration
}

func isRegistry(key string) bool { return strings.Contains(key, "registry") }
func isRecord(key string) bool   { return isRegistry(key) || strings.Contains(key, "ledger") }

// isMarked reports whether a key is a guard with more than its token.
func isMarked(key, value string) bool {
	return strings.HasPrefix(key, "g:") && !isRecord(key) && len(value) > 16
}

// evict loses about half of the keys that are candidates.
func (w *world) evict(random dice, isCandidate func(key string) bool) {
	for _, key := range slices.Sorted(maps.Keys(w.store.values)) {
		if isCandidate(key) && random.oneIn(2) {
			w.lose(key)
		}
	}
}

func (w *world) empty() {
	clear(w.store.values)
	w.history.losses = append(w.history.losses, w.now())
}

func (w *world) lose(key string) {
	delete(w.store.values, key)
	w.history.losses = append(w.history.losses, w.now())
}

// A connection is an instance's cache.Store.
type connection struct{ *instance }

var errRefused = errors.New("the store has refused the connection")

func (c connection) diceOf(ctx context.Context) dice {
	if own, ok := ctx.Value(diceKey{}).(dice); ok {
		return own
	}
	return c.spare
}

// standAside lets the goroutine that has woken this one reach its next sleep. Otherwise Go's
// scheduler, and not the seed, would decide which of them goes first.
func (c connection) standAside(ctx context.Context) {
	time.Sleep(c.diceOf(ctx).upTo(100 * time.Microsecond))
}

// travel is one way of a round trip.
func (c connection) travel(ctx context.Context, random dice) error {
	if !c.step(random) {
		return errRefused
	}
	var stall time.Duration
	var cutOff bool
	c.locked(func() {
		stall = max(c.stalledUntil, c.store.stalledUntil) - c.now()
		cutOff = c.now() < c.cutOffUntil
	})
	if cutOff || c.faults.failures && random.oneIn(200) {
		return errRefused
	}
	if stall <= 0 {
		return ctx.Err()
	}
	select {
	case <-time.After(stall + random.upTo(time.Millisecond)):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// visit calls use for each key, in any order and not all at one time.
func (c connection) visit(ctx context.Context, keys []string, use func(i int)) error {
	random := c.diceOf(ctx)
	for n, i := range random.Perm(len(keys)) {
		if n == 0 || random.oneIn(4) {
			if err := c.travel(ctx, random); err != nil {
				return err
			}
		}
		c.locked(func() {
			if c.faults.evictions && isMarked(keys[i], c.store.values[keys[i]]) && random.oneIn(5) {
				c.lose(keys[i]) // the worst moment
			}
			use(i)
		})
	}
	return c.travel(ctx, random)
}

func (c connection) Get(ctx context.Context, keys []string) ([]string, error) {
	values := make([]string, len(keys))
	err := c.visit(ctx, keys, func(i int) { values[i] = c.store.values[keys[i]] })
	return values, err
}

func (c connection) Update(ctx context.Context, keys []string, _ time.Duration, change func(int, string) string) error {
	random := c.diceOf(ctx)
	if random.oneIn(4) {
		change(random.IntN(len(keys)), "") // a guess
	}
	done := make([]bool, len(keys))
	err := c.visit(ctx, keys, func(i int) {
		c.store.values[keys[i]] = change(i, c.store.values[keys[i]])
		done[i] = true
	})
	undone := slices.Index(done, false)
	if undone >= 0 && errors.Is(err, context.DeadlineExceeded) && random.oneIn(2) {
		c.swapLater(random.upTo(5*time.Second), keys[undone], func(old string) string { return change(undone, old) })
	}
	return err
}

// swapLater is a request that reaches the store after its sender has given up.
func (c connection) swapLater(delay time.Duration, key string, change func(string) string) {
	var old, next string
	c.locked(func() {
		old = c.store.values[key]
		next = change(old)
	})
	time.AfterFunc(delay, func() {
		c.locked(func() {
			if c.store.values[key] == old {
				c.store.values[key] = next
			}
		})
	})
}

func (connection) Close() error { return nil }
