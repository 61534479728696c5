package codec

import (
	"cmp"
	"encoding/hex"
	"fmt"
	"reflect"
	"strings"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// list stores a slice of single values. It returns nil for other slices.
func list(t reflect.Type, elem *Codec) *Codec {
	if elem.Element != nil && !elem.Scanner || elem.Ref != nil || elem.Suits.Class == catalog.Bytes && !elem.IsID() {
		return nil
	}
	return listAt(t, elem, Place{Column: &catalog.Type{}})
}

func listAt(t reflect.Type, declared *Codec, p Place) *Codec {
	// Outside an array of the engine's, an element is text within JSON.
	column := cmp.Or(p.Column.Element, &catalog.Type{Class: catalog.Text})
	l := lister{typ: t, elem: declared.At(Place{Column: column, Zone: p.Zone}), column: column}
	return &Codec{
		Suits:    catalog.Type{Class: catalog.Array},
		Element:  l.elem,
		Nullable: true,
		Empty:    value.Text("[]"),
		Get:      l.get,
		Set:      l.set,
		at:       func(p Place) *Codec { return listAt(t, declared, p) },
	}
}

type lister struct {
	typ    reflect.Type
	elem   *Codec
	column *catalog.Type // of an element
}

// bytesPrefix starts the hexadecimal digits of bytes within an array.
const bytesPrefix = `\x`

func (l lister) get(field mem.Ptr) (value.Value, error) {
	first, n := field.Slice()
	if first.IsNil() {
		return value.Null, nil
	}
	elems := make([]value.Value, n)
	for i := range elems {
		v, err := l.elem.Get(first.Add(uintptr(i) * l.typ.Elem().Size()))
		if err != nil {
			return value.Null, fmt.Errorf("element %d: %w", i, err)
		}
		elems[i] = l.spell(v)
	}
	return value.List(elems)
}

// spell does what cannot be done once an element is text.
func (l lister) spell(v value.Value) value.Value {
	switch {
	case v.Kind() == value.KindBytes && l.column.Class == catalog.Bytes:
		return value.Text(bytesPrefix + hex.EncodeToString([]byte(v.Str())))
	case v.Kind() == value.KindBool && l.column.Class.IsNumeric():
		return value.Int(v.Num())
	case v.Kind() == value.KindFloat && l.column.Class == catalog.Decimal:
		rounded, _ := l.column.Fit(v) // a float always fits
		return rounded
	}
	return v
}

func (l lister) set(field mem.Ptr, v value.Value) error {
	if v.IsNull() {
		field.Value(l.typ).SetZero()
		return nil
	}
	elems, err := v.AsList()
	if err != nil {
		return err
	}
	slice := reflect.MakeSlice(l.typ, len(elems), len(elems))
	for i, e := range elems {
		if err := l.elem.Set(mem.Target(slice).Add(uintptr(i)*l.typ.Elem().Size()), l.read(e)); err != nil {
			return fmt.Errorf("element %d: %s", i, err.Error()) // not the column's own NULL
		}
	}
	field.Value(l.typ).Set(slice)
	return nil
}

// read gives an element the kind that a column of its type would.
func (l lister) read(v value.Value) value.Value {
	switch class := l.column.Class; {
	case v.IsNull(), l.elem.Suits.Class == catalog.Text && l.elem.Suits.Meant == catalog.Any:
		return v
	case class == catalog.Char:
		return value.Text(strings.TrimRight(v.Str(), " "))
	case class == catalog.Bytes:
		if b, err := hex.DecodeString(strings.TrimPrefix(v.Str(), bytesPrefix)); err == nil {
			return value.Bytes(string(b))
		}
	}
	return asKind(v, l.column.Class)
}

// literalsAsJSON is for a scanner of PostgreSQL's array literals, in a JSON column.
func literalsAsJSON(c *Codec) *Codec {
	isBare := c.Element.Suits.Class == catalog.Bool || c.Element.Suits.Class.IsNumeric()
	toJSON := func(v value.Value) (value.Value, error) {
		elems, err := v.AsList()
		if err != nil {
			return v, err
		}
		for i := 0; i < len(elems) && isBare; i++ {
			elems[i] = asKind(elems[i], c.Element.Suits.Class)
		}
		return value.List(elems)
	}
	return respelled(c, toJSON, nil)
}
