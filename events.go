package granary

import (
	"context"
	"reflect"
	"slices"

	"github.com/granary-go/granary/internal/core/store"
	"github.com/granary-go/granary/internal/values/mem"
)

// OnEvents calls handler with the events that an aggregate had pending in the field that
// mapping.Events names, when it is saved or deleted. The call comes after the rows are written,
// within the transaction, and before those of [OnSave]. The aggregate has its new version and
// keys, and the field is empty.
//
// The handler may use its context to write more, such as an outbox. If it fails, its error is
// returned, and the unit can only roll back. A rollback puts the events back, so that the
// save which commits delivers them once. The exception is the caller's own, under [JoinTx].
//
// If the handler records more events, the aggregate is saved again to deliver them. A chain
// that does not end is stopped with [ErrInvalid].
func OnEvents[T, E any](handler func(ctx context.Context, aggregate *T, events []E) error) RepositoryOption[T] {
	return RepositoryOption[T]{func(o *store.Options) error {
		if handler == nil {
			return errNilFunc
		}
		handle := func(ctx context.Context, value, events mem.Ptr) error {
			return handler(ctx, mem.As[T](value), slices.Clone(*mem.As[[]E](events)))
		}
		o.Handlers = append(o.Handlers, store.Handler{Event: reflect.TypeFor[E](), Handle: handle})
		return nil
	}}
}
