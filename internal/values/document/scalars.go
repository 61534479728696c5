package document

import (
	"encoding/json"
	"reflect"
	"strconv"
	"strings"
	"time"

	"github.com/granary-go/granary/internal/values/value"
)

// This file reads the values that encoding/json would change or refuse.

// readAsSQLWrites reads 12.0 as an integer, 1 as true, and a time with a space or without a
// zone. It reports whether it could.
func readAsSQLWrites(text string, v reflect.Value) bool {
	var respelled string
	switch {
	case v.CanInt(), v.CanUint():
		respelled, _ = value.Decimal(text)
	case v.Kind() == reflect.Bool:
		respelled = map[string]string{"0": "false", "1": "true"}[text]
	case v.Kind() == reflect.Struct:
		t, err := value.Text(strings.Trim(text, `"`)).AsTime()
		if err != nil {
			return false
		}
		respelled = strconv.Quote(t.Format(time.RFC3339Nano))
	}
	return json.Unmarshal([]byte(respelled), v.Addr().Interface()) == nil
}

// readDynamic reads into an empty interface. A number is a float64, unless that would change it.
func readDynamic(text string, v reflect.Value) error {
	decoder := json.NewDecoder(strings.NewReader(text))
	decoder.UseNumber()
	var x any
	if err := decoder.Decode(&x); err != nil || x == nil {
		return err
	}
	v.Set(reflect.ValueOf(withFloats(x)))
	return nil
}

func withFloats(x any) any {
	switch x := x.(type) {
	case json.Number:
		if f, ok := value.ExactFloat(x.String()); ok {
			return f
		}
	case []any:
		for i := range x {
			x[i] = withFloats(x[i])
		}
	case map[string]any:
		for key := range x {
			x[key] = withFloats(x[key])
		}
	}
	return x
}
