package schema

import (
	"encoding/json"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/codec"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// This file finds the value that old rows get in a new column.

// zeroLiteral returns the SQL of what a save would write to a column for a field that is zero,
// or "" unless the column is sure to keep that and the field to load it.
func (d Dialect) zeroLiteral(source *model.Column, t catalog.Type) (literal string) {
	defer func() {
		if recover() != nil { // a converter or a Valuer need not expect the zero value
			literal = ""
		}
	}()
	c := source.FittedTo(catalog.Column{Name: source.Name, Type: t, NotNull: true})
	v, err := zeroOf(c.Codec)
	if source == source.Entity.Version { // 0 is for what has never been stored
		v, err = value.Int(1), nil
	}
	if err != nil || v.IsNull() {
		return ""
	}
	v, err = c.Fit(v)
	if err != nil || !d.keeps(v, &c.Stored.Type) {
		return ""
	}
	if _, err := c.Codec.Decode(v); err != nil {
		return ""
	}
	return d.literal(v, &c.Stored.Type)
}

// zeroOf returns the zero value of a codec, or where that is NULL, the nearest that is not.
func zeroOf(c *codec.Codec) (value.Value, error) {
	v, err := c.Get(mem.New(c.Type))
	switch {
	case err != nil, !v.IsNull():
		return v, err
	case !c.Empty.IsNull():
		return c.Empty, nil
	case c.Inner != nil:
		return zeroOf(c.Inner)
	}
	return value.Null, nil
}

func loadsNull(c *codec.Codec) (loads bool) {
	defer func() {
		if recover() != nil { // a converter need not expect NULL
			loads = false
		}
	}()
	_, err := c.Decode(value.Null)
	return err == nil
}

// keeps checks what Fit leaves to the server.
func (d Dialect) keeps(v value.Value, t *catalog.Type) bool {
	switch {
	case t.Flexible:
		return true
	case d.Keeps != nil && !d.Keeps(v, t), !t.Letters.Spell(v.Str()):
		return false
	case t.Purpose() == catalog.JSON:
		return json.Valid([]byte(v.Str()))
	case len(t.Labels) > 0:
		return slices.Contains(t.Labels, v.Str())
	case t.Class == catalog.Other:
		return v.Str() != ""
	}
	return true
}

// literal returns the SQL of a fitted value, or "" if it has none.
func (d Dialect) literal(v value.Value, t *catalog.Type) string {
	switch v.Kind() {
	case value.KindBool:
		return strings.ToUpper(v.AsText())
	case value.KindInt:
		return v.AsText()
	case value.KindFloat:
		f, _ := v.AsFloat()
		if math.IsNaN(f) || math.IsInf(f, 0) {
			return ""
		}
		return v.AsText()
	case value.KindBytes:
		return d.Bytes(v.Str())
	case value.KindTime:
		at, _ := v.AsTime()
		if t.Class == catalog.Date {
			return d.text(at.Format(time.DateOnly))
		}
		return d.text(v.AsText() + d.UTC)
	default:
		return d.text(v.AsText())
	}
}

func (d Dialect) text(s string) string {
	needsEscape := func(r rune) bool { return r < ' ' || r > '~' || r == '\\' || r == '\'' }
	if strings.ContainsFunc(s, needsEscape) {
		return d.EscapedText(s)
	}
	return "'" + s + "'"
}
