package value

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"
)

// Clock spells d as hours, minutes and seconds, as in -100:02:03.5.
func Clock(d time.Duration) Value {
	sign, nanos := "", uint64(d)
	if d < 0 {
		sign, nanos = "-", -nanos
	}
	seconds := nanos / 1e9
	return Text(TrimZeros(fmt.Sprintf("%s%02d:%02d:%02d.%09d", sign, seconds/3600, seconds/60%60, seconds%60, nanos%1e9)))
}

// AsDuration converts an integer of nanoseconds, or an interval in any of PostgreSQL's styles.
// A day is 24 hours.
func (v Value) AsDuration() (time.Duration, error) {
	if n, err := v.AsInt(); err == nil {
		return time.Duration(n), nil
	}
	terms := intervalTerms(v.s)
	if len(terms) == 0 {
		return 0, v.isNot("a duration")
	}
	var sum time.Duration
	for _, t := range terms {
		d, err := t.duration()
		if err != nil {
			return 0, fmt.Errorf("%w: %w", v.isNot("a duration"), err)
		}
		if overflows := (sum+d > sum) != (d > 0); overflows {
			return 0, v.isNot("a duration of less than 292 years")
		}
		sum += d
	}
	return sum, nil
}

// A term is a signed number of one unit, which is named as in ISO 8601 but for "mon".
type term struct{ number, unit string }

func (t term) duration() (time.Duration, error) {
	switch t.unit {
	case "y", "mon":
		if strings.Trim(t.number, "+-0") == "" {
			return 0, nil
		}
		return 0, errors.New("months and years have no fixed length")
	case "d":
		days, err := strconv.Atoi(t.number)
		if err != nil {
			return 0, err
		}
		return time.ParseDuration(strconv.Itoa(24*days) + "h")
	}
	return time.ParseDuration(t.number + t.unit)
}

func (t term) negated() term {
	if number, ok := strings.CutPrefix(t.number, "-"); ok {
		return term{number, t.unit}
	}
	return term{"-" + strings.TrimPrefix(t.number, "+"), t.unit}
}

var unitNames = map[string]string{"year": "y", "mon": "mon", "day": "d", "hour": "h", "min": "m", "sec": "s"}

// intervalTerms returns nil if s is not an interval.
func intervalTerms(s string) []term {
	if rest, ok := strings.CutPrefix(s, "P"); ok {
		return isoTerms(rest)
	}
	s, ago := strings.CutSuffix(strings.TrimPrefix(s, "@ "), " ago")
	words := strings.Fields(s)
	// In the style of the SQL standard, a sign that only the days have is the time's too.
	if len(words) == 2 && words[0][0] == '-' && strings.Contains(words[1], ":") {
		words[1] = "-" + words[1]
	}
	var terms []term
	for len(words) > 0 {
		var next []term
		next, words = firstTerms(words)
		terms = append(terms, next...)
	}
	for i := 0; ago && i < len(terms); i++ {
		terms[i] = terms[i].negated()
	}
	return terms
}

// firstTerms reads the start of words, and returns the rest.
func firstTerms(words []string) (terms []term, rest []string) {
	word := words[0]
	if len(words) > 1 {
		if unit, ok := unitNames[strings.TrimSuffix(words[1], "s")]; ok {
			return []term{{word, unit}}, words[2:]
		}
	}
	switch unsigned := strings.TrimLeft(word, "+-"); {
	case strings.Contains(word, ":"):
		return clockTerms(word[:len(word)-len(unsigned)], unsigned), words[1:]
	case strings.Contains(unsigned, "-"): // years and months
		return []term{{word, "mon"}}, words[1:]
	}
	return []term{{word, "d"}}, words[1:]
}

func clockTerms(sign, clock string) []term {
	units := []string{"h", "m", "s"}
	var terms []term
	for i, number := range strings.SplitN(clock, ":", len(units)) {
		terms = append(terms, term{sign + number, units[i]})
	}
	return terms
}

func isoTerms(s string) []term {
	var terms []term
	inTime := false
	for s != "" {
		end := strings.IndexAny(s, "YMDTHS")
		if end < 0 {
			return nil
		}
		t := term{s[:end], strings.ToLower(s[end : end+1])}
		s = s[end+1:]
		if t.unit == "t" {
			inTime = true
			continue
		}
		if t.unit == "m" && !inTime {
			t.unit = "mon"
		}
		terms = append(terms, t)
	}
	return terms
}
