package caching

import (
	"slices"

	"github.com/granary-go/granary/internal/aggregate/assemble"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/part"
	"github.com/granary-go/granary/internal/aggregate/scope"
	"github.com/granary-go/granary/internal/caching/guard"
	"github.com/granary-go/granary/internal/core/unit"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// This file reads aggregates and their lazy parts through the shared cache.

// Covers reports whether the shared cache keeps the aggregates of a model.
func (c *Cache) Covers(m *model.Model) bool { return c.shared != nil && m.Cached }

// A keyedRead is a read of one selection's entries.
type keyedRead struct {
	guard.Read
	family *family
	prefix string         // of the entries' keys
	scope  [2]value.Value // the end of those: whose roots they show
	first  [1]guard.Item  // room for the items of most reads
}

// keyedRead returns a read with no items yet, or nil if the cache cannot serve the call.
func (c *Cache) keyedRead(call *unit.Call, s *model.Selection, view scope.View) (*keyedRead, error) {
	if !c.admits(call) {
		return nil, nil
	}
	f, err := c.familyOf(call.Ctx, call.Catalog(), s.Model)
	if err != nil || f.opaque {
		return nil, err
	}
	use, err := c.usageFor(call, f.tables)
	if use == bypass {
		return nil, err
	}
	region := c.shared.Region(s.Model.Region)
	prefix, ok := f.entries.Load(s)
	if !ok {
		prefix = region.Entry(guard.Digest(c.view, f.name, Fingerprint(s)) + ":")
	}
	if !ok && s.Tail == 0 { // a tail's selection is used only once
		f.entries.Store(s, prefix)
	}
	read := guard.Read{Region: region, Subjects: f.subjects, Guards: f.guards, Absence: f.absence, Fill: use == readAndFill, Spoiled: &c.sessions.vary}
	r := &keyedRead{Read: read, family: f, prefix: prefix.(string)}
	r.scope = [...]value.Value{view.Key(s.Model.Root), c.partition(call.Ctx)}
	r.Items = r.first[:0]
	return r, nil
}

func (r *keyedRead) entryKey(parts ...[]value.Value) string {
	var space [128]byte
	key := append(space[:0], r.prefix...)
	for _, part := range parts {
		for _, v := range part {
			key = v.AppendPacked(key)
		}
	}
	if r.scope != [2]value.Value{} {
		key = r.scope[1].AppendPacked(r.scope[0].AppendPacked(key))
	}
	return string(key)
}

// LoadAggregates reads from the database. With record, the aggregates get payloads.
type LoadAggregates func(keys []model.Key, record bool) ([]assemble.Aggregate, error)

// Aggregates returns an aggregate or the zero Aggregate for each of the keys, from the
// shared cache or else from load. The cache must cover the model.
func (c *Cache) Aggregates(call *unit.Call, s *model.Selection, view scope.View, opts assemble.Options, keys []model.Key, load LoadAggregates) ([]assemble.Aggregate, error) {
	r, err := c.keyedRead(call, s, view)
	if err != nil {
		return nil, err
	}
	if r == nil {
		return load(keys, false)
	}
	distinct, places := model.DistinctKeys(keys)
	loaded := make([]assemble.Aggregate, len(distinct))
	r.Items = slices.Grow(r.Items, len(distinct))
	for _, k := range distinct {
		r.Items = append(r.Items, guard.Item{Key: r.entryKey(k.Parts), Guard: r.family.keyGuard(k.Parts)})
	}
	use := func(i int, payload string) bool {
		into := opts
		into.Built = loaded[i : i : i+1]
		built, err := assemble.Replay(s, into, payload)
		return len(built) <= 1 && err == nil
	}
	loadItems := func(items []int, keep bool) ([]*string, error) {
		wanted := make([]model.Key, len(items))
		for k, i := range items {
			wanted[k] = distinct[i]
		}
		found, err := load(wanted, keep)
		payloads := make([]*string, len(items))
		for k := range found {
			loaded[items[k]] = found[k]
			if r.guards(items[k], s.Model, found[k].Root) {
				payloads[k] = &found[k].Payload
			}
		}
		return payloads, err
	}
	if err := c.shared.Read(call.Ctx, &r.Read, use, loadItems); err != nil {
		return nil, err
	}
	if places == nil {
		return loaded, nil
	}
	arranged := make([]assemble.Aggregate, len(keys))
	for i, at := range places {
		arranged[i] = loaded[at]
	}
	return arranged, nil
}

// guards reports whether item i has the guard that the writers of root would mark. They
// go by the key that it has, which need not be the one that it was found under.
func (r *keyedRead) guards(i int, m *model.Model, root mem.Ptr) bool {
	if root.IsNil() {
		return true
	}
	own, err := m.KeyOfRoot(root)
	return err == nil && r.family.keyGuard(own.Parts) == r.Items[i].Guard
}

// LoadParts fills slots from the database. With record, it returns their payloads.
type LoadParts func(slots []*part.Slot, record bool) (map[*part.Slot]string, error)

// Parts fills slots from the shared cache, or else by load. The cache must cover the model.
func (c *Cache) Parts(call *unit.Call, s *model.Selection, view scope.View, life *part.Life, slots []*part.Slot, load LoadParts) error {
	r, err := c.keyedRead(call, s, view)
	if err != nil {
		return err
	}
	if r == nil {
		_, err := load(slots, false)
		return err
	}

	var byItem [][]*part.Slot
	items := map[string]int{}
	for _, slot := range slots {
		key := r.entryKey(slot.Member.Key, slot.Owner)
		if _, ok := items[key]; !ok {
			root := s.Model.KeyOfCells(slot.Member.Key)
			items[key] = len(byItem)
			byItem = append(byItem, nil)
			r.Items = append(r.Items, guard.Item{Key: key, Guard: r.family.keyGuard(root.Parts)})
		}
		byItem[items[key]] = append(byItem[items[key]], slot)
	}
	use := func(i int, payload string) bool {
		into := assemble.ForParts(s, byItem[i], life, false)
		defer into.Close()
		if err := into.Replay(payload); err != nil {
			return false
		}
		into.Finish()
		return true
	}
	loadItems := func(items []int, keep bool) ([]*string, error) {
		var wanted []*part.Slot
		for _, i := range items {
			wanted = append(wanted, byItem[i]...)
		}
		recorded, err := load(wanted, keep)
		payloads := make([]*string, len(items))
		for k, i := range items {
			if payload, ok := recorded[byItem[i][0]]; ok {
				payloads[k] = &payload
			}
		}
		return payloads, err
	}
	return c.shared.Read(call.Ctx, &r.Read, use, loadItems)
}
