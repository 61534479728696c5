// Package mem reads and writes struct fields by offset. It is the only package
// that imports unsafe. Offsets and types come from reflection when a mapping is
// compiled, so unexported fields cost the same as exported ones.
package mem

import (
	"reflect"
	"unsafe"
	"weak"
)

// Ptr is the address of a Go value whose type the caller knows. It keeps that
// value alive. The zero Ptr is nil.
type Ptr struct{ p unsafe.Pointer }

// Of returns the address that p holds.
func Of[T any](p *T) Ptr { return Ptr{unsafe.Pointer(p)} }

// As returns p as a *T. The value at p must have the layout of T.
func As[T any](p Ptr) *T { return (*T)(p.p) }

// New allocates a zero value of type t.
func New(t reflect.Type) Ptr { return Target(reflect.New(t)) }

// Target returns what a pointer points to, or the first element of a slice.
func Target(v reflect.Value) Ptr { return Ptr{v.UnsafePointer()} }

// IsNil reports whether p points nowhere.
func (p Ptr) IsNil() bool { return p.p == nil }

// Add returns the address n bytes further into the same allocation.
func (p Ptr) Add(n uintptr) Ptr { return Ptr{unsafe.Add(p.p, n)} }

// Deref returns the pointer that is stored at p.
func (p Ptr) Deref() Ptr { return Ptr{*(*unsafe.Pointer)(p.p)} }

// Store sets the pointer at p.
func (p Ptr) Store(to Ptr) { *(*unsafe.Pointer)(p.p) = to.p }

// Slice returns the first element and the length of the slice at p.
func (p Ptr) Slice() (first Ptr, n int) {
	s := *(*[]struct{})(p.p)
	return Ptr{unsafe.Pointer(unsafe.SliceData(s))}, len(s)
}

// Value returns the value of type t at p, settable even if it is unexported.
func (p Ptr) Value(t reflect.Type) reflect.Value { return reflect.NewAt(t, p.p).Elem() }

// Array returns the n values of type t that start at p, as a slice.
func (p Ptr) Array(t reflect.Type, n int) reflect.Value { return reflect.SliceAt(t, p.p, n) }

// Copy sets the value of type t at to from the one at from.
func Copy(t reflect.Type, to, from Ptr) { to.Value(t).Set(from.Value(t)) }

// Same reports whether the size bytes at a and at b are identical. Equal values
// may still differ in padding, or point to equal data at other addresses.
func Same(a, b Ptr, size uintptr) bool {
	return unsafe.String((*byte)(a.p), size) == unsafe.String((*byte)(b.p), size)
}

// Weak is a Ptr that does not keep its value alive.
type Weak struct{ p weak.Pointer[byte] }

// Weak returns p as a Weak.
func (p Ptr) Weak() Weak { return Weak{weak.Make((*byte)(p.p))} }

// Strong returns the Ptr, or nil if its value has been collected.
func (w Weak) Strong() Ptr { return Of(w.p.Value()) }

// Bytes returns the bytes of s without a copy. They must not be changed.
func Bytes(s string) []byte { return unsafe.Slice(unsafe.StringData(s), len(s)) }
