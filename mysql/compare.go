package mysql

import (
	"strings"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/query"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/dialect"
	"github.com/granary-go/granary/internal/values/form"
	"github.com/granary-go/granary/internal/values/value"
)

// byLabel sorts an ENUM as it compares. By itself it would sort by its declaration.
var byLabel = &dialect.ByValue{Column: "CAST({} AS CHAR)"}

const (
	asText = "CAST({} AS CHAR)"

	// These read a time as text. Without CONCAT, MySQL 8 would take what NULLIF returns for a number.
	// The offset is a number such as -530.
	clockText = "NULLIF(REGEXP_SUBSTR(REPLACE(" + asText + ", 'T', ' '), '^[0-9-]{10}( [0-9:]+([.][0-9]{1,6}){0,1}){0,1}'), '')"
	wallClock = "CAST(CONCAT(" + clockText + ") AS DATETIME(6))"
	offset    = "CAST(RPAD(REPLACE(COALESCE(REGEXP_SUBSTR(SUBSTRING(" + asText + ", 17), '[+-][0-9:]+'), ''), ':', ''), 5, '0') AS SIGNED)"

	idDigits = "LOWER(IF(LENGTH({}) = 16, HEX({}), REPLACE(" + asText + ", '-', '')))"
)

var (
	byTruth  = dialect.ByTruth(asText)
	byNumber = dialect.ByNumber("CAST("+asText+" AS DECIMAL(65,30))", catalog.Decimal)
	byFloat  = dialect.ByNumber("("+asText+" + 0e0)", catalog.Float64)
	byID     = dialect.ByID(idDigits)
)

// byInstant compares wall clocks in UTC. The first and the last that there are stand for the infinities.
var byInstant = &dialect.ByValue{
	Column: "CASE " + asText + " WHEN 'infinity' THEN TIMESTAMP'9999-12-31 23:59:59.999999' WHEN '-infinity' THEN TIMESTAMP'0000-01-01 00:00:00' " +
		"ELSE " + wallClock + " - INTERVAL (" + offset + " DIV 100 * 60 + " + offset + " MOD 100) MINUTE END",
	Type: catalog.Type{Class: catalog.Date}, // which is in no zone
	Value: func(v value.Value) value.Value {
		at := dialect.Instant(v)
		switch at {
		case value.Infinity:
			return value.Text("9999-12-31 23:59:59.999999")
		case value.MinusInfinity:
			return value.Text("0000-01-01 00:00:00")
		}
		return at
	},
	Bounds: dialect.DayBounds,
}

func (e *engine) ByValue(c *model.Column) *dialect.ByValue {
	switch c.Form.Compares {
	case form.ByTruth:
		return byTruth
	case form.ByNumber:
		return byNumber
	case form.ByFloat:
		return byFloat
	case form.ByInstant:
		return byInstant
	case form.ByID:
		return byID
	default:
	}
	if c.Stored.Labels != nil || strings.HasPrefix(c.Stored.SQL, "set(") {
		return byLabel
	}
	return nil
}

// typeOfZero keeps COALESCE from turning a time into text.
func typeOfZero(t *catalog.Type) string {
	return map[catalog.Class]string{catalog.Time: "DATETIME(6)", catalog.Date: "DATE", catalog.Clock: "TIME(6)"}[t.Purpose()]
}

// Match sets the column's collation aside, which may ignore case and accents.
func (e *engine) Match(w *dialect.Writer, c *model.Column, column func(), p query.Pattern) {
	like := func(open, end string) {
		w.SQL(open)
		column()
		w.SQL(end, " LIKE ", open)
		w.Comparer.Untyped(dialect.Like(p))
		w.SQL(end, " ESCAPE '!'")
	}
	if p.Fold {
		like("LOWER(CONVERT(", " USING utf8mb4)) COLLATE utf8mb4_bin")
		return
	}
	if p.AtStart && c.Stored.Letters.Spell(p.Text) { // for an index
		like("", "")
		w.SQL(" AND ")
	}
	like("CONVERT(", " USING utf8mb4) COLLATE utf8mb4_bin")
}
