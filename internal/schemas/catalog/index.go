package catalog

import (
	"strings"

	"github.com/granary-go/granary/internal/values/value"
)

// Index is the order in which an index has a table's rows.
type Index []IndexColumn

// IndexColumn is one part of that order.
type IndexColumn struct {
	Name      string // "" for anything but a whole column in its own order
	Desc      bool
	NullsHigh bool // NULL is above every value
}

// Is reports whether c is the column with a name.
func (c IndexColumn) Is(name string) bool { return strings.EqualFold(c.Name, name) }

// Indexes collects the rows of schema.Inquiries.Indexes.
type Indexes struct {
	All []Index

	last string // the name of the last of them
}

// Add takes one row.
func (x *Indexes) Add(row []value.Value) error {
	if name := row[0].AsText(); x.All == nil || name != x.last {
		x.All = append(x.All, nil)
		x.last = name
	}
	flags := row[2].Str()
	column := IndexColumn{Name: row[1].Str(), Desc: strings.Contains(flags, "D"), NullsHigh: strings.Contains(flags, "H")}
	x.All[len(x.All)-1] = append(x.All[len(x.All)-1], column)
	return nil
}
