// Package sqltext reads SQL as tokens, in linear time and without a grammar. It
// accepts any input. It imports only the standard library.
package sqltext

import (
	"iter"
	"strings"
)

// Syntax is how an engine quotes and comments.
type Syntax uint8

// The syntaxes. Unknown makes the likeliest guess at each point.
const (
	Unknown Syntax = iota
	Postgres
	MySQL
	SQLite
)

// Kind classes a token.
type Kind uint8

// The kinds.
const (
	Word   Kind = iota // a keyword or a bare name
	Quoted             // a name in quotes; on MySQL, possibly a string
	String
	Number
	Param
	Symbol // one character
)

// Token is a piece of SQL. Space and comments are not tokens.
type Token struct {
	Kind Kind
	Text string
	At   int
}

// Is reports whether t is the given keyword, whatever its case, or symbol.
func (t Token) Is(text string) bool {
	return (t.Kind == Word || t.Kind == Symbol) && len(t.Text) == len(text) && strings.EqualFold(t.Text, text)
}

// Name returns what a Word, Quoted or String token says, without its quotes.
func (t Token) Name() string {
	if t.Kind == Word || len(t.Text) < 2 {
		return t.Text
	}
	quote := t.Text[len(t.Text)-1:]
	return strings.ReplaceAll(t.Text[1:len(t.Text)-1], quote+quote, quote)
}

// Tokens yields the tokens of sql. What is left open runs to the end.
func Tokens(sql string, syntax Syntax) iter.Seq[Token] {
	return func(yield func(Token) bool) {
		for at, first := 0, true; at < len(sql); {
			n := syntax.space(sql[at:])
			if first && syntax == Unknown && sql[at] == '#' { // no statement starts with the operator
				n = MySQL.space(sql[at:])
			}
			if first = first && n > 0; n > 0 {
				at += n
				continue
			}
			kind, n := syntax.token(sql[at:])
			if !yield(Token{kind, sql[at : at+n], at}) {
				return
			}
			at += n
		}
	}
}

// space returns the length of the space or comment that s starts with.
func (x Syntax) space(s string) int {
	switch {
	case s[0] <= ' ':
		return 1
	case strings.HasPrefix(s, "--") && (x != MySQL || len(s) == 2 || s[2] <= ' '), s[0] == '#' && x == MySQL:
		return through(s, 1, "\n")
	case x == MySQL && (strings.HasPrefix(s, "/*!") || strings.HasPrefix(s, "/*M!")): // the server runs its content
		return span(s, strings.IndexByte(s, '!')+1, isDigit)
	case !strings.HasPrefix(s, "/*"):
		return 0
	case x != Postgres:
		return through(s, 2, "*/")
	}
	for i, depth := 2, 1; i < len(s)-1; i++ {
		switch s[i : i+2] {
		case "/*":
			depth, i = depth+1, i+1
		case "*/":
			if depth, i = depth-1, i+1; depth == 0 {
				return i + 1
			}
		}
	}
	return len(s)
}

func (x Syntax) token(s string) (Kind, int) {
	c, next := s[0], byte(0)
	if len(s) > 1 {
		next = s[1]
	}
	switch {
	case c == '\'':
		return String, quoted(s, 0, x == MySQL)
	case next == '\'' && strings.IndexByte("eExXbBnN", c) >= 0:
		return String, quoted(s, 1, x == MySQL || c == 'e' || c == 'E')
	case c == '"' || c == '`':
		return Quoted, quoted(s, 0, x == MySQL && c == '"')
	case c == '[' && x == SQLite:
		return Quoted, through(s, 1, "]")
	case c == '?', c == '$' && isDigit(next) && x != MySQL:
		return Param, span(s, 1, isDigit)
	case c == '$' && (x == Postgres || x == Unknown):
		if end := span(s, 1, func(c byte) bool { return isWord(c) && c != '$' }); end < len(s) && s[end] == '$' {
			return String, through(s, end+1, s[:end+1])
		}
	case c == '$' && isDigit(next):
		return Param, span(s, 1, isDigit)
	case isDigit(c), c == '.' && isDigit(next):
		return number(s)
	}
	if isWord(c) {
		return Word, span(s, 1, isWord)
	}
	return Symbol, 1
}

func number(s string) (Kind, int) {
	end := span(s, 0, isDigit)
	if end < len(s) && s[end] == '.' {
		end = span(s, end+1, isDigit)
	}
	if end+2 < len(s) && s[end]|0x20 == 'e' && (s[end+1] == '-' || s[end+1] == '+') && isDigit(s[end+2]) {
		end += 2
	}
	return Number, span(s, end, isWord) // 1e5 and 0xff, but also MySQL's names that start with a digit
}

// quoted returns the length of s up to the end of the quote that opens at start.
func quoted(s string, start int, backslash bool) int {
	for i := start + 1; i < len(s); i++ {
		switch {
		case s[i] == '\\' && backslash, s[i] == s[start] && i+1 < len(s) && s[i+1] == s[start]:
			i++
		case s[i] == s[start]:
			return i + 1
		}
	}
	return len(s)
}

func through(s string, from int, end string) int {
	if i := strings.Index(s[from:], end); i >= 0 {
		return from + i + len(end)
	}
	return len(s)
}

func span(s string, from int, in func(byte) bool) int {
	for from < len(s) && in(s[from]) {
		from++
	}
	return from
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

func isWord(c byte) bool {
	return isDigit(c) || 'a' <= c|0x20 && c|0x20 <= 'z' || c == '_' || c == '$' || c >= 0x80
}
