package httpwatch

import (
	"cmp"
	"maps"
	"slices"
	"sync"
	"time"
)

const maxRoutes = 200

// history is the recent requests, and totals of all requests by route.
type history struct {
	size int

	mu       sync.Mutex
	requests []*request // the newest last
	serial   int
	routes   map[string]route
}

// A route sums up the requests of one method and pattern that sent SQL.
type route struct {
	Name                   string
	Requests, WithFindings int
	MostStatements         int

	statements int
	inSQL      time.Duration
}

func (r route) MeanStatements() float64  { return float64(r.statements) / float64(r.Requests) }
func (r route) MeanInSQL() time.Duration { return r.inSQL / time.Duration(r.Requests) }

// worseFirst orders routes by findings, then by statements, then by time.
func worseFirst(a, b route) int {
	return cmp.Or(
		cmp.Compare(min(b.WithFindings, 1), min(a.WithFindings, 1)),
		cmp.Compare(b.MostStatements, a.MostStatements),
		cmp.Compare(b.MeanInSQL(), a.MeanInSQL()),
		cmp.Compare(a.Name, b.Name),
	)
}

func (h *history) add(r *request) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.serial++
	r.ID = h.serial
	h.requests = append(h.requests, r)
	if len(h.requests) > h.size {
		// Health checks and files must not push out the requests that are worth a look.
		oldest := max(slices.IndexFunc(h.requests, func(r *request) bool { return !r.hasSQL() }), 0)
		h.requests = slices.Delete(h.requests, oldest, oldest+1)
	}
	if r.hasSQL() {
		h.addToRoute(r)
	}
}

func (h *history) addToRoute(r *request) {
	if h.routes == nil {
		h.routes = map[string]route{}
	}
	sum := h.routes[r.Route]
	sum.Name = r.Route
	sum.Requests++
	sum.MostStatements = max(sum.MostStatements, r.Count)
	sum.statements += r.Count
	sum.inSQL += r.InSQL
	if r.Badge() != "" {
		sum.WithFindings++
	}
	h.routes[r.Route] = sum
	if len(h.routes) > maxRoutes {
		best := slices.MaxFunc(slices.Collect(maps.Values(h.routes)), worseFirst)
		delete(h.routes, best.Name)
	}
}

// newestFirst returns the requests that are kept.
func (h *history) newestFirst() []*request {
	h.mu.Lock()
	defer h.mu.Unlock()
	requests := slices.Clone(h.requests)
	slices.Reverse(requests)
	return requests
}

func (h *history) worstRoutes() []route {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.SortedFunc(maps.Values(h.routes), worseFirst)
}
