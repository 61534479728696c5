package importer

import (
	"slices"
	"strings"
	"unicode"

	"github.com/gobuffalo/flect"

	"github.com/granary-go/granary/internal/aggregate/model"
)

func isLetterOrDigit(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }

// words splits a name of the database's into lower-case words.
func words(name string) []string {
	clean := strings.Map(func(r rune) rune {
		if isLetterOrDigit(r) {
			return r
		}
		return '_'
	}, name)
	return strings.FieldsFunc(model.SnakeCase(clean), func(r rune) bool { return !isLetterOrDigit(r) })
}

func glued(words []string) string { return strings.Join(words, "") }

func lastOf(words []string) string {
	if len(words) == 0 {
		return ""
	}
	return words[len(words)-1]
}

var initialisms = newVocabulary("id url uri uuid sku api ip http json sql html xml isbn")

// exported joins words into an exported Go name.
func exported(words []string) string {
	name := capitalised(words)
	if name == "" || !unicode.IsUpper([]rune(name)[0]) {
		return "X" + name
	}
	return name
}

func capitalised(words []string) string {
	var b strings.Builder
	for _, word := range words {
		stem, isPlural := strings.CutSuffix(word, "s")
		switch {
		case initialisms.has(word):
			b.WriteString(strings.ToUpper(word))
		case isPlural && initialisms.has(stem):
			b.WriteString(strings.ToUpper(stem) + "s")
		default:
			letters := []rune(word)
			letters[0] = unicode.ToUpper(letters[0])
			b.WriteString(string(letters))
		}
	}
	return b.String()
}

// uncounted are left alone: programmers do not say "datum" or "medium".
var uncounted = newVocabulary("data media meta metadata info sms")

func singular(words []string) []string { return inflected(words, flect.Singularize) }
func plural(words []string) []string   { return inflected(words, flect.Pluralize) }

// inflected changes the last word, if it may be English.
func inflected(words []string, inflect func(string) string) []string {
	last := lastOf(words)
	isForeign := strings.ContainsFunc(last, func(r rune) bool { return r > unicode.MaxASCII })
	if last == "" || isForeign || uncounted.has(last) {
		return words
	}
	changed := inflect(last)
	if changed == "" {
		return words
	}
	return append(slices.Clone(words[:len(words)-1]), changed)
}

// beyond returns the words of a name that follow its owner's, or nil. They may be glued to
// those, as in Django's shop_orderitem.
func beyond(name, owner []string) []string {
	const shortestGlued = 3
	n := len(owner)
	if n == 0 || len(name) < n || !slices.Equal(name[:n-1], owner[:n-1]) {
		return nil
	}
	if len(name) > n && lastOf(singular(name[:n])) == owner[n-1] {
		return name[n:]
	}
	rest, ok := strings.CutPrefix(name[n-1], owner[n-1])
	if !ok || len(rest) < shortestGlued {
		return nil
	}
	return slices.Concat([]string{rest}, name[n:])
}

// dropCommonPrefix takes the word that nearly all the tables start with, such as "wp", out of their names.
func (p *Proposal) dropCommonPrefix() {
	const leastTables = 5
	counts := map[string]int{}
	tables := 0
	for _, e := range p.all {
		if e.holdsRows() && len(e.words) > 0 {
			counts[e.words[0]]++
			tables++
		}
	}
	for prefix, count := range counts {
		isCommon := count >= leastTables && count*5 >= tables*4
		if !isCommon {
			continue
		}
		name := lastOf(singular([]string{prefix}))
		isTable := slices.ContainsFunc(p.all, func(e *entity) bool { return glued(e.words) == name })
		if isTable {
			continue
		}
		for _, e := range p.all {
			if len(e.words) > 1 && e.words[0] == prefix {
				e.words = e.words[1:]
			}
		}
	}
}
