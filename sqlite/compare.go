package sqlite

import (
	"encoding/hex"
	"encoding/json"
	"math"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/query"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/dialect"
	"github.com/granary-go/granary/internal/values/form"
	"github.com/granary-go/granary/internal/values/value"
)

// byInstant compares times, however they are spelled, as microseconds. SQLite's
// own functions stop at milliseconds, and do not read the zone that Go's
// time.Time.String writes.
var byInstant = &dialect.ByValue{
	Column: `coalesce(coalesce(unixepoch({}), unixepoch(substr({}, 1, 19) || substr(ltrim(substr({}, 20), '.0123456789 '), 1, 3) || ':' || ` +
		`substr(replace(ltrim(substr({}, 20), '.0123456789 '), ':', '') || '00', 4, 2))) * 1000000 + ` +
		`CASE substr({}, 20, 1) WHEN '.' THEN CAST(round(CAST(substr({}, 20, 7) AS REAL) * 1000000) AS INTEGER) ELSE 0 END, ` +
		`CASE {} WHEN 'infinity' THEN 9223372036854775807 WHEN '-infinity' THEN -9223372036854775808 END)`,
	Value: func(v value.Value) value.Value {
		if at := dialect.Instant(v); !at.IsNull() {
			return value.Int(at.Num())
		}
		return value.Null
	},
	Bounds: dialect.DayBounds,

	// Every number is below any text, and every blob above it.
	Floor:   `coalesce(date({} / 1000000, 'unixepoch', '-1 day'), -9e999)`,
	Ceiling: `coalesce(date({} / 1000000, 'unixepoch', '+2 days'), x'ff')`,
}

// byDuration compares nanoseconds, and hours, minutes and seconds.
var byDuration = &dialect.ByValue{
	Column: `iif(typeof({}) = 'text', iif({} LIKE '-%', -1, 1) * (` +
		`(abs(CAST({} AS INTEGER)) * 60 + CAST(substr({}, instr({}, ':') + 1, 2) AS INTEGER)) * 60000000000 + ` +
		`CAST(round(CAST(substr({}, instr({}, ':') + 4) AS REAL) * 1000000000) AS INTEGER)), {})`,
	Value: func(v value.Value) value.Value {
		d, _ := v.AsDuration() // it has been a duration
		return value.Int(int64(d))
	},
}

// byNumber compares numbers that are kept as text, to 15 digits. The cast's affinity converts
// the other side.
var byNumber = &dialect.ByValue{Column: "CAST({} AS NUMERIC)"}

var (
	byTruth = dialect.ByTruth("iif({} = 1, '1', CAST({} AS TEXT))")
	byID    = dialect.ByID(`lower(iif(length(CAST({} AS BLOB)) = 16, hex({}), replace({}, '-', '')))`)
)

func (engine) ByValue(c *model.Column) *dialect.ByValue {
	switch c.Form.Compares {
	case form.ByTruth:
		return byTruth
	case form.ByNumber, form.ByFloat:
		return byNumber
	case form.ByInstant:
		return byInstant
	case form.ByDuration:
		return byDuration
	case form.ByID:
		return byID
	default:
		return nil
	}
}

// Packed sends a JSON array. Bytes are their digits in an array of their own, and text that
// JSON cannot hold is its digits in an object.
func (e engine) Packed(t *catalog.Type, values []value.Value) (subquery string, arg any) {
	items := make([]any, len(values))
	for i, v := range values {
		_, items[i] = e.Param(t, v)
		f, isFloat := items[i].(float64)
		switch text := v.Str(); {
		case v.Kind() == value.KindBytes:
			items[i] = []string{hex.EncodeToString([]byte(text))}
		case !utf8.ValidString(text) || strings.ContainsRune(text, 0):
			items[i] = map[string]string{"text": hex.EncodeToString([]byte(text))}
		case isFloat && math.IsInf(f, 1):
			items[i] = json.Number("9e999")
		case isFloat && math.IsInf(f, -1):
			items[i] = json.Number("-9e999")
		case isFloat && math.IsNaN(f):
			items[i] = nil
		}
	}
	list, _ := json.Marshal(items) // all are plain values
	const unpack = `SELECT CASE type WHEN 'array' THEN unhex(value ->> 0) WHEN 'object' THEN CAST(unhex(value ->> 'text') AS TEXT) ELSE value END FROM json_each(?)`
	return unpack, string(list)
}

// Match uses GLOB, since LIKE ignores the case of ASCII letters and of no others.
func (engine) Match(w *dialect.Writer, _ *model.Column, column func(), p query.Pattern) {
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
