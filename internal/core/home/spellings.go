package home

import (
	"errors"
	"fmt"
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

// storedTwice says that two rows have one key, each in its own spelling.
type storedTwice struct{ key model.Key }

func (e storedTwice) Error() string {
	return fmt.Sprintf("two rows have the key %v, each in its own spelling; delete one", e.key)
}

func (storedTwice) Unwrap() error { return fault.ErrInvalid }

func inAnySpelling(call *unit.Call, r *Request, load keyedLoad) ([]assemble.Aggregate, error) {
	loaded, err := load(call, r, r.Keys)
	if _, twice := errors.AsType[storedTwice](err); twice {
		loaded, err = ownSpellingFirst(call, r, load)
	}
	m := r.Selection.Model
	if err != nil || !m.Root.HasElusiveKey() {
		return loaded, err
	}
	return loaded, fillMissing(r.Keys, loaded, func(missing []model.Key) ([]assemble.Aggregate, error) {
		stored, err := search(call, m, missing)
		if err != nil {
			return nil, err
		}
		return load(call, r, stored)
	})
}

// ownSpellingFirst prefers, of two rows with one key, that which Granary has written.
func ownSpellingFirst(call *unit.Call, r *Request, load keyedLoad) ([]assemble.Aggregate, error) {
	own := slices.Clone(r.Keys)
	for i := range own {
		own[i].Stored = own[i].Address()
	}
	loaded, err := load(call, r, own)
	if err != nil {
		return nil, err
	}
	return loaded, fillMissing(r.Keys, loaded, func(missing []model.Key) ([]assemble.Aggregate, error) { return load(call, r, missing) })
}

// fillMissing puts into loaded what another load finds for the keys that have nothing there.
func fillMissing(keys []model.Key, loaded []assemble.Aggregate, load func([]model.Key) ([]assemble.Aggregate, error)) error {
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
	found, err := load(missing)
	for i := range found {
		loaded[places[i]] = found[i]
	}
	return err
}

// searchedAtOnce keeps a search within every limit on parameters.
const searchedAtOnce = 16

// search compares keys by value. It returns each as it is stored, or else one that is not valid.
func search(call *unit.Call, m *model.Model, keys []model.Key) ([]model.Key, error) {
	found := map[value.Value]model.Key{}
	for some := range slices.Chunk(keys, searchedAtOnce) {
		read := &backend.Read{Selection: m.Keys, Query: query.ByKeys(m.Root, some)}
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
