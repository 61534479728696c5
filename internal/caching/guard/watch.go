package guard

import (
	"context"
	"slices"
	"sync/atomic"
	"time"
)

// This file is the reader's side of the registry. A reader fills nothing until all writers
// know its subjects, or until their leases have ended by its own clock.

// recheckAfter is how soon a reader that waits asks the store again.
const recheckAfter = lease / 10

// Subjects is what a kind of entry depends on. The strings mean nothing here.
type Subjects struct {
	Names []string

	status atomic.Pointer[status]
}

// A status says whether all writers know the subjects. It holds as long as the guard of
// everything has this token, which a new listing replaces.
type status struct {
	token   string
	watched bool
	checked time.Time
}

// holds reports whether st, which may be nil, spares a reader the call to the store.
func (st *status) holds(token string) bool {
	if st == nil || st.token != token {
		return false
	}
	return st.watched || time.Since(st.checked) < recheckAfter
}

// watched reports whether all writers know the subjects. Token is that of the guard of everything.
func (c *Cache) watched(ctx context.Context, s *Subjects, token string) bool {
	st := s.status.Load()
	if st.holds(token) {
		return st.watched
	}
	err := c.inTurn(ctx, func() (err error) {
		st = s.status.Load()
		if !st.holds(token) { // else the goroutine before has seen to it
			st, err = c.checkWatched(ctx, s, token)
		}
		return err
	})
	return err == nil && st.watched
}

// checkWatched registers the subjects. The caller has the turn.
func (c *Cache) checkWatched(ctx context.Context, s *Subjects, token string) (*status, error) {
	r := &c.registry
	l, err := c.register(ctx, s.Names, asReader)
	if err != nil {
		return nil, err
	}
	if r.underway.allKnow(s.Names) < len(s.Names) {
		return &status{}, nil // which is not kept, since a commit is soon over
	}
	st := &status{token: token, watched: l.settled(), checked: time.Now()}
	for _, name := range s.Names {
		if !slices.Contains(l.Subjects, name) {
			st.watched = false
			continue
		}
		if _, seen := r.subjects[name]; !seen {
			r.subjects[name] = st.checked
		}
		leasesEnded := st.checked.Sub(r.subjects[name]) >= leasesEnd
		if !leasesEnded && !l.othersKnow(name, r.id) {
			st.watched = false
		}
	}
	s.status.Store(st)
	return st, nil
}
