package model

import (
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/value"
)

// This file has soft deletion: the mark of a deleted row, and the filter for the others.

// LiveColumn is computed, on an engine without partial indexes, to be 1 in the rows that are
// not marked and NULL in the others. A unique index that ends in it holds among the first.
const LiveColumn = "granary_live"

// Shown returns what the rows of a child must meet to be part of their aggregate. Which roots
// are shown is for a call's scope to say.
func (e *Entity) Shown() []Filter {
	if e.Owner == nil {
		return nil
	}
	return e.Live
}

// HidesChildren reports whether the aggregate can have rows that no load shows.
func (m *Model) HidesChildren() bool {
	return slices.ContainsFunc(m.Entities, func(e *Entity) bool { return e.Shown() != nil })
}

// MarkedKeepKeys reports whether a marked row of a child keeps a new one from having its key.
func (e *Entity) MarkedKeepKeys() bool {
	identity := e.Identity()
	isOther := func(col *Column) bool { return !slices.Contains(identity, col) }
	return slices.ContainsFunc(e.Uniques, func(u Unique) bool { return !u.Partial && !slices.ContainsFunc(u.On, isOther) })
}

// Owned is how to find, in a table below a child, the rows that one row of that child owns.
type Owned struct {
	Entity *Entity
	Match  []*Column // they repeat the end of that row's identity
}

// Replaceable returns all that a marked row of e can own, the deepest first, and whether a new row
// may take its place. It may not unless its identity is sure to find all of that, and nothing
// of another aggregate. The key of a node in a tree does neither.
func (e *Entity) Replaceable() (below []Owned, ok bool) {
	if e.Shown() == nil || e.Recursive || e.Lower() != nil || !e.MarkedKeepKeys() {
		return nil, false
	}
	for _, child := range e.OwnTables() {
		below, ok = appendOwned(below, child, child.Parent)
		if !ok {
			return nil, false
		}
	}
	return below, true
}

func appendOwned(below []Owned, e *Entity, match []*Column) (_ []Owned, ok bool) {
	for _, child := range e.OwnTables() {
		if child == e { // the lower levels of a tree have been met
			continue
		}
		var repeated []*Column
		for _, col := range match {
			repeated = append(repeated, child.repeating(col))
		}
		if slices.Contains(repeated, nil) {
			return nil, false
		}
		below, ok = appendOwned(below, child, repeated)
		if !ok {
			return nil, false
		}
	}
	return append(below, Owned{Entity: e, Match: match}), true
}

// owners returns the selection of the children that own others, or nil if there are none.
func (m *Model) owners() *Selection {
	parts := slices.DeleteFunc(slices.Clone(m.Entities[1:]), (*Entity).IsLeaf)
	if len(parts) == 0 {
		return nil
	}
	return m.selection(m.Stamp, parts)
}

// MarkAsExtra returns the root's mark as a column to read after all the others.
func (m *Model) MarkAsExtra() *Column {
	extra := m.Root.Mark.KeepingNull()
	extra.Index = len(m.Root.Columns)
	return extra
}

// Unmarked returns what a mark is set to in a row that is not deleted.
func (c *Column) Unmarked() (value.Value, error) {
	if c.Codec.Suits.Class != catalog.Bool {
		return value.Null, nil
	}
	return c.truth(false)
}

// Marks reports whether a value of a mark says that its row is deleted.
func (c *Column) Marks(v value.Value) bool {
	if v.IsNull() {
		return false
	}
	if c.Codec.Suits.Class == catalog.Bool {
		set, err := v.AsBool()
		return set || err != nil
	}
	readsNullAsZero := c.Codec.ZeroForNull && !c.keepsNull
	return !readsNullAsZero || v != c.rewritten(value.Null)
}

// truth returns a boolean as c's field would give it.
func (c *Column) truth(b bool) (value.Value, error) {
	v := value.Bool(b)
	if c.Stored.Purpose() == catalog.BitString {
		v = value.Text(value.Int(v.Num()).AsText())
	}
	return c.Fit(c.rewritten(v))
}

// holdsTruths reports whether a mark that no field holds is a boolean, and not a time.
func holdsTruths(t *catalog.Type) bool {
	declared := strings.ToUpper(t.SQL)
	return t.Class == catalog.Bool || t.Class == catalog.Int || t.Purpose() == catalog.BitString || strings.HasPrefix(declared, "BOOL")
}

// checkMark refuses soft deletion where a marked row could not stay.
func checkMark(d *draft) error {
	switch {
	case d.Mark == nil:
	case d.IsValue():
		return d.mistake("", "a child without a key cannot have SoftDelete; name its key with mapping.Key")
	case d.Owner != nil && d.Owner.Owner != nil && d.Owner.Mark == nil:
		return d.mistake("", "it has SoftDelete, and a removed %s would take its rows along for good; give that SoftDelete too", d.Owner.Name)
	}
	return nil
}

// live gives d the filter for its rows that are not marked, once its columns are fitted.
func (c *compiler) live(d *draft) error {
	if d.Mark == nil || c.showsMarked {
		return nil
	}
	if d.Owner != nil && !d.IsLeaf() && len(d.Uniques) > 0 && !d.MarkedKeepKeys() {
		return schemaMistake(d, "a new row of the table %q could have the key of a marked one, and would get its children; make that key unique over all rows", d.Table.String())
	}
	if d.Mark.Codec.Suits.Class != catalog.Bool && d.Mark.Stored.NotNull {
		return schemaMistake(d, "the column %q of the table %q is NOT NULL, and SoftDelete needs NULL in the rows that are not deleted; drop that constraint",
			d.Mark.Name, d.Table.String())
	}
	f, err := d.Mark.LiveFilter()
	d.Live = []Filter{f}
	return err
}

// LiveFilter returns the filter for the rows in which a mark is not set.
func (c *Column) LiveFilter() (Filter, error) {
	f := Filter{Column: c.KeepingNull(), Spelled: true, Literals: []string{}}
	unmarked, err := c.Unmarked()
	if unmarked.IsNull() || err != nil {
		f.Values = []value.Value{value.Null}
		return f, err
	}
	f.Values = c.Form.Spellings(unmarked)
	for _, v := range f.Values {
		f.Literals = append(f.Literals, literal(v, &c.Stored.Type))
	}
	mayBeNull := c.Stored.HasNulls()
	if c.Stored.Name == "" { // the column is yet to be made, as its field needs it
		mayBeNull = c.Nullable()
	}
	if mayBeNull {
		f.Values = append(f.Values, value.Null)
	}
	return f, nil
}

// literal returns the SQL of one of the spellings of false, none of which needs escaping.
func literal(v value.Value, column *catalog.Type) string {
	switch {
	case v.Kind() == value.KindBool:
		return "FALSE"
	case column.Purpose() == catalog.BitString:
		return "B'" + v.AsText() + "'"
	case v.IsStr():
		return "'" + v.Str() + "'"
	}
	return v.AsText()
}
