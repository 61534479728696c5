package sqlite

import (
	"strings"
	"time"
	"unicode"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/query"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/dialect"
	"github.com/granary-go/granary/internal/values/value"
)

// byInstant compares times, however they are spelled, as microseconds. SQLite's
// own functions stop at milliseconds, and do not read the zone that Go's
// time.Time.String writes.
var byInstant = &dialect.ByValue{
	Column: `(coalesce(unixepoch({}), unixepoch(substr({}, 1, 19) || substr(ltrim(substr({}, 20), '.0123456789 '), 1, 3) || ':' || ` +
		`substr(ltrim(substr({}, 20), '.0123456789 '), 4, 2))) * 1000000 + ` +
		`CASE substr({}, 20, 1) WHEN '.' THEN CAST(round(CAST(substr({}, 20, 7) AS REAL) * 1000000) AS INTEGER) ELSE 0 END)`,
	Param: "{}",
	Value: func(v value.Value) value.Value {
		if at, err := v.AsTime(); err == nil {
			return value.Int(at.UnixMicro())
		}
		return value.Null
	},
	// Every spelling starts with a date that is within a day of the instant's.
	Bounds: func(v value.Value) (low, high value.Value) {
		if at, err := v.AsTime(); err == nil && at.Year() > 0 && at.Year() < 9999 {
			low, high = value.Text(at.AddDate(0, 0, -1).Format(time.DateOnly)), value.Text(at.AddDate(0, 0, 2).Format(time.DateOnly))
		}
		return low, high
	},
}

// byNumber compares numbers that are kept as text, to 15 digits.
var byNumber = &dialect.ByValue{Column: "CAST({} AS NUMERIC)", Param: "CAST({} AS NUMERIC)"}

func (engine) ByValue(c *model.Column) *dialect.ByValue {
	switch field, stored := c.Codec.Suits.Class, c.Stored.Class; {
	case field == catalog.Time:
		return byInstant
	case field == catalog.Decimal && (stored == catalog.Text || stored == catalog.Any):
		return byNumber
	}
	return nil
}

// Match uses GLOB, since LIKE ignores the case of ASCII letters and of no others.
func (engine) Match(w *dialect.Writer, column func(), p query.Pattern) {
	var pattern strings.Builder
	for _, r := range p.Text {
		set := string(r)
		for other := unicode.SimpleFold(r); p.Fold && other != r; other = unicode.SimpleFold(other) {
			set += string(other)
		}
		if set != string(r) || strings.ContainsRune("*?[", r) {
			set = "[" + set + "]"
		}
		pattern.WriteString(set)
	}
	column()
	w.SQL(" GLOB ")
	w.Comparer.Untyped(dialect.Wildcards(p, pattern.String(), "*"))
}
