package store

import (
	"database/sql"
	"fmt"
	"slices"

	"github.com/granary-go/granary/internal/aggregate/assemble"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/part"
	"github.com/granary-go/granary/internal/caching/guard"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/values/value"
)

// This file reads aggregates and their lazy parts through the shared cache.

// usable reports whether the shared cache would answer a read of tables as the
// database would, and whether what the database answers may go into it.
func (a *access) usable(tables []string) (use, fill bool, err error) {
	if a.unit == nil {
		return true, true, nil
	}
	if a.unit.Isolation() != sql.LevelDefault || a.unit.Journal.Private {
		return false, false, nil
	}
	// A transaction must not wait for a reader that may be waiting for its connection.
	written, err := a.writtenSince(0, tables)
	return !written && err == nil, !a.unit.Begun(), err
}

// writtenSince reports whether the unit has changed one of tables after a clock.
func (a *access) writtenSince(clock int, tables []string) (bool, error) {
	for touch, at := range a.unit.Journal.Touches {
		if at > clock {
			if effect, err := a.graph.Effect(a.ctx, a.to, touch); err != nil || effect.Hits(tables) {
				return true, err
			}
		}
	}
	return false, nil
}

func (db *DB) region(name string) (*guard.Region, error) {
	if r := db.cache.Region(name); r != nil {
		return r, nil
	}
	return nil, fault.New(fault.ErrQuery, "the cache has no region %q; add it to the Regions of its Config", name)
}

// fingerprint changes with anything that would change the rows that s reads.
func fingerprint(s *model.Selection) string {
	type fingerprintKey struct{}
	if known, ok := s.Memo.Load(fingerprintKey{}); ok {
		return known.(string)
	}
	var parts []string
	for _, e := range append([]*model.Entity{s.Top}, s.Parts...) {
		for up := e; up != nil; up = up.Owner {
			parts = append(parts, fmt.Sprint(up.Index, up.Table, up.Scope, up.Recursive, columnNames(up.Parent), columnNames(up.Key), columnNames(up.Unparent)))
		}
		for _, col := range e.AllColumns() {
			parts = append(parts, col.Name, col.Aggregate, col.Stored.SQL)
		}
	}
	digest := guard.Digest(parts...)
	s.Memo.Store(fingerprintKey{}, digest)
	return digest
}

// cachedRead returns the read of a selection's entries, with no items yet, or nil
// if the shared cache cannot serve this call.
func (c *call) cachedRead(s *model.Selection, how Reading) (r *guard.Read, f *family, prefix string, err error) {
	if c.cache == nil || !c.model.Cached || how.Lock || how.Uncached {
		return nil, nil, "", nil
	}
	if f, err = c.familyOf(c.ctx, c.to, c.model); err != nil || f.opaque {
		return nil, nil, "", err
	}
	use, fill, err := c.usable(f.tables)
	if !use {
		return nil, nil, "", err
	}
	region := c.cache.Region(c.model.Region)
	known, ok := f.entries.Load(s)
	if !ok {
		known, _ = f.entries.LoadOrStore(s, region.Entry(guard.Digest(c.view, f.name, fingerprint(s))+":"))
	}
	return &guard.Read{Region: region, Subjects: f.subjects, Guards: f.guards, Absence: f.absence, Fill: fill}, f, known.(string), nil
}

func entryKey(prefix string, parts ...[]value.Value) string {
	var space [128]byte
	key := append(space[:0], prefix...)
	for _, part := range parts {
		for _, v := range part {
			key = v.AppendPacked(key)
		}
	}
	return string(key)
}

// loadCached is load, through the shared cache where that is possible.
func (c *call) loadCached(keys []key, l *loading) ([]assemble.Aggregate, error) {
	r, f, prefix, err := c.cachedRead(l.selection, l.Reading)
	if err != nil {
		return nil, err
	}
	if r == nil || len(keys) == 0 {
		return c.load(keys, l)
	}
	distinct, places := distinctKeys(keys)
	loaded := make([]assemble.Aggregate, len(distinct))
	r.Items = make([]guard.Item, len(distinct))
	for i, k := range distinct {
		r.Items[i] = guard.Item{Key: entryKey(prefix, k.parts), Guard: f.keyGuard(k.parts)}
	}
	r.Hit = func(i int, payload string) bool {
		built, err := c.replay(payload, l, nil, loaded[i:i:i+1])
		return len(built) <= 1 && err == nil
	}
	r.Load = func(items []int, keep bool) ([]*string, error) {
		wanted, payloads := make([]key, len(items)), make([]*string, len(items))
		for k, i := range items {
			wanted[k] = distinct[i]
		}
		l.record = keep
		found, err := c.load(wanted, l)
		for k := range found {
			loaded[items[k]], payloads[k] = found[k], &found[k].Payload
			if root := found[k].Root; !root.IsNil() { // its writers go by the key that it has
				if own, err := c.keyOfRoot(root); err != nil || f.keyGuard(own.parts) != r.Items[items[k]].Guard {
					payloads[k] = nil
				}
			}
		}
		return payloads, err
	}
	if err := c.cache.Read(c.ctx, r); err != nil || places == nil {
		return loaded, err
	}
	arranged := make([]assemble.Aggregate, len(keys))
	for i, at := range places {
		arranged[i] = loaded[at]
	}
	return arranged, nil
}

// distinctKeys returns keys without repeats, and where each of them is in that, or
// nil if there is only one.
func distinctKeys(keys []key) (distinct []key, places []int) {
	if len(keys) == 1 {
		return keys, nil
	}
	index := make(map[value.Value]int, len(keys))
	for _, k := range keys {
		if _, ok := index[k.id]; !ok {
			index[k.id], distinct = len(distinct), append(distinct, k)
		}
		places = append(places, index[k.id])
	}
	return distinct, places
}

// replay appends the aggregates in a payload to built.
func (c *call) replay(payload string, l *loading, keep []*model.Column, built []assemble.Aggregate) ([]assemble.Aggregate, error) {
	opts := l.options(keep)
	opts.Built, opts.Record = built, false
	into := assemble.New(l.selection, opts)
	err := into.Replay(payload)
	return into.Close(), err
}

// readSlots fills slots from read, through the shared cache where that is possible.
func (c *call) readSlots(read *backend.Read, slots []*part.Slot, life *part.Life, how Reading) error {
	load := func(slots []*part.Slot, record bool) (map[*part.Slot]string, error) {
		keys := make([]key, len(slots))
		for i, slot := range slots {
			keys[i] = c.keyOf(slices.Clone(slot.Member.Key))
		}
		into := assemble.ForParts(read.Selection, slots, life, record)
		defer into.Close()
		read.Keys, read.Into = flatten(keys), into
		return into.Payloads, c.run(&backend.Batch{Read: read})
	}
	how.Lock = read.Locked
	r, f, prefix, err := c.cachedRead(read.Selection, how)
	if err == nil && r == nil {
		_, err = load(slots, false)
	}
	if err != nil || r == nil {
		return err
	}

	var groups [][]*part.Slot // by item
	index := map[string]int{}
	for _, slot := range slots {
		key := entryKey(prefix, slot.Member.Key, slot.Owner)
		if _, ok := index[key]; !ok {
			index[key], groups = len(groups), append(groups, nil)
			r.Items = append(r.Items, guard.Item{Key: key, Guard: f.keyGuard(c.keyOf(slices.Clone(slot.Member.Key)).parts)})
		}
		groups[index[key]] = append(groups[index[key]], slot)
	}
	r.Hit = func(i int, payload string) bool {
		into := assemble.ForParts(read.Selection, groups[i], life, false)
		defer into.Close()
		return into.Replay(payload) == nil
	}
	r.Load = func(items []int, keep bool) ([]*string, error) {
		var wanted []*part.Slot
		for _, i := range items {
			wanted = append(wanted, groups[i]...)
		}
		recorded, err := load(wanted, keep)
		payloads := make([]*string, len(items))
		for k, i := range items {
			if payload, ok := recorded[groups[i][0]]; ok {
				payloads[k] = &payload
			}
		}
		return payloads, err
	}
	return c.cache.Read(c.ctx, r)
}
