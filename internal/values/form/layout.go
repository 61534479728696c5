package form

import (
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/value"
)

// This file has the times that are declared to have one spelling.

// CheckLayout returns an error unless the text of a layout is read back, and sorts as its times do.
func CheckLayout(layout string) error {
	if strings.Contains(layout, ".0000000") {
		return fmt.Errorf("the layout %q has more digits than the microseconds that Granary keeps", layout)
	}
	at := time.Date(2009, time.September, 9, 9, 9, 9, 0, time.UTC)
	before := ""
	steps := []time.Duration{0, time.Microsecond, 99 * time.Millisecond, 900 * time.Millisecond, time.Second, time.Hour, 4 * time.Hour, 24 * time.Hour, 24 * 120 * time.Hour}
	for _, step := range steps {
		at = at.Add(step)
		text := at.Format(layout)
		read, err := value.Text(text).AsTime()
		if err != nil || read.After(at) || at.Sub(read) >= time.Second {
			return fmt.Errorf("the layout %q is not ISO 8601 with seconds, such as time.DateTime", layout)
		}
		if text < before {
			return fmt.Errorf("the layout %q does not sort as its times do: %q is before %q", layout, text, before)
		}
		before = text
	}
	return nil
}

// WithLayout returns the type of a column whose times all have a layout. One that has a type of its
// own for them needs none.
func WithLayout(t catalog.Type, layout string) catalog.Type {
	if t.Flexible || t.Class.IsText() {
		t.Layout = layout
	}
	return t
}

// textAfterFraction matches a layout whose order depends on how a digit compares with a sign.
var textAfterFraction = regexp.MustCompile(`[.,]9+[^9]`)

// checkLayoutIn returns an error if a column's collation may not sort its layout.
func checkLayoutIn(column *catalog.Type) error {
	comparesBytes := column.Flexible || column.Collation != "" && !column.Lenient
	if comparesBytes || !textAfterFraction.MatchString(column.Layout) {
		return nil
	}
	return fmt.Errorf("the column's collation may not sort the layout %q, whose fraction varies in width; remove mapping.TimeLayout", column.Layout)
}

// boundInLayout places a time that may be finer than the layout.
func (f *Form) boundInLayout(v value.Value) (Bound, error) {
	floor, err := f.column.Comparand(v)
	if err != nil {
		return Bound{}, err
	}
	asked, _ := v.AsTime() // both have been read
	kept, _ := floor.AsTime()
	return Bound{Floor: floor, Exact: kept.Equal(asked)}, nil
}
