package value

import (
	"fmt"
	"math"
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
	if v.kind == KindTime {
		return v.time(), nil
	}
	s := v.s
	if len(s) > 10 && s[10] == 'T' {
		s = s[:10] + " " + s[11:]
	}
	if strings.Count(s, " ") > 2 { // a zone's name follows its offset
		s = strings.Join(strings.SplitN(s, " ", 4)[:3], " ")
	}
	for _, layout := range timeLayouts {
		if t, err := time.Parse(layout, s); err == nil {
			return Time(t).time(), nil
		}
	}
	return time.Time{}, v.isNot("a time such as 2006-01-02 15:04:05")
}
