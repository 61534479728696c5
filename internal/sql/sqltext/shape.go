package sqltext

import (
	"bytes"
	"strings"
)

// Shape returns sql without its values, so that statements which differ only in
// those have the same shape. Literals and placeholders become ?, a list of them
// becomes one, and so does a list of such lists. Comments go, and space is single.
func Shape(sql string, syntax Syntax) string {
	var quotedStrings map[int]bool
	if syntax == SQLite {
		quotedStrings = quotedValues(sql)
	}
	out := make([]byte, 0, min(len(sql), 1<<10))
	end := 0 // of the token before
	for t := range Tokens(sql, syntax) {
		text, n := t.Text, len(out)
		followsColon := t.Kind == Word && t.At == end && n > 0 && out[n-1] == ':'
		switch {
		case followsColon && bytes.HasSuffix(out, []byte("?::")): // the cast of a value
			out, end = out[:n-2], t.At+len(t.Text)
			continue
		case followsColon && !bytes.HasSuffix(out, []byte("::")): // a named placeholder
			out, text = out[:n-1], "?"
		}
		if quotedStrings[t.At] || isLiteral(t, syntax, out) {
			text = "?"
			before, signed := bytes.CutSuffix(out, []byte("-"))
			if signed && t.Kind == Number && !endsOperand(before) {
				out = before
			}
		}
		tight := t.Is(",") || t.Is(")") || t.Is("]") || len(out) == 0 || strings.IndexByte("([ ", out[len(out)-1]) >= 0
		if !tight && (t.At > end || out[len(out)-1] == ',') {
			out = append(out, ' ')
		}
		out, end = append(out, text...), t.At+len(t.Text)
		for _, list := range [...]string{"?, ?", "(?), (?)"} {
			if bytes.HasSuffix(out, []byte(list)) {
				out = out[:len(out)-len(list)/2-1]
			}
		}
	}
	return string(out)
}

func isLiteral(t Token, syntax Syntax, before []byte) bool {
	switch t.Kind {
	case Quoted:
		return syntax == MySQL && t.Text[0] == '"'
	case Word:
		return t.Is("TRUE") || t.Is("FALSE") || (t.Is("NULL") || t.Is("DEFAULT")) && !endsOperand(before)
	default:
		return t.Kind != Symbol
	}
}

// endsOperand reports whether a minus after text would subtract.
func endsOperand(text []byte) bool {
	text = bytes.TrimSuffix(text, []byte(" "))
	return len(text) > 0 && strings.IndexByte("(,[=<>", text[len(text)-1]) < 0
}
