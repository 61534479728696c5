package mem

import (
	"reflect"
	"unsafe"
)

// An interface is two words: one for the type of its value, and one for the value. That is a
// pointer to a box which copies of the interface share, unless the value is itself one pointer.
const valueWord = unsafe.Sizeof(uintptr(0))

// Dynamic is a struct, or a pointer to one, as the interfaces of one type hold it.
type Dynamic struct {
	Struct reflect.Type
	Boxed  bool // the struct must not be written to, once its interface may have been copied

	typeWord Ptr
	inline   bool // the struct is the interface's second word
}

// DynamicOf describes t, which implements iface.
func DynamicOf(iface, t reflect.Type) Dynamic {
	sample := New(iface)
	sample.Value(iface).Set(reflect.Zero(t))
	d := Dynamic{Struct: t, typeWord: sample.Deref()}
	if t.Kind() == reflect.Pointer {
		d.Struct = t.Elem()
		return d
	}
	d.inline = sample.Add(valueWord).Deref().IsNil()
	d.Boxed = !d.inline
	return d
}

// IsIn reports whether the interface at p holds a value of this type.
func (d *Dynamic) IsIn(p Ptr) bool { return p.Deref() == d.typeWord }

// In returns the struct that the interface at p holds. It is nil for a nil pointer.
func (d *Dynamic) In(p Ptr) Ptr {
	if d.inline {
		return p.Add(valueWord)
	}
	return p.Add(valueWord).Deref()
}

// PointerIn returns the address of the pointer through which the interface at p holds its
// struct, or nil if there is none.
func (d *Dynamic) PointerIn(p Ptr) Ptr {
	if d.inline {
		return Ptr{}
	}
	return p.Add(valueWord)
}

// Make gives the interface at p a zero struct of its own.
func (d *Dynamic) Make(p Ptr) {
	var own Ptr
	if !d.inline {
		own = New(d.Struct)
	}
	p.Store(d.typeWord)
	p.Add(valueWord).Store(own)
}

// Rebox gives the interface at p a box of its own, if its struct is in one.
func (d *Dynamic) Rebox(p Ptr) {
	if !d.Boxed {
		return
	}
	own := New(d.Struct)
	Copy(d.Struct, own, d.In(p))
	p.Add(valueWord).Store(own)
}
