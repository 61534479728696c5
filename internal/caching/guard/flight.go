package guard

import "sync"

// A flight is one reader's loading of an item.
type flight struct {
	key     string
	done    chan struct{}
	payload *string // nil if the others must load it themselves
}

type flights struct {
	mu     sync.Mutex
	active map[string]*flight
}

// join returns the flight for key. If there was none, the caller leads it, and must
// land it.
func (fs *flights) join(key string) (f *flight, leads bool) {
	fs.mu.Lock()
	defer fs.mu.Unlock()
	if active, ok := fs.active[key]; ok {
		return active, false
	}
	if fs.active == nil {
		fs.active = map[string]*flight{}
	}
	f = &flight{key: key, done: make(chan struct{})}
	fs.active[key] = f
	return f, true
}

func (fs *flights) land(f *flight) {
	fs.mu.Lock()
	defer fs.mu.Unlock()
	delete(fs.active, f.key)
	close(f.done)
}
