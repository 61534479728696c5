package postgres

import (
	"fmt"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/dialect"
	"github.com/granary-go/granary/internal/values/form"
)

// This file reads the values that are kept as text. Text that spells none is NULL, so that one
// such row does not fail every query.

// readings has the ways to compare a column, given the template of its text.
func readings(text string) map[form.Comparison]*dialect.ByValue {
	const number = `'^[-+]?(([0-9]+[.]?[0-9]*|[.][0-9]+)(e[-+]?[0-9]+)?|inf|infinity|nan)$'`
	numberAs := func(typ string) string {
		return fmt.Sprintf("CASE WHEN %s ~* %s THEN CAST(%[1]s AS %[3]s) END", text, number, typ)
	}
	micros := `regexp_replace(` + text + `, '(?<=[.][0-9]{6})[0-9]+', '')` // the server would round
	instant := fmt.Sprintf(`CASE WHEN %s ~ '^([0-9-]{10}([ T][0-9:.]+)?|-?infinity)$' THEN CAST(%s AS timestamp) AT TIME ZONE 'UTC' `+
		`ELSE CAST(substring(%[2]s FROM '^[0-9-]{10}[ T][0-9:.]+ ?(?:Z|[-+][0-9:]+)') AS timestamptz) END`, text, micros)
	return map[form.Comparison]*dialect.ByValue{
		form.ByTruth:   dialect.ByTruth(text),
		form.ByNumber:  dialect.ByNumber(numberAs("numeric"), catalog.Decimal),
		form.ByFloat:   dialect.ByNumber(numberAs("float8"), catalog.Float64),
		form.ByInstant: {Column: instant, Type: catalog.Type{Class: catalog.Time}, Value: dialect.Instant, Bounds: dialect.DayBounds},
	}
}

var (
	inText   = readings("CAST({} AS text)")
	inBytes  = readings("encode({}, 'escape')")
	byTextID = dialect.ByID("CASE octet_length(CAST({} AS text)) WHEN 16 THEN encode(convert_to(CAST({} AS text), 'UTF8'), 'hex') ELSE lower(replace(CAST({} AS text), '-', '')) END")
	byID     = dialect.ByID("CASE length({}) WHEN 16 THEN encode({}, 'hex') ELSE lower(replace(encode({}, 'escape'), '-', '')) END")
)

// ByValue implements dialect.Comparer.
func (b *builder) ByValue(c *model.Column) *dialect.ByValue {
	isBytes := c.Stored.Class == catalog.Bytes
	switch how := c.Form.Compares; {
	case how == form.ByID && isBytes:
		return byID
	case how == form.ByID:
		return byTextID
	case isBytes:
		return inBytes[how]
	default:
		return inText[how]
	}
}
