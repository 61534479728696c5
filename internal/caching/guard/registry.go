package guard

import (
	"context"
	"encoding/json"
	"maps"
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

type registry struct {
	id, key string
	turn    chan struct{} // held while talking to the store
	view    atomic.Pointer[view]
	seen    map[string]time.Time // when each subject was first found in this epoch
	epoch   string
}

// A listing is the registry's value.
type listing struct {
	Epoch    string            `json:"epoch"` // tells it from one that was lost
	Subjects []string          `json:"subjects"`
	Writers  map[string]writer `json:"writers"`
}

type writer struct {
	Knows int   `json:"knows"`
	At    int64 `json:"at"` // in Unix seconds; only for dropping those that are long gone
}

// A view is what this instance knows as a writer.
type view struct {
	subjects []string // sorted; all that it has ever seen
	until    time.Time
	leased   bool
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

// subjects returns all that is cached, as a writer must know it.
func (c *Cache) subjects(ctx context.Context, own []*Subjects) []string {
	var names []string
	for _, s := range own {
		names = append(names, s.Names...)
	}
	r := &c.registry
	current := func(v *view) bool {
		return v != nil && time.Now().Before(v.until) && !slices.ContainsFunc(names, func(name string) bool {
			_, known := slices.BinarySearch(v.subjects, name)
			return !known
		})
	}
	if v := r.view.Load(); current(v) {
		return v.subjects
	}
	r.turn <- struct{}{}
	defer func() { <-r.turn }()
	if !current(r.view.Load()) {
		// Without the store, what is known has to do until the next try.
		start := time.Now()
		l, _, err := c.sync(context.WithoutCancel(ctx), names, true)
		if err != nil {
			start = time.Now()
		}
		r.learn(slices.Concat(l.Subjects, names), start.Add(lease), true)
	}
	return r.view.Load().subjects
}

func (r *registry) learn(names []string, until time.Time, leased bool) {
	next := view{subjects: names, until: until, leased: leased}
	if v := r.view.Load(); v != nil {
		if next.subjects = slices.Concat(v.subjects, names); !leased {
			next.until, next.leased = v.until, v.leased
		}
	}
	slices.Sort(next.subjects)
	next.subjects = slices.Compact(next.subjects)
	r.view.Store(&next)
}

// watched reports whether all writers know the subjects. Token is that of the guard
// of everything; with again, it has been replaced and must be read anew.
func (c *Cache) watched(ctx context.Context, s *Subjects, token string) (watched, again bool) {
	now := time.Now()
	if st := s.status.Load(); st != nil && st.token == token && (!now.Before(st.from) || now.Sub(st.checked) < lease/10) {
		return !now.Before(st.from), false
	}
	r := &c.registry
	select {
	case r.turn <- struct{}{}:
		defer func() { <-r.turn }()
	case <-ctx.Done():
		return false, false
	}
	l, created, err := c.sync(ctx, s.Names, false)
	if err != nil {
		return false, false
	}
	r.learn(slices.Clone(l.Subjects), time.Time{}, false)
	if r.epoch != l.Epoch {
		r.epoch, r.seen = l.Epoch, map[string]time.Time{}
	}
	st := &status{token: token, checked: time.Now()}
	for _, name := range s.Names {
		if _, ok := r.seen[name]; !ok {
			r.seen[name] = st.checked
		}
		for id, w := range l.Writers {
			if from := r.seen[name].Add(lease + lease/10); id != r.id && w.Knows <= slices.Index(l.Subjects, name) && from.After(st.from) {
				st.from = from
			}
		}
	}
	s.status.Store(st)
	return !st.checked.Before(st.from), created
}

// sync adds names to the registry, and as a writer takes a lease.
func (c *Cache) sync(ctx context.Context, names []string, asWriter bool) (l listing, created bool, err error) {
	r := &c.registry
	if v := r.view.Load(); v != nil { // in case the store has lost them
		names = slices.Concat(names, v.subjects)
	}
	for {
		missing := false
		err = c.update(ctx, c.store, []string{r.key}, 30*24*time.Hour, func(_ int, old string) string {
			l = listing{}
			if missing = json.Unmarshal([]byte(old), &l) != nil || l.Writers == nil; missing && !created {
				return old
			} else if missing {
				l = listing{Epoch: Digest(random(tokenSize)), Writers: map[string]writer{}}
			}
			l.add(names)
			if now := time.Now().Unix(); asWriter {
				maps.DeleteFunc(l.Writers, func(_ string, w writer) bool { return w.At < now-600 })
				l.Writers[r.id] = writer{len(l.Subjects), now}
			}
			text, _ := json.Marshal(l)
			return string(text)
		})
		if err != nil || !missing || created {
			return l, created, err
		}
		// Entries may be left whose subjects the next writer would not learn of.
		if created, err = true, c.edit(ctx, []string{c.all}, func(s state, now time.Time) state { return s.renewed(now, "") }); err != nil {
			return listing{}, false, err
		}
	}
}

func (l *listing) add(names []string) {
	listed := make(map[string]bool, len(l.Subjects))
	for _, name := range l.Subjects {
		listed[name] = true
	}
	for _, name := range names {
		if !listed[name] {
			l.Subjects, listed[name] = append(l.Subjects, name), true
		}
	}
}

// leave gives up this instance's lease.
func (c *Cache) leave() {
	if v := c.registry.view.Load(); v == nil || !v.leased {
		return
	}
	// If this fails, readers wait out the lease.
	_ = c.update(context.Background(), c.store, []string{c.registry.key}, 30*24*time.Hour, func(_ int, old string) string {
		var l listing
		if json.Unmarshal([]byte(old), &l) != nil {
			return old
		}
		delete(l.Writers, c.registry.id)
		text, _ := json.Marshal(l)
		return string(text)
	})
}
