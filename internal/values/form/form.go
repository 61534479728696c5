// Package form pairs a field's type with a column. It says whether the pair can work, how its
// values compare, and in which spellings other software may have stored one of them.
package form

import (
	"bytes"
	"cmp"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/codec"
	"github.com/granary-go/granary/internal/values/value"
)

// Form is how the values of one type live in one column. The zero Form has one spelling for each
// value, and compares as the column does.
type Form struct {
	Compares Comparison

	// Loose says that a loaded value need not be written as it was stored.
	Loose bool

	// Elusive says that a value has spellings which only a search by value finds.
	Elusive bool

	// Unordered says that the column does not sort the values, and cannot be made to.
	Unordered bool

	column   *catalog.Type
	zone     *time.Location
	days     bool
	integers bool
	id       *codec.Codec                    // if the values are ids
	padded   bool                            // the spellings of a value differ in the zeros at their end
	others   func(value.Value) []value.Value // the other common spellings of a value; may be nil
}

// Comparison is how a column must be read for its rows to compare as their fields do.
type Comparison uint8

// The comparisons.
const (
	AsStored Comparison = iota
	ByTruth
	ByNumber
	ByFloat
	ByInstant
	ByDuration
	ByID // only for ranges: ids are sorted as they are stored, so that an index serves
)

// Of returns the form of a codec in the place that it has been given.
func Of(c *codec.Codec, p codec.Place) Form {
	column, field := p.Column, c.Suits.Class
	f := Form{column: column, zone: cmp.Or(p.Zone, time.UTC), Loose: isLoose(c, column)}
	f.days = field == catalog.Time && codec.HoldsDays(column)
	switch {
	case column.ZeroDates && field == catalog.Time:
		f.others = zeroDates
	case !holdsText(column), column.Layout != "":
	case c.IsID():
		f.spellIDs(c.Core())
	case field == catalog.Bool:
		f.Compares = ByTruth
		f.others = truths
	case field == catalog.Time:
		f.Compares = ByInstant
		f.Elusive = true
		f.others = times
	case c.IsDuration() && column.Flexible && isForDurations(column):
		f.Compares = ByDuration
		f.Elusive = true
	case field.IsNumeric() && !convertsNumbers(column):
		f.Compares = ByNumber
		if field == catalog.Float32 || field == catalog.Float64 {
			f.Compares = ByFloat
		}
		f.integers = field == catalog.Int
		f.others = numbers
	case field == catalog.Text && c.Suits.Meant != catalog.Any:
		f.Unordered = c.Suits.Meant == catalog.Interval
		f.padded = true
		f.others = clocks
	case column.Flexible && (field == catalog.Bytes || field == catalog.Text && column.Class == catalog.Any):
		f.others = storageClasses
	}
	return f
}

// spellIDs spares a column that can have an id in only one way. It also leaves to the index the
// ranges of a type that is bytes, in a column for bytes.
func (f *Form) spellIDs(c *codec.Codec) {
	if f.column.Length == 16 && f.column.Class == catalog.Bytes {
		return
	}
	f.id = c
	f.others = ids(c, f.column)
	if c.Suits.Class == catalog.UUID || f.column.Purpose() != catalog.Bytes {
		f.Compares = ByID
	}
}

// holdsText reports whether a row can have any text in the column.
func holdsText(t *catalog.Type) bool {
	return t.Flexible || t.Class.IsText() || t.Class == catalog.Bytes
}

func convertsNumbers(t *catalog.Type) bool {
	return t.Flexible && t.Class != catalog.Text && t.Class != catalog.Any
}

func isForDurations(t *catalog.Type) bool {
	return t.Purpose() == catalog.Interval || t.Purpose() == catalog.Clock
}

func isLoose(c *codec.Codec, column *catalog.Type) bool {
	field := c.Suits.Class
	switch {
	case c.Direct == value.KindInt && column.Class == catalog.Int:
		return false
	case c.Direct == value.KindText && column.Class.IsText():
		return column.Flexible // it may hold a blob
	case field == catalog.UUID && column.Class == catalog.UUID:
		return false
	}
	return true
}

// Guesses reports whether a value may have several Spellings.
func (f *Form) Guesses() bool { return f.others != nil }

// Spellings returns the common ways to store a fitted value that the column can hold, v first.
func (f *Form) Spellings(v value.Value) []value.Value {
	all := []value.Value{v}
	if f.others == nil || v.IsNull() {
		return all
	}
	for _, other := range f.others(v) {
		held, ok := f.hold(other)
		if ok && !slices.ContainsFunc(all, func(known value.Value) bool { return f.sameToColumn(known, held) }) {
			all = append(all, held)
		}
	}
	return all
}

// hold returns a spelling as the column would have it, if it can.
func (f *Form) hold(v value.Value) (value.Value, bool) {
	t := f.column
	if t.Flexible {
		return v, v.IsStr() || t.Class != catalog.Text
	}
	badText := t.Class.IsText() && (!utf8.ValidString(v.Str()) || !t.Letters.Spell(v.Str()))
	noLabel := len(t.Labels) > 0 && !slices.Contains(t.Labels, v.AsText())
	if badText || noLabel {
		return v, false
	}
	fitted, err := t.Fit(v)
	return fitted, err == nil
}

func (f *Form) sameToColumn(a, b value.Value) bool {
	ignoresCase := strings.HasSuffix(f.column.Collation, "_ci")
	return a == b || ignoresCase && strings.EqualFold(a.Str(), b.Str())
}

// SortsByValue reports whether an order reads the column otherwise than it is stored.
func (f *Form) SortsByValue() bool { return f.Compares != AsStored && f.Compares != ByID }

// EqualsByValue reports whether a test for equality does. Otherwise it looks for the Spellings.
func (f *Form) EqualsByValue() bool { return f.SortsByValue() && f.Compares != ByTruth && !f.integers }

// Compare orders two cells by their values. It returns 0 where their own order will do.
func (f *Form) Compare(a, b value.Value) int {
	if f.id != nil {
		return f.compareIDs(a, b)
	}
	switch f.Compares {
	case ByTruth:
		return compareAs(a, b, value.Value.AsBool, func(x, y bool) int { return value.Compare(value.Bool(x), value.Bool(y)) })
	case ByInstant:
		return compareAs(a, b, value.Value.AsTime, time.Time.Compare)
	default:
	}
	if f.column != nil && isForDurations(f.column) {
		return compareAs(a, b, value.Value.AsDuration, cmp.Compare)
	}
	return 0
}

func (f *Form) compareIDs(a, b value.Value) int {
	if x, y := a.Str(), b.Str(); len(x) == len(y) && len(x) > 16 {
		return strings.Compare(strings.ToLower(x), strings.ToLower(y))
	}
	x, _ := f.id.IDOf(a)
	y, _ := f.id.IDOf(b)
	return bytes.Compare(x, y)
}

func compareAs[T any](a, b value.Value, convert func(value.Value) (T, error), compare func(T, T) int) int {
	x, errA := convert(a)
	y, errB := convert(b)
	if errA != nil || errB != nil {
		return 0
	}
	return compare(x, y)
}
