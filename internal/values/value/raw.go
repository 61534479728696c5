package value

import (
	"strconv"
	"strings"
	"time"
)

// Raw SQL has no mapping to say what its arguments and results are. So some of them keep two
// readings, until the server or the destination decides.

// Duration is nanoseconds, or an interval.
func Duration(d time.Duration) Value { return Value{kind: KindDuration, n: int64(d)} }

// Durations is an array literal of nanoseconds, or one of intervals.
func Durations(literal string) Value { return Value{kind: KindDurations, s: literal} }

// Day is the instant t, or the calendar day that it starts in its zone.
func Day(t time.Time) Value { return Value{kind: KindDay, s: t.Format("2006-01-02 15:04:05Z07:00:00")} }

// Bits is a bit string as the driver gave it, or the number n.
func Bits(given string, n uint64) Value {
	return Value{kind: KindBits, s: strconv.FormatUint(n, 10) + " " + given}
}

// Money is an amount as a locale writes it, or a decimal.
func Money(text string) Value { return Value{kind: KindMoney, s: text} }

// Plain returns the first reading of a value that has two, and any other as it is.
func (v Value) Plain() Value {
	switch v.kind {
	case KindDuration:
		return Int(v.n)
	case KindDay:
		at, _ := v.AsTime() // Day has spelled it
		return Time(at)
	case KindBits:
		_, given, _ := strings.Cut(v.s, " ")
		return Bytes(given)
	case KindDurations, KindMoney:
		return Text(v.s)
	default:
		return v
	}
}

// Typed returns the second reading of a value that has two, and any other as it is.
func (v Value) Typed() Value {
	switch v.kind {
	case KindDuration:
		return Clock(time.Duration(v.n).Truncate(time.Microsecond))
	case KindDurations:
		return intervals(v)
	case KindDay, KindBits:
		first, _, _ := strings.Cut(v.s, " ")
		return Text(first)
	case KindMoney:
		return amount(v.s)
	default:
		return v
	}
}

func intervals(literal Value) Value {
	elems, _ := literal.AsList() // of integers and NULLs
	for i, e := range elems {
		if n, err := e.AsInt(); err == nil {
			elems[i] = Duration(time.Duration(n)).Typed()
		}
	}
	return ArrayLiteral(elems)
}

// amount reads money such as -$1,234.50 or 1.234,50 €. It leaves the text as it is where the
// last mark could be either a point or one between thousands.
func amount(text string) Value {
	isDigit := func(r rune) bool { return '0' <= r && r <= '9' }
	number := strings.TrimFunc(text, func(r rune) bool { return !isDigit(r) })
	whole, fraction := number, ""
	if mark := strings.LastIndexAny(number, ".,"); mark >= 0 {
		whole, fraction = number[:mark], number[mark+1:]
	}
	if len(fraction) == 3 {
		return Text(text)
	}
	whole = strings.Join(strings.FieldsFunc(whole, func(r rune) bool { return !isDigit(r) }), "")
	if strings.ContainsAny(text, "-(") {
		whole = "-" + whole
	}
	return Text(strings.TrimSuffix(whole+"."+fraction, "."))
}
