package catalog

import (
	"cmp"
	"strings"
	"unicode/utf8"
)

// Type is a column's type, or the type that would suit a field.
type Type struct {
	Class Class

	// Meant is what the type is for, where its class says less: a DATE on SQLite, which keeps
	// anything, or an interval, which is exchanged as text. It is Any otherwise.
	Meant Class

	SQL    string // the engine's own name for it
	ReadAs string // the type to cast to when reading, or ""
	ReadBy string // the function to apply before that, or ""

	Bits     int  // Int: the width
	Unsigned bool // Int
	Scale    int  // Decimal, Time, Interval and Clock: digits after the point; AnyScale for no limit
	Finite   bool // Float64 and Time: NaN and infinite times cannot be kept

	Length int  // Text and Char: most characters; Bytes: most bytes; 0 for no limit
	Fixed  bool // Bytes and BitString: every value has the Length

	Collation string   // of text, where the engine reports one
	Lenient   bool     // its collation may take texts for equal that differ in more than case and padding
	Letters   Letters  // of text
	Labels    []string // of an enum
	MaxDepth  int      // of JSON; 0 for no limit

	// FloatsOnly says that JSON keeps a number as a float64, unless it is an integer of 64 bits.
	FloatsOnly bool

	// Layout is the one way in which a column of text spells its times, in UTC, or "".
	Layout string

	Zoneless  bool // Time: the column keeps no zone
	ZeroDates bool // Time and Date: it may hold value.ZeroDate

	// LosesZeroDate says that an expression can take the column's value.ZeroDate for NULL.
	LosesZeroDate bool

	Flexible bool  // a row may hold a value of any kind
	Element  *Type // of an Array, if it is known
}

// Purpose returns what the type is for.
func (t *Type) Purpose() Class { return cmp.Or(t.Meant, t.Class) }

// Letters is the characters that text can have. The zero Letters has all.
type Letters struct {
	Last  rune   // none above this one, unless it is 0,
	Also  string // but for these
	NoNUL bool
}

// Spell reports whether s has no other characters. Bytes that are not UTF-8 are for the
// server to judge.
func (l Letters) Spell(s string) bool {
	if l.NoNUL && strings.IndexByte(s, 0) >= 0 {
		return false
	}
	isForeign := func(r rune) bool { return r > l.Last && !strings.ContainsRune(l.Also, r) }
	return l.Last == 0 || !strings.ContainsFunc(s, isForeign) || !utf8.ValidString(s)
}

// AnyScale is the Scale of a column that keeps every digit.
const AnyScale = -1

// Class groups the types that take the same values.
type Class uint8

// The classes.
const (
	Any Class = iota // keeps whatever it is given
	Bool
	Int
	Float32
	Float64
	Decimal
	Number // turns text that looks like a number into an integer or a float
	Text
	Char // pads with spaces
	Bytes
	UUID
	Time
	Date
	JSON
	Array
	Other // exchanged as text

	// These are only Meant.
	Interval
	Clock // hours, minutes and seconds
	Money
	BitString
	Year
)

// Comparable reports whether = finds exactly the value that was written.
func (c Class) Comparable() bool {
	return c != Float32 && c != JSON && c != Array && c != Other
}

// IsText reports whether the class keeps characters.
func (c Class) IsText() bool { return c == Text || c == Char }

// IsNumeric reports whether the class keeps only numbers.
func (c Class) IsNumeric() bool { return c == Int || c == Float32 || c == Float64 || c == Decimal }
