package home

import (
	"slices"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/plan"
	"github.com/granary-go/granary/internal/core/unit"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/values/value"
)

// This file finds what a snapshot does not show of aggregates that are deleted for good: the
// marked children, and all that those own.

// sweeps reports whether a write is such a deletion.
func sweeps(m *model.Model, w *Write) bool { return w.Root.IsNil() && m.HidesChildren() }

// readOwners returns plan.Terms.Owners.
func readOwners(call *unit.Call, m *model.Model, writes []Write, scope []model.Filter) (map[int][]plan.Owner, error) {
	if m.Owners == nil {
		return nil, nil
	}
	keys := make([]model.Key, len(writes))
	for i, w := range writes {
		keys[i] = w.Key.StoredAs(w.Stored.Keys)
	}
	rows := cellSink{}
	read := &backend.Read{Selection: m.Owners, Keys: m.Lookups(keys), Scope: scope, Locked: true, Into: rows}
	if err := call.Run(&backend.Batch{Read: read}); err != nil {
		return nil, err
	}
	owners := map[int][]plan.Owner{}
	for e, cells := range rows {
		for _, row := range cells {
			owners[e.Index] = append(owners[e.Index], ownerOf(e, row))
		}
	}
	return owners, nil
}

func ownerOf(e *model.Entity, row []value.Value) plan.Owner {
	parent := row[:len(e.Parent)]
	identity := slices.Clone(parent[:e.Scope])
	for _, col := range e.Key {
		identity = append(identity, row[e.Lead()+col.Index])
	}
	return plan.Owner{Parent: parent, Identity: identity}
}

// A cellSink keeps the rows of a read as they come.
type cellSink map[*model.Entity][][]value.Value

func (s cellSink) Add(e *model.Entity) []value.Value {
	row := make([]value.Value, e.Width())
	s[e] = append(s[e], row)
	return row
}

func (cellSink) Flush() error { return nil }
