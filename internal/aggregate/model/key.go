package model

import (
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// Key identifies a root, in the form in which its table keeps it.
type Key struct {
	Parts []value.Value
	ID    value.Value // the parts as one comparable value
	Valid bool        // false if no row could have it
}

// KeyOf returns the key with the given parts. It overwrites and keeps them.
func (m *Model) KeyOf(parts []value.Value) Key {
	k := Key{Parts: parts, Valid: true}
	for i, col := range m.Root.Key {
		fitted, err := col.Stored.Comparand(parts[i])
		if err != nil || fitted.IsNull() {
			k.Valid = false
			continue
		}
		parts[i] = fitted
	}
	k.ID = value.Tuple(parts)
	return k
}

// KeyOfID returns the key that the ID at id stands for.
func (m *Model) KeyOfID(id mem.Ptr) (Key, error) {
	parts, err := m.AppendID(nil, id)
	if err != nil {
		return Key{}, err
	}
	return m.KeyOf(parts), nil
}

// KeyOfRoot returns the key that the struct at root has now.
func (m *Model) KeyOfRoot(root mem.Ptr) (Key, error) {
	parts, err := AppendValues(nil, m.Root.Key, root)
	if err != nil {
		return Key{}, err
	}
	return m.KeyOf(parts), nil
}

func (k Key) String() string { return value.Describe(k.Parts) }

// Folded returns the key without what a collation commonly ignores.
func (k Key) Folded() value.Value {
	parts := slices.Clone(k.Parts)
	for i, v := range parts {
		if v.Kind() == value.KindText {
			parts[i] = value.Text(strings.ToLower(strings.TrimRight(v.Str(), " ")))
		}
	}
	return value.Tuple(parts)
}

// FlattenKeys returns the parts of the valid keys, in order and without repeats.
func FlattenKeys(keys []Key) []value.Value {
	if len(keys) == 1 && keys[0].Valid {
		return keys[0].Parts
	}
	keys = slices.DeleteFunc(slices.Clone(keys), func(k Key) bool { return !k.Valid })
	slices.SortFunc(keys, func(a, b Key) int { return slices.CompareFunc(a.Parts, b.Parts, value.Compare) })
	keys = slices.CompactFunc(keys, func(a, b Key) bool { return a.ID == b.ID })
	var cells []value.Value
	for _, k := range keys {
		cells = append(cells, k.Parts...)
	}
	return cells
}

// DistinctKeys returns keys without repeats, and where each of them is in that. The
// places are nil for a single key.
func DistinctKeys(keys []Key) (distinct []Key, places []int) {
	if len(keys) == 1 {
		return keys, nil
	}
	index := make(map[value.Value]int, len(keys))
	for _, k := range keys {
		if _, ok := index[k.ID]; !ok {
			index[k.ID] = len(distinct)
			distinct = append(distinct, k)
		}
		places = append(places, index[k.ID])
	}
	return distinct, places
}
