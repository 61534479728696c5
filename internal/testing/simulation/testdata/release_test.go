package simulation

// scripts/with-release adds this file to the package.

import (
	"context"
	"sync"
	"testing"

	"github.com/granary-go/granary/cache"
	releasedcache "github.com/granary-go/granary/internal/released/cache"
	"github.com/granary-go/granary/internal/released/inner/guard"
)

// released is the protocol of the first release.
type released struct {
	*guard.Cache
	subjects sync.Map
}

func firstRelease(s cache.Store) protocol {
	settings := releasedcache.Config{WriteDeadline: config.WriteDeadline, MaxAge: config.MaxAge}
	c, _ := guard.New(s, settings, "", func(context.Context, string, releasedcache.Stats) {}) // the config is valid
	return &released{Cache: c}
}

func (*released) settle(context.Context) {}

func (c *released) read(ctx context.Context, key, subject, guardName string, load func() string) (value string, hit bool) {
	subjects, _ := c.subjects.LoadOrStore(subject, &guard.Subjects{Names: []string{subject}})
	region := c.Region("")
	_ = c.Read(ctx, &guard.Read{ // it fails only if Load does
		Region:   region,
		Subjects: subjects.(*guard.Subjects),
		Items:    []guard.Item{{Key: region.Entry(key), Guard: c.Guard(guardName)}},
		Fill:     true,
		Hit: func(_ int, payload string) bool {
			value, hit = payload, true
			return true
		},
		Load: func([]int, bool) ([]*string, error) {
			value = load()
			return []*string{&value}, nil
		},
	})
	return value, hit
}

func (c *released) mark(ctx context.Context, guardNames func([]string) []string) (func(bool), error) {
	return c.Mark(ctx, guard.Write{Guards: func(_ context.Context, subjects []string) (keys []string, _ error) {
		for _, name := range guardNames(subjects) {
			keys = append(keys, c.Guard(name))
		}
		return keys, nil
	}})
}

// firstStale returns the first seed that gives a stale read, and that read.
func firstStale(t *testing.T, f faults, builds ...build) (uint64, error) {
	for n := range *seedCount {
		seed := *firstSeed + n
		if err := simulate(t, plan{seed: seed, faults: f, builds: builds}).stale(); err != nil {
			return seed, err
		}
	}
	return 0, nil
}

func TestReleaseHasTheFaultsThatTheSimulationIsFor(t *testing.T) {
	for name, f := range map[string]faults{"stalls": {stalls: true}, "evictions": {evictions: true}} {
		seed, err := firstStale(t, f, firstRelease)
		if err == nil {
			t.Errorf("nothing is stale with %s", name)
		}
		t.Logf("with %s, seed %d: %v", name, seed, err)
	}
}

func TestReleaseAndThisBuildShareASoundStore(t *testing.T) {
	if seed, err := firstStale(t, faults{}, firstRelease, thisBuild); err != nil {
		t.Errorf("seed %d: %v", seed, err)
	}
}
