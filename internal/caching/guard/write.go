package guard

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/granary-go/granary/cache"
)

// Write describes a transaction that is about to commit.
type Write struct {
	Own []*Subjects // what the writer's own process is bound to cache

	// Guards returns the keys of the guards that the writes touch, given all the
	// subjects that anybody caches.
	Guards func(ctx context.Context, subjects []string) ([]string, error)
}

// Mark is for just before a commit. If it fails, the commit must not be made.
// Otherwise release must follow the commit, with whether its outcome is known.
func (c *Cache) Mark(ctx context.Context, w Write) (release func(known bool), err error) {
	subjects := c.subjects(ctx, w.Own)
	guards, err := w.Guards(ctx, subjects)
	if err != nil {
		return nil, err
	}
	writer := random(idSize)
	release = func(known bool) {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 4*c.config.Timeout)
		defer cancel()
		// Somebody may have begun to cache these tables while the commit took its time.
		if now := c.subjects(ctx, nil); len(now) > len(subjects) {
			if guards, err = w.Guards(ctx, now); err != nil {
				guards = []string{c.all}
			}
		}
		// If this fails, the marks do its job until their deadline.
		_ = c.edit(ctx, guards, func(s state, now time.Time) state {
			if !known { // the commit may still be on its way
				return s.marked(now, writer, c.config.WriteDeadline)
			}
			return s.renewed(now, writer)
		})
	}
	err = c.edit(ctx, guards, func(s state, now time.Time) state { return s.marked(now, writer, c.config.WriteDeadline) })
	if err != nil && !c.config.StaleWrites {
		return nil, fmt.Errorf("%w, so nothing was written: %w", cache.ErrUnavailable, err)
	}
	return release, nil
}

// Invalidate gives the guards of writes that have already been committed new tokens.
func (c *Cache) Invalidate(ctx context.Context, w Write) error {
	guards, err := w.Guards(ctx, c.subjects(ctx, w.Own))
	if err != nil {
		return err
	}
	if err := c.edit(ctx, guards, func(s state, now time.Time) state { return s.renewed(now, "") }); err != nil {
		return fmt.Errorf("%w: %w", cache.ErrUnavailable, err)
	}
	return nil
}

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

func (c *Cache) edit(ctx context.Context, keys []string, change func(state, time.Time) state) error {
	if len(keys) == 0 {
		return nil
	}
	own, w := &guardEdit{keys, change, make(chan error, 1)}, &c.writes
	w.mu.Lock()
	w.waiting = append(w.waiting, own)
	w.mu.Unlock()
	select {
	case err := <-own.done:
		return err
	case w.turn <- struct{}{}:
		defer func() { <-w.turn }()
	}
	w.mu.Lock()
	edits := w.waiting
	w.waiting = nil
	w.mu.Unlock()

	byKey := map[string][]*guardEdit{}
	for _, e := range edits {
		for _, key := range e.keys {
			byKey[key] = append(byKey[key], e)
		}
	}
	var err error
	if all := slices.Sorted(maps.Keys(byKey)); len(all) > 0 {
		err = c.update(context.WithoutCancel(ctx), c.store, all, c.ttl, func(i int, old string) string {
			s, now := state(old), time.Now()
			for _, e := range byKey[all[i]] {
				s = e.change(s, now)
			}
			return string(s)
		})
	}
	for _, e := range edits {
		e.done <- err
	}
	return <-own.done
}
