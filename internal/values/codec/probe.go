package codec

import (
	"database/sql/driver"
	"reflect"
	"time"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// This file finds out what a scanner holds, from what it does. It knows no type by name.

// probe sets what c suits, and whether it can be NULL.
func probe(c *Codec) {
	c.Suits = catalog.Type{Class: catalog.Text}
	c.Nullable = true
	zero, ok := c.valueOf(mem.New(c.Type))
	switch {
	case !ok:
	case zero.IsNull():
		probeWrapper(c)
	default:
		c.Suits = suiting(zero)
		c.Nullable = c.Suits.Class != catalog.Decimal && c.Suits.Class != catalog.UUID
	}
	if c.Suits.Class == catalog.Bytes && c.IsID() {
		findOwnText(c)
	}
}

// valueOf is Get for a value that the type need not support.
func (c *Codec) valueOf(field mem.Ptr) (v value.Value, ok bool) {
	defer func() { _ = recover() }()
	v, _ = c.Get(field) // NULL if it fails
	return v, true
}

// echo returns the value that the type gives after it has scanned src, if there is one.
func (c *Codec) echo(src driver.Value) (value.Value, bool) {
	field := mem.New(c.Type)
	if scan(field.Value(c.Type), src) != nil {
		return value.Null, false
	}
	v, _ := c.valueOf(field)
	return v, !v.IsNull()
}

func (c *Codec) scans(src driver.Value) bool {
	_, ok := c.echo(src)
	return ok
}

// suiting returns the column for a type that gives v.
func suiting(v value.Value) catalog.Type {
	switch v.Kind() {
	case value.KindBool:
		return catalog.Type{Class: catalog.Bool}
	case value.KindInt:
		return catalog.Type{Class: catalog.Int, Bits: 64}
	case value.KindFloat:
		return catalog.Type{Class: catalog.Float64}
	case value.KindTime:
		return catalog.Type{Class: catalog.Time}
	case value.KindBytes:
		if v.Str() == string(make([]byte, idBytes)) {
			return catalog.Type{Class: catalog.Bytes, Length: idBytes}
		}
		return catalog.Type{Class: catalog.Bytes}
	default:
	}
	if n, _ := value.Decimal(v.Str()); n == "0" {
		return catalog.Type{Class: catalog.Decimal}
	}
	if _, err := v.AsUUID(); err == nil {
		return catalog.Type{Class: catalog.UUID}
	}
	return catalog.Type{Class: catalog.Text}
}

// probeWrapper is for a type whose zero value is NULL.
func probeWrapper(c *Codec) {
	if isNullable(c.Type) {
		if elem, err := For(c.Type.Field(0).Type); err == nil {
			c.Suits = elem.Suits
			c.Inner = elem
		}
	}
	if elem := arrayElement(c); elem != nil {
		c.Suits = catalog.Type{Class: catalog.Array}
		c.Element = elem
		return
	}
	found, ok := bySamples(c)
	innerSaysMore := c.Inner != nil && (found.Class == c.Suits.Class && found.Meant == catalog.Any ||
		found.Class == catalog.Float64 && c.Suits.Class == catalog.Float32)
	if ok && !innerSaysMore {
		c.Suits = found
	}
}

// arrayElement returns the codec of the elements of a slice that gives an array literal, or nil.
func arrayElement(c *Codec) *Codec {
	if c.Type.Kind() != reflect.Slice || c.Type.Elem() == c.Type {
		return nil
	}
	field := mem.New(c.Type)
	field.Value(c.Type).Set(reflect.MakeSlice(c.Type, 1, 1))
	v, _ := c.valueOf(field)
	if elems, err := v.AsList(); err != nil || len(elems) != 1 || v.Str()[0] != '{' {
		return nil
	}
	elem, _ := For(c.Type.Elem()) // nil if it has none
	return elem
}

// bySamples gives the type one sample after another, until it takes one.
func bySamples(c *Codec) (catalog.Type, bool) {
	for _, text := range []string{`{"any": "text"}`, "word", "1.2.3", "0-0-0"} {
		if c.scans(text) || c.scans([]byte(text)) { // it would take the samples for text too
			return catalog.Type{}, false
		}
	}
	if c.scans("01:02:03") && !c.scans("2001-02-03") {
		return clockOrInterval(c), true
	}
	noon := time.Date(2001, 2, 3, 12, 0, 0, 0, time.UTC)
	samples := []driver.Value{"00000000-0000-0000-0000-000000000001", make([]byte, idBytes), noon, "0.0", []byte("0.0"), 0.5, int64(1), true}
	for _, sample := range samples {
		v, ok := c.echo(sample)
		if !ok {
			continue
		}
		found := suiting(v)
		if found.Class == catalog.Decimal && !c.scans("-0.5") && !c.scans([]byte("-0.5")) {
			break
		}
		onlyDates := found.Class == catalog.Time && c.scans("2001-02-03") && !c.scans("2001-02-03 04:05:06") && !c.scans("2001-02-03 04:05:06+00")
		if onlyDates {
			found.Meant = catalog.Date
		}
		return found, true
	}
	return catalog.Type{}, false
}

func clockOrInterval(c *Codec) catalog.Type {
	switch v, _ := c.echo("01:02:03"); {
	case v.Kind() != value.KindText:
		return suiting(v)
	case c.scans("1 mon 2 days"):
		return catalog.Type{Class: catalog.Text, Meant: catalog.Interval}
	}
	return catalog.Type{Class: catalog.Text, Meant: catalog.Clock}
}
