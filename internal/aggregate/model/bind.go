package model

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/codec"
	"github.com/granary-go/granary/internal/values/form"
)

// bind gives d's columns their descriptions from the catalog. Named holds them
// by their names in lower case.
func (c *compiler) bind(d *draft, named map[string]*Column) error {
	table := c.catalog[d.Table]
	d.HasTriggers = table.HasTriggers
	d.Redirects = table.Redirects
	d.Ruled = table.Ruled
	for _, col := range d.StoredColumns() {
		stored := table.Column(col.Name)
		if stored == nil {
			var names []string
			for _, other := range table.Columns {
				names = append(names, other.Name)
			}
			use := "mapping.Parent, Position, MapKey or Element"
			if col.Unheld {
				use = "mapping." + roleOptions[col.Role]
			} else if col.Field != "" {
				use = fmt.Sprintf("mapping.Column(%q, ...)", col.Field)
			}
			return schemaMistake(d, "the table %q has no column %q; add it, or name one of %s with %s",
				d.Table.String(), col.Name, strings.Join(names, ", "), use)
		}
		if err := c.place(d, col, *stored); err != nil {
			return err
		}
	}
	d.AllUniques = table.Uniques
	for _, index := range table.Uniques {
		if last := len(index.Columns) - 1; last > 0 && index.Columns[last] == LiveColumn {
			index.Columns = index.Columns[:last]
			index.Partial = true
		}
		u := Unique{Unique: index}
		d.PartialUnique = d.PartialUnique || index.Partial
		for _, name := range index.Columns {
			if col := named[strings.ToLower(name)]; col != nil && col.Mirrors != nil {
				u.On = append(u.On, col.Mirrors)
			} else if col != nil && col.Part == nil && !col.Unheld {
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

// place fits col to the column that it is stored in.
func (c *compiler) place(d *draft, col *Column, stored catalog.Column) error {
	col.fitTo(stored, c.zone)
	if col.ReadOnly || slices.Contains(d.Parent, col) { // no field is written to it
		return nil
	}
	if err := form.Check(col.Codec, &col.Stored.Type); err != nil {
		return fault.Hide(col.Blame(err), fault.ErrSchema)
	}
	return nil
}

func (c *Column) fitTo(stored catalog.Column, zone *time.Location) {
	if c.Unheld {
		c.Codec = unheldCodec(c.Role, &stored.Type)
	}
	c.Stored = stored
	c.Stored.Type = form.WithLayout(form.Column(c.Codec, stored.Type), c.layout)
	at := codec.Place{Column: &c.Stored.Type, Zone: zone}
	c.Codec = c.Codec.At(at)
	c.Form = form.Of(c.Codec, at)
}

// FittedTo returns a copy of a column, from a model without a catalog, as it would be with one.
func (c *Column) FittedTo(stored catalog.Column) *Column {
	fitted := *c
	fitted.fitTo(stored, nil)
	return &fitted
}

func schemaMistake(d *draft, format string, args ...any) error {
	return fault.New(fault.ErrSchema, "%w", d.mistake("", format, args...))
}
