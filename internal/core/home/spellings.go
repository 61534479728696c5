package home

import (
	"slices"

	"github.com/granary-go/granary/internal/aggregate/assemble"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/query"
	"github.com/granary-go/granary/internal/core/unit"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/values/value"
)

// This file finds the roots whose keys other software has spelled in its own way.

// A keyedLoad returns an aggregate, or the zero one, for each of keys.
type keyedLoad func(call *unit.Call, r *Request, keys []model.Key) ([]assemble.Aggregate, error)

// StoredTwice returns the error for two rows that have one key, each in its own spelling.
func StoredTwice(k model.Key) error {
	return fault.New(fault.ErrInvalid, "two rows have the key %v, each in its own spelling; remove one with SQL", k)
}

func inAnySpelling(call *unit.Call, r *Request, load keyedLoad) ([]assemble.Aggregate, error) {
	m := r.Selection.Model
	loaded, err := inCommonSpellings(call, r, load)
	if err != nil || !m.Root.HasElusiveKey() {
		return loaded, err
	}
	return loaded, fillMissing(call, r.Keys, loaded, func(missing []model.Key) ([]assemble.Aggregate, error) {
		stored, err := search(call, m, missing, r.Scope)
		if err != nil {
			return nil, err
		}
		return load(call, r, stored)
	})
}

// inCommonSpellings has a plain read try Granary's own spelling first, so that a row which has
// it costs nothing more. Locks must all be taken at once, in one order.
func inCommonSpellings(call *unit.Call, r *Request, load keyedLoad) ([]assemble.Aggregate, error) {
	if r.Lock || r.ToWrite || !r.Selection.Model.Root.GuessesKey() {
		return load(call, r, r.Keys)
	}
	own := slices.Clone(r.Keys)
	for i := range own {
		own[i].Stored = own[i].Address()
	}
	loaded, err := load(call, r, own)
	if err != nil {
		return nil, err
	}
	return loaded, fillMissing(call, r.Keys, loaded, func(missing []model.Key) ([]assemble.Aggregate, error) { return load(call, r, missing) })
}

// fillMissing puts into loaded what another load finds for the keys that have nothing there.
func fillMissing(call *unit.Call, keys []model.Key, loaded []assemble.Aggregate, load func([]model.Key) ([]assemble.Aggregate, error)) error {
	var missing []model.Key
	var places []int
	for i, k := range keys {
		if k.Valid && loaded[i].Root.IsNil() {
			missing = append(missing, k)
			places = append(places, i)
		}
	}
	if len(missing) == 0 {
		return nil
	}
	found, err := loadFurther(call, missing, load)
	for i := range found {
		loaded[places[i]] = found[i]
	}
	return err
}

// loadFurther calls load as a further part of one request, which is no loop to an observer.
func loadFurther(call *unit.Call, keys []model.Key, load func([]model.Key) ([]assemble.Aggregate, error)) ([]assemble.Aggregate, error) {
	continued := call.Continued
	call.Continued = true
	defer func() { call.Continued = continued }()
	return load(keys)
}

// searchedAtOnce keeps a search within every limit on parameters.
const searchedAtOnce = 16

// search compares keys by value. It returns each as it is stored, or else one that is not valid.
func search(call *unit.Call, m *model.Model, keys []model.Key, scope []model.Filter) ([]model.Key, error) {
	found := map[value.Value]model.Key{}
	for some := range slices.Chunk(keys, searchedAtOnce) {
		rows := make([][]value.Value, len(some))
		for i, k := range some {
			rows[i] = k.Parts
		}
		read := &backend.Read{Selection: m.Keys, Query: query.ByValues(m.Root.Key, rows, scope)}
		err := Rows(call, read, func(row []value.Value) error {
			k := m.KeyOfCells(row[:len(m.Root.Key)])
			found[k.ID] = k
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	stored := make([]model.Key, len(keys))
	for i, k := range keys {
		stored[i] = found[k.ID]
	}
	return stored, nil
}
