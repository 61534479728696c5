package importer

import (
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/schemas/catalog"
)

var elements = map[string]string{
	"boolean[]": "bool", "smallint[]": "int16", "integer[]": "int32", "bigint[]": "int64", "real[]": "float32", "double precision[]": "float64",
}

// says reports whether a column's declared type has one of the words in it.
func says(c *catalog.Column, words ...string) bool {
	declared := strings.ToLower(c.SQL)
	return slices.ContainsFunc(words, func(word string) bool { return strings.Contains(declared, word) })
}

func isBool(c *catalog.Column) bool {
	byName := c.Class == catalog.Number && says(c, "bool")
	isFlag := c.Class == catalog.Int && c.Bits == 8 && deletionFlags.names(c.Name)
	return c.Class == catalog.Bool || strings.EqualFold(c.SQL, "tinyint(1)") || byName || isFlag
}

// isTime reports whether a column has a date with a time of day.
func isTime(c *catalog.Column) bool {
	byName := c.Class == catalog.Number && says(c, "datetime", "timestamp")
	return c.Class == catalog.Time || byName
}

// keyType returns the type for a key's values, which is comparable.
func keyType(c *catalog.Column) string {
	switch {
	case isBool(c):
		return "bool"
	case c.Class == catalog.Int && c.Unsigned && c.Bits == 64:
		return "uint64"
	case c.Class == catalog.Int:
		return "int64"
	case c.Class == catalog.Float32:
		return "float32"
	case c.Class == catalog.Float64:
		return "float64"
	case c.Class == catalog.Time, c.Class == catalog.Date:
		return "time.Time"
	}
	return "string" // on SQLite, a time too: only its own spelling finds the row
}

// goType returns the type for the values of a column that is no key, or "" if there is none, and
// what the user should be told.
func goType(c *catalog.Column) (name, remark string) {
	element := elements[strings.ToLower(c.SQL)]
	switch {
	case keyType(c) != "string":
		return keyType(c), ""
	case c.Class == catalog.Number && says(c, "date", "timestamp"):
		return "time.Time", ""
	case c.Class == catalog.Decimal, c.Class == catalog.Number && says(c, "num", "dec", "money"):
		return "decimal.Decimal", ""
	case c.Class == catalog.Bytes, says(c, "blob", "binary"):
		return "[]byte", ""
	case c.Class == catalog.Array && element != "":
		return "[]" + element, ""
	case c.Class == catalog.Array:
		return "[]string", ""
	case c.Class == catalog.Other && c.ReadAs == "" && says(c, "geom", "point", "polygon", "linestring", "vector"):
		return "", "is left out: no Go type is known for it"
	case c.Class == catalog.Other, c.Class == catalog.Any, c.Class == catalog.Number:
		return "string", "is exchanged as text; mapping.Convert can give it a better type"
	}
	return "string", ""
}
