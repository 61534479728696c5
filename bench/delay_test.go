package bench

import (
	"testing"
	"time"

	"github.com/granary-go/granary/internal/testing/dbtest"
)

// BenchmarkDelay adds a millisecond to each round trip.
func BenchmarkDelay(b *testing.B) {
	db := newDatabase(b, dbtest.Postgres)
	proxy := db.Proxy()
	proxy.Delay = time.Millisecond
	db.use(proxy.Address)
	raceOperations(b, "1 ms away", seats(b, db))
}
