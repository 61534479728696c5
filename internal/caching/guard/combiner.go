package guard

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"
)

// A combiner sends the edits of all the writers that are waiting in one update. A
// key is then contended by the instances, and not by their goroutines.
type combiner struct {
	ttl     time.Duration // of its keys
	turn    chan struct{}
	mu      sync.Mutex
	waiting []*edit
}

func newCombiner(ttl time.Duration) combiner {
	return combiner{ttl: ttl, turn: make(chan struct{}, 1)}
}

type edit struct {
	keys   []string
	change func(key, old string, now time.Time) string // must be idempotent
	done   chan error
}

func (w *combiner) add(e *edit) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.waiting = append(w.waiting, e)
}

func (w *combiner) takeAll() []*edit {
	w.mu.Lock()
	defer w.mu.Unlock()
	edits := w.waiting
	w.waiting = nil
	return edits
}

// editGuards applies change to the guards with the given keys.
func (c *Cache) editGuards(ctx context.Context, keys []string, change func(state, time.Time) state) error {
	return c.combine(ctx, &c.marks, keys, func(_, old string, now time.Time) string {
		return string(change(state(old), now))
	})
}

// combine applies change to keys. Whichever writer gets the turn sends the edits of all.
func (c *Cache) combine(ctx context.Context, w *combiner, keys []string, change func(key, old string, now time.Time) string) error {
	if len(keys) == 0 {
		return nil
	}
	own := &edit{keys: keys, change: change, done: make(chan error, 1)}
	w.add(own)
	select {
	case err := <-own.done:
		c.Woken(ctx)
		return err
	case w.turn <- struct{}{}:
		defer func() { <-w.turn }()
		c.Woken(ctx)
	}
	edits := w.takeAll()
	err := c.sendEdits(ctx, edits, w.ttl)
	for _, e := range edits {
		e.done <- err
	}
	return <-own.done
}

// sendEdits makes one update of all the edits. It goes on if ctx ends, since they may
// be those of other writers.
func (c *Cache) sendEdits(ctx context.Context, edits []*edit, ttl time.Duration) error {
	byKey := map[string][]*edit{}
	for _, e := range edits {
		for _, key := range e.keys {
			byKey[key] = append(byKey[key], e)
		}
	}
	keys := slices.Sorted(maps.Keys(byKey))
	if len(keys) == 0 { // the writer before has sent them
		return nil
	}
	return c.update(context.WithoutCancel(ctx), c.store, keys, ttl, func(i int, value string) string {
		now := time.Now()
		for _, e := range byKey[keys[i]] {
			value = e.change(keys[i], value, now)
		}
		return value
	})
}
