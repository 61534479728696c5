package lazy

import (
	"context"
	"fmt"
	"slices"
	"sync/atomic"
)

// List is a collection of children that can be counted and appended to without
// being loaded. It is mapped as a []C would be, and is otherwise like a [Value].
type List[C any] struct {
	stored Value[[]C]
	added  []C

	// joined is where Get puts the stored and the added elements, which it then stands
	// for. Append makes it, so that Get need not write to the List itself.
	joined *atomic.Pointer[[]C]
}

// ListOf returns a List that holds elems.
func ListOf[C any](elems ...C) List[C] { return List[C]{stored: Of(elems)} }

// Append adds elements at the end, without loading the others. Once a save has
// stored them they are like the rest: to edit them, call Get.
func (l *List[C]) Append(elems ...C) {
	*l = l.settled()
	if l.stored.set {
		l.stored.value = append(l.stored.value, elems...)
		return
	}
	l.added = append(l.added, elems...)
	l.joined = new(atomic.Pointer[[]C])
}

// settled returns the list as one that holds its elements itself, if Get has joined them.
func (l List[C]) settled() List[C] {
	if l.joined == nil {
		return l
	}
	if elems := l.joined.Load(); elems != nil {
		return ListOf(*elems...)
	}
	return l
}

func (l List[C]) pending() []C {
	if l.stored.source == nil {
		return l.added
	}
	return l.added[min(l.stored.source.Saved(), len(l.added)):]
}

// Len returns the number of elements, appended ones included. If they are not
// loaded it counts them, for all the aggregates of the same read at once.
func (l List[C]) Len(ctx context.Context) (int, error) {
	l = l.settled()
	if stored, ok := l.stored.peek(); ok {
		return len(stored) + len(l.pending()), nil
	}
	if l.stored.source == nil {
		_, err := l.stored.Get(ctx)
		return 0, err
	}
	n, err := l.stored.source.Count(ctx)
	return n + len(l.pending()), err
}

// Get returns all the elements, loading them if need be. It is safe for concurrent use.
func (l *List[C]) Get(ctx context.Context) ([]C, error) {
	now := l.settled()
	elems, err := now.stored.Get(ctx)
	if err != nil || len(now.added) == 0 {
		return elems, err
	}
	elems = append(slices.Clip(elems), now.pending()...)
	now.joined.CompareAndSwap(nil, &elems)
	return *now.joined.Load(), nil
}

// Last returns the last n elements, appended ones included, in the list's order. If the list is not
// loaded it reads only those, for all the aggregates of the same read at once. They are only to
// look at, since a save may not see them: to edit an element, call Get. A negative n is granary.ErrQuery.
func (l List[C]) Last(ctx context.Context, n int) ([]C, error) {
	if n < 0 {
		return nil, negativeCount(n)
	}
	l = l.settled()
	pending := l.pending()
	stored, err := l.lastStored(ctx, n, n-len(pending))
	if err != nil {
		return nil, err
	}
	return append(append([]C{}, last(stored, n-len(pending))...), last(pending, n)...), nil
}

// lastStored returns at least the last needed of the stored elements. If it must read, it reads n,
// which then serves neighbours that have nothing appended.
func (l List[C]) lastStored(ctx context.Context, n, needed int) ([]C, error) {
	if stored, ok := l.stored.peek(); ok || needed <= 0 {
		return stored, nil
	}
	reader, ok := l.stored.source.(interface {
		Last(context.Context, int) (any, error)
	})
	if !ok {
		return l.stored.Get(ctx)
	}
	content, err := reader.Last(ctx, n)
	if err != nil {
		return nil, err
	}
	return *content.(*[]C), nil
}

func last[C any](elems []C, n int) []C { return elems[len(elems)-min(max(n, 0), len(elems)):] }

type negativeCount int

func (n negativeCount) Error() string {
	return fmt.Sprintf("lazy: cannot take the last %d elements of a list", int(n))
}

// Is matches granary.ErrQuery.
func (negativeCount) Is(target error) bool {
	_, ok := target.(interface{ InvalidQuery() })
	return ok
}

// Set replaces all the elements, and with the next save whatever is stored.
func (l *List[C]) Set(elems []C) { *l = ListOf(elems...) }

// Loaded reports whether Get would return at once.
func (l List[C]) Loaded() bool { return l.settled().stored.Loaded() }

// MarshalJSON marshals the elements, or fails with [ErrNotLoaded].
func (l List[C]) MarshalJSON() ([]byte, error) {
	l = l.settled()
	if elems, ok := l.stored.peek(); ok {
		return Of(append(slices.Clip(elems), l.pending()...)).MarshalJSON()
	}
	return l.stored.MarshalJSON()
}

// UnmarshalJSON sets the elements.
func (l *List[C]) UnmarshalJSON(data []byte) error {
	var stored Value[[]C]
	if err := stored.UnmarshalJSON(data); err != nil {
		return err
	}
	*l = List[C]{stored: stored}
	return nil
}
