package granary

import (
	"context"
	"reflect"
	"slices"

	"github.com/granary-go/granary/internal/aggregate/query"
	"github.com/granary-go/granary/internal/caching"
	"github.com/granary-go/granary/internal/core/store"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/values/mem"
)

// Exec runs raw SQL, in the unit if ctx carries one, and returns the number of rows
// that it affected. Placeholders are ? or $1, $2 and so on, on every engine.
// Arguments may have any type that a field can. A slice in an IN list, as in
// "id IN (?)", becomes its elements.
//
// An argument that is a [Query] of this DB stands for the select, in parentheses, of all the
// columns of the roots that it finds, and locks them if it has [ForUpdate] or [SkipLocked]:
//
//	db.Exec(ctx, "UPDATE invoice SET paid = ? WHERE id IN (SELECT id FROM ? AS found)", true, q)
//
// Afterwards the unit reads an aggregate again before it next returns or saves it, if
// the SQL can reach its tables, and merges what has changed with your edits. SQL that
// changes an aggregate should also raise its version, or other writers will not notice.
func (db *DB) Exec(ctx context.Context, sql string, args ...any) (int64, error) {
	return db.core().Raw.Exec(ctx, sql, withSubqueries(args))
}

// anyQuery is a Query of any type.
type anyQuery interface{ subquery() store.Search }

func (q Query[T]) subquery() store.Search { return q.search }

// withSubqueries returns a copy of args that has the search of each Query in its place.
func withSubqueries(args []any) []any {
	args = slices.Clone(args)
	for i, arg := range args {
		q, isQuery := arg.(anyQuery)
		switch {
		case !isQuery:
		case reflect.ValueOf(arg).Kind() == reflect.Pointer && reflect.ValueOf(arg).IsNil():
			args[i] = store.Search{}
		default:
			args[i] = q.subquery()
		}
	}
	return args
}

// Rows is a read model: rows that are decoded into values of R, and not tracked.
// It is immutable, and runs each time that it is asked.
type Rows[R any] struct {
	read    func(ctx context.Context, most int, sharing caching.Sharing, into query.Results) error // most is 0 for all
	sharing caching.Sharing
}

// Select returns the rows of raw SQL, which is written as for [DB.Exec].
//
// R is a single value, or a struct with a field for each column. A column fills
// the field with its name in a `db` tag, or else the one whose name is the same
// but for case and underscores: billing_city fills BillingCity, or Billing.City.
// A field that holds more than one value is read from JSON.
func Select[R any](db *DB, sql string, args ...any) Rows[R] {
	if db == nil {
		return Rows[R]{}
	}
	args = withSubqueries(args)
	return Rows[R]{read: func(ctx context.Context, _ int, sharing caching.Sharing, into query.Results) error {
		return db.core().Raw.Select(ctx, sql, args, sharing, db.core().Shapes.Of(reflect.TypeFor[R]()), into)
	}}
}

// Project returns the roots that q finds as values of the smaller struct R, reading
// only those columns. Each field of R names a field or a column of the root's own
// table, as for [Select].
func Project[R, T any](q Query[T]) Rows[R] {
	return Rows[R]{sharing: q.search.Sharing, read: func(ctx context.Context, most int, sharing caching.Sharing, into query.Results) error {
		search := q.search
		search.Sharing = sharing
		if most > 0 && (!search.Spec.Limited || search.Spec.Limit > most) {
			search.Spec.Limited, search.Spec.Limit = true, most
		}
		return search.Project(ctx, reflect.TypeFor[R](), into)
	}}
}

// All returns the rows.
func (r Rows[R]) All(ctx context.Context) ([]R, error) { return r.first(ctx, 0) }

// One returns the only row, or [ErrNotFound] or [ErrTooMany].
func (r Rows[R]) One(ctx context.Context) (row R, err error) {
	rows, err := r.first(ctx, 2)
	if err == nil {
		err = store.ExactlyOne(len(rows))
	}
	if err != nil {
		return row, err
	}
	return rows[0], nil
}

func (r Rows[R]) first(ctx context.Context, most int) ([]R, error) {
	if r.read == nil {
		return nil, fault.Op("query", fault.New(fault.ErrQuery, "the Rows has no DB; make it with Select or Project"))
	}
	rows := []R{}
	err := r.read(ctx, most, r.sharing, query.Results{
		Reset: func() { rows = rows[:0] },
		Next: func() mem.Ptr {
			if most > 0 && len(rows) == most {
				return mem.Ptr{}
			}
			var zero R
			rows = append(rows, zero)
			return mem.Of(&rows[len(rows)-1])
		},
	})
	if err != nil {
		return nil, err
	}
	return rows, nil
}
