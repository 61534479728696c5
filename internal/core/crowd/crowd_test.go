package crowd

import (
	"context"
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
)

type member struct {
	lane   int
	served atomic.Int32
}

func TestEachIsServedOnceInItsLaneAndNoPlaceIsLost(t *testing.T) {
	const places = 2
	var gate Gate[int, member]
	var running atomic.Int32
	capacity := func() int { return places }
	work := func() {
		if running.Add(1) > places {
			t.Error("more run than there are places")
		}
		runtime.Gosched()
		running.Add(-1)
	}
	call := func(random *rand.Rand) {
		leave := gate.Enter(capacity)
		if leave != nil {
			work()
			leave()
			return
		}
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		if random.IntN(3) == 0 {
			go cancel()
		}
		me := &member{lane: random.IntN(3)}
		err := gate.Join(ctx, capacity, me.lane, me, func(group []*member, leave func()) {
			work()
			if me.lane == 0 {
				leave()
			}
			for _, m := range group {
				if m.served.Add(1) > 1 || m.lane != me.lane || len(group) > maxMembers {
					t.Error("a member is served twice, in another lane, or in too large a group")
				}
			}
		})
		if err == nil && me.served.Load() == 0 {
			t.Error("a member has returned without being served")
		}
	}

	var callers sync.WaitGroup
	for seed := range uint64(300) {
		callers.Go(func() {
			random := rand.New(rand.NewPCG(1, seed))
			for range 100 {
				call(random)
			}
		})
	}
	callers.Wait()
	if gate.running != 0 || len(gate.queue) != 0 || len(gate.open) != 0 {
		t.Errorf("%d run, %d groups wait and %d are open", gate.running, len(gate.queue), len(gate.open))
	}
}
