package store

import (
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/aggregate/assemble"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// A key identifies a root, in the form in which its table keeps it.
type key struct {
	parts []value.Value
	id    value.Value // the parts as one comparable value
	valid bool        // false if no row could have it
}

func (c *call) keyOf(parts []value.Value) key {
	k := key{parts: parts, valid: true}
	for i, col := range c.model.Root.Key {
		fitted, err := col.Stored.Comparand(parts[i])
		if err != nil || fitted.IsNull() {
			k.valid = false
		} else {
			parts[i] = fitted
		}
	}
	k.id = value.Tuple(parts)
	return k
}

func (c *call) keyOfID(id mem.Ptr) (key, error) {
	parts, err := c.model.AppendID(nil, id)
	if err != nil {
		return key{}, err
	}
	return c.keyOf(parts), nil
}

func (c *call) keyOfRoot(root mem.Ptr) (key, error) {
	parts, err := model.AppendValues(nil, c.model.Root.Key, root)
	if err != nil {
		return key{}, err
	}
	return c.keyOf(parts), nil
}

func (k key) String() string { return value.Describe(k.parts) }

// folded is the key without what a collation commonly ignores.
func (k key) folded() value.Value {
	parts := slices.Clone(k.parts)
	for i, v := range parts {
		if v.Kind() == value.KindText {
			parts[i] = value.Text(strings.ToLower(strings.TrimRight(v.Str(), " ")))
		}
	}
	return value.Tuple(parts)
}

// flatten returns the valid keys in order and without repeats, one after another.
func flatten(keys []key) []value.Value {
	if len(keys) == 1 && keys[0].valid {
		return keys[0].parts
	}
	keys = slices.DeleteFunc(slices.Clone(keys), func(k key) bool { return !k.valid })
	slices.SortFunc(keys, func(a, b key) int { return slices.CompareFunc(a.parts, b.parts, value.Compare) })
	var cells []value.Value
	for _, k := range slices.CompactFunc(keys, func(a, b key) bool { return a.id == b.id }) {
		cells = append(cells, k.parts...)
	}
	return cells
}

// arrange returns, for each of the keys, its aggregate or the zero Aggregate. The
// database may have found one under a key that only its collation calls equal.
func (c *call) arrange(keys []key, loaded []assemble.Aggregate) ([]assemble.Aggregate, error) {
	if len(keys) == 1 && len(loaded) == 1 {
		return loaded, nil
	}
	exact := make(map[value.Value]int, len(loaded))
	own := make([]key, len(loaded))
	for i, a := range loaded {
		var err error
		if own[i], err = c.keyOfRoot(a.Root); err != nil {
			return nil, err
		}
		exact[own[i].id] = i
	}
	arranged, asked := make([]assemble.Aggregate, len(keys)), make([]bool, len(loaded))
	for i, k := range keys {
		if at, ok := exact[k.id]; ok {
			arranged[i], asked[at] = loaded[at], true
		}
	}
	if !slices.Contains(asked, false) {
		return arranged, nil
	}
	folded := map[value.Value]int{}
	for i := range loaded {
		if !asked[i] {
			folded[own[i].folded()] = i
		}
	}
	for i, k := range keys {
		if at, ok := folded[k.folded()]; ok && arranged[i].Root.IsNil() {
			arranged[i] = loaded[at]
		}
	}
	return arranged, nil
}
