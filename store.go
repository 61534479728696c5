package granary

import (
	"context"
	"errors"
	"reflect"
	"slices"

	"github.com/granary-go/granary/internal/aggregate/diff"
	"github.com/granary-go/granary/internal/core/home"
	"github.com/granary-go/granary/internal/core/store"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/values/mem"
)

// A RepositoryOption configures a repository of T. The zero one does nothing.
type RepositoryOption[T any] struct{ apply func(*store.Options) error }

// BeforeSave calls hook for each aggregate that is about to be inserted or updated, within the
// transaction, and not for one that is unchanged or is being deleted or restored. What the hook
// edits is written in the same save, and it may give a new aggregate its key. If it fails, its
// error is returned, and no aggregate is written.
//
// The aggregate has its tenant by then, and not yet its new version and stamps.
func BeforeSave[T any](hook func(ctx context.Context, aggregate *T) error) RepositoryOption[T] {
	return RepositoryOption[T]{func(o *store.Options) error {
		if hook == nil {
			return errNilFunc
		}
		o.Before = append(o.Before, func(ctx context.Context, value mem.Ptr) error { return hook(ctx, mem.As[T](value)) })
		return nil
	}}
}

// OnSave calls hook for each aggregate that a save or a delete has changed, after its
// rows are written and within the transaction. The aggregate has its new version and
// keys. The hook may use its context to write more, such as an audit trail.
// If it fails, its error is returned, and the unit can only roll back.
// Hooks that keep saving are stopped with [ErrInvalid].
//
// To the hook, a soft deletion and a purge are each [Deleted], and a restore is [Updated] in the
// mark's column. Raw SQL and a lazy.Live's Set do not call it.
func OnSave[T any](hook func(ctx context.Context, aggregate *T, d Diff) error) RepositoryOption[T] {
	return RepositoryOption[T]{func(o *store.Options) error {
		if hook == nil {
			return errNilFunc
		}
		o.Hooks = append(o.Hooks, func(value mem.Ptr, change *diff.Change) func(context.Context) error {
			d, err := describe(change)
			return func(ctx context.Context) error {
				if err != nil {
					return err
				}
				return hook(ctx, mem.As[T](value), d)
			}
		})
		return nil
	}}
}

// A Store is a home for aggregates that you write yourself, over hand-written SQL, a
// document database or a key-value store. Granary supplies the identity map, the
// snapshots and the diffs.
//
// A rollback undoes what a store has written through its context, as with [DB.Exec].
// It cannot undo anything else, and SaveAll is then not all or nothing.
type Store[T any, ID comparable] interface {
	// Load returns those of the aggregates that exist, in any order, as new values.
	Load(ctx context.Context, ids []ID) ([]*T, error)

	// Apply writes an aggregate, which already has its new version. If d says that
	// it is inserted and the id is taken, the error must be ErrDuplicate. If the
	// stored version is not d's, the error must be ErrConflict.
	Apply(ctx context.Context, id ID, aggregate *T, d Diff) error

	// Delete removes an aggregate, or returns ErrConflict if it does not have the
	// given version.
	Delete(ctx context.Context, id ID, version int64) error
}

// WithStore keeps a repository's aggregates in s. The mapping then only describes
// their shape. It must have a Version, and may not have Generated, Default, ReadOnly,
// Cached, Tenant, SoftDelete, stamps, lazy parts or another strategy. Queries and locks are refused, so Update
// retries until it wins, up to 100 times.
func WithStore[T any, ID comparable](s Store[T, ID]) RepositoryOption[T] {
	return RepositoryOption[T]{func(o *store.Options) error {
		if s == nil || o.ID != reflect.TypeFor[ID]() {
			return errors.New("the Store is nil, or has another type of id than the mapping")
		}
		o.Custom = &home.Custom{
			Load: func(ctx context.Context, at []mem.Ptr) ([]mem.Ptr, error) {
				ids := make([]ID, len(at))
				for i, p := range at {
					ids[i] = *mem.As[ID](p)
				}
				found, err := s.Load(ctx, ids)
				return slices.DeleteFunc(untyped(found), mem.Ptr.IsNil), err
			},
			Apply: func(ctx context.Context, id mem.Ptr, change *diff.Change) error {
				d, err := describe(change)
				if err != nil {
					return err
				}
				return s.Apply(ctx, *mem.As[ID](id), mem.As[T](change.Row), d)
			},
			Delete: func(ctx context.Context, id mem.Ptr, version int64) error {
				return s.Delete(ctx, *mem.As[ID](id), version)
			},
		}
		return nil
	}}
}

// NoDatabase is the backend of a DB whose repositories all have a [Store].
func NoDatabase() Backend {
	return Backend(backend.NewSource(func(context.Context, backend.Config) (backend.Pool, error) { return backend.None{}, nil }))
}
