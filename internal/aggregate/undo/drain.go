package undo

import (
	"reflect"
	"sync"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/values/mem"
)

// Drain empties the pending events of a value, and returns the address of what they were. PutBack
// puts them before any that have been recorded since, the first time that it is called.
func Drain(events *model.Events, value mem.Ptr) (taken mem.Ptr, putBack func()) {
	t, field := events.Type, events.Addr(value)
	taken = mem.New(t)
	mem.Copy(t, taken, field)
	field.Value(t).SetZero()
	weakValue, weakField := value.Weak(), field.Weak()
	return taken, sync.OnceFunc(func() {
		field := events.Addr(weakValue.Strong())
		if field.IsNil() { // a value that is a pointer may be gone, and its struct not
			field = weakField.Strong()
		}
		if field.IsNil() {
			return
		}
		all := reflect.AppendSlice(reflect.Zero(t), taken.Value(t))
		field.Value(t).Set(reflect.AppendSlice(all, field.Value(t)))
	})
}
