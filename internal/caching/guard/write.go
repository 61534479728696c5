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

	// Guards returns the keys of the guards that the writes touch, given all the subjects
	// that anybody caches. More subjects never give fewer. It may be called after the commit.
	Guards func(subjects []string) []string
}

// Mark is for just before a commit. If it fails, the commit must not be made.
// Otherwise release must follow the commit, with whether its outcome is known.
func (c *Cache) Mark(ctx context.Context, w Write) (release func(known bool), err error) {
	p := &pendingWrite{cache: c, ctx: context.WithoutCancel(ctx), write: w, id: random(idSize)}
	err = p.announce()
	if err == nil && time.Until(p.covered) < lease/4 { // the store was slow, or this process was paused
		err = p.announce()
	}
	if err != nil && !c.config.StaleWrites {
		p.end()
		return nil, fmt.Errorf("%w, so nothing was written: %w", cache.ErrUnavailable, err)
	}
	return func(known bool) { p.release(ctx.Done(), known) }, nil
}

// A pendingWrite is a Write between its mark and its release.
type pendingWrite struct {
	cache *Cache
	ctx   context.Context // it does not end
	write Write
	id    string // in its marks and notes

	underway bool
	view     *view
	guards   []string

	// covered is until when no reader fills what the write touches, whatever the store loses.
	covered time.Time
}

// learn finds the guards that the write touches by now. After an error, they are those that
// this instance knows of.
func (p *pendingWrite) learn() error {
	r := &p.cache.registry
	err := p.cache.holdLease(p.ctx, p.write.Own)
	v := r.underway.enter(&r.view)
	p.end()
	p.underway = true
	p.view = v
	p.guards = p.write.Guards(v.names())
	return err
}

func (p *pendingWrite) end() {
	if p.underway {
		p.cache.registry.underway.leave(p.view)
		p.underway = false
	}
}

// announce notes and then marks the guards. In the other order, a mark could be lost and
// an entry filled before the note is there.
func (p *pendingWrite) announce() error {
	c := p.cache
	if err := p.learn(); err != nil {
		return err
	}
	start := time.Now()
	if err := c.addNotes(p.ctx, p.id, p.guards); err != nil {
		return err
	}
	if err := c.editGuards(p.ctx, p.guards, p.mark); err != nil {
		return err
	}
	p.covered = p.view.leased.Add(lease)
	marksEnd := start.Add(c.config.WriteDeadline)
	if marksEnd.Before(p.covered) {
		p.covered = marksEnd
	}
	return nil
}

func (p *pendingWrite) mark(s state, now time.Time) state {
	return s.marked(now, p.id, p.cache.config.WriteDeadline)
}

func (p *pendingWrite) unmark(s state, now time.Time) state {
	return s.renewed(now, p.id)
}

// release follows the commit. It may wait for the store until cancelled is closed.
func (p *pendingWrite) release(cancelled <-chan struct{}, outcomeKnown bool) {
	switch {
	case !outcomeKnown: // the commit may still be on its way
		_ = p.announce()
		time.AfterFunc(time.Until(p.covered), p.end)
	case time.Now().Before(p.covered):
		_ = p.withdraw() // if this fails, readers only miss until the deadline
		p.end()
	default:
		p.releaseLate(cancelled)
	}
}

// withdraw gives the guards new tokens, and removes the write's marks and notes.
func (p *pendingWrite) withdraw() error {
	if err := p.cache.editGuards(p.ctx, p.guards, p.unmark); err != nil {
		return err
	}
	_ = p.cache.removeNotes(p.ctx, p.id, p.guards) // they only keep readers from filling
	return nil
}

// releaseLate is for a commit that has outlasted its cover. Readers may have filled what it
// replaced, so the caller must not return before the guards have new tokens.
func (p *pendingWrite) releaseLate(cancelled <-chan struct{}) {
	if p.relearnAndWithdraw() == nil || p.cache.config.StaleWrites {
		p.end()
		return
	}
	done := make(chan struct{})
	go func() {
		defer close(done)
		defer p.end()
		p.keepWithdrawing()
	}()
	select {
	case <-done:
	case <-cancelled:
	}
}

func (p *pendingWrite) relearnAndWithdraw() error {
	if err := p.learn(); err != nil {
		return err
	}
	return p.withdraw()
}

// keepWithdrawing gives up after the write deadline, or when the Cache is closed.
func (p *pendingWrite) keepWithdrawing() {
	deadline := time.Now().Add(p.cache.config.WriteDeadline)
	for time.Now().Before(deadline) {
		select {
		case <-time.After(recheckAfter):
		case <-p.cache.closed:
			return
		}
		if p.relearnAndWithdraw() == nil {
			return
		}
	}
}

// Invalidate gives the guards of writes that have already been committed new tokens.
func (c *Cache) Invalidate(ctx context.Context, w Write) error {
	ctx = context.WithoutCancel(ctx)
	err := c.holdLease(ctx, w.Own)
	if err == nil {
		err = c.editGuards(ctx, w.Guards(c.registry.view.Load().names()), state.invalidated)
	}
	if err != nil {
		return fmt.Errorf("%w: %w", cache.ErrUnavailable, err)
	}
	return nil
}
