package mapping

import (
	"slices"

	"github.com/granary-go/granary/internal/aggregate/model"
)

// Child stores one owned entity, a C or a *C, in a table of its own. It needs no
// key. A missing row is a nil pointer or a zero C.
func Child(field, table string, opts ...Option) Option {
	return owned(model.Declaration{Form: model.Child, Field: field, Table: table}, opts)
}

// Children stores owned entities in a table of their own: a []C, a []*C, or a map
// of either. C may also be a single value, such as a string. Children are loaded
// in key order unless they have a [Position]. None is a nil slice or an empty map.
//
// If C is the owner's own type and table is the owner's table, the field is a
// tree. Every level is mapped like the top, and opts need only its [Parent]. The
// rows at the top are those whose parent is NULL.
func Children(field, table string, opts ...Option) Option {
	return owned(model.Declaration{Form: model.Children, Field: field, Table: table}, opts)
}

// Links stores a slice of other aggregates' ids in a join table, whose ownColumn
// points to the owner. The ids are a set, loaded in ascending order unless opts
// has a [Position]. Saving never touches the aggregates that they identify.
func Links(field, table, ownColumn, otherColumn string, opts ...Option) Option {
	return owned(model.Declaration{Form: model.Links, Field: field, Table: table},
		append([]Option{Parent(ownColumn), Element(otherColumn)}, opts...))
}

func owned(base model.Declaration, opts []Option) Option {
	child := declare(&base, opts)
	return Option{func(d *model.Declaration) { d.Children = append(d.Children, child) }}
}

// Parent names the columns of a child's table that point to its owner, one for
// each field of the owner's key. The default is the owner's type name, then
// "_id"; for a composite key, the type name and each field's name.
//
// If the owner is itself a child, and the table also has the owner's own parent
// columns as NOT NULL, they are filled and matched too. They may be listed here,
// first, if their names differ. A [Tenant] in the root's key may be left out if
// its column has the same name in both tables.
func Parent(columns ...string) Option {
	columns = slices.Clone(columns)
	return Option{func(d *model.Declaration) { d.Parent = columns }}
}

// Position stores the order of a slice in an integer column, for which the child
// has no field. Positions start at 0 and ascend. They may have gaps, because a
// save renumbers as few rows as it can.
func Position(column string) Option {
	return named("Position", column, func(d *model.Declaration) { d.Position = column })
}

// MapKey names the column that holds the key of a map of children. If it is the
// column of one of the child's fields, that field must equal the map's key. The
// default is the child's own key if that has the right type, and otherwise a
// column "map_key".
func MapKey(column string) Option {
	return named("MapKey", column, func(d *model.Declaration) { d.MapKey = column })
}

// Element names the column of children that are single values. The default is
// "value".
func Element(column string) Option {
	return named("Element", column, func(d *model.Declaration) { d.Element = column })
}
