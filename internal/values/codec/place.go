package codec

import (
	"fmt"
	"math/bits"
	"reflect"
	"slices"
	"strconv"
	"time"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// This file spells single values as their columns need them.

// placeable lets c, which may be nil, be put in places.
func placeable(t reflect.Type, c *Codec) *Codec {
	if c == nil {
		return nil
	}
	c.Type = t
	c.at = func(p Place) *Codec { return spellFor(zoned(c, p), p.Column) }
	return c
}

// zoned returns c with the clock of a place.
func zoned(c *Codec, p Place) *Codec {
	switch {
	case c.Scanner:
		return scannerAt(c, p)
	case c.Suits.Class == catalog.Time:
		return instant(clockAt(p))
	}
	return c
}

func spellFor(c *Codec, column *catalog.Type) *Codec {
	field, purpose := c.Suits.Class, column.Purpose()
	isNumber := field.IsNumeric() || field == catalog.Bool
	switch {
	case field == catalog.Time && column.Layout != "":
		return onlyInLayout(c, column.Layout)
	case c.IsID():
		return idIn(c, column)
	case field == catalog.Array && purpose == catalog.JSON:
		return literalsAsJSON(c)
	case c.IsDuration() && (purpose == catalog.Interval || purpose == catalog.Clock):
		return respelled(c, clockText(column), nil)
	case c.IsDuration() && (column.Flexible || column.Class.IsText() || column.Class == catalog.Bytes):
		return onlyNanoseconds(c)
	case isNumber && purpose == catalog.BitString:
		return respelled(c, bitsIn(column), fromBits)
	case field == catalog.Int && column.Class == catalog.Other && purpose == catalog.Int:
		return respelled(c, asText, nil)
	case field == catalog.Bool && column.Class.IsText():
		return respelled(c, truthIn(column), nil)
	}
	return c
}

// IsID reports whether the values are 16 bytes, which may be spelled as a UUID.
func (c *Codec) IsID() bool {
	return c.Suits.Class == catalog.UUID || c.Suits.Class == catalog.Bytes && c.Suits.Length == idBytes
}

// IsDuration reports whether the values are time.Durations.
func (c *Codec) IsDuration() bool {
	return c.Suits.Class == catalog.Int && c.Suits.Meant == catalog.Interval
}

// A respelling is never given NULL.
type respelling func(value.Value) (value.Value, error)

// respelled returns c with a step after its Get, and one before its Set unless that is nil.
func respelled(c *Codec, out, in respelling) *Codec {
	other := *c
	other.Direct = value.KindNull
	other.Get = func(p mem.Ptr) (value.Value, error) {
		v, err := c.Get(p)
		if err != nil || v.IsNull() {
			return v, err
		}
		return out(v)
	}
	if in == nil {
		return &other
	}
	other.Set = func(p mem.Ptr, v value.Value) (err error) {
		if !v.IsNull() {
			v, err = in(v)
		}
		if err != nil {
			return err
		}
		return c.Set(p, v)
	}
	return &other
}

// onlyNanoseconds keeps a duration from loading from an interval's text, which would not match.
func onlyNanoseconds(c *Codec) *Codec {
	strict := *c
	strict.Set = signed[int64](c.Type).Set
	return &strict
}

// onlyInLayout keeps a time from loading in another spelling, in which it would not match.
func onlyInLayout(c *Codec, layout string) *Codec {
	strict := *c
	strict.Set = func(p mem.Ptr, v value.Value) error {
		at, err := v.AsTime()
		var space [64]byte
		if err == nil && v.IsStr() && string(at.AppendFormat(space[:0], layout)) != v.Str() {
			return fmt.Errorf("%v is not in the layout %q of its mapping.TimeLayout, to the microsecond; rewrite it with SQL, or remove that option", v, layout)
		}
		return c.Set(p, v)
	}
	return &strict
}

func asText(v value.Value) (value.Value, error) { return value.Text(v.AsText()), nil }

func clockText(column *catalog.Type) respelling {
	tick := column.Tick()
	if column.Flexible {
		tick = time.Nanosecond
	}
	return func(v value.Value) (value.Value, error) {
		return value.Clock(time.Duration(v.Num()).Truncate(tick)), nil
	}
}

func bitsIn(column *catalog.Type) respelling {
	return func(v value.Value) (value.Value, error) {
		n, err := v.AsUint()
		if err == nil && bits.Len64(n) > column.Length {
			err = fmt.Errorf("%v is out of range for %d bits", v, column.Length)
		}
		return value.Text(fmt.Sprintf("%0*b", column.Length, n)), err
	}
}

func fromBits(v value.Value) (value.Value, error) {
	n, err := strconv.ParseUint(v.Str(), 2, 64)
	return value.Uint(n), err
}

// Truths has the text that loads as false, and as true, in the order of preference.
var Truths = [2][]string{{"false", "0", "f", "F", "FALSE", "False"}, {"true", "1", "t", "T", "TRUE", "True"}}

// truthIn picks the first spelling that the column keeps for both values.
func truthIn(column *catalog.Type) respelling {
	keeps := func(s string) bool {
		if len(column.Labels) > 0 {
			return slices.Contains(column.Labels, s)
		}
		return column.Length == 0 || len(s) <= column.Length
	}
	style := max(slices.IndexFunc(Truths[0], keeps), 0)
	return func(v value.Value) (value.Value, error) {
		if v.Kind() != value.KindBool {
			return v, nil
		}
		return value.Text(Truths[v.Num()][style]), nil
	}
}
