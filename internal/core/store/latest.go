package store

import (
	"slices"

	"github.com/granary-go/granary/internal/aggregate/assemble"
	"github.com/granary-go/granary/internal/aggregate/diff"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/core/home"
)

// passSnapshot is for an engine whose plain reads lag behind its locks and writes. There, an
// aggregate that the unit has locked or written is read again as it is now. Otherwise the
// unit would see its own new version beside children that another writer has replaced.
func (c *call) passSnapshot(keys []model.Key, loaded []assemble.Aggregate, asked home.Request) error {
	if !c.Unit.ReadsLag() || !c.can.Tables {
		return nil
	}
	var behind []int
	r := asked.ByKey()
	r.Keys = nil
	for i, k := range keys {
		skipped := r.SkipLocked && loaded[i].Root.IsNil()
		if r.Lock && !skipped || c.wroteByRawSQL(k, loaded[i]) {
			c.shelf.Hold(k)
		}
		if !r.Lock && c.shelf.Holds(k) {
			behind = append(behind, i)
			r.Keys = append(r.Keys, k)
		}
	}
	if len(behind) == 0 {
		return nil
	}
	r.Latest = true
	latest, err := c.home.Load(&c.Call, &r)
	if err != nil {
		return err
	}
	for n, i := range behind {
		latest[n].Kept = loaded[i].Kept // a page goes on from where the query saw it
		loaded[i] = latest[n]
	}
	return nil
}

// wroteByRawSQL reports whether an aggregate differs from what the same snapshot showed before.
func (c *call) wroteByRawSQL(k model.Key, now assemble.Aggregate) bool {
	e := c.shelf.ByKey(k)
	if e == nil || !c.shelf.Stale(e) || now.Root.IsNil() {
		return false
	}
	return !diff.SameVersion(e.Entity, e.Snapshot, now.Root) || diff.Differs(e.Entity, e.Snapshot, now.Root)
}

// passSnapshotOfQuery is passSnapshot for what a query has found.
func (c *call) passSnapshotOfQuery(loaded []assemble.Aggregate, r home.Request) ([]assemble.Aggregate, error) {
	if !c.Unit.ReadsLag() {
		return loaded, nil
	}
	keys := make([]model.Key, len(loaded))
	for i, a := range loaded {
		k, err := c.model.KeyOfRoot(a.Root)
		if err != nil {
			return nil, err
		}
		keys[i] = k
	}
	err := c.passSnapshot(keys, loaded, r)
	return slices.DeleteFunc(loaded, func(a assemble.Aggregate) bool { return a.Root.IsNil() }), err
}
