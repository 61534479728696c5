package guard

import (
	"sync"
	"sync/atomic"
)

// underway counts this instance's writes between their mark and their release, by the view with
// which each chose its guards. Until it ends, the instance does not know a subject that one of
// them lacks: an entry of that would stay a hit while other readers see the commit.
type underway struct {
	mu     sync.Mutex
	writes map[*view]int
}

// enter starts a write with the current view. Whoever stores a later one and then asks allKnow
// is sure to find it.
func (u *underway) enter(current *atomic.Pointer[view]) *view {
	u.mu.Lock()
	defer u.mu.Unlock()
	if u.writes == nil {
		u.writes = map[*view]int{}
	}
	v := current.Load()
	u.writes[v]++
	return v
}

func (u *underway) leave(v *view) {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.writes[v]--
	if u.writes[v] == 0 {
		delete(u.writes, v)
	}
}

func (u *underway) any() bool {
	u.mu.Lock()
	defer u.mu.Unlock()
	return len(u.writes) > 0
}

// allKnow returns how many of names, from the first on, every write knows.
func (u *underway) allKnow(names []string) int {
	u.mu.Lock()
	defer u.mu.Unlock()
	for i, name := range names {
		for v := range u.writes {
			if !v.knows(name) {
				return i
			}
		}
	}
	return len(names)
}
