package bench

import (
	"context"
	"errors"
	"testing"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/mapping"
)

const pageSize = 50

// An entrant is one way of storing orders. Its reads return a function that gives
// the result as Orders, so that no conversion is timed.
type entrant interface {
	get(ctx context.Context, id int64) (func() []*Order, error)
	page(ctx context.Context, from int64) (func() []*Order, error)
	change(ctx context.Context, id int64) error // load, Order.change, save with a version check
	insert(ctx context.Context, o *Order) error
}

var errConflict = errors.New("the version has moved on")

func orders(all ...*Order) func() []*Order { return func() []*Order { return all } }

func orderMapping(opts ...mapping.Option) mapping.Aggregate[Order, int64] {
	owner := mapping.Parent("purchase_id")
	return mapping.Of[Order, int64]("purchases", append(opts, mapping.Version("Version"),
		mapping.Children("Items", "items", owner), mapping.Children("Payments", "payments", owner), mapping.Child("Address", "addresses", owner))...)
}

type withGranary struct {
	repo *granary.Repository[Order, int64]
}

func newGranary(tb testing.TB, db *database) entrant {
	return withGranary{dbtest.RepositoryOn(tb, db.granary(tb), orderMapping())}
}

func (e withGranary) get(ctx context.Context, id int64) (func() []*Order, error) {
	o, err := e.repo.Get(ctx, id)
	return orders(o), err
}

func (e withGranary) page(ctx context.Context, from int64) (func() []*Order, error) {
	all, err := e.repo.Query().Where(granary.Field[Order, int64]("ID").Gte(from)).Limit(pageSize).All(ctx)
	return orders(all...), err
}

func (e withGranary) change(ctx context.Context, id int64) error {
	return e.repo.Update(ctx, id, func(_ context.Context, o *Order) error {
		o.change()
		return nil
	})
}

func (e withGranary) insert(ctx context.Context, o *Order) error { return e.repo.Add(ctx, o) }
