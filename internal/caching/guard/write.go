package guard

import (
	"context"
	"fmt"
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
	c.subjects(ctx, w.Own) // brings the view up to date
	v := c.registry.underway.enter(&c.registry.view)
	defer func() {
		if release == nil {
			c.registry.underway.leave(v)
		}
	}()
	guards, err := w.Guards(ctx, v.subjects)
	if err != nil {
		return nil, err
	}
	p := &pendingWrite{cache: c, write: w, id: random(idSize), view: v, guards: guards}
	err = c.edit(ctx, guards, p.mark)
	if err != nil && !c.config.StaleWrites {
		return nil, fmt.Errorf("%w, so nothing was written: %w", cache.ErrUnavailable, err)
	}
	return func(known bool) { p.release(ctx, known) }, nil
}

// A pendingWrite is a Write between its mark and its release.
type pendingWrite struct {
	cache  *Cache
	write  Write
	id     string   // in its marks
	view   *view    // of what was cached when it marked
	guards []string // that it marked
}

func (p *pendingWrite) mark(s state, now time.Time) state {
	return s.marked(now, p.id, p.cache.config.WriteDeadline)
}

func (p *pendingWrite) unmark(s state, now time.Time) state {
	return s.renewed(now, p.id)
}

func (p *pendingWrite) release(ctx context.Context, outcomeKnown bool) {
	defer p.cache.registry.underway.leave(p.view)
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 4*p.cache.config.Timeout)
	defer cancel()
	guards := p.currentGuards(ctx)
	// If the edit fails, the marks do its job until their deadline.
	if outcomeKnown {
		_ = p.cache.edit(ctx, guards, p.unmark)
	} else { // the commit may still be on its way
		_ = p.cache.edit(ctx, guards, p.mark)
	}
}

// currentGuards returns the guards that the write touches by now. Somebody may have
// begun to cache its tables while the commit took its time.
func (p *pendingWrite) currentGuards(ctx context.Context) []string {
	subjects := p.cache.subjects(ctx, nil)
	if len(subjects) <= len(p.view.subjects) {
		return p.guards
	}
	guards, err := p.write.Guards(ctx, subjects)
	if err != nil {
		return []string{p.cache.all}
	}
	return guards
}

// Invalidate gives the guards of writes that have already been committed new tokens.
func (c *Cache) Invalidate(ctx context.Context, w Write) error {
	guards, err := w.Guards(ctx, c.subjects(ctx, w.Own))
	if err != nil {
		return err
	}
	if err := c.edit(ctx, guards, state.invalidated); err != nil {
		return fmt.Errorf("%w: %w", cache.ErrUnavailable, err)
	}
	return nil
}
