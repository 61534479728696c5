package model

import (
	"cmp"
	"slices"

	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// Key identifies a root, in the form in which Granary would write it.
type Key struct {
	Parts []value.Value
	ID    value.Value // the parts as one comparable value
	Valid bool        // false if no row could have it

	// Stored is how a row has the parts, if that is known and may be otherwise.
	Stored []value.Value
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

// KeyOfCells returns the key of a loaded row.
func (m *Model) KeyOfCells(cells []value.Value) Key {
	parts := slices.Clone(cells)
	var stored []value.Value
	for i, col := range m.Root.Key {
		address := col.Address(cells[i])
		if address.IsNull() {
			continue
		}
		if stored == nil {
			stored = make([]value.Value, len(cells))
		}
		stored[i] = address
		parts[i] = col.rewritten(cells[i])
	}
	return m.KeyOf(parts).StoredAs(stored)
}

// StoredAs returns k for a row that has the given parts, but for those that are NULL. Without
// any it returns k.
func (k Key) StoredAs(parts []value.Value) Key {
	if parts == nil {
		return k
	}
	k.Stored = slices.Clone(k.Parts)
	for i, v := range parts {
		k.Stored[i] = cmp.Or(v, k.Parts[i])
	}
	k.Valid = true
	return k
}

// Address returns the values that find the key's row.
func (k Key) Address() []value.Value {
	if k.Stored != nil {
		return k.Stored
	}
	return k.Parts
}

// KeyOfID returns the key that the ID at id stands for. The tenant counts only if it is part of the key.
func (m *Model) KeyOfID(id mem.Ptr, tenant value.Value) (Key, error) {
	parts, err := m.AppendID(make([]value.Value, 0, len(m.Root.Key)), id)
	if err != nil {
		return Key{}, err
	}
	if m.Root.TenantIsKey() {
		parts = slices.Insert(parts, slices.Index(m.Root.Key, m.Root.Tenant), tenant)
	}
	return m.KeyOf(parts), nil
}

// IDOf returns the values that a key has in the IDColumns, as one.
func (m *Model) IDOf(k Key) value.Value {
	if !m.Root.TenantIsKey() {
		return k.ID
	}
	at := slices.Index(m.Root.Key, m.Root.Tenant)
	return value.Tuple(slices.Concat(k.Parts[:at], k.Parts[at+1:]))
}

// KeyOfRoot returns the key that the struct at root has now.
func (m *Model) KeyOfRoot(root mem.Ptr) (Key, error) {
	parts, err := AppendValues(nil, m.Root.Key, root)
	if err != nil {
		return Key{}, err
	}
	return m.KeyOf(parts), nil
}

// HasLenientKey reports whether only the database knows which keys are equal.
func (e *Entity) HasLenientKey() bool {
	return slices.ContainsFunc(e.Key, func(c *Column) bool { return c.Stored.Lenient })
}

func (k Key) String() string { return value.Describe(k.Parts) }

// Lookups returns what to look for in the table to find the valid keys, one row's values after
// another, in order and without repeats. Where a spelling is not known it has the common ones.
func (m *Model) Lookups(keys []Key) []value.Value {
	guesses := m.Root.GuessesKey()
	if len(keys) == 1 && keys[0].Valid && !guesses {
		return keys[0].Address()
	}
	rows := make([][]value.Value, 0, len(keys))
	for _, k := range keys {
		switch {
		case !k.Valid:
		case guesses && k.Stored == nil:
			rows = append(rows, m.Root.Spellings(k.Parts)...)
		default:
			rows = append(rows, k.Address())
		}
	}
	slices.SortFunc(rows, func(a, b []value.Value) int { return slices.CompareFunc(a, b, value.Compare) })
	return slices.Concat(slices.CompactFunc(rows, slices.Equal)...)
}

// GuessesKey reports whether a key of e may have several Spellings.
func (e *Entity) GuessesKey() bool {
	return slices.ContainsFunc(e.Key, func(c *Column) bool { return c.Form.Guesses() })
}

// HasElusiveKey reports whether a key of e may be stored in a way that is not among its Spellings,
// and that a search by value finds with the help of an index.
func (e *Entity) HasElusiveKey() bool {
	return slices.ContainsFunc(e.Key, func(c *Column) bool { return c.Form.Elusive })
}

// Spellings returns the common ways to store a key of e, that which it has first.
func (e *Entity) Spellings(parts []value.Value) [][]value.Value {
	rows := [][]value.Value{parts}
	for i, col := range e.Key {
		known := rows
		for _, other := range col.Form.Spellings(parts[i])[1:] {
			for _, row := range known {
				row = slices.Clone(row)
				row[i] = other
				rows = append(rows, row)
			}
		}
	}
	return rows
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
