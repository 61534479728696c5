package model

import (
	"strings"
	"unicode"
)

// SnakeCase turns CustomerID into customer_id.
func SnakeCase(name string) string { return strings.ToLower(strings.Join(words(name), "_")) }

// PascalCase turns customerID into CustomerId.
func PascalCase(name string) string {
	var b strings.Builder
	for _, word := range words(name) {
		letters := []rune(strings.ToLower(word))
		letters[0] = unicode.ToUpper(letters[0])
		b.WriteString(string(letters))
	}
	return b.String()
}

// CamelCase turns CustomerID into customerId.
func CamelCase(name string) string {
	letters := []rune(PascalCase(name))
	if len(letters) > 0 {
		letters[0] = unicode.ToLower(letters[0])
	}
	return string(letters)
}

// words splits a Go name. An initialism is one word, with its plural: TrackIDs
// is Track and IDs, and HTTPServer is HTTP and Server.
func words(name string) []string {
	var out []string
	for part := range strings.FieldsFuncSeq(name, func(r rune) bool { return r == '_' }) {
		r, start := []rune(part), 0
		lower := func(i int) bool { return i < len(r) && unicode.IsLower(r[i]) }
		for i := 1; i < len(r); i++ {
			plural := lower(i+1) && r[i+1] == 's' && !lower(i+2)
			if unicode.IsUpper(r[i]) && (!unicode.IsUpper(r[i-1]) || lower(i+1) && !plural) {
				out, start = append(out, string(r[start:i])), i
			}
		}
		out = append(out, string(r[start:]))
	}
	return out
}
