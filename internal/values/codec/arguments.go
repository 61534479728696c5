package codec

import (
	"database/sql/driver"
	"encoding/json"
	"fmt"
	"reflect"

	"github.com/granary-go/granary/internal/values/mem"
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
	if raw, ok := arg.(json.RawMessage); ok && raw != nil {
		return value.Text(string(raw)), nil
	}
	if _, ok := arg.(driver.Valuer); ok || driver.IsValue(arg) {
		return value.FromDriver(arg)
	}
	c, err := For(reflect.TypeOf(arg))
	if err != nil {
		return value.Null, fmt.Errorf("a %T is not a database value", arg)
	}
	field := mem.New(c.Type)
	field.Value(c.Type).Set(reflect.ValueOf(arg))
	v, err := c.Get(field)
	if err != nil || c.Element == nil || !arrays || v.IsNull() {
		return v, err
	}
	elems, err := v.AsList()
	return value.ArrayLiteral(elems), err
}
