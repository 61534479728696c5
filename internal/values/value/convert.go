package value

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// AsInt converts v to an integer, if that loses nothing.
func (v Value) AsInt() (int64, error) {
	switch v.kind {
	case KindInt, KindBool:
		return v.n, nil
	case KindFloat:
		if f := v.float(); f == math.Trunc(f) && f >= math.MinInt64 && f < math.MaxInt64 {
			return int64(f), nil
		}
	case KindText, KindBytes:
		if n, err := strconv.ParseInt(TrimZeros(v.s), 10, 64); err == nil {
			return n, nil
		}
	default:
	}
	return 0, v.isNot("a 64-bit integer")
}

// AsUint converts v to an unsigned integer, if that loses nothing.
func (v Value) AsUint() (uint64, error) {
	if v.IsStr() {
		if n, err := strconv.ParseUint(TrimZeros(v.s), 10, 64); err == nil {
			return n, nil
		}
	} else if n, err := v.AsInt(); err == nil && n >= 0 {
		return uint64(n), nil
	}
	return 0, v.isNot("an unsigned 64-bit integer")
}

// AsFloat converts v to the nearest float.
func (v Value) AsFloat() (float64, error) {
	switch v.kind {
	case KindFloat:
		return v.float(), nil
	case KindInt, KindBool:
		return float64(v.n), nil
	case KindText, KindBytes:
		if f, err := strconv.ParseFloat(v.s, 64); err == nil {
			return f, nil
		}
	default:
	}
	return 0, v.isNot("a number")
}

// AsBool converts a bool, 0, 1, or text that strconv.ParseBool accepts.
func (v Value) AsBool() (bool, error) {
	if v.IsStr() {
		if b, err := strconv.ParseBool(TrimZeros(v.s)); err == nil {
			return b, nil
		}
	} else if n, err := v.AsInt(); err == nil && (n == 0 || n == 1) {
		return n == 1, nil
	}
	return false, v.isNot("true or false")
}

// AsText spells v as all engines read it. NULL gives "".
func (v Value) AsText() string {
	switch v.kind {
	case KindBool:
		return strconv.FormatBool(v.n != 0)
	case KindInt:
		return strconv.FormatInt(v.n, 10)
	case KindFloat:
		return strconv.FormatFloat(v.float(), 'f', -1, 64)
	case KindTime:
		return v.timeText()
	case KindNull, KindText, KindBytes:
		return v.s
	default:
		return v.Plain().AsText()
	}
}

func (v Value) isNot(what string) error { return fmt.Errorf("%v is not %s", v, what) }

// TrimZeros drops the zeros that end a plain decimal's fraction: 1.50 is 1.5,
// and 2.00 is 2.
func TrimZeros(s string) string {
	if !strings.Contains(s, ".") || strings.ContainsAny(s, "eE") {
		return s
	}
	return strings.TrimSuffix(strings.TrimRight(s, "0"), ".")
}

// maxExponent bounds the digits that a short input can expand to.
const maxExponent = 1 << 14

// ExactFloat reports whether a number is a float64 as some program would print it: in its
// shortest form, or with 17 digits.
func ExactFloat(number string) (float64, bool) {
	f, err := strconv.ParseFloat(number, 64)
	exact, ok := Decimal(number)
	if err != nil || !ok {
		return 0, false
	}
	if f == 0 {
		return f, exact == "0"
	}
	long, _ := Decimal(strconv.FormatFloat(f, 'e', 16, 64))
	isFraction := strings.Contains(exact, ".")
	return f, exact == strconv.FormatFloat(f, 'f', -1, 64) || isFraction && exact == long
}

// Decimal returns the one spelling of a decimal number that has no exponent,
// plus sign or needless zero. It reports false if s is not a number.
func Decimal(s string) (string, bool) {
	number, exponent := s, 0
	if at := strings.IndexAny(s, "eE"); at >= 0 {
		var err error
		if exponent, err = strconv.Atoi(s[at+1:]); err != nil || exponent > maxExponent || exponent < -maxExponent {
			return "", false
		}
		number = s[:at]
	}
	unsigned, negative := strings.CutPrefix(number, "-")
	if !negative {
		unsigned = strings.TrimPrefix(number, "+")
	}
	whole, fraction, _ := strings.Cut(unsigned, ".")
	if len(whole)+len(fraction) == 0 || !allDigits(whole) || !allDigits(fraction) {
		return "", false
	}
	if exponent == 0 && s[0] != '+' && whole != "" && (whole[0] != '0' || whole == "0" && !negative) {
		return TrimZeros(number), true
	}

	digits, point := whole+fraction, len(whole)+exponent
	digits = strings.Repeat("0", max(-point, 0)) + digits + strings.Repeat("0", max(point-len(digits), 0))
	point = max(point, 0)
	if whole = strings.TrimLeft(digits[:point], "0"); whole == "" {
		whole = "0"
	}
	out := TrimZeros(whole + "." + digits[point:])
	if negative && out != "0" {
		out = "-" + out
	}
	return out, true
}

func allDigits(s string) bool {
	for i := range len(s) {
		if s[i] < '0' || s[i] > '9' {
			return false
		}
	}
	return true
}
