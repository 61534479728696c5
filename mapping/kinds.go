package mapping

import (
	"reflect"

	"github.com/granary-go/granary/internal/aggregate/model"
)

// OneOf stores a field of an interface type in its owner's table. KindColumn says which of
// the cases it holds, and is NULL for nil. The columns of the cases' fields start with the
// field's name:
//
//	mapping.OneOf("payment", "payment_kind",
//		mapping.Case[Card]("card"),          // payment_number, payment_expiry
//		mapping.Case[*Transfer]("transfer"), // payment_iban
//	)
//
// Within [JSON] or a [Document], kindColumn names a member of the object, and field may
// also be, or lead through, a slice or a map. The cases then hold for every value of that
// interface type in the JSON.
func OneOf(field, kindColumn string, cases ...Option) Option {
	u, mistakes := union("OneOf", field, kindColumn, cases)
	return Option{func(d *model.Declaration) {
		d.Unions = append(d.Unions, u)
		d.Mistakes = append(d.Mistakes, mistakes...)
	}}
}

// Kinds is [OneOf] for the children of a [Child] or [Children] that are themselves of an
// interface type. Their columns have no prefix. If they have a key, every case must have it.
// If not, they may be nil, unless Required("") stands beside it.
func Kinds(kindColumn string, cases ...Option) Option {
	u, mistakes := union("Kinds", "", kindColumn, cases)
	return Option{func(d *model.Declaration) {
		if d.Kinds != nil {
			d.Refuse("mapping.Kinds is given twice; list all the cases in one")
		}
		d.Kinds = u
		d.Mistakes = append(d.Mistakes, mistakes...)
	}}
}

// Case says, in a [OneOf] or [Kinds], that the type C is stored as kind. C is a struct or a
// pointer to one. Its opts are those about fields, children and indexes, with paths from C.
//
// The columns of the other cases are NULL. Cases share a column that has the same name in
// them, for which their fields must have the same type and options.
func Case[C any](kind string, opts ...Option) Option {
	c := &model.CaseDeclaration{Kind: kind, Type: reflect.TypeFor[C](), Options: declare(&model.Declaration{}, opts)}
	return named("Case", kind, func(d *model.Declaration) { d.Cases = append(d.Cases, c) })
}

func union(option, field, kindColumn string, cases []Option) (*model.UnionDeclaration, []error) {
	listed := declare(&model.Declaration{}, cases)
	if !reflect.DeepEqual(listed, &model.Declaration{Cases: listed.Cases, Mistakes: listed.Mistakes}) {
		listed.Refuse("mapping.%s takes nothing but cases; move its other options into a mapping.Case, or out", option)
	}
	if kindColumn == "" {
		listed.Refuse("mapping.%s was given an empty string", option)
	}
	return &model.UnionDeclaration{Field: field, Column: kindColumn, Cases: listed.Cases}, listed.Mistakes
}
