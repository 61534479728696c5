package simulation

import (
	"flag"
	"math/rand/v2"
	"reflect"
	"testing"
	"testing/synctest"
)

var (
	firstSeed = flag.Uint64("seed", 1, "the first seed")
	seedCount = flag.Uint64("seeds", 500, "how many seeds to run")
)

func simulate(t *testing.T, p plan) (h *history) {
	synctest.Test(t, func(*testing.T) { h = run(p) })
	return h
}

// planFor leaves out some kinds of fault, so that the others are not drowned in them.
func planFor(seed uint64) plan {
	random := dice{rand.New(rand.NewPCG(seed, 1))}
	has := func() bool { return !random.oneIn(3) }
	return plan{seed: seed, builds: []build{thisBuild}, faults: faults{
		stalls: has(), failures: has(), evictions: has(), flushes: has(),
		pauses: has(), deaths: has(), slowCommits: has(), lostAnswers: has(),
	}}
}

func TestEveryHistoryIsLinearizable(t *testing.T) {
	var reads, hits, excused, writes int
	for n := range *seedCount {
		p := planFor(*firstSeed + n)
		h := simulate(t, p)
		for _, check := range []func() error{h.stale, h.linearizable} {
			if err := check(); err != nil {
				t.Fatalf("seed %d, with %+v: %v", p.seed, p.faults, err)
			}
		}
		reads += len(h.reads)
		writes += len(h.writes)
		for _, r := range h.reads {
			if r.hit {
				hits++
			}
			if r.hit && h.excused(r) {
				excused++
			}
		}
	}
	t.Logf("%d writes and %d reads, with %d hits; %d of those fall under the limit for slow commits", writes, reads, hits, excused)
	if *seedCount >= 100 && (hits < reads/20 || excused > hits/50) {
		t.Error("too few hits were checked")
	}
}

func TestASeedDecidesAHistory(t *testing.T) {
	for seed := range uint64(20) {
		if !reflect.DeepEqual(simulate(t, planFor(seed)), simulate(t, planFor(seed))) {
			t.Errorf("seed %d gave two histories", seed)
		}
	}
}
