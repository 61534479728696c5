package cache

import (
	"sync"
	"sync/atomic"
)

// holds are the keys of a Memory store that DBs have asked it not to lose. Their values
// are kept beside the shelf, and do not count towards its size.
type holds struct {
	items sync.Map    // of *held, by key; changed only under the store's mutex
	lossy atomic.Bool // the shelf has lost a key
}

type held struct {
	value     atomic.Pointer[item]
	holders   int
	neverLost bool
}

func (h *holds) find(key string) *held {
	found, ok := h.items.Load(key)
	if !ok {
		return nil
	}
	return found.(*held)
}

// Hold is how a DB keeps its records of other writers from being evicted or flushed, until it
// calls release. NeverLost says that they were not before either, so it need not wait for
// writers that it cannot see.
func (m *memory) Hold(keys []string) (neverLost bool, release func()) {
	m.mu.Lock()
	defer m.mu.Unlock()
	neverLost = true
	for _, key := range keys {
		h := m.holds.find(key)
		if h == nil {
			h = m.takeOffShelf(key)
		}
		h.holders++
		neverLost = neverLost && h.neverLost
	}
	return neverLost, func() { m.letGo(keys) }
}

func (m *memory) takeOffShelf(key string) *held {
	h := &held{}
	h.value.Store(new(m.shelf.get(key)))
	h.neverLost = !m.holds.lossy.Load()
	m.holds.items.Store(key, h)
	m.shelf.remove(key)
	return h
}

func (m *memory) letGo(keys []string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, key := range keys {
		h := m.holds.find(key)
		h.holders--
		if h.holders == 0 {
			m.shelf.put(key, *h.value.Load())
			m.holds.items.Delete(key)
		}
	}
}
