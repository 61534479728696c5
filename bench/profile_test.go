package bench

import (
	"flag"
	"testing"

	"github.com/granary-go/granary/internal/testing/dbtest"
)

var profiling = flag.Bool("profiling", false, "runs Profile")

// BenchmarkProfile repeats one operation of one entrant, for -cpuprofile and -memprofile:
//
//	go test -run '^$' -bench Profile/sqlite/get/Granary -profiling -pair -cpuprofile cpu.out
//
// Its times are no basis for a comparison, since the entrants do not take turns.
func BenchmarkProfile(b *testing.B) {
	if !*profiling {
		b.Skip("it needs -profiling")
	}
	for _, engine := range dbtest.Engines {
		b.Run(string(engine), func(b *testing.B) {
			all := seats(b, newDatabase(b, engine))
			for _, op := range operations {
				for _, s := range all {
					b.Run(op.key+"/"+s.name, func(b *testing.B) { repeat(b, s, op) })
				}
			}
		})
	}
}

func repeat(b *testing.B, s *seat, op operation) {
	b.ReportAllocs()
	for n := int64(0); b.Loop(); n++ {
		dbtest.Must(b, op.ready(b, s, n)())
	}
}
