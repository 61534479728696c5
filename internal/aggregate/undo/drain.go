package undo

import (
	"reflect"

	"github.com/granary-go/granary/internal/values/mem"
)

// Drain empties the slice of type t at field, and returns the address of what it held. A rollback
// puts that back, before anything that has been appended since.
func Drain(log *Log, t reflect.Type, field mem.Ptr) mem.Ptr {
	taken := mem.New(t)
	mem.Copy(t, taken, field)
	field.Value(t).SetZero()
	weak := field.Weak()
	log.Add(func() {
		field := weak.Strong()
		if field.IsNil() {
			return
		}
		all := reflect.AppendSlice(reflect.Zero(t), taken.Value(t))
		field.Value(t).Set(reflect.AppendSlice(all, field.Value(t)))
	})
	return taken
}
