// Package mapping declares how a struct is stored. The struct itself needs no
// tags, methods or exported fields.
//
//	mapping.Of[sales.Invoice, int64]("invoice",
//		mapping.Version("version"),
//		mapping.Embed("billing", "billing_"),
//		mapping.Children("lines", "invoice_line"),
//	)
//
// Every field is stored unless it is ignored. A field that holds one value needs
// no option: Go's basic types and types named after them, time.Time, []byte,
// sql.Null, a type that is both a sql.Scanner and a driver.Valuer, a pointer to
// any of those, and a slice of them. The fields of an anonymous struct count as
// the owner's own. A field of a type from package lazy is mapped as its content is.
//
// Options name a field as Go does, and reach into an embedded value with a dot:
// "billing.country". Nothing is checked until granary.NewRepository, which
// reports a mistake with the type, the field and the remedy.
package mapping

import "github.com/granary-go/granary/internal/aggregate/model"

// Aggregate says how the root type T, identified by ID, is stored with all that
// it owns. It is immutable, and may serve any number of databases.
type Aggregate[T any, ID comparable] model.Sealed

// Of maps T to a table. A table in another schema is "schema.table"; a name that
// itself contains a dot goes in double quotes. Names are quoted in SQL, so their
// case matters where the engine says it does.
func Of[T any, ID comparable](table string, opts ...Option) Aggregate[T, ID] {
	return Aggregate[T, ID](model.Seal(declare(&model.Declaration{Table: table}, opts)))
}

// An Option describes the entity in whose [Of], [Child] or [Children] it stands.
// The zero Option does nothing.
type Option struct{ apply func(*model.Declaration) }

func declare(d *model.Declaration, opts []Option) *model.Declaration {
	for _, opt := range opts {
		if opt.apply != nil {
			opt.apply(d)
		}
	}
	return d
}

// named returns an option that needs a name which is not empty.
func named(option, name string, apply func(*model.Declaration)) Option {
	return Option{func(d *model.Declaration) {
		if name == "" {
			d.Refuse("mapping.%s was given an empty string", option)
		}
		apply(d)
	}}
}

// Key names the fields that identify an entity. The default is the field ID or
// id. A root with several has a struct as its ID, whose fields match them by
// name, or else by position. A child's key need only be unique within its owner.
// Children without a key are values, compared by content; Key with no fields
// makes them so even if they have a field ID.
func Key(fields ...string) Option {
	fields = append([]string{}, fields...)
	return Option{func(d *model.Declaration) { d.Key = fields }}
}

// Generated lets the database assign a key that is zero, or the last field of a
// composite one. A save writes the new key to the struct.
func Generated() Option {
	return Option{func(d *model.Declaration) { d.Generated = true }}
}

// Version names the root's integer field for optimistic locking. A new aggregate
// is stored as version 1, and any change, in a child too, checks the version and
// raises it. Without a version, only Update and ForUpdate prevent lost updates.
func Version(field string) Option {
	return named("Version", field, func(d *model.Declaration) { d.Version = field })
}

// Cached keeps the aggregates that are read by id, with their lazy parts and the
// fact that an id is not stored, in the DB's shared cache if it has one.
func Cached() Option { return Option{func(d *model.Declaration) { d.Cached = true }} }

// CachedIn is [Cached] in one of the cache's named regions.
func CachedIn(region string) Option {
	return named("CachedIn", region, func(d *model.Declaration) { d.Cached, d.Region = true, region })
}

// Naming replaces the rule that makes a column's name from a field's, here and
// in the children. The default is [SnakeCase]. A child's parent column is the
// rule applied to the owner's type name followed by "ID".
func Naming(rule func(field string) string) Option {
	return Option{func(d *model.Declaration) {
		if d.Naming = rule; rule == nil {
			d.Refuse("mapping.Naming was given a nil function")
		}
	}}
}

// SnakeCase is the naming rule that turns CustomerID into customer_id.
func SnakeCase(field string) string { return model.SnakeCase(field) }

// PascalCase is the naming rule that turns customerID into CustomerId.
func PascalCase(field string) string { return model.PascalCase(field) }

// CamelCase is the naming rule that turns CustomerID into customerId.
func CamelCase(field string) string { return model.CamelCase(field) }
