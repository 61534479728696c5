package model

import (
	"fmt"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/fault"
)

// bind gives d's columns their descriptions from the catalog. Named holds them
// by their names in lower case.
func (c *compiler) bind(d *draft, named map[string]*Column) error {
	table := c.catalog[d.Table]
	d.HasTriggers = table.HasTriggers
	d.Redirects = table.Redirects
	d.Ruled = table.Ruled
	for _, col := range slices.Concat(d.all, d.LazyColumns) {
		stored := table.Column(col.Name)
		if stored == nil {
			var names []string
			for _, other := range table.Columns {
				names = append(names, other.Name)
			}
			use := "mapping.Parent, Position, MapKey or Element"
			if col.Field != "" {
				use = fmt.Sprintf("mapping.Column(%q, ...)", col.Field)
			}
			return schemaMistake(d, "the table %q has no column %q; add it, or name one of %s with %s",
				d.Table.String(), col.Name, strings.Join(names, ", "), use)
		}
		col.Stored = *stored
	}
	for _, index := range table.Uniques {
		u := Unique{Unique: index}
		d.PartialUnique = d.PartialUnique || index.Partial
		for _, name := range index.Columns {
			if col := named[strings.ToLower(name)]; col != nil && col.Mirrors != nil {
				u.On = append(u.On, col.Mirrors)
			} else if col != nil && col.Part == nil {
				u.On = append(u.On, col)
			}
		}
		if len(u.On) == len(index.Columns) {
			d.Uniques = append(d.Uniques, u)
		}
	}
	if d.IsValue() && d.Position != nil { // whatever the table says, that is how its rows are found
		d.Uniques = append(d.Uniques, Unique{On: d.all[:d.Lead()]})
	}
	return nil
}

func schemaMistake(d *draft, format string, args ...any) error {
	return fault.New(fault.ErrSchema, "%w", d.mistake("", format, args...))
}
