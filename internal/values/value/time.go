package value

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// TimeLayout spells a time in UTC where a column holds text. It sorts as text,
// and extends the form of SQLite's CURRENT_TIMESTAMP.
const TimeLayout = "2006-01-02 15:04:05.999999"

// maxSeconds is the furthest from 1970 that int64 microseconds reach.
const maxSeconds = math.MaxInt64/1_000_000 - 1

// CheckedTime is Time for an instant that may be out of range.
func CheckedTime(t time.Time) (Value, error) {
	if s := t.Unix(); s > maxSeconds || s < -maxSeconds {
		return Null, fmt.Errorf("the year %d is out of range", t.Year())
	}
	return Time(t), nil
}

// The times beyond all others, which PostgreSQL has.
var (
	Infinity      = Micros(math.MaxInt64)
	MinusInfinity = Micros(math.MinInt64)
)

// IsInfinite reports whether v is one of the two.
func (v Value) IsInfinite() bool {
	return v.kind == KindTime && (v.n == math.MaxInt64 || v.n == math.MinInt64)
}

// AsInfinity returns the infinite time that v is or spells, if there is one.
func (v Value) AsInfinity() (Value, bool) {
	switch v.s {
	case "infinity":
		return Infinity, true
	case "-infinity":
		return MinusInfinity, true
	}
	return v, v.IsInfinite()
}

// ZeroDate is MySQL's time that is none. It is read as the zero time, which is stored
// otherwise.
var ZeroDate = Text("0000-00-00 00:00:00")

// SpellsZeroDate reports whether v is ZeroDate at any precision.
func (v Value) SpellsZeroDate() bool {
	return strings.HasPrefix(v.s, "0000-00-00") && strings.Trim(v.s, "0-:. T") == ""
}

func (v Value) timeText() string {
	switch v {
	case Infinity:
		return "infinity"
	case MinusInfinity:
		return "-infinity"
	}
	return v.time().Format(TimeLayout)
}

// StartOfDay returns the first instant in a zone of the calendar day that t has in its own.
// That is not midnight where summer time skips it.
func StartOfDay(t time.Time, zone *time.Location) time.Time {
	year, month, day := t.Date()
	start := time.Date(year, month, day, 0, 0, 0, 0, zone)
	if start.Day() != day {
		_, start = start.ZoneBounds()
	}
	return start
}

// StartsDay reports whether t is the first instant of a day in its own zone.
func StartsDay(t time.Time) bool { return t.Equal(StartOfDay(t, t.Location())) }

// Parsing accepts a fraction after the seconds even where a layout has none.
var timeLayouts = []string{
	"2006-01-02 15:04:05",
	"2006-01-02 15:04:05Z07:00",
	"2006-01-02",
	"2006-01-02 15:04:05Z07",
	"2006-01-02 15:04:05Z0700",
	"2006-01-02 15:04:05Z07:00:00",
	"2006-01-02 15:04:05 Z07:00",
	"2006-01-02 15:04:05 -0700",
	"2006-01-02 15:04",
	"2006-01-02 15:04Z07:00",
}

// AsTime converts a time, ISO 8601 text, or the output of time.Time.String, to
// an instant in UTC. Text without a zone is in UTC.
func (v Value) AsTime() (time.Time, error) {
	if v.kind == KindTime && !v.IsInfinite() {
		return v.time(), nil
	}
	if _, infinite := v.AsInfinity(); infinite {
		return time.Time{}, errors.New("infinity does not fit a time.Time")
	}
	if v.SpellsZeroDate() {
		return time.Time{}, nil
	}
	t, ok := parseTime(v.s)
	if !ok {
		return time.Time{}, v.isNot("a time such as 2006-01-02 15:04:05")
	}
	return Time(t).time(), nil
}

func parseTime(s string) (time.Time, bool) {
	if t, ok := parseOwnLayout(s); ok {
		return t, true
	}
	if date, ok := strings.CutSuffix(s, " BC"); ok {
		return parseAncient(date)
	}
	if len(s) > 10 && s[10] == 'T' {
		s = s[:10] + " " + s[11:]
	}
	if strings.Count(s, " ") > 2 { // a zone's name follows its offset
		s = strings.Join(strings.SplitN(s, " ", 4)[:3], " ")
	}
	for _, layout := range timeLayouts {
		if t, err := time.Parse(layout, s); err == nil {
			return t, true
		}
	}
	return time.Time{}, false
}

// parseOwnLayout reads TimeLayout as RFC 3339, for which package time has a much faster parser.
func parseOwnLayout(s string) (t time.Time, ok bool) {
	const secondsEnd = len(time.DateTime)
	if len(s) < secondsEnd || len(s) > len(TimeLayout) || s[10] != ' ' {
		return t, false
	}
	for _, c := range []byte(s[secondsEnd:]) {
		isDigit := '0' <= c && c <= '9'
		if !isDigit && c != '.' {
			return t, false
		}
	}
	text := append(make([]byte, 0, len(TimeLayout)+1), s...)
	text[10] = 'T'
	err := t.UnmarshalText(append(text, 'Z'))
	return t, err == nil
}

// parseAncient reads a time before the year 1, which is how PostgreSQL writes the zero time
// west of Greenwich. Its 1 BC is Go's year 0.
func parseAncient(s string) (time.Time, bool) {
	digits, rest, _ := strings.Cut(s, "-")
	year, err := strconv.Atoi(digits)
	t, ok := parseTime("0000-" + rest)
	return t.AddDate(1-year, 0, 0), ok && err == nil
}
