package form

import (
	"encoding/hex"
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/value"
)

// Bound is where a value lies among those that a column can hold. It is at Floor, or else
// between that and the next.
type Bound struct {
	Floor value.Value
	Exact bool
}

// Bound places a value for a range.
func (f *Form) Bound(v value.Value) (Bound, error) {
	if f.days && v.Kind() == value.KindTime {
		if at, err := v.AsTime(); err == nil && !value.StartsDay(at) {
			return f.withinDay(at), nil
		}
	}
	if f.column.Layout != "" {
		return f.boundInLayout(v)
	}
	fitted, err := f.column.Comparand(v)
	switch {
	case err == nil:
		return Bound{Floor: fitted, Exact: true}, nil
	case errors.Is(err, catalog.ErrUnspellable):
		return unspellable(v.Str()), nil
	}
	if floor, ok := wholePart(v); ok && f.column.Class == catalog.Int {
		return Bound{Floor: floor}, nil
	}
	return Bound{}, err
}

// withinDay places an instant among days, which load as their start in the form's zone.
func (f *Form) withinDay(at time.Time) Bound {
	local := at.In(f.zone)
	if f.column.Class == catalog.Date {
		return Bound{Floor: value.Time(value.StartOfDay(local, time.UTC))}
	}
	_, offset := local.Zone()
	return Bound{Floor: value.Time(at.Add(time.Duration(offset) * time.Second)), Exact: true}
}

// unspellable leaves it to the engine to compare in a wider character set, but for a NUL.
func unspellable(text string) Bound {
	before, _, hasNUL := strings.Cut(text, "\x00")
	return Bound{Floor: value.Text(before), Exact: !hasNUL}
}

// wholePart rounds a number down to an integer.
func wholePart(v value.Value) (value.Value, bool) {
	exact, _ := value.Decimal(v.AsText())
	digits, _, hasFraction := strings.Cut(exact, ".")
	n, err := strconv.ParseInt(digits, 10, 64)
	if !hasFraction || err != nil || n == math.MinInt64 {
		return v, false
	}
	if exact[0] == '-' {
		n--
	}
	return value.Int(n), true
}

// Lowest returns the spelling of a fitted value that the column sorts before its others.
func (f *Form) Lowest(v value.Value) value.Value {
	switch {
	case f.column.ZeroDates && f.Guesses() && v == zeroTime:
		return value.ZeroDate
	case f.padded:
		return slices.MinFunc(f.Spellings(v), value.Compare)
	}
	return v
}

// Highest returns that which it sorts after its others.
func (f *Form) Highest(v value.Value) value.Value {
	if f.padded {
		return slices.MaxFunc(f.Spellings(v), value.Compare)
	}
	return v
}

// IDBounds returns text below and above every spelling of an id, so that an index can narrow a
// range. Either is NULL if there is none.
func (f *Form) IDBounds(id []byte) (low, high value.Value) {
	const firstGroup = 8 // no hyphen comes before its end
	var start string
	switch t := f.column; {
	case !t.Class.IsText() || t.Labels != nil:
		return low, high
	case f.id.Suits.Class == catalog.UUID:
		start = hex.EncodeToString(id)[:firstGroup]
	case f.id.OwnText != nil && t.Length > 0 && t.Length < hex.EncodedLen(len(id)):
		start = f.id.OwnText(id)
	default:
		return low, high
	}
	if !f.column.Flexible { // where blobs would come after all text
		high = value.Text(strings.ToLower(start) + "z")
	}
	return value.Text(strings.ToUpper(start)), high
}
