package storetest

import (
	"sync"
	"time"
)

// A Clock stands still until a test moves it. The zero Clock shows 09:00 UTC on
// 1 January 2030. It is safe for concurrent use.
type Clock struct {
	mu      sync.Mutex
	elapsed time.Duration
}

// Now returns the clock's time.
func (c *Clock) Now() time.Time {
	c.mu.Lock()
	defer c.mu.Unlock()
	return time.Date(2030, time.January, 1, 9, 0, 0, 0, time.UTC).Add(c.elapsed)
}

// Advance moves the clock on.
func (c *Clock) Advance(d time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.elapsed += d
}
