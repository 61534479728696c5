package mysql

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/granary-go/granary/internal/schemas/catalog"
)

var intBits = map[string]int{"tinyint": 8, "smallint": 16, "mediumint": 24, "int": 32, "bigint": 64}

func typeOf(name, full string, length, scale int) catalog.Type {
	t := catalog.Type{SQL: full, Scale: scale, Finite: true}
	switch name {
	case "tinyint", "smallint", "mediumint", "int", "bigint":
		t.Class = catalog.Int
		t.Bits = intBits[name]
		t.Unsigned = strings.Contains(full, "unsigned")
	case "year":
		t.Class = catalog.Int
		t.Meant = catalog.Year
		t.Bits = 16
	case "bit":
		t.Class = catalog.Int
		t.Bits, _ = strconv.Atoi(strings.Trim(full, "bit()"))
		t.Unsigned = true
		t.ReadAs = "UNSIGNED"
	case "float":
		t.Class = catalog.Float32
	case "double":
		t.Class = catalog.Float64
	case "decimal":
		t.Class = catalog.Decimal
	case "char":
		t.Class = catalog.Char
		t.Length = length
	case "varchar", "tinytext", "text", "mediumtext", "longtext":
		t.Class = catalog.Text
		t.Length = length
	case "enum":
		t.Class = catalog.Text
		t.Labels = labelsOf(full)
	case "set":
		t.Class = catalog.Text
	case "binary", "varbinary", "tinyblob", "blob", "mediumblob", "longblob":
		t.Class = catalog.Bytes
		t.Length = length
		t.Fixed = name == "binary"
	case "uuid":
		t.Class = catalog.UUID
		t.ReadAs = "CHAR"
	case "datetime", "timestamp", "date":
		t.Class = catalog.Time
		if name == "date" {
			t.Class = catalog.Date
		}
		t.Zoneless = true
		t.ZeroDates = true
		t.LosesZeroDate = name == "timestamp"
		t.ReadAs = "CHAR" // the driver would not tell 0000-00-00 from the year 1, and gives a date a zone
	case "time":
		t.Class = catalog.Other
		t.Meant = catalog.Clock
	case "json":
		t.Class = catalog.JSON
		t.MaxDepth = 100
		t.FloatsOnly = true
	default:
		t.Class = catalog.Other
	}
	return t
}

var quotedLabel = regexp.MustCompile(`'((?:[^']|'')*)'`)

func labelsOf(enum string) []string {
	var labels []string
	for _, match := range quotedLabel.FindAllStringSubmatch(enum, -1) {
		labels = append(labels, strings.ReplaceAll(match[1], "''", "'"))
	}
	return labels
}

func charsetOf(collation string) string {
	charset, _, _ := strings.Cut(collation, "_")
	return charset
}

var oneByteCharsets = map[string]*charmap.Charmap{
	"latin1":   charmap.Windows1252,
	"latin2":   charmap.ISO8859_2,
	"latin5":   charmap.ISO8859_9,
	"latin7":   charmap.ISO8859_13,
	"greek":    charmap.ISO8859_7,
	"hebrew":   charmap.ISO8859_8,
	"cp1250":   charmap.Windows1250,
	"cp1251":   charmap.Windows1251,
	"cp1256":   charmap.Windows1256,
	"cp1257":   charmap.Windows1257,
	"cp850":    charmap.CodePage850,
	"cp852":    charmap.CodePage852,
	"cp866":    charmap.CodePage866,
	"koi8r":    charmap.KOI8R,
	"koi8u":    charmap.KOI8U,
	"macroman": charmap.Macintosh,
}

// lettersOf errs on the side of more.
func lettersOf(charset string) catalog.Letters {
	switch charset {
	case "", "utf8mb4", "utf16", "utf16le", "utf32", "gb18030":
		return catalog.Letters{}
	case "ascii":
		return catalog.Letters{Last: unicode.MaxASCII}
	}
	table, ok := oneByteCharsets[charset]
	if !ok {
		return catalog.Letters{Last: 0xffff}
	}
	var upperHalf []rune
	for b := unicode.MaxASCII + 1; b <= math.MaxUint8; b++ {
		r := table.DecodeByte(byte(b))
		if r == utf8.RuneError { // the server's latin1 has a control character there
			r = b
		}
		upperHalf = append(upperHalf, r)
	}
	return catalog.Letters{Last: unicode.MaxASCII, Also: string(upperHalf)}
}
