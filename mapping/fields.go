package mapping

import (
	"cmp"
	"slices"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/values/codec"
	"github.com/granary-go/granary/internal/values/form"
	"github.com/granary-go/granary/internal/values/value"
)

// Column gives the whole name of a field's column. Without it the name comes
// from the field's `db:"name"` tag, or else from the [Naming] rule.
func Column(field, column string) Option {
	return named("Column", column, func(d *model.Declaration) { d.At(field).Column = column })
}

// ColumnType gives the SQL type with which a field's column is created, such as
// "numeric(10,2)". The text goes into the DDL as it is.
func ColumnType(field, sqlType string) Option {
	return named("ColumnType", sqlType, func(d *model.Declaration) { d.At(field).ColumnType = sqlType })
}

// Embed stores a struct's fields in the owner's table, in columns whose names
// start with prefix. A nil pointer is NULL in all of them, and NULL in all of
// them is a nil pointer.
func Embed(field, prefix string) Option {
	return Option{func(d *model.Declaration) { d.At(field).Embed, d.At(field).Prefix = true, prefix }}
}

// JSON stores a field in one column as encoding/json would, and its unexported
// fields too, under their own names. A nil pointer, slice or map is NULL. The
// column is written only when the Go value changes; keys that the type lacks are
// then dropped.
func JSON(field string) Option {
	return Option{func(d *model.Declaration) { d.At(field).JSON = true }}
}

// Ignore leaves a field out, as the tag `db:"-"` does. It is zero after a load.
func Ignore(field string) Option {
	return Option{func(d *model.Declaration) { d.At(field).Ignore = true }}
}

// Convert stores a field of type F, or a pointer to one, as a value of type S.
// The functions must be each other's inverse, and safe for concurrent use.
func Convert[F, S any](field string, to func(F) (S, error), from func(S) (F, error)) Option {
	converter := codec.NewConverter(to, from)
	return Option{func(d *model.Declaration) {
		d.At(field).Converter = converter
		if converter == nil {
			d.Refuse("mapping.Convert(%q) was given a nil function", field)
		}
	}}
}

// Default leaves a column to the database's default when a row is inserted with
// the field zero, and reads the result back. The SQL expression is used only to
// create the column, and goes into the DDL as it is.
func Default(field, sqlExpr string) Option {
	return named("Default", sqlExpr, func(d *model.Declaration) { d.At(field).Default = sqlExpr })
}

// ReadOnly marks fields that the database maintains, such as generated columns.
// They are never written or compared, and are read back after each save.
func ReadOnly(fields ...string) Option {
	return each(fields, func(f *model.FieldDeclaration) { f.ReadOnly = true })
}

// NullAsZero reads NULL as the fields' zero value, where it would be an error.
// The column stays NULL until the field changes.
func NullAsZero(fields ...string) Option {
	return each(fields, func(f *model.FieldDeclaration) { f.NullAsZero = true })
}

// Required refuses to save the fields as NULL, and creates their columns NOT NULL.
// It is what makes a lazy.Ref mandatory.
func Required(fields ...string) Option {
	return each(fields, func(f *model.FieldDeclaration) { f.Required = true })
}

// TimeLayout declares that a column of text, as SQLite has for times, holds them all in UTC and
// in one layout of package time. An index then gives their order. The layout "" is Granary's own,
// which extends that of CURRENT_TIMESTAMP.
//
// Times are written so, and rounded down to what the layout shows. A row in another spelling does
// not load. Where the column has a type for times, the option does nothing.
func TimeLayout(field, layout string) Option {
	layout = cmp.Or(layout, value.TimeLayout)
	return Option{func(d *model.Declaration) {
		if err := form.CheckLayout(layout); err != nil {
			d.Refuse("mapping.TimeLayout: %w", err)
		}
		d.At(field).Layout = layout
	}}
}

// Index declares an index on the columns of some fields, which serves conditions on them,
// HasPrefix on the last, and their order in either direction. In a child, it may also name
// the [Parent] and [Position] columns.
func Index(fields ...string) Option { return index(fields, false) }

// Unique is [Index] for a unique constraint, over the whole table, or with [SoftDelete] over
// the rows that are not marked.
func Unique(fields ...string) Option { return index(fields, true) }

// References declares a foreign key from a field's column to the key of a table, which
// CreateTables makes and CheckSchema looks for. Deletes do not cascade along it. If that key
// has a [Tenant], the foreign key has the tenant too. In [Links], the field is "".
func References(field, table string) Option {
	return named("References", table, func(d *model.Declaration) { d.At(field).References = table })
}

func index(fields []string, unique bool) Option {
	x := model.Index{Names: slices.Clone(fields), Unique: unique}
	return Option{func(d *model.Declaration) {
		if d.Indexes = append(d.Indexes, x); len(x.Names) == 0 || slices.Contains(x.Names, "") {
			d.Refuse("mapping.Index and mapping.Unique need the names of fields")
		}
	}}
}

func each(fields []string, apply func(*model.FieldDeclaration)) Option {
	fields = slices.Clone(fields)
	return Option{func(d *model.Declaration) {
		for _, field := range fields {
			apply(d.At(field))
		}
	}}
}
