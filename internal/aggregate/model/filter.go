package model

import (
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/value"
)

// Filter is the condition that a column has one of some values, NULL included.
type Filter struct {
	Column  *Column
	Values  []value.Value
	Spelled bool // the values are to be compared as they are stored
	Exact   bool // and as text byte for byte, whatever the column's collation

	// Literals, if it is set, has the SQL of those values that are not NULL. They are Granary's
	// own, and not bound, so that statements can be kept and partial indexes serve them.
	Literals []string
}

// Among returns the filter for the rows in which c loads as one of values. It leaves out
// those that no row can equal.
func (c *Column) Among(values ...value.Value) Filter {
	f := Filter{Column: c, Values: make([]value.Value, 0, len(values)), Spelled: !c.Form.EqualsByValue()}
	for _, v := range values {
		fitted, err := c.Stored.Comparand(v)
		switch {
		case err != nil:
		case f.Spelled && c.Form.Guesses():
			f.Values = append(f.Values, c.Form.Spellings(fitted)...)
		default:
			f.Values = append(f.Values, fitted)
		}
	}
	return f
}

// MayFoldText reports whether c holds strings, and its collation may take different ones for equal.
func (c *Column) MayFoldText() bool {
	return c.Codec.Suits.Class == catalog.Text && (c.Stored.Lenient || c.Stored.Flexible)
}
