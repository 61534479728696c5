// Package crowd lets calls that would wait for a connection wait in groups, so that one of
// each group can do the work of all. It has no timer: a call waits only while others of
// its kind keep the pool busy.
package crowd

import (
	"context"
	"slices"
	"sync"
)

// maxMembers bounds the work that one call does for others, and the distinct statements.
const maxMembers = 16

// placesFor returns how many calls may run on a pool, or 0 for any number. With all the
// connections, most statements would serve one call and a few serve many; half serve more calls,
// sooner, and leave room for other work. A small pool is not halved, lest one slow call stop the rest.
func placesFor(capacity int) int {
	const smallPool = 4
	return max(min(capacity, smallPool), capacity/2)
}

// A Gate admits calls to a database. Only those of one lane form a group. M is what a call
// asks for, and where it gets its answer. The zero Gate is ready.
type Gate[Lane comparable, M any] struct {
	mu      sync.Mutex
	running int
	queue   []*group[Lane, M] // the oldest first
	open    map[Lane]*group[Lane, M]
}

type group[Lane comparable, M any] struct {
	lane    Lane
	members []*M          // who have not given up
	turn    chan struct{} // gets a value, for any member to take, when the group is admitted
	done    chan struct{}
}

// Enter admits a call at once if it has a place, and otherwise returns nil. The call must then
// leave. It asks for the pool's capacity, which is 0 for no limit, only if others run.
func (g *Gate[Lane, M]) Enter(capacity func() int) (leave func()) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if !g.admit(capacity) {
		return nil
	}
	return g.leaving()
}

func (g *Gate[Lane, M]) admit(capacity func() int) bool {
	if g.running > 0 {
		most := placesFor(capacity())
		if most > 0 && g.running >= most {
			return false
		}
	}
	g.running++
	return true
}

// leaving returns the function that gives a call's place to the group that has waited longest.
// The call may use it more than once.
func (g *Gate[Lane, M]) leaving() func() {
	left := false
	return func() {
		if left {
			return
		}
		left = true
		g.mu.Lock()
		defer g.mu.Unlock()
		g.passOn()
	}
}

// passOn closes the group before it has sent anything. A call that comes later may have
// seen a commit, and must not be answered from an older state.
func (g *Gate[Lane, M]) passOn() {
	if len(g.queue) == 0 {
		g.running--
		return
	}
	next := g.queue[0]
	g.dequeue(next)
	next.turn <- struct{}{}
}

func (g *Gate[Lane, M]) dequeue(gr *group[Lane, M]) {
	g.queue = slices.DeleteFunc(g.queue, func(other *group[Lane, M]) bool { return other == gr })
	if g.open[gr.lane] == gr {
		delete(g.open, gr.lane)
	}
}

// Join is for a call that Enter has not admitted. It returns when some member of its group has
// called its own serve with all of them, or when ctx ends. In that case, member may still be served.
// Serve can leave the group's place before it returns.
func (g *Gate[Lane, M]) Join(ctx context.Context, capacity func() int, lane Lane, member *M, serve func(members []*M, leave func())) error {
	gr := g.add(capacity, lane, member)
	select {
	case <-gr.turn:
		defer close(gr.done)
		leave := g.leaving()
		defer leave()
		serve(g.membersOf(gr), leave)
		return nil
	case <-gr.done:
		return nil
	case <-ctx.Done():
		g.withdraw(gr, member)
		return ctx.Err()
	}
}

func (g *Gate[Lane, M]) add(capacity func() int, lane Lane, member *M) *group[Lane, M] {
	g.mu.Lock()
	defer g.mu.Unlock()
	gr := g.open[lane]
	if gr != nil && len(gr.members) < maxMembers {
		gr.members = append(gr.members, member)
		return gr
	}
	gr = &group[Lane, M]{lane: lane, members: []*M{member}, turn: make(chan struct{}, 1), done: make(chan struct{})}
	if len(g.queue) == 0 && g.admit(capacity) { // the others have left since Enter
		gr.turn <- struct{}{}
		return gr
	}
	if g.open == nil {
		g.open = map[Lane]*group[Lane, M]{}
	}
	g.open[lane] = gr
	g.queue = append(g.queue, gr)
	return gr
}

func (g *Gate[Lane, M]) membersOf(gr *group[Lane, M]) []*M {
	g.mu.Lock()
	defer g.mu.Unlock()
	return slices.Clone(gr.members)
}

// withdraw lets the last member to give up take the group out of the queue, or pass on its turn.
func (g *Gate[Lane, M]) withdraw(gr *group[Lane, M], member *M) {
	g.mu.Lock()
	defer g.mu.Unlock()
	gr.members = slices.DeleteFunc(gr.members, func(m *M) bool { return m == member })
	if len(gr.members) > 0 {
		return
	}
	select {
	case <-gr.turn:
		g.passOn()
	default:
		g.dequeue(gr)
	}
}
