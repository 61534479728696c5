package mapping

import (
	"reflect"
	"slices"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/values/codec"
)

// Overwrite writes no diff. Every save checks and raises the version, writes all
// the root's columns, and deletes and inserts all the children. It is for small
// aggregates whose children nothing else refers to. It needs a [Version].
func Overwrite() Option { return Option{func(d *model.Declaration) { d.Overwrite = true }} }

// Document stores the whole aggregate, unexported fields too, as JSON in one column
// beside its key and its version. It is written only when it has changed.
//
// The indexed fields are also copied to columns of their own, and are the only ones
// that queries can use. Children need no option.
//
// A struct is an object with a member for each field, under the field's own name or
// the one in its `db` tag; `json` tags do not count. A member that has no field is
// passed over, and a field that has no member is zero.
func Document(column string, indexed ...string) Option {
	indexed = slices.Clone(indexed)
	return named("Document", column, func(d *model.Declaration) { d.Document, d.Indexed = column, indexed })
}

// Records stores a domain type D, which may be an interface, as the record R that m
// maps. The record is what is compared and written, and queries name its fields.
//
// The functions must carry the key and the version through in both directions. After
// a save, the fields of the domain value that from then makes differently are set,
// which is how it gets its version and its generated keys. Its other fields stay,
// except within a collection that from makes differently, which is replaced whole.
func Records[D, R any, ID comparable](m Aggregate[R, ID], to func(D) (R, error), from func(R) (D, error)) Aggregate[D, ID] {
	inner := model.Unseal(model.Sealed(m))
	if inner == nil {
		return Aggregate[D, ID]{}
	}
	d := *inner
	if d.Mistakes = slices.Clip(d.Mistakes); to == nil || from == nil || d.Records != nil {
		d.Refuse("mapping.Records needs two functions, and a mapping that is not itself one of records")
	}
	d.Records = &model.Records{Domain: reflect.TypeFor[D](), Record: reflect.TypeFor[R](), To: codec.Untyped(to), From: codec.Untyped(from)}
	return Aggregate[D, ID](model.Seal(&d))
}
