package granary

import (
	"reflect"
	"slices"

	"github.com/granary-go/granary/internal/aggregate/query"
)

// A Selector names a field of T that holds a V. It makes conditions and orders.
type Selector[T, V any] struct{ path string }

// Field returns the selector for a path, which is checked when a query runs. V is
// the field's type, or the type within it: string also fits a *string or a
// sql.Null[string], and a lazy.Ref is selected by its id's type.
//
// Dots lead into embedded values ("billing.country"), across references
// ("customer.name") and into children ("lines.quantity"). A condition on children
// holds if any one of them meets it; for several on the same child, use [Has].
func Field[T, V any](path string) Selector[T, V] { return Selector[T, V]{path} }

// FieldOf is [Field] for the field whose address point returns, so that the compiler checks it:
//
//	FieldOf(func(i *Invoice) *string { return &i.Billing.Country })
//
// Point is called once, with a T of its own whose pointers are set. So it can lead into embedded
// values and single children, and can return a pointer field itself for the type within it. It
// cannot lead into collections or across references; use [Has] or Field there. A query fails with
// [ErrQuery] if what it returns is no mapped field.
func FieldOf[T, V any](point func(*T) *V) Selector[T, V] { return Selector[T, V]{query.PathOf(point)} }

// A Condition is true or false of a T, never unknown as in SQL: NULL equals only
// NULL, and is neither less nor greater than anything. The zero Condition is true.
type Condition[T any] struct{ term query.Term }

func (s Selector[T, V]) test(op query.Op, negated bool, values ...V) Condition[T] {
	return Condition[T]{query.Term{Op: op, Negated: negated, Path: s.path, Type: reflect.TypeFor[V](), Values: reflect.ValueOf(slices.Clone(values))}}
}

// Eq is true where the field equals v.
func (s Selector[T, V]) Eq(v V) Condition[T] { return s.test(query.In, false, v) }

// Ne is true where the field does not equal v, which includes NULL.
func (s Selector[T, V]) Ne(v V) Condition[T] { return s.test(query.In, true, v) }

// Lt is true where the field is less than v.
func (s Selector[T, V]) Lt(v V) Condition[T] { return s.test(query.Less, false, v) }

// Lte is true where the field is at most v.
func (s Selector[T, V]) Lte(v V) Condition[T] { return s.test(query.LessOrEqual, false, v) }

// Gt is true where the field is greater than v.
func (s Selector[T, V]) Gt(v V) Condition[T] { return s.test(query.Greater, false, v) }

// Gte is true where the field is at least v.
func (s Selector[T, V]) Gte(v V) Condition[T] { return s.test(query.GreaterOrEqual, false, v) }

// In is true where the field equals one of values, and so nowhere if there are none.
func (s Selector[T, V]) In(values ...V) Condition[T] { return s.test(query.In, false, values...) }

// IsNull is true where the column is NULL.
func (s Selector[T, V]) IsNull() Condition[T] {
	return Condition[T]{query.Term{Op: query.In, Path: s.path, Type: reflect.TypeFor[V]()}}
}

// IsNotNull is true where the column is not NULL.
func (s Selector[T, V]) IsNotNull() Condition[T] {
	c := s.IsNull()
	c.term.Negated = true
	return c
}

func (s Selector[T, V]) match(p query.Pattern) Condition[T] {
	return Condition[T]{query.Term{Op: query.Match, Path: s.path, Type: reflect.TypeFor[V](), Text: p}}
}

// Contains is true where the field has text in it, exactly as given: no character
// is a wildcard, and case matters. The text may have up to 1,000 bytes.
func (s Selector[T, V]) Contains(text string) Condition[T] { return s.match(query.Pattern{Text: text}) }

// ContainsFold is Contains without regard to case.
func (s Selector[T, V]) ContainsFold(text string) Condition[T] {
	return s.match(query.Pattern{Text: text, Fold: true})
}

// HasPrefix is Contains at the start of the field.
func (s Selector[T, V]) HasPrefix(text string) Condition[T] {
	return s.match(query.Pattern{Text: text, AtStart: true})
}

// HasSuffix is Contains at the end of the field.
func (s Selector[T, V]) HasSuffix(text string) Condition[T] {
	return s.match(query.Pattern{Text: text, AtEnd: true})
}

func terms[T any](conds []Condition[T]) []query.Term {
	out := make([]query.Term, len(conds))
	for i, c := range conds {
		out[i] = c.term
	}
	return out
}

// And is true where all of conds are, and so everywhere if there are none.
func And[T any](conds ...Condition[T]) Condition[T] {
	return Condition[T]{query.Term{Op: query.And, Operands: terms(conds)}}
}

// Or is true where any of conds is, and so nowhere if there are none.
func Or[T any](conds ...Condition[T]) Condition[T] {
	return Condition[T]{query.Term{Op: query.Or, Operands: terms(conds)}}
}

// Not is true wherever c is not.
func Not[T any](c Condition[T]) Condition[T] {
	return Condition[T]{query.Term{Op: query.Not, Operands: []query.Term{c.term}}}
}

// Has is true where path leads to a child or a referenced aggregate, a C, that
// meets all of conds. It chooses roots; their collections still come whole.
//
//	Has[Invoice]("lines", product.Eq("rye"), quantity.Gte(10))
func Has[T, C any](path string, conds ...Condition[C]) Condition[T] {
	return Condition[T]{query.Term{Op: query.Exists, Path: path, Type: reflect.TypeFor[C](), Operands: terms(conds)}}
}

// Raw is a condition in SQL on the columns of T's table, named without a
// qualifier. Its placeholders are as for [DB.Exec]. The SQL must be your own text,
// never a user's, and must give the same answer each time within one statement.
func Raw[T any](sql string, args ...any) Condition[T] {
	return Condition[T]{query.Term{Op: query.Raw, SQL: sql, Args: withSubqueries(args)}}
}

// An Ordering sorts by one column: of T's own table, of a single child, or across a
// reference. NULL comes before every value, on all engines, and so does a child or a
// target that is missing. Text sorts by the column's collation.
type Ordering[T any] struct{ sort query.Sort }

// Asc sorts by the field, from the least.
func (s Selector[T, V]) Asc() Ordering[T] {
	return Ordering[T]{query.Sort{Path: s.path, Type: reflect.TypeFor[V]()}}
}

// Desc sorts by the field, from the greatest.
func (s Selector[T, V]) Desc() Ordering[T] {
	return Ordering[T]{query.Sort{Path: s.path, Type: reflect.TypeFor[V](), Desc: true}}
}
