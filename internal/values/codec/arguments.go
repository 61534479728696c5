package codec

import (
	"database/sql/driver"
	"encoding/json"
	"fmt"
	"reflect"
	"time"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/value"
)

// Arguments encodes the arguments of raw SQL as fields of their types would be. A
// slice becomes a PostgreSQL array if arrays is set, and otherwise JSON.
func Arguments(args []any, arrays bool) ([]value.Value, error) {
	values := make([]value.Value, len(args))
	for i, arg := range args {
		var err error
		if values[i], err = argument(arg, arrays); err != nil {
			return nil, fmt.Errorf("argument %d: %w", i+1, err)
		}
	}
	return values, nil
}

func argument(arg any, arrays bool) (value.Value, error) {
	if b, ok := arg.([]byte); ok && b == nil {
		return value.Null, nil
	}
	if t, ok := arg.(*time.Time); ok && t != nil {
		arg = *t
	}
	if raw, ok := arg.(json.RawMessage); ok && raw != nil {
		return value.Text(string(raw)), nil
	}
	if _, ok := arg.(driver.Valuer); ok || driver.IsValue(arg) {
		return plainArgument(arg)
	}
	c, err := ForID(reflect.TypeOf(arg))
	if err != nil {
		return value.Null, fmt.Errorf("a %T is not a database value", arg)
	}
	v, err := c.Encode(arg)
	if c.IsDuration() && !v.IsNull() {
		return value.Duration(time.Duration(v.Num())), err
	}
	if err != nil || c.Element == nil || !arrays || v.IsNull() {
		return v, err
	}
	elems, err := v.AsList()
	if c.Element.IsDuration() {
		return value.Durations(value.ArrayLiteral(elems).Str()), err
	}
	return value.ArrayLiteral(elems), err
}

// plainArgument keeps the calendar day of a time that starts one in a zone other than UTC.
func plainArgument(arg any) (value.Value, error) {
	v, err := value.FromDriver(arg)
	if v.Kind() != value.KindTime {
		return v, err
	}
	plain, _ := driver.DefaultParameterConverter.ConvertValue(arg) // it has just been converted
	t, _ := plain.(time.Time)
	if c, err := For(reflect.TypeOf(arg)); err == nil && c.Suits.Meant == catalog.Date {
		return value.Text(t.Format(time.DateOnly)), nil
	}
	_, offset := t.Zone()
	hasFourDigits := t.Year() > 0 && t.Year() < 10_000
	if offset != 0 && hasFourDigits && value.StartsDay(t) {
		return value.Day(t), nil
	}
	return v, nil
}
