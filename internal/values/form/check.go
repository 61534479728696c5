package form

import (
	"fmt"
	"slices"
	"time"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/codec"
	"github.com/granary-go/granary/internal/values/value"
)

// Check returns an error if the column cannot give back the values of a codec.
func Check(c *codec.Codec, column *catalog.Type) error {
	if works(c, column) {
		return checkLayoutIn(column)
	}
	return fmt.Errorf("a %v cannot be kept in a column of type %s; change one of the two, or add mapping.Convert to and from %s",
		c.Type, column.SQL, stand(column))
}

// stand names a Go type that works in a column.
func stand(column *catalog.Type) string {
	switch column.Class {
	case catalog.Bool:
		return "bool"
	case catalog.Int:
		return "int64"
	case catalog.Float32, catalog.Float64:
		return "float64"
	case catalog.Time, catalog.Date:
		return "time.Time"
	case catalog.Bytes:
		return "[]byte"
	default:
		return "string"
	}
}

func works(c *codec.Codec, column *catalog.Type) bool {
	field := c.Suits.Class
	isAnyText := field == catalog.Text && c.Suits.Meant == catalog.Any || field == catalog.Bytes && c.Suits.Length == 0
	switch {
	case isAnyText:
		return true
	case len(column.Labels) > 0:
		return slices.ContainsFunc(column.Labels, func(label string) bool { return reads(c, label) })
	case column.Flexible && (column.Class == catalog.Int || column.Class == catalog.Float64):
		return field == catalog.Bool || field.IsNumeric()
	case column.Flexible, column.Class == catalog.Any:
		return true
	case column.Purpose() == catalog.JSON:
		return field == catalog.JSON || field == catalog.Array || field == catalog.Bool || field.IsNumeric()
	case holdsText(column):
		return hasRoom(c, column)
	case c.IsID():
		return column.Class == catalog.UUID || column.Purpose() == catalog.Other
	case field == catalog.Array && column.Class == catalog.Array:
		return column.Element == nil || elementWorks(c.Element, column.Element)
	case c.IsDuration() && isForDurations(column):
		return true
	}
	return worksInTyped(&c.Suits, column)
}

func reads(c *codec.Codec, text string) bool {
	_, err := c.Decode(value.Text(text))
	return err == nil
}

// hasRoom reports whether a column of text or bytes is long enough, and pads nothing.
func hasRoom(c *codec.Codec, column *catalog.Type) bool {
	switch {
	case column.Length == 0:
		return true
	case c.IsID():
		zero, err := c.Core().Decode(value.Bytes(string(make([]byte, 16))))
		return err != nil || keeps(c.Core(), zero, column)
	case c.Suits.Class == catalog.Bytes:
		return column.Length == c.Suits.Length || !column.Fixed && column.Length > c.Suits.Length
	case c.Suits.Class == catalog.Time:
		return !column.Fixed && column.Length >= len(time.DateOnly)
	}
	return !column.Fixed
}

func keeps(c *codec.Codec, x any, column *catalog.Type) bool {
	v, err := c.Encode(x)
	if err != nil {
		return true // it has no sample to go by
	}
	_, err = column.Fit(v)
	return err == nil
}

func elementWorks(c *codec.Codec, column *catalog.Type) bool {
	if column.Class == catalog.Bytes {
		return c.Suits.Class == catalog.Bytes || c.Suits.Class == catalog.Text || c.IsID()
	}
	return column.Meant != catalog.Money && works(c, column) || c.Suits.Class == catalog.Text
}

// typedHomes lists what a column may be for, other than text, if it is to hold a class of field.
var typedHomes = map[catalog.Class][]catalog.Class{
	catalog.Bool:    {catalog.Bool, catalog.Int, catalog.Float32, catalog.Float64, catalog.Decimal, catalog.BitString},
	catalog.Int:     {catalog.Bool, catalog.Int, catalog.Float32, catalog.Float64, catalog.Decimal, catalog.BitString, catalog.Money, catalog.Year},
	catalog.Float32: {catalog.Int, catalog.Float32, catalog.Float64, catalog.Decimal, catalog.Money, catalog.Year},
	catalog.Float64: {catalog.Int, catalog.Float32, catalog.Float64, catalog.Decimal, catalog.Money, catalog.Year},
	catalog.Decimal: {catalog.Int, catalog.Float32, catalog.Float64, catalog.Decimal, catalog.Money, catalog.Year, catalog.Other},
	catalog.Time:    {catalog.Time, catalog.Date},
	catalog.Text:    {catalog.Interval, catalog.Clock},

	// An extension's type, such as a vector, may take these as text.
	catalog.Bytes: {catalog.Other},
	catalog.JSON:  {catalog.Other},
	catalog.Array: {catalog.Other},
}

func worksInTyped(field, column *catalog.Type) bool {
	purpose := column.Purpose()
	switch {
	case purpose == catalog.BitString && (!column.Fixed || column.Length > 64):
		return false
	case purpose == catalog.Int && column.Class == catalog.Other:
		return field.Class == catalog.Int
	}
	return slices.Contains(typedHomes[field.Class], purpose)
}

// Column returns a column's type as it must be read and written for a codec, which has no
// place yet.
func Column(c *codec.Codec, t catalog.Type) catalog.Type {
	holdsTimes := t.Element != nil && (t.Element.Class == catalog.Time || t.Element.Class == catalog.Date)
	switch {
	case t.Meant == catalog.Money && c.Suits.Class.IsNumeric(): // its text depends on the locale
		t.Class = catalog.Decimal
		t.ReadBy = `"numeric"`
	case holdsTimes && c.Element != nil && c.Element.Suits.Class == catalog.Time: // its text depends on DateStyle
		t.ReadBy = "to_json"
	}
	return t
}
