package granary

import (
	"context"
	"errors"
	"iter"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/aggregate/query"
	"github.com/granary-go/granary/internal/core/store"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/sqlwatch"
)

// Query finds aggregates by their stored state. It is immutable: each method that
// returns a Query leaves its receiver as it was. Mistakes in it are reported when
// it runs, as [ErrQuery].
//
// Every order ends with the key, ascending, so results never tie. Limits count
// roots, and collections always come whole. Within a unit, an aggregate that is
// already loaded is returned as it is, with your edits.
type Query[T any] struct{ search store.Search }

// Query returns the query for all the repository's aggregates.
func (r *Repository[T, ID]) Query() Query[T] {
	return Query[T]{store.Search{Store: r.store, How: r.reading}}
}

// Where adds conditions, all of which must hold.
func (q Query[T]) Where(conds ...Condition[T]) Query[T] {
	q.search.Spec.Where = slices.Concat(q.search.Spec.Where, terms(conds))
	return q
}

// OrderBy adds to the order.
func (q Query[T]) OrderBy(orders ...Ordering[T]) Query[T] {
	for _, o := range orders {
		q.search.Spec.Order = append(slices.Clip(q.search.Spec.Order), o.sort)
	}
	return q
}

// OrderByName adds an order that may come from a request, such as "-total,id": the
// names of fields or columns, separated by commas, each with a minus for descending.
// They are checked against the mapping. The empty string adds nothing.
//
// An order shows something of a column's values, and a cursor contains them. If a
// column is secret, check the names against a list of your own first.
func (q Query[T]) OrderByName(names string) Query[T] {
	const most = 32 // the rest stays one name, which is refused
	for _, name := range strings.SplitN(names, ",", most) {
		if name = strings.TrimSpace(name); name != "" {
			path, desc := strings.CutPrefix(name, "-")
			q = q.OrderBy(Ordering[T]{query.Sort{Path: path, Desc: desc}})
		}
	}
	return q
}

// AllowOrderBy lets OrderByName sort by paths that lead to other tables, such as "customer.name".
// Without it, names reach only the columns of the root's own table.
func (q Query[T]) AllowOrderBy(paths ...string) Query[T] {
	q.search.Spec.Allowed = slices.Concat(q.search.Spec.Allowed, paths)
	return q
}

// Limit finds at most n aggregates. For Page and InBatches it is the size of each page.
func (q Query[T]) Limit(n int) Query[T] {
	q.search.Spec.Limited, q.search.Spec.Limit = true, n
	return q
}

// Offset skips the first n aggregates.
func (q Query[T]) Offset(n int) Query[T] {
	q.search.Spec.Offset = n
	return q
}

// With adds options, as [Repository.With] does.
func (q Query[T]) With(opts ...ReadOption) Query[T] {
	Combine(opts...).apply(&q.search.How)
	return q
}

// All returns the aggregates.
func (q Query[T]) All(ctx context.Context) ([]*T, error) {
	roots, err := q.search.All(ctx)
	if err != nil {
		return nil, err
	}
	return typed[T](roots), nil
}

// AllWithTotal returns All and Count, for paging by offset. It counts, in a second
// statement, only if the page does not show the total.
func (q Query[T]) AllWithTotal(ctx context.Context) (items []*T, total int, err error) {
	items, err = q.All(ctx)
	spec := q.search.Spec
	if err != nil || (!spec.Limited || len(items) < spec.Limit) && (len(items) > 0 || spec.Offset == 0) {
		return items, spec.Offset + len(items), err
	}
	total, err = q.Count(ctx)
	return items, total, err
}

// One returns the only aggregate, or [ErrNotFound] or [ErrTooMany]. For the first
// of many, add Limit(1).
func (q Query[T]) One(ctx context.Context) (*T, error) {
	root, err := q.search.One(ctx)
	return mem.As[T](root), err
}

// Count returns how many aggregates meet the conditions, whatever the limit and
// the offset.
func (q Query[T]) Count(ctx context.Context) (int, error) { return q.search.Count(ctx) }

// Exists reports whether Count would be above zero.
func (q Query[T]) Exists(ctx context.Context) (bool, error) { return q.search.Exists(ctx) }

// Page is one page of a query's aggregates.
type Page[T any] struct {
	Items []*T
	Next  string // the cursor of the following page, or "" at the end
	Prev  string // the cursor of the page before, or "" on the first
}

// Page returns the page that a cursor leads to; "" is the first. Its size is the
// limit, or 100. Paging by cursor does not slow down with the page's number, and
// yields each aggregate once even while others are added and deleted.
//
// A cursor is safe in a URL. It holds one aggregate's values for the order,
// checked but not encrypted, and fits only queries with that order. If nothing is left
// where it leads, the page is empty, and has the cursor for the way back.
func (q Query[T]) Page(ctx context.Context, cursor string) (Page[T], error) {
	p, around, err := q.search.Page(ctx, cursor)
	if err != nil {
		return Page[T]{}, err
	}
	return Page[T]{Items: typed[T](p.Values), Next: around.Next, Prev: around.Prev}, nil
}

// Iter yields the aggregates, reading 500 at a time or the [BatchSize]. An error
// is yielded last. It holds no connection between reads, so the loop may use the
// database. Each aggregate is whole; for all to be of one moment, iterate in a
// repeatable-read unit.
//
// A unit forgets the aggregates that Iter has passed, unless it had them before or
// they have unsaved edits.
func (q Query[T]) Iter(ctx context.Context) iter.Seq2[*T, error] {
	return func(yield func(*T, error) bool) {
		if err := q.search.Each(ctx, func(root mem.Ptr) bool { return yield(mem.As[T](root), nil) }); err != nil {
			yield(nil, err)
		}
	}
}

// Progress says how far [Query.InBatches] has got.
type Progress struct {
	Done   int    // the aggregates that this run has worked through
	Cursor string // where to resume
}

// InBatches works through a large result in many short transactions. From a cursor
// on ("" for the start) it loads a page in a unit of its own, with opts, and calls
// work. It yields the progress after each commit, or once with an error.
//
// Store a Progress's cursor to resume later. Work is repeated for a page whose
// progress was not stored.
func (q Query[T]) InBatches(ctx context.Context, cursor string, work func(context.Context, []*T) error, opts ...TxOption) iter.Seq2[Progress, error] {
	return func(yield func(Progress, error) bool) {
		progress := Progress{Cursor: cursor}
		if s := q.search.Store; s == nil || work == nil || s.DB.Units.From(ctx) != nil {
			yield(progress, fault.Op("query", errors.New("InBatches needs a repository's query, a function, and a context with no unit")))
			return
		}
		for page := (store.Page{More: true}); page.More; {
			var around store.Cursors
			err := transact(ctx, q.search.Store.DB, opts, func(ctx context.Context) (err error) {
				page, around, err = q.search.Page(forPage(ctx, progress), progress.Cursor)
				if around.Backward {
					return fault.Op("query", fault.New(fault.ErrQuery, "InBatches cannot start from a page's Prev"))
				}
				if err != nil || len(page.Values) == 0 {
					return err
				}
				return work(ctx, typed[T](page.Values))
			})
			if err != nil {
				yield(progress, err)
				return
			}
			progress = Progress{progress.Done + len(page.Values), around.End}
			if len(page.Values) == 0 || !yield(progress, nil) {
				return
			}
		}
	}
}

// forPage tells a recording that each page after the first is a part of the same request.
func forPage(ctx context.Context, before Progress) context.Context {
	if before.Done == 0 {
		return ctx
	}
	return sqlwatch.Allow(ctx)
}
