package cache

import (
	"context"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
	"github.com/maypok86/otter/v2"
)

// Memory returns a store in this process's memory, of 64 MiB unless an option says
// otherwise. When it is full it keeps what is used most often and most recently.
//
// It sees only the writes of the DBs that it is given to. If another process writes
// to the same database, use a store that both can reach.
func Memory(opts ...MemoryOption) Store {
	m := &memory{size: 64 << 20, flushed: time.Now()}
	for _, opt := range opts {
		if opt.apply != nil {
			opt.apply(m)
		}
	}
	if m.queue != nil {
		m.queue.memory, m.shelf = m, m.queue
		m.queue.items, _ = simplelru.NewLRU[string, item](math.MaxInt, nil)
		return m
	}
	m.shelf = frequency{otter.Must(&otter.Options[string, item]{
		MaximumWeight: uint64(m.size),
		Weigher:       func(key string, it item) uint32 { return uint32(min(weigh(key, it), math.MaxUint32)) },
		Executor:      func(maintain func()) { maintain() }, // so that the store has no goroutines to stop
		OnAtomicDeletion: func(e otter.DeletionEvent[string, item]) {
			if e.WasEvicted() {
				m.evicted(e.Key)
			}
		},
	})}
	return m
}

// A MemoryOption configures [Memory]. The zero MemoryOption does nothing.
type MemoryOption struct{ apply func(*memory) }

// MaxBytes bounds the size of the keys and the values, with their overhead.
func MaxBytes(n int64) MemoryOption { return MemoryOption{func(m *memory) { m.size = max(n, 1) }} }

// LRU evicts what has gone unused for longest.
func LRU() MemoryOption { return MemoryOption{func(m *memory) { m.queue = &queue{lru: true} }} }

// FIFO evicts what was written longest ago.
func FIFO() MemoryOption { return MemoryOption{func(m *memory) { m.queue = &queue{} }} }

// FlushEvery empties the store at an interval.
func FlushEvery(d time.Duration) MemoryOption {
	return MemoryOption{func(m *memory) { m.interval = d }}
}

type memory struct {
	size     int64
	interval time.Duration
	queue    *queue
	shelf    interface {
		get(key string) item
		put(key string, it item)
		remove(key string)
		clear()
	}
	holds holds

	mu      sync.Mutex // held by writers
	flushed time.Time

	listenersMu sync.RWMutex
	listeners   []*func(key string)
}

type item struct {
	value   string
	expires time.Time
}

func weigh(key string, it item) int64 {
	const overhead = 128
	return int64(len(key)+len(it.value)) + overhead
}

func (m *memory) Get(ctx context.Context, keys []string) ([]string, error) {
	now, values := time.Now(), make([]string, len(keys))
	if m.interval > 0 {
		m.mu.Lock()
		m.flushIfDue(now)
		m.mu.Unlock()
	}
	for i, key := range keys {
		values[i] = m.get(key, now)
	}
	return values, ctx.Err()
}

func (m *memory) get(key string, now time.Time) string {
	it := m.shelf.get(key)
	if it.value == "" {
		if h := m.holds.find(key); h != nil {
			it = *h.value.Load()
		}
	}
	if now.Before(it.expires) {
		return it.value
	}
	return ""
}

func (m *memory) put(key string, it item) {
	if h := m.holds.find(key); h != nil {
		h.value.Store(&it)
		return
	}
	m.shelf.put(key, it)
}

func (m *memory) Update(ctx context.Context, keys []string, ttl time.Duration, change func(int, string) string) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	now := time.Now()
	m.flushIfDue(now)
	for i, key := range keys {
		old := m.get(key, now)
		if value := change(i, old); value != old {
			m.put(key, item{value, now.Add(ttl)})
		}
	}
	return nil
}

func (m *memory) flushIfDue(now time.Time) {
	if m.interval > 0 && now.Sub(m.flushed) >= m.interval {
		m.holds.lossy.Store(true)
		m.shelf.clear()
		m.flushed = now
	}
}

func (m *memory) Close() error { return nil }

// OnEviction is how a DB counts evictions. It is told of them until it calls stop.
func (m *memory) OnEviction(listener func(key string)) (stop func()) {
	m.listenersMu.Lock()
	defer m.listenersMu.Unlock()
	m.listeners = append(m.listeners, &listener)
	return func() {
		m.listenersMu.Lock()
		defer m.listenersMu.Unlock()
		m.listeners = slices.DeleteFunc(m.listeners, func(l *func(string)) bool { return l == &listener })
	}
}

func (m *memory) evicted(key string) {
	m.holds.lossy.Store(true)
	m.listenersMu.RLock()
	defer m.listenersMu.RUnlock()
	for _, listener := range m.listeners {
		(*listener)(key)
	}
}

// frequency evicts by otter's adaptive W-TinyLFU.
type frequency struct{ items *otter.Cache[string, item] }

func (f frequency) get(key string) item {
	it, _ := f.items.GetIfPresent(key)
	return it
}

func (f frequency) put(key string, it item) { f.items.Set(key, it) }
func (f frequency) remove(key string)       { f.items.Invalidate(key) }
func (f frequency) clear()                  { f.items.InvalidateAll() }

// A queue evicts from its old end. With lru, a read moves a key to the new end.
type queue struct {
	memory *memory
	lru    bool

	mu    sync.Mutex
	items *simplelru.LRU[string, item]
	used  int64
}

func (q *queue) get(key string) (it item) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.lru {
		it, _ = q.items.Get(key)
	} else {
		it, _ = q.items.Peek(key)
	}
	return it
}

func (q *queue) put(key string, it item) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.drop(key)
	if weigh(key, it) > q.memory.size { // it would only push out all the others
		q.memory.holds.lossy.Store(true)
		return
	}
	q.items.Add(key, it)
	for q.used += weigh(key, it); q.used > q.memory.size; {
		oldest, old, _ := q.items.RemoveOldest()
		q.used -= weigh(oldest, old)
		q.memory.evicted(oldest)
	}
}

func (q *queue) remove(key string) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.drop(key)
}

// drop is remove for a caller that holds mu.
func (q *queue) drop(key string) {
	if old, ok := q.items.Peek(key); ok {
		q.used -= weigh(key, old)
		q.items.Remove(key)
	}
}

func (q *queue) clear() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.items.Purge()
	q.used = 0
}
