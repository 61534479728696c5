package guard

import (
	"context"
	"slices"
	"sync/atomic"
	"time"
)

// The registry is how instances agree on what is cached, so that a write to anything
// else needs no call to the store. It is a key that lists the subjects, and for each
// instance that writes, how many of them it knows.
//
// A writer trusts its copy for one lease, by its own clock. A reader that adds a
// subject fills nothing until all writers know it, or until a lease has passed, by
// its own clock.
const lease = 2 * time.Second

const (
	leaseMargin  = lease / 10 // that a reader waits beyond a lease
	recheckAfter = lease / 10 // a reader that waits asks again whether the writers know
)

type registry struct {
	id, key string
	turn    chan struct{} // held while talking to the store
	view    atomic.Pointer[view]
	seen    map[string]time.Time // when each subject was first found in this epoch
	epoch   string

	underway underway
}

// A view is what this instance knows as a writer.
type view struct {
	subjects []string // sorted; all that it has ever seen
	until    time.Time
	leased   bool
}

// covers reports whether a writer of names can trust v, which may be nil.
func (v *view) covers(names []string) bool {
	if v == nil || !time.Now().Before(v.until) {
		return false
	}
	for _, name := range names {
		if _, ok := slices.BinarySearch(v.subjects, name); !ok {
			return false
		}
	}
	return true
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

// Subjects is what a kind of entry depends on. The strings mean nothing here.
type Subjects struct {
	Names []string

	status atomic.Pointer[status]
}

// A status says from when the subjects are watched, as long as the guard of
// everything has this token.
type status struct {
	token   string
	from    time.Time
	checked time.Time
}

func (st *status) watchedAt(now time.Time) bool { return !now.Before(st.from) }

// holds reports whether st, which may be nil, spares a reader the call to the store.
func (st *status) holds(token string, now time.Time) bool {
	if st == nil || st.token != token {
		return false
	}
	return st.watchedAt(now) || now.Sub(st.checked) < recheckAfter
}

// subjects returns all that is cached, as a writer must know it.
func (c *Cache) subjects(ctx context.Context, own []*Subjects) []string {
	var names []string
	for _, s := range own {
		names = append(names, s.Names...)
	}
	r := &c.registry
	v := r.view.Load()
	if v.covers(names) {
		return v.subjects
	}
	r.turn <- struct{}{}
	defer func() { <-r.turn }()
	if !r.view.Load().covers(names) { // else the goroutine before has seen to it
		c.renewLease(ctx, names)
	}
	return r.view.Load().subjects
}

// renewLease registers this instance as a writer of names. The caller has the turn.
func (c *Cache) renewLease(ctx context.Context, names []string) {
	start := time.Now()
	l, _, err := c.register(context.WithoutCancel(ctx), registration{names: names, asWriter: true})
	if err != nil { // without the store, what is known has to do until the next try
		start = time.Now()
	}
	r := &c.registry
	next := r.view.Load().with(slices.Concat(l.Subjects, names))
	next.until = start.Add(lease)
	next.leased = true
	r.view.Store(next)
}

// watched reports whether all writers know the subjects. Token is that of the guard
// of everything; with again, it has been replaced and must be read anew.
func (c *Cache) watched(ctx context.Context, s *Subjects, token string) (watched, again bool) {
	now := time.Now()
	st := s.status.Load()
	if st.holds(token, now) {
		return st.watchedAt(now), false
	}
	r := &c.registry
	select {
	case r.turn <- struct{}{}:
		defer func() { <-r.turn }()
	case <-ctx.Done():
		return false, false
	}
	l, created, err := c.register(ctx, registration{names: s.Names})
	if err != nil {
		return false, false
	}
	r.view.Store(r.view.Load().with(l.Subjects))
	if r.underway.allKnow(s.Names) < len(s.Names) {
		return false, false
	}

	st = &status{token: token, checked: time.Now()}
	r.noteSeen(l.Epoch, s.Names, st.checked)
	st.from = r.knownFrom(&l, s.Names)
	s.status.Store(st)
	return st.watchedAt(st.checked), created
}

// noteSeen notes that the listing of an epoch has names now, unless it had them before.
func (r *registry) noteSeen(epoch string, names []string, now time.Time) {
	if r.epoch != epoch {
		r.epoch = epoch
		r.seen = map[string]time.Time{}
	}
	for _, name := range names {
		if _, ok := r.seen[name]; !ok {
			r.seen[name] = now
		}
	}
}

// knownFrom returns when every other writer will know names or have lost its lease.
// It is zero if they all know them already.
func (r *registry) knownFrom(l *listing, names []string) time.Time {
	var from time.Time
	for _, name := range names {
		if l.othersKnow(name, r.id) {
			continue
		}
		leasesEnd := r.seen[name].Add(lease + leaseMargin)
		if leasesEnd.After(from) {
			from = leasesEnd
		}
	}
	return from
}

// leave gives up this instance's lease.
func (c *Cache) leave() {
	v := c.registry.view.Load()
	if v == nil || !v.leased {
		return
	}
	_ = c.unregister(context.Background()) // if this fails, readers wait out the lease
}
