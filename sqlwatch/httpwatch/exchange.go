package httpwatch

import (
	"context"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/granary-go/granary/internal/watching/stack"
	"github.com/granary-go/granary/sqlwatch"
)

// An exchange is a request that is being served.
type exchange struct {
	request  *http.Request // the handler's, in which a ServeMux notes the pattern
	response *response
	recorder *sqlwatch.Recorder
	ignore   *sqlwatch.Ignore
	start    time.Time
	forPage  bool        // the page is to show it
	isPage   atomic.Bool // it asks for the page

	mu    sync.Mutex
	count int
	spent time.Duration
	sent  []sent // if forPage
}

// sent is a statement with the stack that sent it.
type sent struct {
	sqlwatch.Statement
	stack *stack.Stack
}

// Observe implements sqlwatch.Observer.
func (x *exchange) Observe(ctx context.Context, s sqlwatch.Statement) {
	x.mu.Lock()
	defer x.mu.Unlock()
	x.count++
	x.spent += s.Duration
	if x.forPage && len(x.sent) < maxExamined {
		x.sent = append(x.sent, sent{s, stack.FromContext(ctx, s.Caller)})
	}
}

// totals returns the number and the time of the statements that have finished.
func (x *exchange) totals() (int, time.Duration) {
	x.mu.Lock()
	defer x.mu.Unlock()
	return x.count, x.spent
}

// statements returns those that were kept, in the order in which they started.
func (x *exchange) statements() []sent {
	x.mu.Lock()
	defer x.mu.Unlock()
	return slices.SortedStableFunc(slices.Values(x.sent), func(a, b sent) int { return a.Start.Compare(b.Start) })
}

// recording returns the recording so far, without the findings that are ignored.
func (x *exchange) recording() *sqlwatch.Recorder {
	if x.ignore == nil {
		return x.recorder
	}
	return x.recorder.Ignoring(*x.ignore)
}
