package guard

import (
	"context"
	"crypto/rand"
	"slices"
	"time"
)

// This file is the writer's side of the registry.

const (
	// lease is how long a writer counts on what it has told the store or learned from it,
	// from when it began to ask. The first release has the same.
	lease = 2 * time.Second

	// renewAfter leaves each write the other half of a lease for its commit.
	renewAfter = lease / 2

	// leasesEnd is how long a reader waits for writers that it cannot ask. The margin is
	// for clocks that run at different rates.
	leasesEnd = lease + lease/10
)

// A view is what this instance knows as a writer. It is not changed once it is stored.
type view struct {
	subjects []string  // sorted; all that it has ever seen
	leased   time.Time // when its last lease began; zero for none
}

// names returns the subjects of v, which may be nil.
func (v *view) names() []string {
	if v == nil {
		return nil
	}
	return v.subjects
}

func (v *view) knows(name string) bool {
	_, ok := slices.BinarySearch(v.names(), name)
	return ok
}

// covers reports whether a writer of names can start with v, which may be nil.
func (v *view) covers(names []string) bool {
	if v == nil || time.Since(v.leased) >= renewAfter {
		return false
	}
	return !slices.ContainsFunc(names, func(name string) bool { return !v.knows(name) })
}

// with returns a copy of v, which may be nil, that knows names too.
func (v *view) with(names []string) *view {
	var next view
	if v != nil {
		next = *v
	}
	subjects := slices.Concat(next.subjects, names)
	slices.Sort(subjects)
	next.subjects = slices.Compact(subjects)
	return &next
}

// setLeased gives the view a lease that began at a time. The caller has the turn.
func (r *registry) setLeased(at time.Time) {
	r.view.Store(&view{subjects: r.view.Load().names(), leased: at})
}

// holdLease makes sure that the view has all that is cached, and own.
func (c *Cache) holdLease(ctx context.Context, own []*Subjects) error {
	var names []string
	for _, s := range own {
		names = append(names, s.Names...)
	}
	r := &c.registry
	if r.view.Load().covers(names) {
		return nil
	}
	return c.inTurn(ctx, func() error {
		if r.view.Load().covers(names) { // the goroutine before has seen to it
			return nil
		}
		return c.renewLease(ctx, names)
	})
}

// renewLease registers this instance as a writer of names. The caller has the turn.
func (c *Cache) renewLease(ctx context.Context, names []string) error {
	r := &c.registry
	start := time.Now()
	_, err := c.register(ctx, names, asWriter)
	if err == nil {
		r.view.Store(r.view.Load().with(names)) // the listing may have had no room
		r.setLeased(start)
		return nil
	}
	known := r.view.Load().with(names)
	if c.config.StaleWrites && !known.leased.IsZero() { // the next writes need not wait for the store too
		known.leased = time.Now()
		r.view.Store(known)
	}
	return err
}

// giveUpLease takes this instance off the writers, unless a write still counts on its lease.
// If that fails, readers wait out the lease.
func (c *Cache) giveUpLease() {
	ctx := context.Background()
	r := &c.registry
	_ = c.inTurn(ctx, func() error {
		v := r.view.Load()
		if v == nil || v.leased.IsZero() {
			return nil
		}
		r.setLeased(time.Time{})
		if r.underway.any() {
			return nil
		}
		gone := r.id
		r.id = rand.Text() // a write that comes after all is not taken off by a late update
		return c.updateListing(ctx, func(old string) string {
			l, ok := decodeListing(old)
			if !ok {
				return old
			}
			delete(l.Writers, gone)
			return l.encode()
		})
	})
}
