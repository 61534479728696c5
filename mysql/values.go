package mysql

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/value"
)

// This file converts values on their way to and from the driver.

func (e *engine) Param(t *catalog.Type, v value.Value) (string, any) {
	switch {
	case t != nil && t.Class == catalog.Decimal: // MySQL would compare a string as a float
		return "CAST(? AS " + decimalFor(t, v) + ")", v.Driver()
	case t != nil && t.Class == catalog.Int && v.IsStr():
		n, _ := v.AsUint()
		return "?", n
	case t != nil && t.ZeroDates && v == value.ZeroDate: // as text, some modes refuse even to compare it
		return "?", 0
	case t != nil && !t.Letters.Spell(v.Str()):
		return "CONVERT(? USING utf8mb4) COLLATE utf8mb4_bin", v.Driver()
	case v.Kind() != value.KindTime:
		return "?", v.Driver()
	}
	// The driver would send the zero time as 0000-00-00, which servers refuse.
	at, _ := v.AsTime()
	if !at.IsZero() && (t == nil || t.Class == catalog.Time) {
		at = at.In(e.zone)
	}
	if t != nil && strings.HasPrefix(t.SQL, "timestamp") && !surelyFitsTimestamp(at) {
		return "CAST(? AS DATETIME(6))", at.Format(value.TimeLayout) // MySQL 8 would compare it as one that does
	}
	return "?", at.Format(value.TimeLayout)
}

func surelyFitsTimestamp(at time.Time) bool { return at.Year() > 1970 && at.Year() < 2038 }

// decimalFor returns the widest decimal type with the places of a column and of some values.
func decimalFor(t *catalog.Type, values ...value.Value) string {
	const maxScale = 30
	scale := t.Scale
	for _, v := range values {
		_, fraction, _ := strings.Cut(v.Str(), ".")
		scale = max(scale, min(len(fraction), maxScale))
	}
	return "DECIMAL(65," + strconv.Itoa(scale) + ")"
}

// Slot lets signed integers share a position, and strings of one collation.
func (e *engine) Slot(t *catalog.Type) (group, prefix string) {
	if t.Class == catalog.Int && !t.Unsigned {
		return "int", ""
	}
	return t.SQL + " " + t.Collation, ""
}

func (e *engine) Cell(src any) (value.Value, error) {
	if t, ok := src.(time.Time); ok && t.Year() == 1 && t.YearDay() == 1 {
		return value.Time(time.Date(1, 1, 1, t.Hour(), t.Minute(), t.Second(), t.Nanosecond(), time.UTC)), nil
	}
	return value.FromDriver(src)
}

// maxMeantScale is the most decimal places whose trailing zeros are kept. A
// column with more stands in for a decimal of any scale.
const maxMeantScale = 18

func (e *engine) Stored(t *catalog.Type, cell value.Value) value.Value {
	switch {
	case t.Class == catalog.Int: // a union makes a decimal of an unsigned integer
		if n, err := cell.AsUint(); err == nil {
			return value.Uint(n)
		}
	case t.Class == catalog.Time:
		return e.instant(cell)
	case t.Class == catalog.Decimal && t.Scale > maxMeantScale:
		return value.Text(value.TrimZeros(cell.Str()))
	}
	return cell
}

// instant reads a wall clock. The zero time is the same in every zone.
func (e *engine) instant(cell value.Value) value.Value {
	if cell.SpellsZeroDate() {
		return value.ZeroDate
	}
	zone := e.zone
	if strings.HasPrefix(cell.Str(), "0001-01-01") {
		zone = time.UTC
	}
	at, err := time.ParseInLocation(time.DateTime, cell.Str(), zone)
	if err != nil { // such as 2025-00-00, which only a string can load
		return cell
	}
	return value.Time(at)
}

func (e *engine) Result(typeName string, cell value.Value) value.Value {
	switch {
	case typeName == "BIT" && cell.IsStr():
		var n uint64
		for _, b := range []byte(cell.Str()) {
			n = n<<8 | uint64(b)
		}
		return value.Bits(cell.Str(), n)
	case typeName == "DATE" && cell.Kind() == value.KindTime:
		if at, _ := cell.AsTime(); !at.IsZero() {
			return value.Day(value.StartOfDay(at.In(e.zone), time.UTC))
		}
	}
	return cell
}

// Packed sends a JSON array of text.
func (e *engine) Packed(t *catalog.Type, values []value.Value) (subquery string, arg any) {
	items := make([]string, 0, len(values))
	longest := 1
	for _, v := range values {
		_, param := e.Param(t, v)
		text := fmt.Sprint(param)
		if t.Class == catalog.Bytes {
			text = hex.EncodeToString([]byte(v.Str()))
		}
		if v.IsNull() || t.Unsigned && strings.HasPrefix(text, "-") {
			continue
		}
		items = append(items, text)
		longest = max(longest, len(text))
	}
	list, _ := json.Marshal(items) // of strings
	item := "item"
	if t.Class == catalog.Bytes {
		item = "UNHEX(item)"
	}
	itemType := packedType(t, longest)
	if t.Class == catalog.Decimal {
		itemType = decimalFor(t, values...)
	}
	return fmt.Sprintf("SELECT %s FROM JSON_TABLE(?, '$[*]' COLUMNS (item %s PATH '$')) AS granary_list", item, itemType), string(list)
}

// packedType returns a type that compares with t, and holds text of a length.
func packedType(t *catalog.Type, length int) string {
	const longestVarchar = 16_000
	if t.Meant == catalog.Clock { // MySQL 8 would compare it with text as text
		return "TIME(6)"
	}
	switch t.Class {
	case catalog.Int, catalog.Time, catalog.Date, catalog.Float32, catalog.Float64:
		wide := catalog.Type{Class: t.Class, Bits: 64, Unsigned: t.Unsigned}
		if t.Class == catalog.Float32 {
			wide.Class = catalog.Float64
		}
		if t.Class == catalog.Date {
			wide.Class = catalog.Time
		}
		return typeName(wide, false)
	default:
	}
	name := fmt.Sprintf("VARCHAR(%d)", length)
	if length > longestVarchar {
		name = "LONGTEXT"
	}
	if t.Collation != "" {
		name += " CHARACTER SET " + charsetOf(t.Collation) + " COLLATE " + t.Collation
	}
	return name
}
