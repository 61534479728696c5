package guard

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"
)

// A combiner sends the edits of all the writers that are waiting in one update. A
// table's guard is then contended by the instances, and not by their goroutines.
type combiner struct {
	turn    chan struct{}
	mu      sync.Mutex
	waiting []*guardEdit
}

type guardEdit struct {
	keys   []string
	change func(state, time.Time) state // must be idempotent
	done   chan error
}

func (w *combiner) add(e *guardEdit) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.waiting = append(w.waiting, e)
}

func (w *combiner) takeAll() []*guardEdit {
	w.mu.Lock()
	defer w.mu.Unlock()
	edits := w.waiting
	w.waiting = nil
	return edits
}

// edit applies change to the guards with the given keys. Whichever writer gets the
// turn sends the edits of all.
func (c *Cache) edit(ctx context.Context, keys []string, change func(state, time.Time) state) error {
	if len(keys) == 0 {
		return nil
	}
	own := &guardEdit{keys: keys, change: change, done: make(chan error, 1)}
	c.writes.add(own)
	select {
	case err := <-own.done:
		return err
	case c.writes.turn <- struct{}{}:
		defer func() { <-c.writes.turn }()
	}
	edits := c.writes.takeAll()
	err := c.sendEdits(ctx, edits)
	for _, e := range edits {
		e.done <- err
	}
	return <-own.done
}

// sendEdits makes one update of all the edits. It goes on if ctx ends, since they may
// be those of other writers.
func (c *Cache) sendEdits(ctx context.Context, edits []*guardEdit) error {
	byKey := map[string][]*guardEdit{}
	for _, e := range edits {
		for _, key := range e.keys {
			byKey[key] = append(byKey[key], e)
		}
	}
	keys := slices.Sorted(maps.Keys(byKey))
	if len(keys) == 0 { // the writer before has sent them
		return nil
	}
	return c.update(context.WithoutCancel(ctx), c.store, keys, c.ttl, func(i int, old string) string {
		s := state(old)
		now := time.Now()
		for _, e := range byKey[keys[i]] {
			s = e.change(s, now)
		}
		return string(s)
	})
}
