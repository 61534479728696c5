package catalog

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/granary-go/granary/internal/values/value"
)

// Fit returns v as a column of this type keeps it, so that two values which
// are stored alike are equal. Floats are rounded and times rounded down to the
// column's precision. Any other loss, which engines often accept in silence, is
// an error.
func (t *Type) Fit(v value.Value) (value.Value, error) {
	if v.IsNull() {
		return v, nil
	}
	if t.Meant == JSON || t.Class == JSON {
		return t.fitJSON(v)
	}
	if t.Layout != "" {
		return t.fitLayout(v)
	}
	switch t.Class {
	case Bool:
		b, err := v.AsBool()
		return value.Bool(b), err
	case Int:
		return t.fitInt(v)
	case Float32, Float64:
		return t.fitFloat(v)
	case Decimal:
		return t.fitDecimal(v)
	case Number:
		return fitNumber(v)
	case Text, Char:
		return t.fitText(v)
	case Other:
		if !v.IsStr() {
			return v, fmt.Errorf("a %s column takes text, not %v; add mapping.Convert", t.SQL, v)
		}
		return value.Text(v.Str()), nil
	case Bytes:
		return t.fitBytes(v)
	case UUID:
		b, err := v.AsUUID()
		return value.UUID(b), err
	case Time, Date:
		return t.fitTime(v)
	case Array:
		return t.fitArray(v)
	default:
		return v, refuseNaN(v)
	}
}

func (t *Type) fitInt(v value.Value) (value.Value, error) {
	if t.Unsigned {
		n, err := v.AsUint()
		if err == nil && t.Bits < 64 && n>>t.Bits != 0 {
			err = fmt.Errorf("%v is out of range for %s", v, t.SQL)
		}
		return value.Uint(n), err
	}
	n, err := v.AsInt()
	if t.Meant == Year && n != 0 && (n < 1901 || n > 2155) { // the server would take 5 for 2005
		return v, fmt.Errorf("%v is out of range for %s", v, t.SQL)
	}
	if spare := 64 - t.Bits; err == nil && n<<spare>>spare != n {
		err = fmt.Errorf("%v is out of range for %s", v, t.SQL)
	}
	return value.Int(n), err
}

func (t *Type) fitFloat(v value.Value) (value.Value, error) {
	f, err := v.AsFloat()
	if err != nil {
		return v, err
	}
	kept, shown := value.Float(f), value.Float(f)
	if t.Class == Float32 {
		if math.Abs(f) > math.MaxFloat32 && !math.IsInf(float64(float32(f)), 0) {
			f = math.Copysign(math.MaxFloat32, f)
		} else if math.Abs(f) > math.MaxFloat32 && !math.IsInf(f, 0) {
			return v, fmt.Errorf("%v is out of range for %s", v, t.SQL)
		}
		kept, shown = value.Float(float64(float32(f))), value.Float32(float32(f))
	}
	if v.Kind() != value.KindFloat && v.Kind() != value.KindBool {
		if exact, ok := value.Decimal(v.AsText()); ok && exact != shown.AsText() {
			return v, fmt.Errorf("%v has more digits than a floating-point column keeps", v)
		}
	}
	if t.Finite {
		err = refuseNaN(kept)
	}
	return kept, err
}

func refuseNaN(v value.Value) error {
	if v.Kind() == value.KindFloat {
		if f, _ := v.AsFloat(); math.IsNaN(f) {
			return errors.New("this database cannot keep NaN")
		}
	}
	return nil
}

func (t *Type) fitDecimal(v value.Value) (value.Value, error) {
	text := v.AsText()
	if v.Kind() == value.KindBool {
		text = strconv.FormatInt(v.Num(), 10)
	} else if v.Kind() == value.KindFloat && t.Scale != AnyScale {
		if _, fraction, _ := strings.Cut(text, "."); len(fraction) > t.Scale {
			f, _ := v.AsFloat()
			text = strconv.FormatFloat(f, 'f', t.Scale, 64)
		}
	}
	exact, ok := value.Decimal(text)
	if !ok {
		_, err := v.AsFloat() // NaN and the infinities are for the engine to judge
		return value.Text(text), err
	}
	if _, fraction, _ := strings.Cut(exact, "."); t.Scale != AnyScale && len(fraction) > t.Scale {
		return v, fmt.Errorf("%v has more than the %d decimal places that the column keeps; round it first", v, t.Scale)
	}
	return value.Text(exact), nil
}

func fitNumber(v value.Value) (value.Value, error) {
	exact, ok := value.Decimal(v.Str())
	if v.Kind() != value.KindText || !ok {
		return v, refuseNaN(v)
	}
	if n, err := strconv.ParseInt(exact, 10, 64); err == nil {
		return value.Int(n), nil
	}
	return (&Type{Class: Float64}).fitFloat(v)
}

func (t *Type) fitText(v value.Value) (value.Value, error) {
	s := v.AsText()
	if t.Class == Char {
		s = strings.TrimRight(s, " ")
	}
	if t.Length > 0 && len(s) > t.Length && utf8.RuneCountInString(s) > t.Length {
		return v, fmt.Errorf("%d characters are more than the %d that the column keeps", utf8.RuneCountInString(s), t.Length)
	}
	if len(t.Labels) > 0 && !t.readsLabel(s) {
		return v, fmt.Errorf("%v is not a label of the enum", v)
	}
	return value.Text(s), nil
}

// readsLabel reports whether the server takes s for a label, if for anything. MySQL would take
// another number for the place of one.
func (t *Type) readsLabel(s string) bool {
	_, isNumber := value.Decimal(s)
	return !isNumber || slices.Contains(t.Labels, s)
}

func (t *Type) fitBytes(v value.Value) (value.Value, error) {
	s := v.AsText()
	if t.Length == 16 && v.Kind() == value.KindText && len(s) == 36 {
		b, err := v.AsUUID()
		return value.Bytes(string(b)), err
	}
	if t.Length > 0 && len(s) > t.Length {
		return v, fmt.Errorf("%d bytes are more than the %d that the column keeps", len(s), t.Length)
	}
	if t.Fixed && len(s) < t.Length {
		return v, fmt.Errorf("the column would pad %d bytes with zeros to %d", len(s), t.Length)
	}
	return value.Bytes(s), nil
}

func (t *Type) fitTime(v value.Value) (value.Value, error) {
	if infinity, ok := v.AsInfinity(); ok && !t.Finite {
		return infinity, nil
	}
	if t.ZeroDates && v.SpellsZeroDate() {
		return value.ZeroDate, nil
	}
	at, err := v.AsTime()
	if err != nil {
		return v, err
	}
	if t.Class == Date && !at.Truncate(24*time.Hour).Equal(at) {
		return v, fmt.Errorf("a date column cannot keep the time of day of %v UTC; use midnight UTC, or midnight in the time's own zone", v)
	}
	if t.Class == Time {
		at = at.Truncate(t.Tick())
	}
	return value.Time(at), nil
}

// fitLayout keeps to the years whose text sorts as they do.
func (t *Type) fitLayout(v value.Value) (value.Value, error) {
	at, err := v.AsTime()
	if err != nil {
		return v, err
	}
	if at.Year() < 0 || at.Year() > 9999 {
		return v, fmt.Errorf("the year %d does not fit the layout %q", at.Year(), t.Layout)
	}
	return t.fitText(value.Text(at.Format(t.Layout)))
}

// Tick returns the smallest step of a time or a duration that the type keeps.
func (t *Type) Tick() time.Duration {
	if t.Scale == AnyScale || t.Scale >= 6 {
		return time.Microsecond
	}
	return time.Second / time.Duration(math.Pow10(t.Scale))
}

// ErrUnspellable is what Comparand returns for text that no row can have.
var ErrUnspellable = errors.New("the column's character set lacks a character of the text")

// Comparand is Fit for a value that is only compared with the column, and so
// may lie beyond what the column keeps.
func (t *Type) Comparand(v value.Value) (value.Value, error) {
	if t.Class == Int && v.Kind() == value.KindInt {
		return v, nil
	}
	if !t.Letters.Spell(v.Str()) {
		return v, ErrUnspellable
	}
	wide := *t
	switch t.Class {
	case Int:
		wide = Type{Class: Int, Bits: 64, Unsigned: t.Unsigned && v.IsStr(), SQL: t.SQL}
	case Decimal:
		if v.Kind() != value.KindFloat {
			wide.Scale = AnyScale
		}
	case Text, Char:
		wide.Length = 0
		wide.Labels = nil
	case Bytes:
		wide.Fixed = false
	default:
	}
	return wide.Fit(v)
}

// Verbatim returns a cell that was read from the column as the value that finds it again.
func (t *Type) Verbatim(cell value.Value) (value.Value, error) {
	if t.Flexible {
		return cell, nil
	}
	return t.Comparand(cell)
}
