package guard

import (
	"context"
	"encoding/json"
	"maps"
	"slices"
	"time"
)

// This file reads and writes the registry's key.

const (
	listingTTL = 30 * 24 * time.Hour

	// longGone is the number of seconds after which a silent writer is dropped.
	longGone = 600
)

// A listing is the registry's value.
type listing struct {
	Epoch    string            `json:"epoch"` // tells it from one that was lost
	Subjects []string          `json:"subjects"`
	Writers  map[string]writer `json:"writers"`
}

type writer struct {
	Knows int   `json:"knows"`
	At    int64 `json:"at"` // in Unix seconds; only for dropping those that are long gone
}

func (l *listing) encode() string {
	text, _ := json.Marshal(l) // it has only strings and numbers
	return string(text)
}

func (l *listing) add(names []string) {
	listed := make(map[string]bool, len(l.Subjects))
	for _, name := range l.Subjects {
		listed[name] = true
	}
	for _, name := range names {
		if !listed[name] {
			listed[name] = true
			l.Subjects = append(l.Subjects, name)
		}
	}
}

// addWriter notes how many of the subjects an instance knows, and drops those long gone.
func (l *listing) addWriter(id string, knows int) {
	now := time.Now().Unix()
	maps.DeleteFunc(l.Writers, func(_ string, w writer) bool { return w.At < now-longGone })
	l.Writers[id] = writer{Knows: knows, At: now}
}

// othersKnow reports whether all writers but self know the subject with a name.
func (l *listing) othersKnow(name, self string) bool {
	place := slices.Index(l.Subjects, name)
	for id, w := range l.Writers {
		if id != self && w.Knows <= place {
			return false
		}
	}
	return true
}

// A registration adds names to the registry, and as a writer takes a lease.
type registration struct {
	names    []string
	asWriter bool
}

// register returns the listing as reg has left it. Created says that it was missing,
// and that the guard of everything has therefore been given a new token.
func (c *Cache) register(ctx context.Context, reg registration) (l listing, created bool, err error) {
	r := &c.registry
	names := reg.names
	v := r.view.Load()
	if v != nil { // in case the store has lost them
		names = slices.Concat(names, v.subjects)
	}
	var missing, mayCreate bool
	enter := func(old string) string {
		l = listing{}
		err := json.Unmarshal([]byte(old), &l)
		missing = err != nil || l.Writers == nil
		if missing {
			if !mayCreate {
				return old
			}
			l = listing{Epoch: Digest(random(tokenSize)), Writers: map[string]writer{}}
		}
		l.add(names)
		if reg.asWriter {
			r.view.Store(r.view.Load().with(l.Subjects)) // before others are told, for the writes that start meanwhile
			l.addWriter(r.id, r.underway.allKnow(l.Subjects))
		}
		return l.encode()
	}

	err = c.updateListing(ctx, enter)
	if err != nil || !missing {
		return l, false, err
	}
	// Entries may be left whose subjects the next writer would not learn of.
	if err := c.edit(ctx, []string{c.all}, state.invalidated); err != nil {
		return listing{}, false, err
	}
	mayCreate = true
	err = c.updateListing(ctx, enter)
	return l, true, err
}

// unregister takes this instance off the writers.
func (c *Cache) unregister(ctx context.Context) error {
	return c.updateListing(ctx, func(old string) string {
		var l listing
		if err := json.Unmarshal([]byte(old), &l); err != nil {
			return old
		}
		delete(l.Writers, c.registry.id)
		return l.encode()
	})
}

func (c *Cache) updateListing(ctx context.Context, change func(old string) string) error {
	keys := []string{c.registry.key}
	return c.update(ctx, c.store, keys, listingTTL, func(_ int, old string) string { return change(old) })
}
