package value

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strings"
	"unicode/utf8"
)

// List spells elements as a JSON array, which is how a slice is stored in any
// column other than a PostgreSQL array.
func List(elems []Value) (Value, error) {
	buf := []byte{'['}
	for i, e := range elems {
		if i > 0 {
			buf = append(buf, ',')
		}
		text := e.AsText()
		switch {
		case e.kind == KindNull:
			buf = append(buf, "null"...)
			continue
		case e.kind == KindBool, e.kind == KindInt,
			e.kind == KindFloat && !math.IsNaN(e.float()) && !math.IsInf(e.float(), 0):
			buf = append(buf, text...)
			continue
		case e.kind == KindTime && !e.IsInfinite():
			text += "Z"
		case !utf8.ValidString(text):
			return Null, fmt.Errorf("element %d is not valid UTF-8", i)
		}
		quoted, err := json.Marshal(text)
		if err != nil {
			return Null, err
		}
		buf = append(buf, quoted...)
	}
	return Text(string(append(buf, ']'))), nil
}

// AsList reads a JSON array or a PostgreSQL array literal of one dimension.
// Each element is text or NULL.
func (v Value) AsList() ([]Value, error) {
	s := strings.TrimSpace(v.s)
	if bounds, rest, ok := strings.Cut(s, "]={"); ok && strings.Trim(bounds, "[-0123456789:") == "" {
		s = "{" + rest
	}
	if len(s) >= 2 && s[0] == '{' && s[len(s)-1] == '}' {
		return parseArray(s[1 : len(s)-1])
	}
	var raws []json.RawMessage
	if json.Unmarshal([]byte(s), &raws) != nil {
		return nil, v.isNot("an array")
	}
	elems := make([]Value, len(raws))
	for i, raw := range raws {
		text := string(raw)
		switch raw[0] {
		case 'n':
			continue
		case '[', '{':
			return nil, errNested
		case '"':
			if err := json.Unmarshal(raw, &text); err != nil {
				return nil, err
			}
		}
		elems[i] = Text(text)
	}
	return elems, nil
}

var errNested = errors.New("the array has more than one dimension")

func parseArray(s string) ([]Value, error) {
	elems := []Value{}
	for s != "" {
		switch s[0] {
		case '{':
			return nil, errNested
		case '"':
			var b strings.Builder
			i := 1
			for ; i < len(s) && s[i] != '"'; i++ {
				if s[i] == '\\' && i+1 < len(s) {
					i++
				}
				b.WriteByte(s[i])
			}
			if i == len(s) {
				return nil, errors.New("the array has an unclosed quote")
			}
			elems, s = append(elems, Text(b.String())), strings.TrimPrefix(s[i+1:], ",")
		default:
			var word string
			if word, s, _ = strings.Cut(s, ","); word == "NULL" {
				elems = append(elems, Null)
			} else {
				elems = append(elems, Text(word))
			}
		}
	}
	return elems, nil
}

var arrayEscaper = strings.NewReplacer(`\`, `\\`, `"`, `\"`)

// ArrayLiteral spells elements as PostgreSQL reads an array from text.
func ArrayLiteral(elems []Value) Value {
	parts := make([]string, len(elems))
	for i, e := range elems {
		if parts[i] = "NULL"; !e.IsNull() {
			parts[i] = `"` + arrayEscaper.Replace(e.AsText()) + `"`
		}
	}
	return Text("{" + strings.Join(parts, ",") + "}")
}

// UUID spells 16 bytes in the usual 36 characters.
func UUID(b []byte) Value {
	buf := make([]byte, 0, 36)
	for i := range b {
		if i == 4 || i == 6 || i == 8 || i == 10 {
			buf = append(buf, '-')
		}
		buf = hex.AppendEncode(buf, b[i:i+1])
	}
	return Text(string(buf))
}

// AsUUID reads 16 bytes, or 32 hexadecimal digits with any hyphens.
func (v Value) AsUUID() ([]byte, error) {
	if v.kind == KindBytes && len(v.s) == 16 {
		return []byte(v.s), nil
	}
	b, err := hex.DecodeString(strings.ReplaceAll(v.s, "-", ""))
	if err != nil || len(b) != 16 {
		return nil, v.isNot("a UUID")
	}
	return b, nil
}
