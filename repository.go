package granary

import (
	"context"
	"errors"
	"reflect"

	"github.com/granary-go/granary/internal/aggregate/diff"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/core/store"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/mapping"
)

// Repository stores the aggregates whose root is a T. It is safe for concurrent
// use; the aggregates themselves are not.
//
// Each method joins the unit of work that its context carries. Outside a unit, a
// write is a transaction of its own.
type Repository[T any, ID comparable] struct {
	store   *store.Store
	reading store.Reading
}

// NewRepository checks and compiles a mapping. Make each repository once, at
// start-up. It does no I/O: the tables are looked up at their first use, and again
// when an error suggests that they have changed.
func NewRepository[T any, ID comparable](db *DB, m mapping.Aggregate[T, ID], opts ...RepositoryOption[T]) (*Repository[T, ID], error) {
	if db == nil {
		return nil, fault.Op("mapping", errors.New("the DB is nil"))
	}
	options := store.Options{Root: reflect.TypeFor[T](), ID: reflect.TypeFor[ID]()}
	for _, opt := range opts {
		if opt.apply == nil {
			continue
		}
		if err := opt.apply(&options); err != nil {
			return nil, fault.Op("mapping", err)
		}
	}
	s, err := store.New(db.core(), model.Unseal(model.Sealed(m)), options)
	if err != nil {
		return nil, fault.Op("mapping", err)
	}
	return &Repository[T, ID]{store: s}, nil
}

// Get returns the aggregate with the given id, or [ErrNotFound].
func (r *Repository[T, ID]) Get(ctx context.Context, id ID) (*T, error) {
	root, err := r.store.Get(ctx, mem.Of(&id), r.reading)
	if err != nil {
		return nil, err
	}
	return mem.As[T](root), nil
}

// GetAll returns the aggregates with the given ids, in that order. Ids that are
// not stored are left out, and one that is repeated repeats its pointer.
func (r *Repository[T, ID]) GetAll(ctx context.Context, ids []ID) ([]*T, error) {
	roots, err := r.store.GetAll(ctx, addresses(ids), r.reading)
	if err != nil {
		return nil, err
	}
	return typed[T](roots), nil
}

// Add inserts an aggregate, which must be new, without loading anything first. If
// its key is taken, the error is [ErrDuplicate].
func (r *Repository[T, ID]) Add(ctx context.Context, aggregate *T) error {
	return r.store.Add(ctx, mem.Of(aggregate))
}

// Save inserts a new aggregate, or writes what has changed in a stored one. It
// then sets the struct's version, generated keys and database-filled fields.
//
// An aggregate that the unit did not load is compared with the stored state,
// which is read for the purpose. The error is [ErrConflict] if that has another
// version, or if nothing is stored and the version is not zero. If another writer adds
// the same id first, the error is both ErrConflict and [ErrDuplicate].
func (r *Repository[T, ID]) Save(ctx context.Context, aggregate *T) error {
	return r.store.Save(ctx, []mem.Ptr{mem.Of(aggregate)}, r.reading.Deleted)
}

// SaveAll saves all the aggregates or none. Their rows share statements.
func (r *Repository[T, ID]) SaveAll(ctx context.Context, aggregates []*T) error {
	return r.store.Save(ctx, untyped(aggregates), r.reading.Deleted)
}

// Delete deletes an aggregate with all that it owns, and leaves the struct as it
// is. The error is [ErrConflict] if the stored version is another, and
// [ErrNotFound] if nothing is stored.
//
// With mapping.SoftDelete it only marks the root, and raises its version. The struct
// gets that version, and its stamp and its mark if it has fields for them.
func (r *Repository[T, ID]) Delete(ctx context.Context, aggregate *T) error {
	return r.store.Delete(ctx, []mem.Ptr{mem.Of(aggregate)})
}

// DeleteAll deletes all the aggregates or none.
func (r *Repository[T, ID]) DeleteAll(ctx context.Context, aggregates []*T) error {
	return r.store.Delete(ctx, untyped(aggregates))
}

// DeleteByID deletes an aggregate whatever its version, or returns [ErrNotFound].
func (r *Repository[T, ID]) DeleteByID(ctx context.Context, id ID) error {
	return r.store.DeleteByID(ctx, mem.Of(&id))
}

// Restore takes back the soft deletion of an aggregate, and raises its version. It does nothing
// to one that is not deleted. The error is [ErrNotFound] if nothing is stored, and [ErrDuplicate]
// if another aggregate has taken one of its unique values meanwhile.
func (r *Repository[T, ID]) Restore(ctx context.Context, id ID) error {
	return r.store.Restore(ctx, mem.Of(&id))
}

// Purge is [Repository.DeleteByID] for good: it removes every row of an aggregate,
// whether or not that is marked as deleted.
func (r *Repository[T, ID]) Purge(ctx context.Context, id ID) error {
	return r.store.Purge(ctx, mem.Of(&id))
}

// Update loads an aggregate, calls change, and saves it, all in one unit whose
// context change receives. If change fails, nothing is written and its error is
// returned as it is. Inside another unit, an Update that fails also takes change's
// edits out of the aggregate, since that unit goes on with the same struct.
//
// On a conflict Update starts again with the root locked, so it gets through
// however busy the aggregate is; change must be safe to repeat. Without a version,
// or inside another unit, it locks from the start.
func (r *Repository[T, ID]) Update(ctx context.Context, id ID, change func(context.Context, *T) error) error {
	if change == nil {
		return fault.Op("update", errNilFunc)
	}
	return r.update(id, change).Run(ctx)
}

// UpdateOrAdd is [Repository.Update] for an aggregate that may not be stored yet. In that
// case change gets what fresh returns, which is then added. A zero id in it is filled.
//
// If another writer adds the same id first, UpdateOrAdd starts again with that aggregate,
// inside another unit too; both functions must be safe to repeat. The error is [ErrDuplicate]
// if any other unique value is taken, or if the id is that of a deleted aggregate or of
// another tenant's.
func (r *Repository[T, ID]) UpdateOrAdd(ctx context.Context, id ID, fresh func() *T, change func(context.Context, *T) error) error {
	if fresh == nil || change == nil {
		return fault.Op("update", errNilFunc)
	}
	u := r.update(id, change)
	u.Fresh = func() mem.Ptr { return mem.Of(fresh()) }
	return u.Run(ctx)
}

func (r *Repository[T, ID]) update(id ID, change func(context.Context, *T) error) *store.Update {
	return &store.Update{Store: r.store, ID: mem.Of(&id), How: r.reading, Change: func(ctx context.Context, root mem.Ptr) error {
		return change(ctx, mem.As[T](root))
	}}
}

// Changes returns what Save would write, or the conflict that it would find in
// the stored state. It writes nothing.
func (r *Repository[T, ID]) Changes(ctx context.Context, aggregate *T) (Diff, error) {
	var d Diff
	err := r.store.Changes(ctx, mem.Of(aggregate), r.reading.Deleted, func(change *diff.Change) (err error) {
		d, err = describe(change)
		return err
	})
	return d, err
}

// With returns a repository for the same aggregates that reads with opts too.
func (r *Repository[T, ID]) With(opts ...ReadOption) *Repository[T, ID] {
	with := *r
	Combine(opts...).apply(&with.reading)
	return &with
}

// Forget is [DB.Forget] for some aggregates.
func (r *Repository[T, ID]) Forget(ctx context.Context, aggregates ...*T) error {
	return r.store.Forget(ctx, untyped(aggregates))
}

// typed leaves out the roots that are nil.
func typed[T any](roots []mem.Ptr) []*T {
	aggregates := make([]*T, 0, len(roots))
	for _, root := range roots {
		if !root.IsNil() {
			aggregates = append(aggregates, mem.As[T](root))
		}
	}
	return aggregates
}

func untyped[T any](aggregates []*T) []mem.Ptr {
	roots := make([]mem.Ptr, len(aggregates))
	for i, aggregate := range aggregates {
		roots[i] = mem.Of(aggregate)
	}
	return roots
}

func addresses[ID any](ids []ID) []mem.Ptr {
	at := make([]mem.Ptr, len(ids))
	for i := range ids {
		at[i] = mem.Of(&ids[i])
	}
	return at
}
