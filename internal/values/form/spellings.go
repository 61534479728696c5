package form

import (
	"encoding/hex"
	"strings"
	"time"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/codec"
	"github.com/granary-go/granary/internal/values/value"
)

// This file lists the common ways to store a value. A list may have repeats, and spellings
// that a column cannot hold.

var zeroTime = value.Time(time.Time{})

func zeroDates(v value.Value) []value.Value {
	if v != zeroTime {
		return nil
	}
	return []value.Value{value.ZeroDate}
}

func ids(c *codec.Codec, column *catalog.Type) func(value.Value) []value.Value {
	return func(v value.Value) []value.Value {
		id, ok := c.IDOf(v)
		if !ok {
			return nil
		}
		texts := []string{value.UUID(id).Str(), hex.EncodeToString(id)}
		if c.OwnText != nil {
			texts = append(texts, c.OwnText(id))
		}
		all := make([]value.Value, 0, 8)
		for _, text := range texts {
			all = append(all, value.Text(strings.ToLower(text)), value.Text(strings.ToUpper(text)))
		}
		if column.Flexible || column.Class == catalog.Bytes {
			all = append(all, value.Bytes(string(id)))
		}
		if c.Suits.Class == catalog.Bytes && column.Class.IsText() { // bytes that were written as they are
			all = append(all, value.Text(string(id)))
		}
		return all
	}
}

func truths(v value.Value) []value.Value {
	b, err := v.AsBool()
	if err != nil {
		return nil
	}
	n := value.Bool(b).Num()
	var all []value.Value
	for _, text := range codec.Truths[n] {
		all = append(all, value.Text(text))
	}
	return append(all, value.Int(n))
}

// times has those in UTC. An offset cannot be guessed.
func times(v value.Value) []value.Value {
	at, err := v.AsTime()
	if err != nil {
		return nil
	}
	var all []value.Value
	for _, layout := range []string{value.TimeLayout, time.RFC3339Nano, time.DateOnly} {
		spelled := value.Text(at.Format(layout))
		if back, _ := spelled.AsTime(); back.Equal(at) {
			all = append(all, spelled)
		}
	}
	return all
}

// A number may have been padded with zeros to so many decimal places, or to so many digits.
const (
	maxPlaces = 6
	maxWidth  = 20
)

func numbers(v value.Value) []value.Value {
	exact, ok := value.Decimal(v.AsText())
	if !ok {
		return nil
	}
	all := []value.Value{value.Text(exact), value.Text("+" + exact)}
	if n, err := v.AsInt(); err == nil {
		all = append(all, value.Int(n))
	} else if f, _ := v.AsFloat(); value.Float(f).AsText() == exact {
		all = append(all, value.Float(f))
	}
	whole, fraction, _ := strings.Cut(exact, ".")
	for places := len(fraction) + 1; places <= maxPlaces; places++ {
		all = append(all, value.Text(whole+"."+fraction+strings.Repeat("0", places-len(fraction))))
	}
	for width := len(exact) + 1; width <= maxWidth && fraction == "" && exact[0] != '-'; width++ {
		all = append(all, value.Text(strings.Repeat("0", width-len(exact))+exact))
	}
	return all
}

// clocks has a time of day, or an interval, with every length of fraction that keeps it.
func clocks(v value.Value) []value.Value {
	shortest := value.TrimZeros(v.Str())
	seconds, fraction, _ := strings.Cut(shortest, ".")
	all := []value.Value{value.Text(shortest)}
	for len(fraction) < 6 {
		fraction += "0"
		all = append(all, value.Text(seconds+"."+fraction))
	}
	return all
}

// storageClasses is for SQLite, where text equals no blob and no number.
func storageClasses(v value.Value) []value.Value {
	text := v.AsText()
	all := []value.Value{value.Text(text), value.Bytes(text)}
	if n, err := v.AsInt(); err == nil && value.Int(n).AsText() == text {
		all = append(all, value.Int(n))
	}
	return all
}
