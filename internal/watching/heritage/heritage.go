// Package heritage gives a goroutine a value that the goroutines which it starts inherit.
// That is how a statement whose context was dropped is traced to the test or the request
// that caused it, whatever runs beside it.
//
// The one thing that a goroutine inherits in Go is its profiler labels. A value is kept
// under the address of a copy of those, so profiles stay as they are.
package heritage

import (
	"context"
	"runtime/pprof"
	"sync"
	"sync/atomic"
	"unsafe"
)

// Package pprof sets a goroutine's labels, and cannot read them. The runtime keeps these
// two functions for programs that link to them: see go.dev/issue/67401.

//go:linkname labels runtime/pprof.runtime_getProfLabel
func labels() unsafe.Pointer

//go:linkname setLabels runtime/pprof.runtime_setProfLabel
func setLabels(unsafe.Pointer)

// Values holds the values of the goroutines. The zero Values is ready. A program can
// have only one, since a goroutine has only one set of labels.
type Values[T any] struct {
	count    atomic.Int64
	byLabels sync.Map
}

// Do calls work with value as that of its goroutine, and of those that it starts, until
// work returns. Ctx has the profiler labels. A goroutine that sets others loses the value.
func (v *Values[T]) Do(ctx context.Context, value T, work func()) {
	defer setLabels(labels())
	pprof.SetGoroutineLabels(pprof.WithLabels(ctx, pprof.Labels()))
	key := labels()
	v.byLabels.Store(key, value)
	defer v.byLabels.Delete(key)
	v.count.Add(1)
	defer v.count.Add(-1)
	work()
}

// Get returns the calling goroutine's value, or the zero T.
func (v *Values[T]) Get() (value T) {
	if v.count.Load() == 0 {
		return value
	}
	found, ok := v.byLabels.Load(labels())
	if !ok {
		return value
	}
	return found.(T)
}
