package home

import (
	"slices"
	"time"

	"github.com/granary-go/granary/internal/aggregate/assemble"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/part"
	"github.com/granary-go/granary/internal/aggregate/scope"
	"github.com/granary-go/granary/internal/core/crowd"
	"github.com/granary-go/granary/internal/core/unit"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/values/value"
)

// This file lets gets that wait for a connection share a statement. A get takes from that only
// an answer that is certain. After any failure or doubt it reads alone, and so has its own errors.

// Crowd is the gets of one repository. The zero Crowd is ready.
type Crowd struct{ gate crowd.Gate[lane, getter] }

// A lane is the gets whose statements differ only in their keys.
type lane struct {
	selection *model.Selection
	view      scope.View
	snapshots bool
}

// A getter is one get in a group.
type getter struct {
	key         model.Key
	wantsRecord bool

	answered bool
	found    assemble.Aggregate // zero if there is none
	owns     bool               // found's structs are its own; else it builds them from the payload
	start    time.Time
	took     time.Duration
}

// mayMerge is true for a plain get of one key in Granary's own spelling.
func mayMerge(call *unit.Call, r *Request, keys []model.Key, read *backend.Read) bool {
	plain := r.Crowd != nil && r.Targets == nil && !read.Locked && !r.ToWrite
	return plain && len(keys) == 1 && slices.Equal(read.Keys, keys[0].Parts) && call.NeedsNoTransaction()
}

// readInCrowd is read for a batch that mayMerge. A get leaves its place before any of the
// user's code sees the answer, since that code may get from the same repository.
func readInCrowd(call *unit.Call, r *Request, key model.Key, b *backend.Batch) ([]assemble.Aggregate, error) {
	gate, capacity := &r.Crowd.gate, call.Pool().Capacity
	leave := gate.Enter(capacity)
	if leave != nil {
		defer leave()
		b.Read.OnAnswer = leave
		return read(call, r, b)
	}

	me := &getter{key: key, wantsRecord: r.Options.Record}
	serve := func(group []*getter, leave func()) { readForAll(call, r, group, leave) }
	if err := gate.Join(call.Ctx, capacity, lane{r.Selection, r.View, r.Options.Snapshots}, me, serve); err != nil {
		return nil, err
	}
	if !me.answered {
		return read(call, r, b)
	}
	loaded, err := me.own(r)
	if err != nil {
		return read(call, r, b)
	}
	b.Read.Selection = r.Selection
	call.Credit(b, backend.Statement{Start: me.start, Duration: me.took, Rows: int64(len(loaded))})
	return loaded, nil
}

// own returns what the getter's own statement would have loaded.
func (g *getter) own(r *Request) ([]assemble.Aggregate, error) {
	if g.found.Root.IsNil() {
		return nil, nil
	}
	if g.owns {
		return []assemble.Aggregate{g.found}, nil
	}
	built, err := assemble.Replay(r.Selection, r.Options, g.found.Payload)
	for i := range built {
		built[i].Payload = g.found.Payload
	}
	return built, err
}

// readForAll answers those of a group that it can.
func readForAll(call *unit.Call, r *Request, group []*getter, leave func()) {
	// A user's conversion may panic on another caller's row. It will do so again for that caller.
	defer func() { _ = recover() }()

	m := r.Selection.Model
	keys := make([]model.Key, len(group))
	for i, g := range group {
		keys[i] = g.key
		keys[i].Stored = g.key.Parts
	}
	cells := m.Lookups(keys)

	// Lazy parts belong to one read's neighbours, so each getter builds those for itself.
	shared := *r
	shared.Options.Keep = m.Root.Key
	hasLazy := r.Options.Group != nil
	if hasLazy {
		shared.Options.Group = &part.Group{}
	}
	hasRepeats := len(cells) < len(group)*len(m.Root.Key)
	shared.Options.Record = hasLazy || hasRepeats || slices.ContainsFunc(group, func(g *getter) bool { return g.wantsRecord })

	start := time.Now()
	byKeys := &backend.Read{Keys: cells, Scope: r.Scope, OnAnswer: leave}
	loaded, err := read(call, &shared, &backend.Batch{Read: byKeys, Audience: backend.PoolOnly})
	if err != nil {
		return
	}
	took := time.Since(start)
	found, ok := byAskedKey(m, loaded, keys)
	if !ok {
		return
	}

	given := make(map[value.Value]bool, len(found))
	for _, g := range group {
		g.found = found[g.key.ID]
		g.owns = !hasLazy && !given[g.key.ID]
		given[g.key.ID] = true
		g.start, g.took = start, took
		if g.found.Root.IsNil() {
			g.answered = len(loaded) == 0 || isExact(m.Root, g.key)
		} else {
			g.answered = g.owns || shared.Options.Record
		}
	}
}

// byAskedKey pairs rows with keys by the cells that the database has matched, since a struct's
// key has been through the user's conversion. It fails unless each row has a key of its own, as asked.
func byAskedKey(m *model.Model, loaded []assemble.Aggregate, keys []model.Key) (map[value.Value]assemble.Aggregate, bool) {
	found := make(map[value.Value]assemble.Aggregate, len(keys))
	for _, k := range keys {
		found[k.ID] = assemble.Aggregate{}
	}
	for _, a := range loaded {
		k := m.KeyOfCells(a.Kept)
		earlier, asked := found[k.ID]
		isRespelled := !slices.Equal(k.Address(), k.Parts)
		if !asked || isRespelled || !earlier.Root.IsNil() {
			return nil, false
		}
		a.Kept = nil
		found[k.ID] = a
	}
	return found, true
}

// isExact reports whether the database finds a key only in a row that Go would call equal. Under
// another, one of the rows that others have asked for may be its own too.
func isExact(root *model.Entity, k model.Key) bool {
	for i, col := range root.Key {
		isInteger := col.Stored.Purpose() == catalog.Int && k.Parts[i].Kind() == value.KindInt
		if !isInteger && col.Stored.Class != catalog.UUID {
			return false
		}
	}
	return true
}
