// Package value is the common form of what one column holds. Fields are encoded
// to it, drivers' results are decoded to it, and diffs compare it.
package value

import (
	"cmp"
	"database/sql/driver"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// Kind says what a Value holds.
type Kind uint8

// The kinds. A decimal, and an integer beyond int64, is text.
const (
	KindNull Kind = iota
	KindBool
	KindInt
	KindFloat
	KindText
	KindBytes
	KindTime

	// Only the arguments and results of raw SQL have these; see raw.go.
	KindDuration
	KindDurations
	KindDay
	KindBits
	KindMoney
)

// Value is an immutable column value. The zero Value is NULL. Values can be
// compared with == and used as map keys; NaN equals itself.
type Value struct {
	s    string
	n    int64
	kind Kind
}

// Null is SQL's NULL.
var Null Value

// Bool returns b as a Value.
func Bool(b bool) Value {
	if b {
		return Value{kind: KindBool, n: 1}
	}
	return Value{kind: KindBool}
}

// Int returns n as a Value.
func Int(n int64) Value { return Value{kind: KindInt, n: n} }

// Uint returns n as an integer, or as its digits if it is beyond int64.
func Uint(n uint64) Value {
	if n > math.MaxInt64 {
		return Text(strconv.FormatUint(n, 10))
	}
	return Int(int64(n))
}

// Float returns f as a Value.
func Float(f float64) Value { return Value{kind: KindFloat, n: int64(math.Float64bits(f))} }

// Float32 widens f by its shortest decimal form, so that 0.1 stays 0.1.
func Float32(f float32) Value {
	var buf [32]byte
	wide, _ := strconv.ParseFloat(string(strconv.AppendFloat(buf[:0], float64(f), 'g', -1, 32)), 64)
	return Float(wide)
}

// Text returns s as a Value.
func Text(s string) Value { return Value{kind: KindText, s: s} }

// Bytes returns the bytes of s as a Value.
func Bytes(s string) Value { return Value{kind: KindBytes, s: s} }

// Time returns the instant t, rounded down to a microsecond.
func Time(t time.Time) Value { return Micros(t.UnixMicro()) }

// Micros returns the instant n microseconds after the Unix epoch.
func Micros(n int64) Value { return Value{kind: KindTime, n: n} }

// Kind says what v holds.
func (v Value) Kind() Kind { return v.kind }

// IsNull reports whether v is NULL.
func (v Value) IsNull() bool { return v.kind == KindNull }

// Num returns an integer, a bool as 0 or 1, a time's microseconds or a float's bits.
func (v Value) Num() int64 { return v.n }

// Str returns text or bytes, and "" for the other kinds.
func (v Value) Str() string { return v.s }

// Equal is ==, in a form that the compiler inlines.
func (v *Value) Equal(other *Value) bool {
	return v.n == other.n && v.kind == other.kind && v.s == other.s
}

// IsStr reports whether v is text or bytes.
func (v Value) IsStr() bool { return v.kind == KindText || v.kind == KindBytes }

func (v Value) float() float64  { return math.Float64frombits(uint64(v.n)) }
func (v Value) time() time.Time { return time.UnixMicro(v.n).UTC() }

// FromDriver converts what a driver or a driver.Valuer returned. It copies bytes.
func FromDriver(src any) (Value, error) {
	switch x := src.(type) {
	case nil:
		return Null, nil
	case int64:
		return Int(x), nil
	case string:
		return Text(x), nil
	case []byte:
		return Bytes(string(x)), nil
	case float64:
		return Float(x), nil
	case float32:
		return Float32(x), nil
	case bool:
		return Bool(x), nil
	case uint64:
		return Uint(x), nil
	case time.Time:
		return CheckedTime(x)
	}
	plain, err := driver.DefaultParameterConverter.ConvertValue(src)
	if err != nil || !isPlain(plain) {
		return Null, fmt.Errorf("a %T is not a database value", src)
	}
	return FromDriver(plain)
}

func isPlain(x any) bool {
	switch x.(type) {
	case nil, int64, string, []byte, float64, bool, time.Time:
		return true
	}
	return false
}

// Driver returns v as a driver.Value that shares no memory with it.
func (v Value) Driver() driver.Value {
	switch v.kind {
	case KindBool:
		return v.n != 0
	case KindInt:
		return v.n
	case KindFloat:
		return v.float()
	case KindText:
		return v.s
	case KindBytes:
		return []byte(v.s)
	case KindTime:
		if v.IsInfinite() {
			return v.AsText()
		}
		return v.time()
	case KindNull:
		return nil
	default:
		return v.Plain().Driver()
	}
}

// String describes v for a message. Long text is abbreviated.
func (v Value) String() string {
	const most = 40
	switch {
	case v.kind == KindNull:
		return "NULL"
	case !v.IsStr():
		return v.AsText()
	case len(v.s) > most:
		return fmt.Sprintf("%q... (%d bytes)", v.s[:most], len(v.s))
	}
	return strconv.Quote(v.s)
}

// Compare orders values of one column: NULL first, text by its bytes.
func Compare(a, b Value) int {
	switch {
	case a.kind != b.kind:
		return cmp.Compare(a.kind, b.kind)
	case a.kind == KindFloat:
		return cmp.Compare(a.float(), b.float())
	case a.IsStr():
		return strings.Compare(a.s, b.s)
	}
	return cmp.Compare(a.n, b.n)
}

// Describe writes a key for a message: 5, or (5, "a") if it has several parts.
func Describe(key []Value) string {
	parts := make([]string, len(key))
	for i, v := range key {
		parts[i] = v.String()
	}
	if len(parts) == 1 {
		return parts[0]
	}
	return "(" + strings.Join(parts, ", ") + ")"
}
