package dialect

import (
	"strings"
	"time"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/codec"
	"github.com/granary-go/granary/internal/values/value"
)

// ByValue says how to compare a column whose stored form does not sort as its values do.
type ByValue struct {
	Column string // a template, in which {} stands for the column

	// Value turns a stored form into what that gives for it, which is a Type. If it is nil,
	// stored forms can be compared as they are.
	Value func(value.Value) value.Value
	Type  catalog.Type

	// Bounds may return stored forms below and above all spellings of a value.
	// They let an index narrow the search.
	Bounds func(value.Value) (low, high value.Value)

	// Floor and Ceiling, if they are set, are templates that do the same for a result of Column.
	// They give a bound for NULL too.
	Floor, Ceiling string
}

// ByTruth compares booleans, given the template of the column as text.
func ByTruth(text string) *ByValue {
	truths := "'" + strings.Join(codec.Truths[1], "', '") + "'"
	return &ByValue{
		Column: "CASE WHEN " + text + " IN (" + truths + ") THEN 1 WHEN {} IS NOT NULL THEN 0 END",
		Type:   Count,
		Value: func(v value.Value) value.Value {
			b, _ := v.AsBool()
			return value.Int(value.Bool(b).Num())
		},
	}
}

// ByNumber compares numbers, given the template of the column as a class of them.
func ByNumber(number string, class catalog.Class) *ByValue {
	t := catalog.Type{Class: class, SQL: "numeric", Scale: catalog.AnyScale}
	return &ByValue{
		Column: number,
		Type:   t,
		Value: func(v value.Value) value.Value {
			if f, err := v.AsFloat(); err == nil && class == catalog.Float64 {
				return value.Float(f)
			}
			return value.Text(v.AsText())
		},
	}
}

// ByID compares ids, given the template of the column in lower case, without hyphens, and with
// 16 bytes as their digits.
func ByID(digits string) *ByValue { return &ByValue{Column: digits} }

// DayBounds are the Bounds of a time as text. Every spelling starts with a date that is within
// a day of the instant's. The infinities sort before and after those.
func DayBounds(v value.Value) (low, high value.Value) {
	at, err := v.AsTime()
	if err != nil || at.Year() <= 0 || at.Year() >= 9999 {
		return value.Null, value.Null
	}
	return value.Text(at.AddDate(0, 0, -1).Format(time.DateOnly)), value.Text(at.AddDate(0, 0, 2).Format(time.DateOnly))
}

// Instant returns the time that a stored form spells, which may be infinite, or else NULL.
func Instant(v value.Value) value.Value {
	if infinity, ok := v.AsInfinity(); ok {
		return infinity
	}
	at, err := v.AsTime()
	if err != nil {
		return value.Null
	}
	return value.Time(at)
}
