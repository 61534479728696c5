package guard

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/granary-go/granary/cache"
)

// Region is a group of entries.
type Region struct {
	name, prefix string
	maxAge       time.Duration
	store        cache.Store // nil for the Cache's
	local        bool        // its entries are in this process's memory

	hits, misses, invalidations, evictions atomic.Int64
}

// DefaultRegion is the name of the region that needs no declaration.
const DefaultRegion = "default"

// newRegions returns the regions that config declares, and the default one, by name.
func newRegions(config cache.Config) (map[string]*Region, error) {
	declared := map[string]cache.Region{DefaultRegion: {}}
	maps.Copy(declared, config.Regions)
	regions := map[string]*Region{}
	for name, settings := range declared {
		if name == "" || settings.MaxAge < 0 {
			return nil, fmt.Errorf("the cache region %q needs a name, and an age that is not negative", name)
		}
		regions[name] = &Region{
			name:   name,
			prefix: "e:" + Digest(name, strconv.Itoa(format)) + ":",
			maxAge: cmp.Or(settings.MaxAge, config.MaxAge),
			store:  settings.Store,
		}
	}
	return regions, nil
}

// Region returns the region with a name, "" being the default, or nil.
func (c *Cache) Region(name string) *Region { return c.regions[cmp.Or(name, DefaultRegion)] }

// Entry returns the key of the region's entry with a name.
func (r *Region) Entry(name string) string { return r.prefix + name }

// entries returns the store that keeps the region's entries.
func (r *Region) entries(c *Cache) cache.Store {
	if r.store != nil {
		return r.store
	}
	return c.store
}

// decode reads one of the region's entries. Those in memory need no checksum.
func (r *Region) decode(key, data string, now time.Time) (e entry, ok bool) {
	if r.local {
		return decodeTrusted(data, now)
	}
	return decode(key, data, now)
}

// Stats returns the counts of each region.
func (c *Cache) Stats() map[string]cache.Stats {
	stats := map[string]cache.Stats{}
	for name, r := range c.regions {
		stats[name] = cache.Stats{
			Hits:          r.hits.Load(),
			Misses:        r.misses.Load(),
			Invalidations: r.invalidations.Load(),
			Evictions:     r.evictions.Load(),
		}
	}
	return stats
}

func (c *Cache) count(ctx context.Context, r *Region, s cache.Stats) {
	r.hits.Add(s.Hits)
	onlyHits := s == cache.Stats{Hits: s.Hits}
	if !onlyHits { // the usual read is spared three atomic writes
		r.misses.Add(s.Misses)
		r.invalidations.Add(s.Invalidations)
		r.evictions.Add(s.Evictions)
	}
	c.notify(ctx, r.name, s)
}

// countEvictions counts the region's entries that memory evicts, until Close.
func (c *Cache) countEvictions(r *Region, memory inMemory) {
	stop := memory.OnEviction(func(key string) {
		if strings.HasPrefix(key, r.prefix) {
			c.count(context.Background(), r, cache.Stats{Evictions: 1})
		}
	})
	c.stops = append(c.stops, stop)
}
